"""The EOQ heuristic and the bilinear programme as `optimize` reports them, each beside the joint search."""

from __future__ import annotations

import math
from importlib.util import find_spec
from itertools import product
from typing import Any

from perishsim.errors import InputError
from perishsim.validation.solvers import markov
from perishsim.validation.solvers.clearance.clearance_prices import PricedLevels, Pricer
from perishsim.validation.solvers.clearance.clearance_scenario import (
    or_idle,
    summary,
    tidied,
    trades,
    with_plan,
)
from perishsim.validation.solvers.clearance.clearance_shop import ClearanceShop
from perishsim.validation.solvers.clearance.eoq import eoq_plan
from perishsim.validation.solvers.clearance.joint_optimum import checked_shop
from perishsim.validation.solvers.clearance.level_search import search
from perishsim.validation.solvers.clearance.miblp import GAP, Programme
from perishsim.validation.solvers.lattice_search import deadline_after
from perishsim.validation.solvers.plain_shop import PlainShop
from perishsim.validation.solvers.solution import Guarantee, Optimum, Request, require

SCIP_SECONDS = 60.0
_MOST_STATES_FOR_SCIP = 400
_MOST_STATES_FOR_A_GAP = 3_000


def best_by_eoq(scenario: PlainShop, request: Request) -> Optimum:
    """The heuristic's r, Q and prices, their true profit, and its gap to the joint optimum."""
    deadline = deadline_after(request.time_limit)
    shop = _two_grade_shop(scenario, request, "the EOQ heuristic")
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


def best_by_miblp(scenario: PlainShop, request: Request) -> Optimum:
    """Proposition 2.1 on SCIP, over a range that reaches just past the joint search's answer."""
    shop = _two_grade_shop(scenario, request, "the MIBLP")
    top_valuation = _top_valuation(shop)
    searched = search(shop, "by grade").plan
    most_fresh = searched.levels.reorder_point + searched.levels.quantity + 1
    most_old = searched.levels.old_capacity + shop.tune_capacity
    states = (most_fresh + 1) * (most_old + 1)
    problem = f"the MIBLP takes up to {_MOST_STATES_FOR_SCIP} states, not {states:,}; use --family clearance"
    require(states <= _MOST_STATES_FOR_SCIP, "demand.rate", problem)
    seconds = SCIP_SECONDS if request.time_limit is None else request.time_limit
    proof = Programme(shop, top_valuation, most_fresh, most_old).solve(seconds)

    # SCIP meets the balance equations only to a tolerance, so its prices are finished on the chain.
    scips = proof.plan and Pricer(shop, "by grade").best(proof.plan.levels, proof.plan.prices)
    plan, notes = searched, []
    if scips and scips.profit >= searched.profit - 1e-8 * abs(searched.profit):
        plan = scips
    else:
        notes.append("The policy is the joint search's, which beats the best that SCIP found.")
    if plan.profit > proof.bound + GAP * abs(proof.bound):
        notes.append("It beats SCIP's bound by pricing old units higher than the programme allows.")
    if proof.finished:
        notes.append(f"SCIP proved a bound of {proof.bound:.6g} on the profit.")
    else:
        known = f"a bound of {proof.bound:.6g} on the profit" if math.isfinite(proof.bound) else "no bound"
        notes.append(f"SCIP stopped at the time limit of {seconds:g} s with {known}.")
    plan = or_idle(shop, tidied(shop, plan, "by grade"), "by grade")
    if not trades(plan):
        notes.append("Do not trade: no policy found earns anything.")

    bounded = math.isfinite(proof.bound)
    details = {
        "trade": trades(plan),
        "policy": summary(plan, grades=2),
        "finished": proof.finished,
        "bound": proof.bound if bounded else None,
        "gap": max(proof.bound / plan.profit - 1, 0.0) if bounded and plan.profit > 0 else None,
        "scip_profit": scips.profit if scips else None,
        "search_profit": searched.profit,
        "nodes": proof.nodes,
    }
    best = with_plan(scenario, shop, plan, "by grade")
    method = "mixed-integer bilinear programme on SCIP"
    guarantee: Guarantee = "best in range" if proof.finished else "local"
    scope = f"for r + Q up to {most_fresh}, S up to {most_old}, and old units no dearer for their quality"
    return Optimum(best, markov.solve(best).metrics, method, guarantee, scope, tuple(notes), details)


def _top_valuation(shop: ClearanceShop) -> float:
    """Gamma, for a shop that meets the programme's further assumptions."""
    valuation = shop.customers.valuation
    assert valuation is not None
    uniform = valuation.name.removeprefix("scipy.") == "uniform" and valuation.low == 0
    require(uniform, "demand.willingness_to_pay", "the MIBLP needs valuations that are uniform from 0")
    require(shop.lead_time, "supply.lead_time", "the MIBLP needs an exponential lead time, not 0")
    require(shop.old_capacity is not None, "grades.1.capacity", "the MIBLP needs a limit on old stock")
    if find_spec("pyscipopt") is None:
        raise InputError("the MIBLP needs SCIP: pip install '.[solvers]'")
    return valuation.high


def _two_grade_shop(scenario: PlainShop, request: Request, method: str) -> ClearanceShop:
    shop = checked_shop(scenario, request)
    fresh, old = shop.customers.quality
    require(fresh > old, "grades", f"{method} needs two grades, the second of lower quality")
    return shop
