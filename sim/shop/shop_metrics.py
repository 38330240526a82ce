"""The raw totals of a shelf, and the metrics made from them by engines and exact solvers alike."""

from __future__ import annotations

from collections.abc import Mapping

from perishsim.sim.model.scenario import Scenario
from perishsim.sim.runs.metrics import TIME, Measure, combine, evaluate

TOTALS = (
    "events",
    "customers",
    "backfilled",  # sales that filled a backorder
    "shortage",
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
    "met_by_buyers",  # stock, summed over the arrivals of customers who value it at `Setup.buying_level`
    "met_by_supply",  # stock, summed over deliveries
)
GRADE_TOTALS = ("sales", "stock_time", "stock_counted")
"""Kept for each grade, as `sales.0`, `sales.1` and so on."""


def total_names(grades: int) -> list[str]:
    return [*TOTALS, *(f"{name}.{grade}" for name in GRADE_TOTALS for grade in range(grades))]


def steady_metrics(scenario: Scenario, rates: Mapping[str, float]) -> dict[str, float | None]:
    """The metrics from exact totals per time unit. Give NaN for a total that is not known.

    Period-end counts default to the time averages, which is right for a model in continuous time.
    """
    counted = {name.replace("_time", "_counted"): rate for name, rate in rates.items() if "_time" in name}
    return evaluate(shop_measures(scenario), {TIME: 1.0, **counted, **rates})


def shop_measures(scenario: Scenario) -> dict[str, Measure]:
    money, units = f"per {scenario.time_unit}", f"units per {scenario.time_unit}"
    grades, supply = range(len(scenario.grades)), scenario.supply
    sales = {f"sales.{grade}": 1.0 for grade in grades}
    stock = {f"stock_time.{grade}": 1.0 for grade in grades}
    waste = {"expired": 1.0, "overflow": 1.0}
    at_once = {**sales, "backfilled": -1.0}
    revenue = {"takings": 1.0, "rewards": 1.0}
    parts = _cost_parts(scenario)
    cost = combine(*((1, weights) for weights in parts.values()))

    # Only events that can happen are worth a warning when none is seen.
    capped = [grade.capacity is not None for grade in scenario.grades]
    capped.append(supply.capacity is not None and supply.mode != "production")
    expiries = ("expired",) if scenario.grades[-1].life else ()
    overflows = ("overflow",) if any(capped) else ()
    gifts = ("donated",) if scenario.donations and scenario.policy.donation is not None else ()
    wastage = expiries + overflows
    labels = ("labels",) if scenario.cutoffs and expiries else ()
    waits = ("shortage",) if scenario.demand.unmet == "backorder" else ()
    rests_on = {"waste": wastage, "shortage": ("shortage",), "backorder": waits, "label": labels}
    priced, costed = scenario.policy.pricing is not None or bool(gifts), any(cost.values())

    measures = {
        "profit": Measure("Profit", money, combine((1, revenue), (-1, cost)), headline=priced),
        "revenue": Measure("Revenue", money, revenue, headline=priced),
        "cost": Measure("Cost", money, cost, headline=costed),
        **{
            f"{name}_cost": Measure(
                f"  {_PARTS[name]}", money, weights, headline=charged, events=rests_on.get(name, ()) * charged
            )
            for name, weights in parts.items()
            for charged in [any(weights.values())]
        },
        "donation_reward": Measure("Donation rewards", money, {"rewards": 1.0}, events=gifts),
        "sales": Measure("Sales", units, sales, headline=True, events=tuple(sales)),
        "waste": Measure("Waste", units, waste, headline=bool(wastage), events=wastage),
        "expired": Measure("  expired", units, {"expired": 1.0}, events=expiries),
        "overflow": Measure("  overflow", units, {"overflow": 1.0}, events=overflows),
        "shortage": Measure("Shortage", units, {"shortage": 1.0}, headline=True, events=("shortage",)),
        "donated": Measure("Donated", units, {"donated": 1.0}, headline=bool(gifts), events=gifts),
        "supplied": Measure("Supplied", units, {"supplied": 1.0}, headline=True),
        "orders": Measure("Orders", money, {"orders": 1.0}, headline=supply.mode == "orders"),
        "labels": Measure("Markdown labels", money, {"labels": 1.0}, events=labels),
        "customers": Measure("Potential customers", money, {"customers": 1.0}),
        "stock": Measure("Stock", "units", stock, headline=True),
        "backorders": Measure(
            "Backorders", "units", {"backorder_time": 1.0}, headline=bool(waits), events=waits
        ),
        "fill_rate": Measure(
            "Fill rate", "share", at_once, {**at_once, "shortage": 1.0}, headline=True, events=("shortage",)
        ),
        "waste_fraction": Measure(
            "Share wasted", "share", waste, {**sales, **waste, "donated": 1.0}, bool(wastage), wastage
        ),
        "age_at_sale": Measure("Age at sale", f"{scenario.time_unit}s", {"age_sold": 1.0}, sales, True),
    }
    for grade, name in enumerate(scenario.grade_names if len(grades) > 1 else ()):
        sold = f"sales.{grade}"
        measures[f"sales.{name}"] = Measure(f"Sales, {name}", units, {sold: 1.0}, events=(sold,))
        measures[f"stock.{name}"] = Measure(f"Stock, {name}", "units", {f"stock_time.{grade}": 1.0})
    return measures


_PARTS = {
    "unit": "goods",
    "order": "ordering",
    "holding": "holding",
    "waste": "waste",
    "shortage": "shortage",
    "backorder": "backorders",
    "label": "labels",
    "capacity": "capacity",
}


def _cost_parts(scenario: Scenario) -> dict[str, dict[str, float]]:
    costs = scenario.costs
    basis = "counted" if costs.holding_basis == "period_end" else "time"
    return {
        "unit": {"supplied": costs.unit},
        "order": {"orders": costs.order},
        "holding": {f"stock_{basis}.{i}": grade.holding_cost for i, grade in enumerate(scenario.grades)},
        "waste": {"expired": costs.waste, "overflow": costs.per_overflow},
        "shortage": {"shortage": costs.shortage},
        "backorder": {f"backorder_{basis}": costs.backorder},
        "label": {"labels": costs.label if scenario.cutoffs else 0.0},
        "capacity": {TIME: costs.capacity * scenario.storage if costs.capacity else 0.0},
    }
