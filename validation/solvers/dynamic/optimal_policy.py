"""The optimal policy of a Markov shop, as a scenario with state tables."""

from __future__ import annotations

import math
import time
from contextlib import suppress
from typing import Any

from perishsim.errors import AssumptionError
from perishsim.sim.model.shop_facts import regular_price
from perishsim.validation.solvers.dynamic.direct_search import OUT_OF_TIME
from perishsim.validation.solvers.dynamic.phases import split_phases
from perishsim.validation.solvers.dynamic.planner import Planner, overlapping_orders
from perishsim.validation.solvers.dynamic.policy_iteration import SolvedProcess
from perishsim.validation.solvers.dynamic.policy_tuning import tune
from perishsim.validation.solvers.dynamic.structure_theorems import check_structure, summary
from perishsim.validation.solvers.dynamic.table_policies import MOST_ROWS_LISTED_WHOLE, Follower, with_tables
from perishsim.validation.solvers.markov import solve
from perishsim.validation.solvers.plain_shop import PlainShop
from perishsim.validation.solvers.solution import Guarantee, Optimum, Request


def optimal_policy(scenario: PlainShop, request: Request, *, single_price: bool = False) -> Optimum:
    """The best decisions for every state, by policy iteration."""
    notes = []
    if (phased := split_phases(scenario)) is not scenario:
        notes.append(
            "Each phase of an Erlang life became a grade of the same quality: "
            "the answer assumes that the shop can tell which phase a unit is in."
        )
    planner = Planner(phased, request, single_price=single_price)
    plan = planner.run()
    if phased.costs.shortage and planner.market is not None:
        # A dearer regular price counts fewer shortages. The optimum must match the tuned policies in that.
        with suppress(AssumptionError):
            tuned = tune(phased, Request(time_limit=request.time_limit and request.time_limit / 3))
            if (rival := regular_price(tuned.scenario)) > plan.prices[0, 0]:
                plan = planner.run(rival)
    shop, follower = plan.process.scenario, Follower.of(plan)
    whole = len(follower.rows) <= MOST_ROWS_LISTED_WHOLE
    keys = sorted(follower.rows) if whole else follower.reachable(shop)
    prices = None if planner.market is None else plan.prices[[follower.row(key) for key in keys]]
    best = with_tables(shop, follower, keys, prices)
    solution = solve(best)

    details: dict[str, Any] = {
        "states": len(follower.rows),
        "iterations": plan.steps,
        "upper_bound": (planner.profit + plan.bound - plan.profit) / (planner.discount or 1),
    }
    if planner.discount:
        details["discounted_profit"] = planner.profit / planner.discount
        notes.append(
            f"Discounted at {planner.discount:g} a {shop.time_unit}, all profit from the start is worth "
            f"{details['discounted_profit']:.6g}. The metrics are this policy's long-run averages."
        )
    if not whole:
        notes.append(f"The tables list the {len(keys):,} states that this policy can reach.")
    if plan.proved and prices is not None and not single_price:
        claims = check_structure(plan)
        details["structure"] = [claim._asdict() for claim in claims]
        notes += [summary(claims)] if claims else []
    notes += [*cautions(planner, plan), *solution.notes]
    guarantee, scope = _guarantee(planner, plan)
    method = f"policy iteration on {len(follower.rows):,} states"
    return Optimum(best, solution.metrics, method, guarantee, scope, tuple(notes), details)


def cautions(planner: Planner, plan: SolvedProcess) -> list[str]:
    """What a reader of the plan must know."""
    shop, notes = plan.process.scenario, []
    if planner.market is None:
        notes.append("Everyone buys at any price, so the prices were left as they are.")
    elif shop.costs.shortage:
        notes.append(
            f"Shortage is counted at a regular price of {plan.prices[0, 0]:.4g}, which is held fixed: "
            "raising the price of an empty shelf would only hide shortages."
        )
    if shop.supply.mode != "stream" and not plan.quantities[0]:
        notes.append("Do not trade: even an empty shelf is not worth stocking.")
    if planner.skipped:
        notes.append(f"{planner.skipped} settings were passed over for having too many states.")
    if time.monotonic() > planner.deadline:
        notes.append(OUT_OF_TIME)
    return notes


def _guarantee(planner: Planner, plan: SolvedProcess) -> tuple[Guarantee, str]:
    shop, limits = plan.process.scenario, plan.process.limits
    if not plan.proved or time.monotonic() > planner.deadline:
        return "heuristic", f"within {plan.bound - plan.profit:.3g} of the best policy on the states tried"
    ranges = [planner.swept] if planner.swept else []
    if limits.total < math.inf:
        ranges.append(f"up to {limits.total} units in stock or on order")
    if overlapping_orders(shop):
        ranges.append("either one order at a time or orders all of one size")
    scope = "over all policies"
    scope += " with one price for all grades" if planner.single_price else ""
    scope += " at the given prices" if planner.market is None else ""
    scope += " at this regular price" if planner.market is not None and shop.costs.shortage else ""
    scope += f", for {'; '.join(ranges)}" if ranges else ""
    if shop.supply.mode == "stream":
        return "local", f"in the supply rate, and at that rate {scope}"
    return "best in range" if ranges else "optimal", scope
