"""From a plan to a scenario that the other commands accept."""

from __future__ import annotations

import math
from typing import Any

from perishsim.validation.solvers.clearance.clearance_chain import Levels
from perishsim.validation.solvers.clearance.clearance_prices import PricedLevels, Pricer, Pricing
from perishsim.validation.solvers.clearance.clearance_shop import ClearanceShop, Prices
from perishsim.validation.solvers.plain_shop import PlainShop

# Nothing is ordered at a position of 0, and r + Q takes no room.
_NEVER_ORDER = Levels(-1, 1, 0, 1.0)
_NOBODY = 1e-15


def with_plan(scenario: PlainShop, shop: ClearanceShop, plan: PricedLevels, pricing: Pricing) -> PlainShop:
    """The scenario under the plan's policy."""
    levels, grades = plan.levels, len(scenario.grades)
    ordering: dict[str, Any] = {"type": "rQ", "r": levels.reorder_point, "Q": levels.quantity}
    changes: dict[str, Any] = {"policy.ordering": ordering}
    if grades == 2:
        ordering["weights"] = [1, levels.old_weight]
    if shop.tune_capacity:
        changes["grades.1.capacity"] = levels.old_capacity
    if pricing != "as given":
        changes["policy.pricing"] = {"type": "fixed", "prices": list(plan.prices[:grades])}
    return scenario.update(changes)


def tidied(shop: ClearanceShop, plan: PricedLevels, pricing: Pricing) -> PricedLevels:
    """The plan with prices cut to the fewest digits that cost no measurable profit."""
    if pricing == "as given":
        return plan
    fresh, old = plan.prices
    if pricing == "by grade" and plan.levels.old_capacity == 0:
        old = fresh * shop.customers.quality[1] / shop.customers.quality[0]
    at_given_prices = Pricer(shop, "as given")
    for digits in (5, 6, 8):
        prices = (float(f"{fresh:.{digits}g}"), float(f"{old:.{digits}g}"))
        rounded = at_given_prices.best(plan.levels, prices)
        if rounded.profit >= plan.profit - 1e-8 * abs(plan.profit):
            return rounded
    return plan


def or_idle(shop: ClearanceShop, plan: PricedLevels, pricing: Pricing) -> PricedLevels:
    """The plan, or else not to trade if that earns as much."""
    prices: Prices = shop.prices if pricing == "by grade" else (shop.prices[0],) * 2
    lost = shop.costs.shortage * shop.customers.willing(prices[0])
    valuation = shop.customers.valuation
    if lost and valuation and pricing != "as given":
        # A shop that asks more than anyone would pay disappoints nobody.
        top = valuation.high if math.isfinite(valuation.high) else valuation.frozen().isf(_NOBODY)
        prices, lost = (math.floor(max(shop.customers.quality) * max(top, 0)) + 1.0,) * 2, 0.0
    return plan if plan.profit > -lost else PricedLevels(0.0 - lost, _NEVER_ORDER, prices)


def trades(plan: PricedLevels) -> bool:
    """Whether the plan ever orders."""
    return plan.levels != _NEVER_ORDER


def summary(plan: PricedLevels, grades: int) -> dict[str, Any]:
    """The plan for a JSON report, of a shop with this many grades."""
    reorder_point, quantity, room, weight = plan.levels
    old = {"S": room, "beta": weight} if grades == 2 else {}
    return {
        "profit": plan.profit,
        "r": reorder_point,
        "Q": quantity,
        **old,
        "prices": [*plan.prices[:grades]],
    }
