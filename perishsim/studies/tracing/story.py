"""What a trace is made of, whichever kind of scenario it tells."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from perishsim.display.animation import Reel


class Event(NamedTuple):
    """Something that happened, and the state just afterwards.

    Attributes
    ----------
    time : float
        When it happened.
    kind : str
        Such as "sale", "order" or "expiry".
    text : str
        The event in plain words.
    stock : mapping
        The units on hand by grade, by product or, in a network, by site.
    facts : mapping
        What else is known, which depends on the kind.
    """

    time: float
    kind: str
    text: str
    stock: Mapping[str, int]
    facts: Mapping[str, Any]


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
    reel: Reel | None = None
    """A shop's animation."""


Observer = Callable[[Event], Any]
