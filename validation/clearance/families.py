"""The EOQ heuristic and the bilinear programme as `optimize` reports them, each beside the joint search."""

from __future__ import annotations

import math
from importlib.util import find_spec
from typing import Any

from perishsim.policies.spec import InputError
from perishsim.sim.scenario import Scenario
from perishsim.validation import markov
from perishsim.validation.clearance.answer import or_idle, summary, tidied, trades, with_plan
from perishsim.validation.clearance.eoq import eoq_plan
from perishsim.validation.clearance.joint import checked_shop
from perishsim.validation.clearance.miblp import GAP, Programme
from perishsim.validation.clearance.prices import Plan, Pricer
from perishsim.validation.clearance.search import MOST_STATES, search
from perishsim.validation.clearance.shop import Shop
from perishsim.validation.lattice import Lattice, deadline_after
from perishsim.validation.solution import Guarantee, Optimum, Request, require

SCIP_SECONDS = 60.0
_MOST_STATES_FOR_SCIP = 400
_MOST_STATES_FOR_A_GAP = 3_000
_MOST_STATES_FOR_EOQ = 10 * MOST_STATES


def best_by_eoq(scenario: Scenario, request: Request) -> Optimum:
    """The heuristic's r, Q and prices, their true profit, and its gap to the joint optimum."""
    deadline = deadline_after(request.time_limit)
    shop = _two_grade_shop(scenario, request, "the EOQ heuristic")
    estimate = eoq_plan(shop)
    bare = estimate.levels.states
    require(
        bare <= _MOST_STATES_FOR_EOQ, "demand.rate", "the heuristic's policy is too large to solve exactly"
    )
    plan = or_idle(shop, _with_shelf(shop, estimate, deadline), "by grade")
    best = with_plan(scenario, shop, plan, "by grade")
    solution = markov.solve(best)

    notes = list(solution.notes)
    if not trades(plan):
        notes.append("Do not trade: the heuristic's policy loses money.")
    if shop.max_outstanding > 1 and shop.lead_time:
        notes.append("The heuristic plans for one order at a time, so it keeps r at or below Q.")
    details: dict[str, Any] = {
        "trade": trades(plan),
        "estimated_profit": estimate.profit,
        "profit_with_no_old_stock": Pricer(shop, "as given").best(estimate.levels, estimate.prices).profit,
    }
    small = bare * (max(plan.levels.old_capacity, 1) + 1) <= _MOST_STATES_FOR_A_GAP
    found = search(shop, "by grade", deadline=deadline) if small else None
    if found is None or found.cut_short:
        notes.append("The gap to the optimum was not measured: the joint search would take too long.")
    else:
        top = or_idle(shop, found.plan, "by grade").profit
        details |= {"optimal_profit": top, "gap": 1 - plan.profit / top if top else 0.0}
    scope = "from a model in which demand and ageing flow steadily; the metrics are exact"
    return Optimum(best, solution.metrics, "EOQ-type heuristic", "heuristic", scope, tuple(notes), details)


def _with_shelf(shop: Shop, estimate: Plan, deadline: float) -> Plan:
    """The heuristic's policy on the true chain, with the best S and beta, which steady flow cannot tell."""
    pricer, plans = Pricer(shop, "as given"), []
    prices = (float(f"{estimate.prices[0]:.5g}"), float(f"{estimate.prices[1]:.5g}"))
    largest = _MOST_STATES_FOR_EOQ // estimate.levels.states - 1
    given = shop.old_capacity if shop.old_capacity is not None else min(estimate.levels.states, largest)
    start = round(math.sqrt(shop.ageing_rate * estimate.levels.states)) if shop.tune_capacity else given
    for weight in shop.weights:

        def profit(point: tuple[int, ...], _: float, weight: float = weight) -> float:
            plans.append(
                pricer.best(estimate.levels._replace(old_capacity=point[0], old_weight=weight), prices)
            )
            return plans[-1].profit if point[0] <= largest or not shop.tune_capacity else -math.inf

        lattice = Lattice(profit, (0,), deadline)
        lattice.visit([(min(start, largest) if shop.tune_capacity else start,)])
        lattice.climb([(1,)] if shop.tune_capacity else [])
    return max(plans)


def best_by_miblp(scenario: Scenario, request: Request) -> Optimum:
    """Proposition 2.1 on SCIP, over a range that reaches just past the joint search's answer."""
    shop = _two_grade_shop(scenario, request, "the MIBLP")
    valuation = shop.customers.valuation
    assert valuation is not None
    uniform = valuation.name.removeprefix("scipy.") == "uniform" and valuation.low == 0
    require(uniform, "demand.willingness_to_pay", "the MIBLP needs valuations that are uniform from 0")
    require(shop.lead_time, "supply.lead_time", "the MIBLP needs an exponential lead time, not 0")
    require(shop.old_capacity is not None, "grades.1.capacity", "the MIBLP needs a limit on old stock")
    if find_spec("pyscipopt") is None:
        raise InputError("the MIBLP needs SCIP: pip install 'perishsim[solvers]'")

    searched = search(shop, "by grade").plan
    most_fresh = searched.levels.reorder_point + searched.levels.quantity + 1
    most_old = searched.levels.old_capacity + shop.tune_capacity
    states = (most_fresh + 1) * (most_old + 1)
    problem = f"the MIBLP takes up to {_MOST_STATES_FOR_SCIP} states, not {states:,}; use --family clearance"
    require(states <= _MOST_STATES_FOR_SCIP, "demand.rate", problem)
    seconds = SCIP_SECONDS if request.time_limit is None else request.time_limit
    proof = Programme(shop, valuation.high, most_fresh, most_old).solve(seconds)

    # SCIP meets the balance equations only to a tolerance, so its policy is valued again on the chain.
    scips = proof.plan and Pricer(shop, "as given").best(proof.plan.levels, proof.plan.prices)
    notes = []
    if scips and proof.finished and searched.profit <= proof.bound + GAP * abs(proof.bound):
        plan = scips
    else:
        plan = max(searched, scips or searched)
        if plan is searched:
            notes.append("The policy is the joint search's, which beats the best that SCIP found.")
    plan = or_idle(shop, tidied(shop, plan, "by grade"), "by grade")
    if not trades(plan):
        notes.append("Do not trade: no policy found earns anything.")
    bound = max(proof.bound, plan.profit) if proof.bound < 1e19 else None
    gap = None if bound is None or plan.profit <= 0 < bound else (bound - plan.profit) / (plan.profit or 1)
    details = {
        "trade": trades(plan),
        "policy": summary(plan, grades=2),
        "finished": proof.finished,
        "bound": bound,
        "gap": gap,
        "scip_profit": scips.profit if scips else None,
        "search_profit": searched.profit,
        "nodes": proof.nodes,
    }
    scope = f"for r + Q up to {most_fresh} and S up to {most_old}, and a clearance price that someone prefers"
    if not proof.finished:
        known = "no bound" if bound is None else f"a bound of {bound:.6g} on the profit"
        notes.append(f"SCIP stopped at the time limit of {seconds:g} s with {known}.")
    best = with_plan(scenario, shop, plan, "by grade")
    method = "mixed-integer bilinear programme on SCIP"
    guarantee: Guarantee = "best in range" if proof.finished else "local"
    return Optimum(best, markov.solve(best).metrics, method, guarantee, scope, tuple(notes), details)


def _two_grade_shop(scenario: Scenario, request: Request, method: str) -> Shop:
    shop = checked_shop(scenario, request)
    fresh, old = shop.customers.quality
    require(fresh > old, "grades", f"{method} needs two grades, the second of lower quality")
    return shop
