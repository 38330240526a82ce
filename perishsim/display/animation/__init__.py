"""The animated shelf: a film of what happened to each lot, and the HTML element that plays it."""

from __future__ import annotations

import base64
import hashlib
import json
from collections.abc import Mapping, Sequence
from functools import cache
from importlib import resources
from typing import NamedTuple

from markupsafe import Markup

from perishsim.display.timeline import Timeline


class LotChange(NamedTuple):
    """A lot as an event left it. A lot is units that came together and expire together."""

    serial: int
    row: int
    units: int
    born: float
    expires: float | None


class Frame(NamedTuple):
    time: float
    text: str
    changes: Sequence[LotChange]
    flows: Mapping[str, int]
    """Units that this event made `sold`, `given`, `binned` or `short`."""


class ShelfRow(NamedTuple):
    name: str
    stickers: Sequence[tuple[float | None, str]]
    """Each sticker's words, after the remaining life at which it goes on. None is at once."""


class Reel(NamedTuple):
    """One shop's part of a film. Its first frame is the shelf at the start."""

    title: str
    rows: Sequence[ShelfRow]
    frames: Sequence[Frame]
    end: float


class Film(NamedTuple):
    reels: Sequence[Reel]
    """Played side by side, until the first of them ends."""
    timeline: Timeline
    note: str = ""


def player(film: Film) -> Markup:
    """The element that plays a film. The page must also run `script()`."""
    timeline = film.timeline
    data = {
        "reels": [{"title": reel.title, "rows": reel.rows, "frames": reel.frames} for reel in film.reels],
        "start": film.reels[0].frames[0].time,
        "end": min(reel.end for reel in film.reels),
        "time_unit": timeline.unit,
        "weekday": timeline.first_weekday,
        "date": timeline.first_date and timeline.first_date.isoformat(),
        "note": film.note,
    }
    element = Markup(
        "<perishsim-shelf data-film='{}' data-style='{}'>The animation needs JavaScript.</perishsim-shelf>"
    )
    return element.format(
        json.dumps(data, separators=(",", ":"), allow_nan=False), _asset("shelf_player.css")
    )


def script() -> Markup:
    return Markup(_asset("shelf_player.js"))


def script_hash() -> str:
    """By this a page's content security policy lets the player run, and no other script."""
    return f"sha256-{base64.b64encode(hashlib.sha256(script().encode()).digest()).decode()}"


@cache
def _asset(name: str) -> str:
    return (resources.files(__name__) / name).read_text(encoding="utf-8")
