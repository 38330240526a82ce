"""The joint search over r, Q, S, beta and the prices."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from perishsim.errors import AssumptionError
from perishsim.validation.solvers.clearance.clearance_chain import Levels
from perishsim.validation.solvers.clearance.clearance_prices import PricedLevels, Pricer, Pricing
from perishsim.validation.solvers.clearance.clearance_shop import ClearanceShop
from perishsim.validation.solvers.lattice_search import Lattice, Point, describe

MOST_STATES = 12_000

# How far around its best (r, Q, S) the search tries everything, by the most states of that chain.
_REACH = ((120, (4, 6, 3)), (2_000, (3, 4, 2)), (MOST_STATES, (1, 2, 1)))
_DIRECTIONS = ((1, 0, 0), (0, 1, 0), (1, -1, 0), (0, 0, 1), (1, 0, 1))


class TooManyLevelsError(AssumptionError):
    """The best policy's chain has more states than the search handles."""


@dataclass(frozen=True)
class Searched:
    """The best plan that trades, the ranges that were tried in full, and how many levels were tried."""

    plan: PricedLevels
    ranges: str
    tried: int
    cut_short: bool


def search(
    shop: ClearanceShop, pricing: Pricing, seeds: Sequence[PricedLevels] = (), deadline: float = math.inf
) -> Searched:
    """Find the best levels and prices. The answer is at least as good as each of the `seeds`."""
    pricer, starts = Pricer(shop, pricing), [*seeds, first_guess(shop, pricing)]
    results = [_under_weight(shop, pricer, weight, starts, deadline) for weight in shop.weights]
    best = max(results, key=lambda each: round(each.plan.profit, 9))
    ranges = best.ranges
    if len(results) > 1:
        ranges = " and ".join(f"{each.ranges} with beta {each.plan.levels.old_weight:g}" for each in results)
    tried = sum(each.tried for each in results)
    return Searched(best.plan, ranges, tried, any(each.cut_short for each in results))


def first_guess(shop: ClearanceShop, pricing: Pricing) -> PricedLevels:
    """The monopoly price and an economic order quantity. Its profit is not worked out."""
    customers, costs = shop.customers, shop.costs
    menu = np.array([shop.prices])
    if pricing != "as given":
        menu = np.outer(customers.valuations * 0.999, customers.quality)
        menu = menu[:, [0, 0]] if pricing == "one price" else menu
    demands = customers.demand(menu)[:, :2].max(axis=1)
    pick = ((menu.max(axis=1) - costs.unit) * demands).argmax()
    demand = float(demands[pick])
    spoiling = shop.ageing_rate * max(costs.unit + costs.waste, 0) / 2
    carrying = shop.holding_cost[0] + 2 * costs.capacity + spoiling
    quantity = max(1, round(math.sqrt(2 * costs.order * demand / carrying))) if carrying else 1
    during_lead_time = demand * shop.lead_time / (1 + shop.ageing_rate * shop.lead_time)
    room = 1 + round(math.sqrt(min(shop.ageing_rate * (quantity + during_lead_time), demand)))
    levels = Levels(round(during_lead_time), quantity, room, 1.0)
    return PricedLevels(-math.inf, levels, (float(menu[pick, 0]), float(menu[pick, 1])))


def _under_weight(
    shop: ClearanceShop, pricer: Pricer, weight: float, starts: list[PricedLevels], deadline: float
) -> Searched:
    """The best r differs from one weight of old units to another, so each has its own search."""
    if shop.old_capacity is not None:
        room = None if shop.tune_capacity else shop.old_capacity
        return _Search(pricer, weight, room, deadline).run(starts)
    # An unlimited shelf is stood in for by one so large that doubling it changes nothing.
    room = 4 * starts[-1].levels.old_capacity
    while True:
        found = _Search(pricer, weight, room, deadline).run(starts)
        room *= 2
        roomier = pricer.best(found.plan.levels._replace(old_capacity=room), found.plan.prices)
        if found.cut_short or math.isclose(roomier.profit, found.plan.profit, rel_tol=1e-7, abs_tol=1e-10):
            return found
        starts = [roomier]


class _Search:
    """A search over r and Q, and over S unless `room` fixes it."""

    def __init__(self, pricer: Pricer, weight: float, room: int | None, deadline: float) -> None:
        self._pricer, self._weight, self._room = pricer, weight, room
        self._lattice = Lattice(self._profit, (0, 1, room or 0), deadline)
        self._best: PricedLevels | None = None
        self._prices = (0.0, 0.0)  # Where the next levels' search for prices starts.

    def run(self, starts: Sequence[PricedLevels]) -> Searched:
        for start in starts:
            reorder_point, quantity, room, _ = start.levels
            self._prices = start.prices
            self._lattice.visit([(reorder_point, quantity, room if self._room is None else self._room)])
        self._prices = self._best_within_limit().prices
        free = self._room is None
        self._lattice.climb([each for each in _DIRECTIONS if free or not each[2]])
        states = self._best_within_limit().levels.states
        reach = next(reach for most, reach in _REACH if states <= most)
        while True:
            ranges = describe(("r", "Q", "S"), self._lattice.sweep((*reach[:2], reach[2] * free)))
            if not self._lattice.visit(self._other_peaks()):
                break
        return Searched(self._best_within_limit(), ranges, len(self._lattice), self._lattice.cut_short)

    def _other_peaks(self) -> list[Point]:
        """With several orders open, profit peaks wherever r is a multiple of Q, and those lie far apart."""
        reorder_point, quantity, room = self._lattice.best
        multiple = round(reorder_point / quantity)
        multiples = range(max(multiple - 1, 1), multiple + 2) if multiple else ()
        return [(m * size, size, room) for m in multiples for size in range(quantity - 2, quantity + 3)]

    def _profit(self, point: Point, to_beat: float) -> float:
        reorder_point, quantity, room = point
        levels = Levels(reorder_point, quantity, room, self._weight)
        if levels.states > 2 * MOST_STATES:
            return -math.inf
        plan = self._pricer.best(levels, self._prices, to_beat)
        if plan.profit > to_beat:
            self._best, self._prices = plan, plan.prices
            self._best_within_limit()
        return plan.profit

    def _best_within_limit(self) -> PricedLevels:
        if self._best is None or self._best.levels.states > MOST_STATES:
            raise TooManyLevelsError(
                f"the joint search handles chains of up to {MOST_STATES:,} states, and this shop needs more. "
                "If it is a large shop, use --family eoq; if stock costs nothing to keep, no level is best"
            )
        return self._best
