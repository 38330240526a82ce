"""The joint optimum of ordering and prices, with and without clearance, as `optimize` reports it."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from perishsim.policies import RQ, FixedPrices
from perishsim.validation.solvers import markov
from perishsim.validation.solvers.clearance.bound_models import lower_bound_shop, upper_bound_shop
from perishsim.validation.solvers.clearance.clearance_chain import Levels
from perishsim.validation.solvers.clearance.clearance_prices import PricedLevels, Pricing
from perishsim.validation.solvers.clearance.clearance_scenario import (
    or_idle,
    summary,
    tidied,
    trades,
    with_plan,
)
from perishsim.validation.solvers.clearance.clearance_shop import ClearanceShop, read_shop
from perishsim.validation.solvers.clearance.level_search import TooManyLevelsError, search
from perishsim.validation.solvers.lattice_search import deadline_after
from perishsim.validation.solvers.plain_shop import PlainShop
from perishsim.validation.solvers.solution import Optimum, Request, require

METHOD = "joint search on the continuous-time Markov chain"

_RIVALS = {
    "lower_bound": "if aged units were thrown out (lower bound)",
    "no_clearance": "at one price",
    "upper_bound": "if nothing aged (upper bound)",
}


def tune(scenario: PlainShop, request: Request) -> Optimum:
    """The best numbers for a scenario's (r,Q) ordering and fixed prices, and for a priced capacity."""
    ordering, pricing = scenario.policy.ordering, scenario.policy.pricing
    steady = type(ordering) is RQ and ordering.stock_only
    require(steady, "policy.ordering", "the clearance model needs rQ ordering with one r and one Q")
    require(type(scenario.pricing) is FixedPrices, "policy.pricing", "the clearance model needs fixed prices")
    if pricing is None or scenario.demand.willingness_to_pay is None:
        return optimum(scenario, request, "as given")
    return best_with_clearance(scenario, request)


def best_with_clearance(scenario: PlainShop, request: Request) -> Optimum:
    """The best (r,Q) policy with a price for each grade, and how it stands against the bound models."""
    if len(scenario.grades) == 1:
        return best_without_clearance(scenario, request)
    deadline = deadline_after(request.time_limit)
    best = optimum(scenario, request, "by grade")
    rivals = _rivals(read_shop(scenario), deadline)
    profit = best.details["policy"]["profit"]
    details, notes = {**best.details, **rivals}, list(best.notes)
    if rivals.get("no_clearance", {}).get("profit", 0) > 0:
        details["value_of_clearance"] = profit / rivals["no_clearance"]["profit"] - 1
        notes.append(f"Clearance adds {details['value_of_clearance']:.1%} to the best profit at one price.")
    if any(rival["profit"] for rival in rivals.values()):
        profits = "; ".join(f"{rival['profit']:.6g} {_RIVALS[name]}" for name, rival in rivals.items())
        notes.append(f"The best profit would be {profits}.")
    if missing := [name for name in _RIVALS if name not in rivals]:
        notes.append(f"Left out for lack of time or of a best level within reach: {', '.join(missing)}.")
    if "upper_bound" in rivals and profit > rivals["upper_bound"]["profit"] + 1e-7 * abs(profit):
        notes.append("This shop earns more than the upper bound model, which is therefore no bound here.")
    return replace(best, details=details, notes=tuple(notes))


def best_without_clearance(scenario: PlainShop, request: Request) -> Optimum:
    """The best (r,Q) policy with one price for all stock."""
    return optimum(scenario, request, "one price")


def checked_shop(scenario: PlainShop, request: Request, *, sets_prices: bool = True) -> ClearanceShop:
    """The shop, if the request is one that this chapter can answer."""
    require(request.discount_rate is None, "discount_rate", "the clearance model maximises average profit")
    shop = read_shop(scenario)
    if sets_prices:
        valuation, key = scenario.demand.willingness_to_pay, "demand.willingness_to_pay"
        require(valuation, key, "is needed: if everyone buys at any price, none is best")
        require(valuation and math.isfinite(valuation.mean), key, "needs a finite mean, or no price is best")
    return shop


def two_grade_shop(scenario: PlainShop, request: Request, method: str) -> ClearanceShop:
    """The shop, for a method that needs an old grade that customers like less."""
    shop = checked_shop(scenario, request)
    fresh, old = shop.customers.quality
    require(fresh > old, "grades", f"{method} needs two grades, the second of lower quality")
    return shop


def optimum(
    scenario: PlainShop, request: Request, pricing: Pricing, weights: tuple[float, ...] = ()
) -> Optimum:
    """Search, weigh the answer against not trading, and report it through the general chain.

    `weights` holds beta to these values.
    """
    shop = checked_shop(scenario, request, sets_prices=pricing != "as given")
    shop = replace(shop, weights=weights or shop.weights)
    if pricing == "as given":
        leaving = shop.customers.demand(np.array([shop.prices]))[0, :2] + [shop.ageing_rate, shop.expiry_rate]
        require(leaving.all(), "policy.pricing", "at these prices some stock would neither sell nor spoil")
    found = search(shop, pricing, _own_plan(scenario, shop, pricing), deadline_after(request.time_limit))
    plan = or_idle(shop, tidied(shop, found.plan, pricing), pricing)
    best = with_plan(scenario, shop, plan, pricing)
    solution = markov.solve(best)

    notes = list(solution.notes)
    if not trades(plan):
        notes.append(f"Do not trade: the best policy that orders at all earns {found.plan.profit:.4g}.")
    if pricing == "as given" and scenario.policy.pricing is not None:
        notes.append("Prices were left as given: without demand.willingness_to_pay none is best.")
    if shop.old_capacity and not shop.tune_capacity:
        notes.append("grades.1.capacity was left as given, because costs.capacity is 0.")
    details: dict[str, Any] = {
        "trade": trades(plan),
        "policy": summary(plan, len(scenario.grades)),
        "levels_tried": found.tried,
    }
    if shop.old_capacity is None:
        details["policy"]["S"] = None
    if found.cut_short:
        scope = f"among the {found.tried:,} levels tried before the time limit"
        return Optimum(best, solution.metrics, METHOD, "heuristic", scope, tuple(notes), details)
    held = f" with beta {weights[0]:g}" if len(weights) == 1 else ""
    scope = f"for {found.ranges}{held}" + (
        "" if pricing == "as given" else ", with prices searched numerically"
    )
    return Optimum(best, solution.metrics, METHOD, "best in range", scope, tuple(notes), details)


def _own_plan(scenario: PlainShop, shop: ClearanceShop, pricing: Pricing) -> list[PricedLevels]:
    """The scenario's own policy as a start, so that the answer is no worse, unless it is slow to solve."""
    ordering = scenario.policy.ordering
    if type(ordering) is not RQ or ordering.r[0] < 0:
        return []
    levels = Levels(ordering.r[0], ordering.Q[0], shop.old_capacity or 0, 1.0)
    prices = (shop.prices[0],) * 2 if pricing == "one price" else shop.prices
    usable = levels.states <= 2_000 and shop.customers.willing(max(prices)) > 1e-6 * shop.customers.rate
    return [PricedLevels(0.0, levels, prices)] if usable and shop.expiry_rate else []


def _rivals(shop: ClearanceShop, deadline: float) -> dict[str, dict[str, Any]]:
    """The optima of models L, NC and U, each with the choice not to trade."""
    rivals = {}
    for name, rival in zip(_RIVALS, (lower_bound_shop(shop), shop, upper_bound_shop(shop)), strict=True):
        with suppress(TooManyLevelsError):
            found = search(rival, "one price", deadline=deadline)
            if not found.cut_short:
                plan = or_idle(rival, tidied(rival, found.plan, "one price"), "one price")
                rivals[name] = summary(plan, grades=2 if rival is shop else 1)
    if shop.old_capacity is None and "no_clearance" in rivals:
        rivals["no_clearance"]["S"] = None
    return rivals
