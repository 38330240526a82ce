"""Sums whose expected value is known to be 0, against which a shop's noise can be regressed away."""

from __future__ import annotations

import math

import numpy as np

from perishsim.sim.inputs.distributions import Distribution
from perishsim.sim.inputs.streams import Control, Source
from perishsim.sim.model.demand_section import Demand
from perishsim.sim.model.scenario import Scenario


def by_mean(law: Distribution | None) -> tuple[Control, ...]:
    # The sums of a very skewed input are far from normal, which the regression's interval assumes.
    return (Control(law.mean),) if law is not None and law.variance <= 4 * law.mean * law.mean else ()


def buying_controls(shelf: Scenario, demand: Demand) -> tuple[Control, ...]:
    """Whether a customer would pay the first and the last listed price."""
    valuation, pricing = demand.willingness_to_pay, shelf.policy.pricing
    if valuation is None or pricing is None or not math.isfinite(valuation.mean):
        return ()
    prices = getattr(pricing, "prices", None)
    if isinstance(prices, tuple) and prices and isinstance(prices[0], float):
        levels = [prices[0] / shelf.grades[0].qualities[0], prices[-1] / shelf.grades[-1].qualities[-1]]
    else:
        levels = [valuation.mean]
    controls: list[Control] = []
    for level, chance in zip(levels, valuation.at_least(levels), strict=True):
        # A control that hardly varies, alone or beside another, is too far from normal to use.
        if np.abs(chance - np.array([0, 1, *(each.mean for each in controls)])).min() > 0.02:
            controls.append(Control(float(chance), level))
    return tuple(controls)


def buyers(valuations: Source) -> tuple[float, float]:
    """The valuation from which a customer counts in the total `met_by_buyers`, and the share who do."""
    first = valuations.controls[0] if valuations.controls else None
    return (-math.inf, 1.0) if first is None or first.level is None else (first.level, first.mean)


def poisson_rates(scenario: Scenario, valuations: Source) -> dict[str, float]:
    """Poisson arrivals see time averages: the stock they meet is their rate times the stock's integral.

    The excess is a control that weighs each chance arrival by how full the shelf was, as profit does.
    """
    if scenario.products:
        return {}
    rates, (demand, *more), supply = {}, scenario.classes, scenario.supply
    if demand.gaps and demand.gaps.is_exponential and not demand.profile and not more:
        rates["met_by_buyers"] = demand.mean_rate * buyers(valuations)[1]
    if supply.mode == "stream" and supply.gaps and supply.gaps.is_exponential:
        rates["met_by_supply"] = supply.mean_rate
    return rates
