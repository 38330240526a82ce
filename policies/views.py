"""What a policy may see when it decides. Both engines pass views with these same attributes."""

from __future__ import annotations

from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

Numbers = NDArray[np.float64]


class Shelf(NamedTuple):
    """The shop at the moment of a decision."""

    now: float
    period: int
    """Whole review periods passed or, without a fixed review period, whole time units."""
    stock: NDArray[np.int64]
    """Units on hand by grade, freshest first. Read-only and live: copy it to keep it."""
    on_hand: int
    on_order: int
    outstanding: int
    """Orders placed and not yet delivered."""
    backorders: int


class Offer(NamedTuple):
    """The unit to be priced. A regular price is asked for as grade 0, age 0 and endless life."""

    grade: int
    age: float
    remaining_life: float
    """Time until the unit is wasted. NaN unless the policy sets `sees_expiry`."""


class Units(Protocol):
    """The units of one grade, numbered from 0 (the oldest) to `size - 1` (the youngest)."""

    @property
    def grade(self) -> int: ...

    @property
    def size(self) -> int: ...

    @property
    def first_to_expire(self) -> int:
        """The number of the unit with the earliest expiry; -1 unless the policy sets `sees_expiry`."""

    @property
    def chance(self) -> float:
        """A seeded uniform draw from [0, 1); NaN unless the policy sets `uses_chance`."""

    def age_of(self, number: int) -> float:
        """Time since that unit was delivered."""


class Pickup(NamedTuple):
    """A charity at the door."""

    charity: int
    rewards: Numbers
    """What it pays for a unit of each grade; NaN for a grade it does not take."""
