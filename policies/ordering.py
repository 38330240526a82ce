"""When to order, and how much."""

from __future__ import annotations

import math
from typing import Self

from pydantic import Field, model_validator

from perishsim.errors import InputError
from perishsim.parameters import Count, Number, Whole
from perishsim.policies.base import Ordering, one_per_grade
from perishsim.policies.levels import (
    SLACK,
    Levels,
    Weights,
    in_force_together,
    is_steady,
    level_now,
    pack_levels,
    position_now,
)
from perishsim.policies.state_tables import StateTable, look_up
from perishsim.policies.views import Numbers, Shelf


class RQ(Ordering):
    """Order Q units, again and again, while the position is at or below r."""

    type = "rQ"
    repeats = True
    untuned = ("weights",)

    r: Levels = Field(description="The reorder point.")
    Q: Levels = Field(description="The order quantity.")
    weights: Weights = None

    @property
    def stock_only(self) -> bool:  # type: ignore[override]
        return is_steady(self.r, self.Q)

    def check(self, grades: int) -> None:
        one_per_grade("weights", self.weights, grades)
        if min(self.Q) < 1:
            raise InputError("must be at least 1", "Q")

    def parameters(self) -> list[float]:
        return pack_levels(self.weights, self.r, self.Q)

    def storage(self) -> float:
        return max(0, *(max(r) + max(q) for r, q in in_force_together(self.r, self.Q)))

    @staticmethod
    def rule(p: Numbers, shelf: Shelf) -> float:
        return level_now(p, shelf, 1) if position_now(p, shelf) <= level_now(p, shelf, 0) + SLACK else 0.0


class SS(Ordering):
    """At or below s, order up to S."""

    type = "sS"
    untuned = ("weights",)

    s: Levels = Field(description="The reorder point.")
    S: Levels = Field(description="The level to order up to.")
    weights: Weights = None

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if any(max(s) > min(top) for s, top in in_force_together(self.s, self.S)):
            raise InputError("must not be below s", "S")
        return self

    @property
    def stock_only(self) -> bool:  # type: ignore[override]
        return is_steady(self.s, self.S)

    def check(self, grades: int) -> None:
        one_per_grade("weights", self.weights, grades)

    def parameters(self) -> list[float]:
        return pack_levels(self.weights, self.s, self.S)

    def storage(self) -> float:
        return max(0, *self.S)

    @staticmethod
    def rule(p: Numbers, shelf: Shelf) -> float:
        position = position_now(p, shelf)
        if position > level_now(p, shelf, 0) + SLACK:
            return 0
        return max(0, math.ceil(level_now(p, shelf, 1) - position - SLACK))


class BaseStock(Ordering):
    """Order up to S at every review. With a review period this is the (R,T) policy."""

    type = "base_stock"
    untuned = ("weights",)

    S: Levels = Field(description="The level to order up to.")
    weights: Weights = None

    @property
    def stock_only(self) -> bool:  # type: ignore[override]
        return is_steady(self.S)

    def check(self, grades: int) -> None:
        one_per_grade("weights", self.weights, grades)

    def parameters(self) -> list[float]:
        return pack_levels(self.weights, self.S)

    def storage(self) -> float:
        return max(0, *self.S)

    @staticmethod
    def rule(p: Numbers, shelf: Shelf) -> float:
        return max(0, math.ceil(level_now(p, shelf, 0) - position_now(p, shelf) - SLACK))


class StandingOrder(Ordering):
    """Order Q units at every review, whatever is in stock."""

    type = "constant"
    needs_review = True

    Q: Levels = Field(description="The order quantity.")

    @property
    def stock_only(self) -> bool:  # type: ignore[override]
        return is_steady(self.Q)

    def check(self, grades: int) -> None:
        if min(self.Q) < 0:
            raise InputError("must not be negative", "Q")

    def parameters(self) -> list[float]:
        return pack_levels(None, self.Q)

    @staticmethod
    def rule(p: Numbers, shelf: Shelf) -> float:
        return level_now(p, shelf, 0)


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
        return pack_levels(self.weights, (self.level,))

    def storage(self) -> float:
        return max(0, math.floor(self.level + SLACK) + 1)

    @staticmethod
    def rule(p: Numbers, shelf: Shelf) -> float:
        return 1 if position_now(p, shelf) <= level_now(p, shelf, 0) + SLACK else 0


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
