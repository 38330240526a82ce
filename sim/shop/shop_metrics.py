"""A shop's metrics, made from its raw totals by engines and exact solvers alike."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

from perishsim.sim.model.demand_section import Demand
from perishsim.sim.model.scenario import Scenario
from perishsim.sim.runs.metrics import TIME, Measure, Weights, combine, evaluate
from perishsim.sim.shop.totals import PERIODS, shelf_prefix


def steady_metrics(scenario: Scenario, rates: Mapping[str, float]) -> dict[str, float | None]:
    """The metrics from exact totals per time unit. Give NaN for a total that is not known.

    Period-end counts default to the time averages, which is right for a model in continuous time.
    """
    counted = {name.replace("_time", "_counted"): rate for name, rate in rates.items() if "_time" in name}
    unknown = dict.fromkeys(("stockouts", "any_stockouts"), math.nan)
    return evaluate(shop_measures(scenario), {TIME: 1.0, PERIODS: 1.0, **unknown, **counted, **rates})


def shop_measures(scenario: Scenario) -> dict[str, Measure]:
    shelves = scenario.shelves
    by_shelf = [_shelf_measures(shelf, [*shelf.classes, *scenario.classes]) for shelf in shelves]
    if scenario.products:
        measures = _with_products(scenario, by_shelf)
    else:
        measures = by_shelf[0] | _grade_measures(scenario)
    classes = [demand for shelf in shelves for demand in shelf.classes]
    return measures | _class_measures([*classes, *(scenario.classes if scenario.products else ())], measures)


def _shelf_measures(shelf: Scenario, visitors: Sequence[Demand]) -> dict[str, Measure]:
    money, units = f"per {shelf.time_unit}", f"units per {shelf.time_unit}"
    grades, supply = range(len(shelf.grades)), shelf.supply
    sales = {f"sales.{grade}": 1.0 for grade in grades}
    stock = {f"stock_time.{grade}": 1.0 for grade in grades}
    waste = {"expired": 1.0, "overflow": 1.0}
    at_once = {**sales, "backfilled": -1.0, "emergency": -1.0}
    off_the_shelf = {**sales, "emergency": -1.0, **waste, "donated": 1.0}
    revenue = {"takings": 1.0, "rewards": 1.0}
    parts = _cost_parts(shelf)
    cost = combine(*((1, weights) for weights in parts.values()))

    # Only events that can happen are worth a warning when none is seen.
    capped = [grade.capacity is not None for grade in shelf.grades]
    capped.append(supply.capacity is not None and supply.mode != "production")
    expiries = ("expired",) if shelf.grades[-1].life else ()
    overflows = ("overflow",) if any(capped) else ()
    gifts = ("donated",) if shelf.donations and shelf.policy.donation is not None else ()
    wastage, short = expiries + overflows, ("shortage",)
    labels = ("labels",) if shelf.cutoffs and expiries else ()
    waits = short if any(demand.unmet == "backorder" for demand in visitors) else ()
    rushes = ("emergency",) if any(demand.unmet == "emergency" for demand in visitors) else ()
    rests_on = {"waste": wastage, "shortage": short, "backorder": waits, "emergency": rushes, "label": labels}
    priced, costed = shelf.policy.pricing is not None or bool(gifts), any(cost.values())
    daily = supply.is_periodic and any(demand.is_counted for demand in visitors)

    return {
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
        "shortage": Measure("Shortage", units, {"shortage": 1.0}, headline=True, events=short),
        "emergency": Measure(
            "  met from outside", units, {"emergency": 1.0}, headline=bool(rushes), events=rushes
        ),
        "donated": Measure("Donated", units, {"donated": 1.0}, headline=bool(gifts), events=gifts),
        "supplied": Measure("Supplied", units, {"supplied": 1.0}, headline=True),
        "orders": Measure("Orders", money, {"orders": 1.0}, headline=supply.mode == "orders"),
        "labels": Measure("Markdown labels", money, {"labels": 1.0}, events=labels),
        "customers": Measure("Potential customers", money, {"customers": 1.0}),
        "stock": Measure("Stock", "units", stock, headline=True),
        "backorders": Measure(
            "Backorders", "units", {"backorder_time": 1.0}, headline=bool(waits), events=waits
        ),
        "fill_rate": Measure("Fill rate", "share", at_once, {**at_once, "shortage": 1.0}, True, short),
        "stockout_share": Measure(
            f"{shelf.time_unit.capitalize()}s short",
            "share",
            {"stockouts": 1.0},
            {PERIODS: 1.0},
            daily,
            short,
        ),
        "waste_fraction": Measure("Share wasted", "share", waste, off_the_shelf, bool(wastage), wastage),
        "age_at_sale": Measure("Age at sale", f"{shelf.time_unit}s", {"age_sold": 1.0}, sales, True),
    }


def _grade_measures(shelf: Scenario) -> dict[str, Measure]:
    measures, units = {}, f"units per {shelf.time_unit}"
    for grade, name in enumerate(shelf.grade_names if len(shelf.grades) > 1 else ()):
        sold = f"sales.{grade}"
        measures[f"sales.{name}"] = Measure(f"Sales, {name}", units, {sold: 1.0}, events=(sold,))
        measures[f"stock.{name}"] = Measure(f"Stock, {name}", "units", {f"stock_time.{grade}": 1.0})
    return measures


def _class_measures(classes: Sequence[Demand], shop: Mapping[str, Measure]) -> dict[str, Measure]:
    """Classes of one name, at different products, count together."""
    numbers: dict[str, list[int]] = {}
    for number, demand in enumerate(classes):
        if demand.name:
            numbers.setdefault(demand.name, []).append(number)
    measures, shown = {}, 1 < len(numbers) <= 8
    for name, members in numbers.items():
        served, short = ({f"class {n} {total}": 1.0 for n in members} for total in ("served", "shortage"))
        measures[f"fill_rate.{name}"] = Measure(
            f"Fill rate, {name}", "share", served, served | short, shown, (*short,)
        )
        measures[f"shortage.{name}"] = Measure(
            f"Shortage, {name}", shop["shortage"].unit, short, events=(*short,)
        )
    return measures


def _with_products(shop: Scenario, by_shelf: list[dict[str, Measure]]) -> dict[str, Measure]:
    """The totals of the whole shop, then each metric of each product."""
    switching = any(product.substitutes for product in shop.products)
    summed: dict[str, list[Measure]] = {}
    by_product = {}
    for number, (product, shelf) in enumerate(zip(shop.products, shop.shelves, strict=True)):
        measures, prefix = by_shelf[number], shelf_prefix(shop, number)
        events = ("substituted",) * any(product.substitutes.values())
        measures["substituted"] = Measure(
            "Substituted", measures["sales"].unit, {"substituted": 1.0}, headline=switching, events=events
        )
        if not product.demand:
            del measures["customers"]  # Those who choose among all products belong to none.
        for name, measure in (measures | _grade_measures(shelf)).items():
            (stem, dot, grade), measure = name.partition("."), _of_product(measure, prefix)
            if not grade:
                summed.setdefault(name, []).append(measure)
            label = f"{measure.label.strip().capitalize()}, {product.name}"
            by_product[f"{stem}.{product.name}{dot}{grade}"] = replace(measure, label=label, headline=False)
    totals = {name: _summed(measures) for name, measures in summed.items()}
    classes = len(shop.classes) + sum(len(shelf.classes) for shelf in shop.shelves)
    customers = {f"class {number} customers": 1.0 for number in range(classes)}
    totals["customers"] = Measure("Potential customers", totals["profit"].unit, customers)
    totals["stockout_share"] = replace(totals["stockout_share"], top={"any_stockouts": 1.0})
    if shop.costs.order:
        for name, sign in (("order_cost", 1), ("cost", 1), ("profit", -1)):
            top = {**totals[name].top, "order_instants": sign * shop.costs.order}
            totals[name] = replace(totals[name], top=top, headline=totals[name].headline or sign > 0)
    return totals | by_product


def _of_product(measure: Measure, prefix: str) -> Measure:
    def renamed(weights: Weights) -> Weights:
        return {name if name in (TIME, PERIODS) else prefix + name: each for name, each in weights.items()}

    events = tuple(prefix + name for name in measure.events)
    return replace(measure, top=renamed(measure.top), bottom=renamed(measure.bottom), events=events)


def _summed(measures: Sequence[Measure]) -> Measure:
    return replace(
        measures[0],
        top=combine(*((1, each.top) for each in measures)),
        # A union and not a sum, since all products share one time.
        bottom={name: weight for each in measures for name, weight in each.bottom.items()},
        headline=any(each.headline for each in measures),
        events=tuple(name for each in measures for name in each.events),
    )


_PARTS = {
    "unit": "goods",
    "order": "ordering",
    "holding": "holding",
    "waste": "waste",
    "shortage": "shortage",
    "backorder": "backorders",
    "emergency": "emergency supply",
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
        "emergency": {"emergency": costs.emergency},
        "label": {"labels": costs.label if scenario.cutoffs else 0.0},
        "capacity": {TIME: costs.capacity * scenario.storage if costs.capacity else 0.0},
    }
