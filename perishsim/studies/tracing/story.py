"""What a trace is made of, whichever kind of scenario it tells."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple


class Event(NamedTuple):
    """Something that happened, and the state just afterwards."""

    time: float
    kind: str
    text: str
    stock: Mapping[str, int]
    """By grade or, in a network, by site."""
    facts: Mapping[str, Any]
    """What else is known, which depends on the kind."""


class Stretch(NamedTuple):
    """Which part of which replication to tell."""

    seed: int
    replication: int
    start: float
    end: float
    max_events: int


class Story(NamedTuple):
    events: Sequence[Event]
    """The first is the state at the start."""
    end: float
    """Earlier than asked if there were too many events."""
    totals: Mapping[str, float]
    """The simulator's totals over what was told."""


Observer = Callable[[Event], Any]
