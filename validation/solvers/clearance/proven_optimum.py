"""The optimum of Proposition 2.1's programme with a proven gap, as `optimize` and `validate` report it."""

from __future__ import annotations

import math
import time
from importlib.util import find_spec

from perishsim.validation.solvers import markov
from perishsim.validation.solvers.clearance.branch_and_bound import GAP, FeasibleSet, prove
from perishsim.validation.solvers.clearance.clearance_prices import PricedLevels, Pricing
from perishsim.validation.solvers.clearance.clearance_scenario import (
    or_idle,
    summary,
    tidied,
    trades,
    with_plan,
)
from perishsim.validation.solvers.clearance.clearance_shop import ClearanceShop
from perishsim.validation.solvers.clearance.joint_optimum import two_grade_shop
from perishsim.validation.solvers.clearance.level_search import search
from perishsim.validation.solvers.clearance.miblp import Programme
from perishsim.validation.solvers.lattice_search import deadline_after
from perishsim.validation.solvers.plain_shop import PlainShop
from perishsim.validation.solvers.solution import Guarantee, Optimum, Request, require

SECONDS = 60.0
"""The time limit, unless the request has one."""

_MOST_STATES_FOR_ALL_LEVELS = 100_000
_MOST_STATES_FOR_SCIP = 24
_PROVER = "branch and bound"


def best_by_miblp(scenario: PlainShop, request: Request, pricing: Pricing = "by grade") -> Optimum:
    """The best policy of the programme, and a proven bound on all others. SCIP confirms a small one."""
    seconds = SECONDS if request.time_limit is None else request.time_limit
    deadline = deadline_after(seconds)
    shop = two_grade_shop(scenario, request, "the MIBLP")
    top_valuation = _top_valuation(shop)
    searched = search(shop, pricing, deadline=deadline).plan
    guess = tidied(shop, searched, pricing)
    feasible, all_levels = _feasible_set(shop, top_valuation, guess, pricing)
    proof = prove(feasible, guess, deadline)
    assert proof.plan is not None
    plan = or_idle(shop, guess if proof.plan is guess else tidied(shop, proof.plan, pricing), pricing)
    bound = max(proof.bound, plan.profit)
    gap = bound / plan.profit - 1 if plan.profit > 0 else 0.0 if proof.finished else math.inf

    known = f"a bound of {bound:.7g} on the profit" if math.isfinite(bound) else "no bound"
    if proof.finished:
        notes = [f"Branch and bound proved {known}, a gap of {gap:.4%}, in {proof.nodes:,} nodes."]
    else:
        notes = [f"Branch and bound stopped at the time limit of {seconds:g} s with {known}."]
    if searched.profit > bound:
        notes.append(f"Outside the programme's limits, --family clearance earns {searched.profit:.6g}.")
    if not trades(plan):
        notes.append("Do not trade: no policy found earns anything.")
    scip_profit = _scips_profit(feasible, proof.plan, deadline, notes) if pricing == "by grade" else None
    disputed = scip_profit is not None and not _agree(scip_profit, proof.plan.profit)
    if proof.plan is not guess:
        method = f"{_PROVER} on the MIBLP"
    elif proof.finished:
        method = f"joint search, proved by {_PROVER} on the MIBLP"
    else:
        method = f"joint search, which {_PROVER} on the MIBLP had no time to prove"

    details = {
        "trade": trades(plan),
        "policy": summary(plan, grades=2),
        "finished": proof.finished,
        "objective": plan.profit,
        "bound": bound if math.isfinite(bound) else None,
        "gap": gap if math.isfinite(gap) else None,
        "solver": _PROVER,
        "scip_profit": scip_profit,
        "search_profit": searched.profit,
        "nodes": proof.nodes,
    }
    levels = f"r + Q up to {feasible.most_fresh}, S up to {feasible.most_old}"
    levels = levels if not all_levels else "all r, Q and S" if shop.tune_capacity else "all r and Q"
    prices = "one price" if pricing == "one price" else "old units no dearer for their quality"
    scope = f"for {levels}, beta 0 or 1, and {prices}"
    guarantee: Guarantee = "best in range" if proof.finished and not disputed else "heuristic"
    scope = f"not proved {scope}" if guarantee == "heuristic" else scope
    best = with_plan(scenario, shop, plan, pricing)
    return Optimum(best, markov.solve(best).metrics, method, guarantee, scope, tuple(notes), details)


def _top_valuation(shop: ClearanceShop) -> float:
    """Gamma, for a shop that meets the programme's further assumptions."""
    valuation = shop.customers.valuation
    assert valuation is not None
    uniform = valuation.name.removeprefix("scipy.") == "uniform" and valuation.low == 0
    require(uniform, "demand.willingness_to_pay", "the MIBLP needs valuations that are uniform from 0")
    require(shop.lead_time, "supply.lead_time", "the MIBLP needs an exponential lead time, not 0")
    require(shop.old_capacity is not None, "grades.1.capacity", "the MIBLP needs a limit on old stock")
    require(shop.expiry_rate, "grades.1.life", "the MIBLP needs old units that expire")
    return valuation.high


def _feasible_set(
    shop: ClearanceShop, top_valuation: float, guess: PricedLevels, pricing: Pricing
) -> tuple[FeasibleSet, bool]:
    """Limits on r + Q and S, and whether no policy beyond them can beat the guess.

    No policy earns more than the best margin on a shelf that is always fresh, less its rent. If that leaves
    too many levels, the limits are twice the guess's.
    """
    costs, worth = shop.costs, shop.customers.quality[0] * top_valuation
    fresh, room = guess.levels.reorder_point + guess.levels.quantity, guess.levels.old_capacity

    def up_to(most_fresh: int, most_old: int) -> FeasibleSet:
        return FeasibleSet(shop, top_valuation, most_fresh, most_old if shop.tune_capacity else room, pricing)

    near = up_to(2 * fresh + 2, 2 * room + 2)
    attainable = near.holds(guess) or guess.profit <= 0  # Not trading earns 0.
    if costs.capacity and costs.unit + min(costs.waste, shop.overflow_cost) >= 0 and attainable:
        margin = shop.customers.rate * max(worth - costs.unit, 0) ** 2 / (4 * worth)
        rented = math.ceil((margin - max(guess.profit, 0)) / costs.capacity)
        if (everything := up_to(max(rented, fresh), max(rented, room))).states <= _MOST_STATES_FOR_ALL_LEVELS:
            return everything, True
    return near, False


def _scips_profit(
    feasible: FeasibleSet, plan: PricedLevels, deadline: float, notes: list[str]
) -> float | None:
    """SCIP's optimum of the whole programme, on levels up to one past the plan's, if they are few."""
    reorder_point, quantity, room, _ = plan.levels
    shop = feasible.shop
    small = FeasibleSet(shop, feasible.top_valuation, reorder_point + quantity + 1, room + shop.tune_capacity)
    seconds = deadline - time.monotonic()
    if small.states > _MOST_STATES_FOR_SCIP or seconds <= 0 or find_spec("pyscipopt") is None:
        return None
    second = Programme(small).solve(seconds)
    if not second.finished or second.plan is None:
        notes.append("SCIP did not finish its own proof within the time limit.")
        return None
    words = "confirms" if _agree(second.plan.profit, plan.profit) else "DISPUTES"
    notes.append(
        f"SCIP {words} this: for r + Q up to {small.most_fresh} and S up to {small.most_old}, "
        f"its best policy that trades earns {second.plan.profit:.5g}, within SCIP's tolerances."
    )
    return second.plan.profit


def _agree(scips: float, ours: float) -> bool:
    """Within both gaps, and SCIP's tolerance on the constraints. Any two losses agree on not trading."""
    return math.isclose(max(scips, 0), max(ours, 0), rel_tol=3 * GAP, abs_tol=1e-5)
