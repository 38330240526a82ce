"""What a sweep over some states will take, known before any of them is listed."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from perishsim.validation.solvers.periodic.age_states import DayStates
from perishsim.validation.solvers.periodic.demand_stages import demands_in_turn

MOST_WORK = 4e9
"""Multiplications in one sweep."""
MOST_BYTES = 3e9
_ALL_SWEEPS = 1e11
_FEWEST_SWEEPS = 300
# What Python adds to one product of a matrix and a table, in multiplications.
_CALL = 1e5


class CycleEffort(NamedTuple):
    """Estimates for one cycle."""

    states: float
    work: float
    memory: float
    """In bytes."""

    @property
    def fits(self) -> bool:
        return self.work <= MOST_WORK and self.memory <= MOST_BYTES

    @property
    def most_sweeps(self) -> int:
        """Small problems may converge slowly, and large ones must not go on for ever."""
        return max(_FEWEST_SWEEPS, int(_ALL_SWEEPS / self.work))


def effort(days: Sequence[DayStates]) -> CycleEffort:
    """Tables after the review live for one day at a time. All else is kept for the whole cycle."""
    states = work = kept = passing = 0.0
    for day in days:
        shop, table = day.shop, day.with_pipelines(day.most_on_shelf, day.tomorrow.most_due)
        today = day.with_pipelines(day.most_carried, day.most_due)
        if math.isinf(table + today + day.shelves.size):
            return CycleEffort(math.inf, math.inf, math.inf)
        orders = math.prod(
            len(item.orders_up_to(most)) for item, most in zip(shop.items, day.order_limits, strict=True)
        )
        steps, stored, products, tables = _moves_from_a_shelf(day)
        states += today
        work += (table + day.shelves.size) * steps + 4 * min(today * orders, table * day.arrivals.size)
        work += _CALL * (products + 2)
        kept += day.shelves.size * (12 * stored + 4 * day.most_on_shelf.size + 100 * len(shop.items))
        kept += 8 * day.pipelines.size * orders + 4 * day.carried.size * day.arrivals.size + 8 * today
        passing = max(passing, 8 * table * tables + (50 + 12 * day.most_on_shelf.size) * today)
    return CycleEffort(states, work, kept + passing)


def _moves_from_a_shelf(day: DayStates) -> tuple[float, float, int, int]:
    """The moves that a sweep follows and that are stored; then the matrix products, and tables held."""
    most = day.most_on_shelf.sum(axis=1).clip(max=day.cap).tolist()
    if len(most) == 2:
        # The chances of both products' sales are tabled for the fullest shelves.
        pairs = (most[0] + 1) * (most[1] + 1)
        return pairs / 4, pairs / 4 + pairs**2 / day.shelves.size, 1, 1
    typical = min(day.most_on_shelf.sum() / 2, 0.8 * day.cap) + 1
    steps, stored, products, tables = 0.0, 0.0, 0, 0
    for picking, demand in demands_in_turn(day.shop.items[0], day.day):
        longest = min(len(demand), most[0] + 1)
        if picking.lifo_share:
            steps, stored, products, tables = steps + 5 * longest, stored + 3, products + longest, 4
        else:
            moves = min(len(demand), typical)
            steps, stored, products = steps + moves, stored + moves, products + 1
            stored += (most[0] + 1) * longest / day.shelves.size
    return steps, stored, products, tables or min(products, 2)
