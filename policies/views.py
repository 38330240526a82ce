"""What a policy may see when it decides. Both engines pass views with these same attributes."""

from __future__ import annotations

from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from perishsim.errors import InputError

Numbers = NDArray[np.float64]

DAYS_REMEMBERED = 400


class Shelf(NamedTuple):
    """One product at the moment of a decision.

    The methods read the running shop, so they answer only for a view that an engine has just passed.
    A "day" in them is a whole time unit.

    Attributes
    ----------
    now
        The time.
    period
        Whole review periods passed or, without a fixed period or order days, whole time units.
    stock
        Units on hand by grade, freshest first. Read-only and live: copy it to keep it.
    on_hand, on_order, backorders
        Units in stock, on their way, and owed to customers.
    outstanding
        Orders placed and not yet delivered.
    """

    now: float
    period: int
    stock: NDArray[np.int64]
    on_hand: int
    on_order: int
    outstanding: int
    backorders: int

    @property
    def weekday(self) -> int:
        """From 0 for Monday to 6 for Sunday."""
        return int(self.now) % 7

    @property
    def notes(self) -> Numbers:
        """The ordering policy's own `notes_size` numbers, which it may change. They start at 0."""
        raise _not_running()

    def aged(self, days: int) -> int:
        """Units on hand that were delivered this many whole days ago."""
        raise _not_running()

    def expiring(self, time: float) -> int:
        """Units on hand whose remaining life is at most this. At a daily review, 1 gives tonight's."""
        raise _not_running()

    def due(self, days: int) -> int:
        """Units on order that will arrive this many days from now: 0 is later today, 1 is tomorrow."""
        raise _not_running()

    def sold(self, days: int) -> int:
        """Units sold this many days ago, up to 400: 0 is today so far, 1 is yesterday."""
        raise _not_running()

    def sold_out(self, days: int) -> bool:
        """Whether, this many days ago, the last unit was sold or a customer found the shelf empty."""
        raise _not_running()

    def of_product(self, number: int) -> Shelf:
        """The shelf of a product, by its place among the `[[products]]`, from 0."""
        raise _not_running()


def _not_running() -> InputError:
    return InputError(
        "only the view that a running simulation passes to a policy knows ages, dates and sales"
    )


class ShopFacts(NamedTuple):
    """What a policy's `for_shop` is told before a run. Random times are given by their means.

    Attributes
    ----------
    life
        From delivery to expiry; infinite for goods that keep.
    lead_times, review_gaps
        By the weekday of ordering, from Monday: the time until delivery, and until the next review
        (0 under continuous review).
    first_weekday
        The weekday of time 0.
    demand
        The units that the product's own customers want at the regular price, in successive time units
        from 0, repeating. A replayed history gives its overall mean.
    demand_for_youngest
        The part of `demand` that takes the youngest units.
    price
        The regular price.
    unit_cost, waste_cost, shortage_cost, holding_cost
        As in the scenario. The cost of a shortage includes any emergency delivery.
    case_size
        Units in a case.
    """

    life: float
    lead_times: tuple[float, ...]
    review_gaps: tuple[float, ...]
    first_weekday: int
    demand: Numbers
    demand_for_youngest: Numbers
    price: float
    unit_cost: float
    waste_cost: float
    shortage_cost: float
    holding_cost: float
    case_size: int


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
