"""When to order, and how much."""

from __future__ import annotations

import math
from typing import Annotated, Self

from pydantic import Field, model_validator

from perishsim.errors import InputError
from perishsim.parameters import Count, NonNegative, Number, OneOrMore, Whole
from perishsim.policies.base import Ordering, one_per_grade, shared
from perishsim.policies.state_tables import StateTable, look_up
from perishsim.policies.views import Numbers, Shelf
from perishsim.policies.weekdays import OrByWeekday

# Weights such as 0.1 do not add exactly; a position this close to a level is at the level.
_SLACK = 1e-9

Levels = Annotated[tuple[Whole, ...], Field(min_length=1), OneOrMore, OrByWeekday]
Weights = Annotated[
    tuple[NonNegative, ...] | None,
    Field(description="What a unit of each grade counts for in the stock position (default: all 1)."),
]


def _pack(weights: tuple[float, ...] | None, *levels: tuple[float, ...]) -> list[float]:
    """[periods, where the weights start, the levels period by period, weights]"""
    periods = math.lcm(*map(len, levels))
    by_period = [level[period % len(level)] for period in range(periods) for level in levels]
    return [periods, 2 + len(by_period), *by_period, *(weights or ())]


@shared
def _level(p: Numbers, shelf: Shelf, which: int, of: int) -> float:
    period = shelf.period % int(p[0]) if p[0] > 1 else 0
    level: float = p[2 + period * of + which]
    return level


@shared
def _position(p: Numbers, shelf: Shelf) -> float:
    """Weighted stock, plus units on order, less backorders."""
    weights = int(p[1])
    position = float(shelf.on_order - shelf.backorders)
    if len(p) == weights:
        return position + shelf.on_hand
    for grade in range(len(shelf.stock)):
        position += p[weights + grade] * int(shelf.stock[grade])
    return position


class RQ(Ordering):
    """Order Q units, again and again, while the position is at or below r."""

    type = "rQ"
    repeats = True
    untuned = ("weights",)

    r: Levels = Field(description="The reorder point. A list repeats by period.")
    Q: Levels = Field(description="The order quantity. A list repeats by period.")
    weights: Weights = None

    @property
    def stock_only(self) -> bool:  # type: ignore[override]
        return len(self.r) == len(self.Q) == 1

    def check(self, grades: int) -> None:
        one_per_grade("weights", self.weights, grades)
        if min(self.Q) < 1:
            raise InputError("must be at least 1", "Q")

    def parameters(self) -> list[float]:
        return _pack(self.weights, self.r, self.Q)

    def storage(self) -> float:
        levels = _pack(None, self.r, self.Q)[2:]
        return max(0, *(r + q for r, q in zip(levels[::2], levels[1::2], strict=True)))

    @staticmethod
    def rule(p: Numbers, shelf: Shelf) -> float:
        return _level(p, shelf, 1, 2) if _position(p, shelf) <= _level(p, shelf, 0, 2) + _SLACK else 0.0


class SS(Ordering):
    """At or below s, order up to S."""

    type = "sS"
    untuned = ("weights",)

    s: Levels = Field(description="The reorder point. A list repeats by period.")
    S: Levels = Field(description="The level to order up to. A list repeats by period.")
    weights: Weights = None

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        levels = _pack(None, self.s, self.S)[2:]
        if any(s > top for s, top in zip(levels[::2], levels[1::2], strict=True)):
            raise InputError("must not be below s", "S")
        return self

    @property
    def stock_only(self) -> bool:  # type: ignore[override]
        return len(self.s) == len(self.S) == 1

    def check(self, grades: int) -> None:
        one_per_grade("weights", self.weights, grades)

    def parameters(self) -> list[float]:
        return _pack(self.weights, self.s, self.S)

    def storage(self) -> float:
        return max(0, *self.S)

    @staticmethod
    def rule(p: Numbers, shelf: Shelf) -> float:
        position = _position(p, shelf)
        if position > _level(p, shelf, 0, 2) + _SLACK:
            return 0
        return max(0, math.ceil(_level(p, shelf, 1, 2) - position - _SLACK))


class BaseStock(Ordering):
    """Order up to S at every review. With a review period this is the (R,T) policy."""

    type = "base_stock"
    untuned = ("weights",)

    S: Levels = Field(description="The level to order up to. A list repeats by period.")
    weights: Weights = None

    @property
    def stock_only(self) -> bool:  # type: ignore[override]
        return len(self.S) == 1

    def check(self, grades: int) -> None:
        one_per_grade("weights", self.weights, grades)

    def parameters(self) -> list[float]:
        return _pack(self.weights, self.S)

    def storage(self) -> float:
        return max(0, *self.S)

    @staticmethod
    def rule(p: Numbers, shelf: Shelf) -> float:
        return max(0, math.ceil(_level(p, shelf, 0, 1) - _position(p, shelf) - _SLACK))


class GradeThresholds(Ordering):
    """Ask for one more unit while every grade is at or below its own level (heuristic H2).

    Units on order, less backorders, count with the freshest grade.
    """

    type = "grade_thresholds"
    repeats = stock_only = True

    levels: tuple[Whole, ...] = Field(description="One level for each grade.")

    def check(self, grades: int) -> None:
        one_per_grade("levels", self.levels, grades)

    def storage(self) -> float:
        return max(0, self.levels[0] + 1)

    @staticmethod
    def rule(p: Numbers, shelf: Shelf) -> float:
        for grade in range(1, len(p)):
            if shelf.stock[grade] > p[grade]:
                return 0
        return 1 if shelf.stock[0] + shelf.on_order - shelf.backorders <= p[0] else 0


class WeightedThreshold(Ordering):
    """Ask for one more unit while the weighted position is at or below a level (heuristic H3)."""

    type = "weighted_threshold"
    repeats = stock_only = True

    level: Number = Field(description="The highest position at which more is wanted; need not be whole.")
    weights: Weights = None

    def check(self, grades: int) -> None:
        one_per_grade("weights", self.weights, grades)

    def parameters(self) -> list[float]:
        return _pack(self.weights, (self.level,))

    def storage(self) -> float:
        return max(0, math.floor(self.level + _SLACK) + 1)

    @staticmethod
    def rule(p: Numbers, shelf: Shelf) -> float:
        return 1 if _position(p, shelf) <= _level(p, shelf, 0, 1) + _SLACK else 0


class OrderTable(Ordering, StateTable):
    """Order the quantity listed for the state."""

    type = "table"
    stock_only = True
    untuned = ("states", "quantities", "room")

    quantities: tuple[Count, ...] = Field(description="The quantity for each state.")
    room: Count | None = Field(
        default=None,
        description="Room charged at `costs.capacity` (default: the most fresh stock a row can bring).",
    )

    def check(self, grades: int) -> None:
        self.check_rows("quantities", self.quantities, grades)

    def parameters(self) -> Numbers:
        return self.pack(self.quantities)

    def storage(self) -> float:
        if self.room is not None:
            return self.room
        return max(state[0] + quantity for state, quantity in zip(self.states, self.quantities, strict=True))

    @staticmethod
    def rule(p: Numbers, shelf: Shelf) -> float:
        return look_up(p, shelf, 0)
