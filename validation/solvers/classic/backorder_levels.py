"""The best levels with backorders, proved by enumeration.

Write G(y) for the cost per time unit of position y. A policy's cost is an average of G over its
positions, plus the cost of ordering. Neither end of the best policy has a G above that policy's cost
(Zheng and Federgruen 1991; the argument does not need G to be convex). So any one policy's cost
fences in the positions worth trying.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from perishsim.policies import RQ, SS
from perishsim.policies.views import Numbers
from perishsim.validation.solvers.classic import backorders, demand_chances
from perishsim.validation.solvers.classic.backorders import Positions
from perishsim.validation.solvers.classic.lead_time_demand import Exposure, exposure
from perishsim.validation.solvers.plain_shop import PlainShop
from perishsim.validation.solvers.solution import require

_WIDEST = 40_000


def best_levels(scenario: PlainShop) -> dict[str, int]:
    """The optimal levels of the scenario's kind of ordering, by their keys."""
    exposed, costs, kind = exposure(scenario), scenario.costs, type(scenario.policy.ordering)
    carrying = scenario.grades[0].holding_cost + costs.capacity
    require(carrying, "grades.0.holding_cost", "no level is best when stock costs nothing to keep")
    in_lots = kind is RQ and backorders.demand_step(exposed) > 1
    require(
        not in_lots, "demand", "the exact search for rQ needs demands between reviews with no common divisor"
    )
    cost_of = _position_cost(scenario, exposed)

    centre = round(demand_chances.mean(exposed.any_time))
    lot = math.sqrt(
        2 * costs.order * exposed.demand_rate * (1 / carrying + 1 / (costs.backorder or math.inf))
    )
    reach = 1 + round(lot * (kind in (RQ, SS))) + math.ceil(math.sqrt(centre))
    while True:
        require(2 * reach < _WIDEST, "demand", f"the exact search tries at most {_WIDEST:,} positions")
        positions = np.arange(centre - reach, centre + reach + 1)
        cost, bottom, top = _cheapest(scenario, exposed, positions, cost_of(positions))
        below, above = _fenced_in(scenario, exposed, cost_of, positions, cost)
        if below and above:
            break
        never_order = above and positions[0] <= 0 and not costs.backorder
        require(not never_order, "costs.backorder", "is 0, so it is cheapest to keep every customer waiting")
        reach *= 2
    if kind is RQ:
        return {"r": bottom - 1, "Q": top - bottom + 1}
    return {"s": bottom - 1, "S": top} if kind is SS else {"S": top}


def _position_cost(scenario: PlainShop, exposed: Exposure) -> Callable[[Positions], Numbers]:
    costs = scenario.costs
    basis = "counted" if costs.holding_basis == "period_end" else "time"

    def cost_of(positions: Positions) -> Numbers:
        rates = backorders.rates_at(exposed, positions)
        holding = scenario.grades[0].holding_cost * rates[f"stock_{basis}.0"]
        return holding + costs.backorder * rates[f"backorder_{basis}"] + costs.shortage * rates["shortage"]

    return cost_of


def _cheapest(
    scenario: PlainShop, exposed: Exposure, positions: Positions, cost: Numbers
) -> tuple[float, int, int]:
    """The least cost of a policy that stays within the positions, and its lowest and highest."""
    kind, costs = type(scenario.policy.ordering), scenario.costs
    if kind is RQ:
        weights, ordering = np.ones(len(positions)), costs.order * exposed.demand_rate
    else:
        depth = len(positions) if kind is SS else 1
        weights, ordering = backorders.visits(exposed.between_reviews, depth), costs.order * exposed.reviews
    cycles, best = np.cumsum(weights), (math.inf, 0, 0)
    for index, top in enumerate(positions.tolist()):
        downwards = cost[index::-1][: len(weights)]
        averages = (ordering + np.cumsum(weights[: index + 1] * downwards)) / cycles[: index + 1]
        depth = int(averages.argmin())
        best = min(best, (float(averages[depth]) + costs.capacity * max(top, 0), top - depth, top))
    return best


def _fenced_in(
    scenario: PlainShop,
    exposed: Exposure,
    cost_of: Callable[[Positions], Numbers],
    tried: Positions,
    cost: float,
) -> tuple[bool, bool]:
    """Whether all positions below those tried, and all above, are too dear to end the best policy."""
    # G only rises below 0 and above the largest demand, so nothing further out can be cheaper.
    largest = len(exposed.any_time) + len(exposed.period_end) + len(exposed.burst)
    below = np.arange(min(tried[0] - 1, 0), tried[0])
    above = np.arange(tried[-1] + 1, max(tried[-1] + 1, largest) + 1)
    ordering = scenario.costs.order * exposed.reviews * float(exposed.between_reviews[1:].sum())
    # Base stock has one position, and orders equally often wherever that is.
    allowed = cost if type(scenario.policy.ordering) in (RQ, SS) else cost - ordering
    room = scenario.costs.capacity * np.maximum(above, 0)
    return bool(cost_of(below).min() > allowed), bool((cost_of(above) + room).min() > allowed)
