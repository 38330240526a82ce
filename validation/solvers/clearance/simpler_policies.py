"""Section 2.5: what a shop loses by overlooking its old units, or that its goods perish at all."""

from __future__ import annotations

from dataclasses import replace

from perishsim.validation.solvers import markov
from perishsim.validation.solvers.clearance.bound_models import lower_bound_shop, upper_bound_shop
from perishsim.validation.solvers.clearance.clearance_prices import Pricer, Pricing
from perishsim.validation.solvers.clearance.clearance_scenario import (
    or_idle,
    summary,
    tidied,
    trades,
    with_plan,
)
from perishsim.validation.solvers.clearance.clearance_shop import ClearanceShop
from perishsim.validation.solvers.clearance.joint_optimum import checked_shop, optimum
from perishsim.validation.solvers.clearance.level_search import search
from perishsim.validation.solvers.lattice_search import deadline_after
from perishsim.validation.solvers.plain_shop import PlainShop
from perishsim.validation.solvers.solution import Optimum, Request, require

_OUT_OF_TIME = "The time limit left no time to measure the loss."


def best_with_beta_zero(scenario: PlainShop, request: Request) -> Optimum:
    """The best (r,Q) policy whose position counts fresh units alone, beside the best that counts all."""
    deadline = deadline_after(request.time_limit)
    priced = scenario.demand.willingness_to_pay is not None
    pricing: Pricing = "by grade" if priced else "as given"
    shop = _two_grades(scenario, request, sets_prices=priced)
    require(0 in shop.weights, "grades.1.capacity", "old units that keep for ever would pile up uncounted")
    best = optimum(scenario, request, pricing, weights=(0.0,))
    counted, own = (
        _best_profit(replace(shop, weights=(1.0,)), pricing, deadline),
        best.metrics["profit"] or 0.0,
    )
    if counted is None:
        return replace(best, notes=(*best.notes, _OUT_OF_TIME))
    gain = (counted - own) / abs(own) if own else None
    note = f"Counting old units too (beta 1), the best profit is {counted:.6g}"
    note += "." if gain is None else f", a change of {gain:+.2%}."
    details = {**best.details, "profit_with_beta_one": counted, "value_of_counting_old_units": gain}
    return replace(best, notes=(*best.notes, note), details=details)


def as_if_non_perishable(scenario: PlainShop, request: Request) -> Optimum:
    """The r, Q and price that would be best if nothing aged, with no clearance shelf, and what that loses."""
    deadline = deadline_after(request.time_limit)
    shop = _two_grades(scenario, request, sets_prices=True)
    keeping, discarding = upper_bound_shop(shop), lower_bound_shop(shop)
    found = search(keeping, "one price", deadline=deadline)
    plan = planned = or_idle(keeping, tidied(keeping, found.plan, "one price"), "one price")
    if trades(planned):
        plan = Pricer(discarding, "as given").best(planned.levels._replace(old_weight=0.0), planned.prices)
    best = with_plan(scenario, replace(shop, tune_capacity=True), plan, "one price")
    solution = markov.solve(best)

    notes = [*solution.notes, f"If nothing aged, this policy would earn {planned.profit:.6g}."]
    details = {"trade": trades(plan), "policy": summary(plan, grades=2), "planned_profit": planned.profit}
    top = None if found.cut_short else _best_profit(shop, "by grade", deadline)
    if top is None:
        notes.append(_OUT_OF_TIME)
    elif top:
        details |= {"optimal_profit": top, "gap": (top - plan.profit) / abs(top)}
        notes.append(f"It is {details['gap']:.1%} below the joint optimum of {top:.6g}.")
    scope = "the policy is planned for goods that keep, but its metrics are those of the real shop"
    method = "joint search on the shop without ageing"
    return Optimum(best, solution.metrics, method, "heuristic", scope, tuple(notes), details)


def _two_grades(scenario: PlainShop, request: Request, *, sets_prices: bool) -> ClearanceShop:
    shop = checked_shop(scenario, request, sets_prices=sets_prices)
    require(len(scenario.grades) == 2, "grades", "this family needs a fresh grade and an old one")
    return shop


def _best_profit(shop: ClearanceShop, pricing: Pricing, deadline: float) -> float | None:
    found = search(shop, pricing, deadline=deadline)
    return None if found.cut_short else or_idle(shop, found.plan, pricing).profit
