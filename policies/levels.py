"""An ordering rule's levels, which may change by period or weekday, and the position they are held to."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Annotated

from pydantic import Field

from perishsim.errors import InputError
from perishsim.parameters import NonNegative, OneOrMore, Whole
from perishsim.policies.base import shared
from perishsim.policies.views import Numbers, Shelf
from perishsim.policies.weekdays import ByWeekday, OrByWeekday

# Weights such as 0.1 do not add exactly; a position this close to a level is at the level.
SLACK = 1e-9
_BY_WEEKDAY = 0

Levels = Annotated[tuple[Whole, ...], Field(min_length=1), OneOrMore, OrByWeekday]
"""One number, a list that repeats by review period, or a weekday table."""
Weights = Annotated[
    tuple[NonNegative, ...] | None,
    Field(description="What a unit of each grade counts for in the stock position (default: all 1)."),
]


def is_steady(*levels: tuple[int, ...]) -> bool:
    """Whether none of them depends on the date."""
    return all(len(level) == 1 and not isinstance(level, ByWeekday) for level in levels)


def in_force_together(
    first: tuple[int, ...], second: tuple[int, ...]
) -> Iterator[tuple[Sequence[int], Sequence[int]]]:
    """Groups of their values, such that each of one group meets each of the other at some review."""
    if isinstance(first, ByWeekday) and isinstance(second, ByWeekday):
        others = second.by_day()
        pairs: list[tuple[Sequence[int], Sequence[int]]]
        pairs = [([value], [others[day]]) for day, value in first.by_day().items() if day in others]
        yield from pairs or [(first, second)]
        return
    if any(isinstance(each, ByWeekday) for each in (first, second)):
        if not (is_steady(first) or is_steady(second)):
            raise InputError("one level cannot be a list while another is a weekday table")
        yield first, second
        return
    step = math.gcd(len(first), len(second))
    yield from ((first[start::step], second[start::step]) for start in range(step))


def pack_levels(tail: Sequence[float] | None, *levels: tuple[float, ...]) -> list[float]:
    """[where the tail starts, each level's start and length, the levels, the tail: usually the weights]"""
    places: list[float] = []
    values: list[float] = []
    for level in levels:
        places.append(1 + 2 * len(levels) + len(values))
        if isinstance(level, ByWeekday):
            places.append(_BY_WEEKDAY)
            values += [level.by_day().get(day, math.nan) for day in range(7)]
        else:
            places.append(len(level))
            values += level
    return [1 + len(places) + len(values), *places, *values, *(tail or ())]


@shared
def level_now(p: Numbers, shelf: Shelf, which: int) -> float:
    """The value in force of one of the levels given to `pack_levels`."""
    start, length = int(p[1 + 2 * which]), int(p[2 + 2 * which])
    if length != 1:
        start += shelf.weekday if length == _BY_WEEKDAY else shelf.period % length
    level: float = p[start]
    return level


@shared
def position_now(p: Numbers, shelf: Shelf) -> float:
    """Weighted stock, plus units on order, less backorders."""
    weights = int(p[0])
    position = float(shelf.on_order - shelf.backorders)
    if len(p) == weights:
        return position + shelf.on_hand
    for grade in range(len(shelf.stock)):
        position += p[weights + grade] * int(shelf.stock[grade])
    return position
