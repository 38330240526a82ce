"""The EOQ heuristic as `optimize` reports it, beside the joint search."""

from __future__ import annotations

import math
from itertools import product
from typing import Any

from perishsim.validation.solvers import markov
from perishsim.validation.solvers.clearance.clearance_prices import PricedLevels, Pricer
from perishsim.validation.solvers.clearance.clearance_scenario import (
    or_idle,
    trades,
    with_plan,
)
from perishsim.validation.solvers.clearance.clearance_shop import ClearanceShop
from perishsim.validation.solvers.clearance.eoq import eoq_plan
from perishsim.validation.solvers.clearance.joint_optimum import two_grade_shop
from perishsim.validation.solvers.clearance.level_search import search
from perishsim.validation.solvers.lattice_search import deadline_after
from perishsim.validation.solvers.plain_shop import PlainShop
from perishsim.validation.solvers.solution import Optimum, Request

_MOST_STATES_FOR_A_GAP = 3_000


def best_by_eoq(scenario: PlainShop, request: Request) -> Optimum:
    """The heuristic's r, Q and prices, their true profit, and its gap to the joint optimum."""
    deadline = deadline_after(request.time_limit)
    shop = two_grade_shop(scenario, request, "the EOQ heuristic")
    estimate = eoq_plan(shop)
    # Steady flow needs no room for old units. Random flow needs about its standard deviation.
    room = 1 + round(math.sqrt(shop.ageing_rate * estimate.levels.states))
    if not shop.tune_capacity:
        room = 4 * room if shop.old_capacity is None else shop.old_capacity
    prices = (float(f"{estimate.prices[0]:.5g}"), float(f"{estimate.prices[1]:.5g}"))
    plan = PricedLevels(estimate.profit, estimate.levels._replace(old_capacity=room, old_weight=1.0), prices)
    small = plan.levels.states <= _MOST_STATES_FOR_A_GAP
    if small:
        plan = _with_best_shelf(shop, plan)
    solution = markov.solve(with_plan(scenario, shop, plan, "by grade"))
    plan = or_idle(shop, plan._replace(profit=solution.metrics["profit"] or 0.0), "by grade")
    best = with_plan(scenario, shop, plan, "by grade")
    solution = solution if trades(plan) else markov.solve(best)

    notes = list(solution.notes)
    if not trades(plan):
        notes.append("Do not trade: the heuristic's policy loses money.")
    if shop.max_outstanding > 1 and shop.lead_time:
        notes.append("The heuristic plans for one order at a time, so it keeps r at or below Q.")
    details: dict[str, Any] = {
        "trade": trades(plan),
        "estimated_profit": estimate.profit,
        "profit_with_no_old_stock": Pricer(shop, "as given").best(estimate.levels, prices).profit,
    }
    if not small:
        notes.append("At this size S and beta come from a rule of thumb, and the gap is not measured.")
    elif (found := search(shop, "by grade", deadline=deadline)).cut_short:
        notes.append("The gap to the optimum was not measured within the time limit.")
    else:
        top = or_idle(shop, found.plan, "by grade").profit
        details |= {"optimal_profit": top, "gap": (top - plan.profit) / abs(top) if top else 0.0}
        if top:
            notes.append(f"The heuristic is {details['gap']:.1%} below the joint optimum of {top:.6g}.")
    scope = "the policy is planned as if demand and ageing flowed steadily, but its metrics are exact"
    return Optimum(best, solution.metrics, "EOQ-type heuristic", "heuristic", scope, tuple(notes), details)


def _with_best_shelf(shop: ClearanceShop, plan: PricedLevels) -> PricedLevels:
    """The same r, Q and prices, with the S and beta that suit them best on the true chain."""
    pricer, room = Pricer(shop, "as given"), plan.levels.old_capacity
    rooms = range(2 * room + 3) if shop.tune_capacity else [room]
    return max(
        pricer.best(plan.levels._replace(old_capacity=each, old_weight=weight), plan.prices)
        for each, weight in product(rooms, shop.weights)
    )
