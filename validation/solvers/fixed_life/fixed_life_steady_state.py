"""The steady state of a fixed-life scenario under its own policies."""

from dataclasses import replace

import numpy as np

from perishsim.policies import PriceCurve
from perishsim.policies.views import Numbers
from perishsim.validation.solvers.fixed_life import newest_first, oldest_first
from perishsim.validation.solvers.fixed_life.fixed_life_assumptions import (
    require_policies,
    sells_newest,
    shelf_of,
)
from perishsim.validation.solvers.fixed_life.fixed_life_shelf import FixedLifeShelf, Flows
from perishsim.validation.solvers.plain_shop import PlainShop
from perishsim.validation.solvers.solution import LifeDensity, Solution, exact_metrics


def solve(scenario: PlainShop) -> Solution:
    """The exact steady state of Poisson supply and demand for goods with a fixed life."""
    shelf = shelf_of(scenario)
    require_policies(scenario)
    rate = scenario.supply.mean_rate
    method = "busy period (newest first)" if sells_newest(scenario) else "level crossing (oldest first)"
    if rate == 0:
        short = float(shelf.market.buyers(scenario.pricing.prices[0]))
        return Solution(
            exact_metrics(scenario, {"customers": shelf.market.customers, "shortage": short}), method
        )
    notes = ("The price curve is integrated numerically, to about 7 digits.",) if _has_curve(scenario) else ()
    metrics = metrics_of(scenario, flows_at(scenario, shelf, rate))
    return Solution(metrics, method, notes, oldest=_oldest(scenario, shelf, rate))


def flows_at(scenario: PlainShop, shelf: FixedLifeShelf, rate: float) -> Flows:
    """The flows under the scenario's pricing and issuing, at this supply rate."""
    price = scenario.pricing.prices[0]
    buyers = shelf.market.buyers(price)
    if sells_newest(scenario):
        return newest_first.flows(shelf.life, rate, buyers, price)
    state = _stages(scenario, shelf, rate)
    flows = replace(state.flows(), shortage=buyers * state.empty)
    return replace(flows, labels=np.zeros(())) if _has_curve(scenario) else flows


def metrics_of(scenario: PlainShop, *grades: Flows) -> dict[str, float | None]:
    """Every metric, from the flows of each grade. What one grade wastes, the next receives."""
    totals = {
        "customers": scenario.demand.mean_rate,
        "supplied": float(grades[0].supplied),
        "expired": float(grades[-1].waste),
        "takings": sum(float(flows.revenue) for flows in grades),
        "shortage": sum(float(flows.shortage) for flows in grades),
        "labels": sum(float(flows.labels) for flows in grades),
        "age_sold": sum(float(flows.age_sold) for flows in grades),
    }
    for index, flows in enumerate(grades):
        totals |= {f"sales.{index}": float(flows.sales), f"stock_time.{index}": float(flows.stock)}
    return exact_metrics(scenario, totals)


def _has_curve(scenario: PlainShop) -> bool:
    return isinstance(scenario.pricing, PriceCurve)


def _stages(scenario: PlainShop, shelf: FixedLifeShelf, rate: float) -> oldest_first.Stages:
    pricing, life = scenario.pricing, shelf.life
    if _has_curve(scenario):
        knots = life - np.array(pricing.remaining_life)
        return oldest_first.along_curve(shelf, rate, knots, np.array(pricing.prices))
    ages = (life - np.array([life, *scenario.cutoffs, 0])).clip(0)
    return oldest_first.stages(shelf, rate, np.array(pricing.prices), ages)


def _oldest(scenario: PlainShop, shelf: FixedLifeShelf, rate: float) -> LifeDensity:
    """The density on an even grid, and on finer ones that close in on each place it can peak."""
    life = shelf.life
    closing = life * np.geomspace(0.01 / (1 + (rate + shelf.market.customers) * life), 1, 200)
    offsets = np.concatenate([-closing, [0], closing])
    if sells_newest(scenario):
        ages = _grid(life, np.add.outer([0, life], offsets))
        buyers = float(shelf.market.buyers(scenario.pricing.prices[0]))
        density = newest_first.oldest_density(life, rate, buyers, ages)
    else:
        state = _stages(scenario, shelf, rate)
        peak = state.ages[state.density.argmax()]
        ages = _grid(
            life, np.append(np.add.outer([0, peak, life], offsets), life - np.array(scenario.cutoffs))
        )
        density = state.density_at(ages)
    return LifeDensity(life - ages[::-1], density[::-1])


def _grid(life: float, extra: Numbers) -> Numbers:
    ages = np.union1d(np.linspace(0, life, 401), extra.clip(0, life))
    distinct: Numbers = ages[np.append(True, np.diff(ages) > 1e-13 * life)]
    return distinct
