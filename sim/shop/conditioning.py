"""Takes chance out of rare waste and shortage, by what could be expected from the stock at each draw.

A *surprise* is an outcome less its expectation given the shelf just before, so it has mean 0 in any model.

- Where a day's customers are counted, taking the surprise from that day's shortage or waste leaves its
  conditional expectation, which varies far less.
- Where they come one by one, the surprising part of the flow into stock is summed for each *stratum*, a range
  of stock levels. The sums are control variates that know how near the shelf was to full or to empty.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from perishsim.policies import Fifo, Lifo
from perishsim.policies.base import shared
from perishsim.policies.views import Numbers
from perishsim.sim.inputs.distributions import Distribution
from perishsim.sim.shop.control_variates import buyers
from perishsim.sim.shop.totals import shelf_prefix

if TYPE_CHECKING:
    from perishsim.sim.shop.setup import ClassSetup, Setup, ShelfSetup

STRATA = 12
SURPRISES = ("shortage_surprise", "stockout_surprise", "expiry_surprise")
"""Kept for each class of customer."""
_LARGEST_TABLE = 2**18


class Expectations(NamedTuple):
    """What is expected of one class of customer. Zeros and empty lists leave it out."""

    shortfalls: list[float]
    """The expected demand past each stock level from 0, in a row of `levels` for each period."""
    levels: int
    oldest_first: bool
    youngest_first: bool
    buying_share: float
    basket: float
    units_per_time: float


class Conditioning:
    def __init__(self, setup: Setup) -> None:
        shelf = setup.shelves[0]
        fullest = _fullest(shelf) if not setup.scenario.products else 0
        self.classes = [_expectations(setup, each, flows=fullest > 0) for each in setup.classes]
        streamed = fullest and shelf.scenario.supply.mode == "stream" and shelf.supply.controls
        self.supply_rate = shelf.scenario.supply.mean_rate if streamed else 0.0
        self.strata_per_unit = STRATA / max(fullest + 1, STRATA)
        self.controls = [f"stratum {number}" for number in range(STRATA)]
        self.columns = [f"class {each.number} {name}" for each in setup.classes for name in SURPRISES]
        self.columns += self.controls
        self.corrections = [
            (total, f"class {each.number} {surprise}")
            for each, expected in zip(setup.classes, self.classes, strict=True)
            for total, surprise in _corrected(setup, each, expected)
        ]
        """Each total that becomes an expectation, and the surprise to take from it."""


def _fullest(shelf: ShelfSetup) -> float:
    """Roughly the most stock that there will be, or 0 if that is unknown."""
    supply, ordering = shelf.scenario.supply, shelf.policies["ordering"]
    most = ordering.storage() if hasattr(ordering, "storage") else math.inf
    if supply.mode == "stream":
        most = supply.mean_rate * shelf.life
    most = min(most, math.inf if supply.capacity is None else supply.capacity)
    return float(most) if most < math.inf else 0


def _expectations(setup: Setup, customers: ClassSetup, flows: bool) -> Expectations:
    demand, home = customers.demand, customers.home
    if not demand.is_counted:
        share, basket = buyers(customers.valuations)[1], flows * max(demand.size.mean, 0)
        steady = bool(customers.arrivals.controls)
        return Expectations([], 0, False, False, share, basket, steady * share * basket * demand.mean_rate)
    one_each = demand.willingness_to_pay is None and demand.size.is_constant and demand.size.mean == 1
    if not (demand.per_period and one_each and home) or demand.season or demand.drift:
        return Expectations([], 0, False, False, 1, 0, 0)
    table = _shortfalls(() if home.continuous or home.substitutes else demand.per_period)
    alone = sum(home in each.reach for each in setup.classes) == 1
    alone &= not any(home.number in dict(each.substitutes) for each in setup.shelves)
    by_age = alone and home.in_order and len(home.scenario.grades) == 1 and table.size > 0
    issuing = type(demand.issuing or home.policies["issuing"]) if by_age else None
    return Expectations(table.ravel().tolist(), table.shape[1], issuing is Fifo, issuing is Lifo, 1, 0, 0)


def _shortfalls(counts: Sequence[Distribution]) -> Numbers:
    """E[max(count - level, 0)] by period and level; empty if the counts' tails are too long to tabulate."""
    levels = 64
    while 0 < levels * len(counts) <= _LARGEST_TABLE:
        beyond = np.array([count.at_least(np.arange(levels) + 0.5) for count in counts])
        if beyond[:, -1].max() < 1e-18:
            beyond[:, -1] = 0
            return np.asarray(np.cumsum(beyond[:, ::-1], axis=1)[:, ::-1])
        levels *= 4
    return np.empty((0, 0))


def _corrected(setup: Setup, customers: ClassSetup, expected: Expectations) -> Iterator[tuple[str, str]]:
    if not (expected.levels and customers.home):
        return
    prefix = shelf_prefix(setup.scenario, customers.home.number)
    yield from (
        (total, "shortage_surprise") for total in (f"{prefix}shortage", f"class {customers.number} shortage")
    )
    yield f"{prefix}stockouts", "stockout_surprise"
    if customers.demand.unmet == "emergency":
        yield f"{prefix}emergency", "shortage_surprise"
    if expected.oldest_first or expected.youngest_first:
        yield f"{prefix}expired", "expiry_surprise"


@shared
def surprises(
    expected: Expectations, today: int, wanted: int, on_hand: int, expiring: int
) -> tuple[float, float, float]:
    """The `SURPRISES` of a day on which `wanted` units are asked for. `expiring` will not see the next."""
    row = today * expected.levels % len(expected.shortfalls)
    shortage, expiry = _past(expected, row, wanted, on_hand), 0.0
    if expected.oldest_first:
        expiry = _past(expected, row, wanted, expiring) - _past(expected, row, wanted, 0)
    elif expected.youngest_first:
        expiry = shortage - _past(expected, row, wanted, on_hand - expiring)
    return shortage, shortage - _past(expected, row, wanted, on_hand + 1), expiry


@shared
def _past(expected: Expectations, row: int, wanted: int, level: int) -> float:
    """The surprise in the demand past a level."""
    return max(wanted - level, 0) - expected.shortfalls[row + min(level, expected.levels - 1)]


@shared
def stratum_of(on_hand: int, strata_per_unit: float) -> int:
    return min(int(on_hand * strata_per_unit), STRATA - 1)
