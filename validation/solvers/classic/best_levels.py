"""The best ordering levels for the classic models."""

from __future__ import annotations

import math
from dataclasses import replace
from itertools import accumulate, pairwise, product

import numpy as np

from perishsim.errors import AssumptionError, InputError
from perishsim.validation.solvers.classic import demand_chances, lost_sales
from perishsim.validation.solvers.classic.backorder_levels import best_levels
from perishsim.validation.solvers.classic.classic_assumptions import check
from perishsim.validation.solvers.classic.classic_steady_state import solve
from perishsim.validation.solvers.lattice_search import Lattice, Point, deadline_after, describe
from perishsim.validation.solvers.plain_shop import PlainShop
from perishsim.validation.solvers.solution import Optimum, Request, require

_KEYS = {"base_stock": ("S",), "sS": ("s", "S"), "rQ": ("r", "Q")}
_LOWEST = {"S": 0, "s": -1, "r": -1, "Q": 1}
_REACH = {1: 6, 2: 3}
# A search solves tens or hundreds of chains, so each must be smaller than one that is solved alone.
_MOST_ENTRIES = lost_sales.MOST_ENTRIES // 10


def best_of_type(kind: str, scenario: PlainShop, request: Request) -> Optimum:
    """The best policy of one type, whatever ordering the scenario names."""
    require(scenario.supply.mode == "orders", "supply.mode", f"{kind} needs stock that is ordered in lots")
    if getattr(scenario.policy.ordering, "type", None) != kind:
        scenario = scenario.set("policy.ordering", {"type": kind, **dict.fromkeys(_KEYS[kind], 1)})
    return tune(scenario, request)


def best_of_all(scenario: PlainShop, request: Request) -> Optimum:
    """The best (s,S) policy, where a convex cost of each position makes it the best of all."""
    supply, costs = scenario.supply, scenario.costs
    reviewed_at_counts = supply.review is not None and supply.review.mean % 1 == 0
    for holds, key, what in (
        (scenario.demand.unmet == "backorder", "demand.unmet", "backorders"),
        (supply.lead_time.is_constant, "supply.lead_time", "a constant lead time"),
        (not costs.shortage, "costs.shortage", "no cost per unit short"),
        (not costs.capacity, "costs.capacity", "no cost of capacity"),
        (costs.holding_basis == "time_average" or reviewed_at_counts, "costs.holding_basis", "time averages"),
    ):
        require(holds, key, f"sS ordering is known to be the best of all only with {what}")
    return replace(best_of_type("sS", scenario, request), scope="over all ordering policies")


def tune(scenario: PlainShop, request: Request) -> Optimum:
    """The best levels for the scenario's ordering policy."""
    check(scenario)
    require(request.discount_rate is None, "discount_rate", "the classic models maximise average profit")
    priced = scenario.demand.willingness_to_pay and scenario.policy.pricing
    require(not priced, "policy.pricing", "the classic models choose levels, not prices")
    if scenario.demand.unmet == "lost":
        return _LostSalesSearch(scenario, request).run()
    best = scenario.update({f"policy.ordering.{key}": level for key, level in best_levels(scenario).items()})
    solution = solve(best)
    scope = f"over all {best.policy.ordering.type} policies"
    return Optimum(
        best, solution.metrics, f"enumeration by {solution.method}", "optimal", scope, solution.notes
    )


class _LostSalesSearch:
    """A search on the chain. A point is the policy's levels, with lists laid end to end."""

    def __init__(self, scenario: PlainShop, request: Request) -> None:
        self._scenario, ordering = scenario, scenario.policy.ordering
        self._given = {key: getattr(ordering, key) for key in _KEYS[ordering.type]}
        self._keys = [key for key, levels in self._given.items() for _ in levels]
        lowest = tuple(_LOWEST[key] for key in self._keys)
        self._lattice = Lattice(self._profit, lowest, deadline_after(request.time_limit))
        self._too_large: set[Point] = set()
        self._unsteady: set[Point] = set()

    def run(self) -> Optimum:
        lattice, size = self._lattice, len(self._keys)
        costs, grade = self._scenario.costs, self._scenario.grades[0]
        bounded = grade.holding_cost or costs.capacity or (grade.life and costs.unit + costs.waste > 0)
        require(bounded, "grades.0.holding_cost", "no level is best when stock costs nothing to keep")
        self._start()
        axes = [tuple(row) for row in np.eye(size, dtype=int).tolist()]
        together = [tuple(int(key == each) for each in self._keys) for key in self._given]
        lattice.climb([(1,) * size, *together, *axes])
        # With a cost per order, not ordering at all can be a second peak, far from the first.
        if lattice.visit([tuple(_LOWEST[key] for key in self._keys)]):
            lattice.climb(axes)
        box = lattice.sweep((_REACH.get(size, 0),) * size)
        if any(np.abs(np.subtract(point, lattice.best)).max() <= 1 for point in self._too_large):
            raise lost_sales.TooLargeError
        best = self._with(lattice.best)
        solution = solve(best)
        if self._unsteady:
            skipped = f"{len(self._unsteady)} levels were passed over for having no single steady state."
            solution = replace(solution, notes=(*solution.notes, skipped))

        found = (best, solution.metrics, f"search on a {solution.method}")
        details = {"levels_tried": len(lattice)}
        if lattice.cut_short:
            scope = f"among the {len(lattice):,} levels tried before the time limit"
            return Optimum(*found, "heuristic", scope, solution.notes, details)
        if size not in _REACH or not self._too_large.isdisjoint(product(*box)):
            return Optimum(*found, "local", "against changing any one level by 1", solution.notes, details)
        return Optimum(*found, "best in range", f"for {describe(self._keys, box)}", solution.notes, details)

    def _start(self) -> None:
        """Try enough stock for the mean demand until the next delivery, and the levels given."""
        supply = self._scenario.supply
        assert supply.review
        daily = np.mean([demand_chances.mean(day.total) for day in lost_sales.days_of(self._scenario)])
        until, lot = daily * (supply.lead_time.mean + supply.review.mean), daily * supply.review.mean
        guess = {
            "S": round(until),
            "s": round(until) - 1,
            "r": round(until - lot / 2),
            "Q": max(round(lot), 1),
        }
        given = tuple(level for levels in self._given.values() for level in levels)
        self._lattice.visit([tuple(guess[key] for key in self._keys), given])
        if math.isinf(self._lattice.best_value):
            raise lost_sales.TooLargeError

    def _profit(self, point: Point, _: float) -> float:
        try:
            candidate = self._with(point)
        except InputError:  # s above S
            return -math.inf
        try:
            return lost_sales.solve(candidate, _MOST_ENTRIES).metrics["profit"] or 0.0
        except lost_sales.TooLargeError:
            self._too_large.add(point)
        except AssumptionError:  # No single steady state
            self._unsteady.add(point)
        return -math.inf

    def _with(self, point: Point) -> PlainShop:
        edges = pairwise(accumulate(map(len, self._given.values()), initial=0))
        lists = {key: list(point[a:b]) for key, (a, b) in zip(self._given, edges, strict=True)}
        return self._scenario.update(
            {f"policy.ordering.{key}": each if len(each) > 1 else each[0] for key, each in lists.items()}
        )
