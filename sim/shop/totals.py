"""The raw totals that an engine keeps, and that an exact solver gives per time unit."""

from __future__ import annotations

from perishsim.sim.model.scenario import Scenario

SHOP_TOTALS = (
    "events",
    "order_instants",  # instants at which any product was ordered, if the shop as a whole pays for them
    "any_stockouts",  # whole time units with a shortage of any product
)
SHELF_TOTALS = (
    "customers",  # the product's own
    "backfilled",  # sales that filled a backorder
    "emergency",  # sales that were met from outside
    "substituted",  # units of another product that its customers took instead
    "shortage",
    "stockouts",  # whole time units with a shortage
    "expired",
    "overflow",
    "donated",
    "supplied",
    "orders",
    "labels",
    "takings",  # money from sales
    "rewards",  # money from donations
    "age_sold",  # the sum of ages at sale
    "backorder_time",  # backorders, integrated over time
    "backorder_counted",  # backorders, summed over period-end counts
    "met_by_buyers",  # stock, summed over the arrivals of buyers (see `control_variates`)
    "met_by_supply",  # stock, summed over deliveries
)
GRADE_TOTALS = ("sales", "stock_time", "stock_counted")
"""Kept for each grade, as `sales.0`, `sales.1` and so on."""
CLASS_TOTALS = ("customers", "served", "shortage")
"""Kept for each class of customer, as `class 0 served` and so on. `served` counts units sold at once."""
PERIODS = "periods"
"""The whole time units that have begun."""


def shelf_prefix(scenario: Scenario, number: int) -> str:
    """What the names of a product's totals start with. A single shelf's have nothing."""
    return f"product {number} " if scenario.products else ""


def total_names(scenario: Scenario) -> list[str]:
    names, shelves = list(SHOP_TOTALS), scenario.shelves
    for number, shelf in enumerate(shelves):
        by_grade = [f"{name}.{grade}" for grade in range(len(shelf.grades)) for name in GRADE_TOTALS]
        names += [shelf_prefix(scenario, number) + name for name in (*SHELF_TOTALS, *by_grade)]
    classes = sum(len(shelf.classes) for shelf in shelves) + len(scenario.classes) * bool(scenario.products)
    return names + [f"class {number} {name}" for number in range(classes) for name in CLASS_TOTALS]
