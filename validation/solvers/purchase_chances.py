"""Which grade a customer buys, as probabilities: the engines' rule of sale, integrated over valuations."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from perishsim.policies.base import trait
from perishsim.policies.views import Numbers
from perishsim.sim.inputs.distributions import Distribution
from perishsim.sim.model.rule_of_sale import TIE, lowest_valuation
from perishsim.validation.solvers.plain_shop import PlainShop


def purchase_chances(scenario: PlainShop, prices: ArrayLike) -> Numbers:
    """The chance that a customer takes each grade. The last axis is the grade; NaN means out of stock."""
    offers = np.asarray(prices, dtype=np.float64)
    quality = np.array([grade.quality for grade in scenario.grades])
    fresh_first = trait(scenario.policy.issuing, "fresh_first")
    valuation = scenario.demand.willingness_to_pay
    # Equal surplus goes to the earlier grade in this order.
    order = sorted(range(len(quality)), key=lambda g: (-quality[g], g if fresh_first else -g))
    chances = np.zeros(offers.shape)
    if valuation is not None and (atoms := _atoms(valuation)) is not None:
        ranked, worth = offers[..., order], quality[order]
        least = lowest_valuation(ranked, 1.0) / worth
        for value, chance in zip(*atoms, strict=True):
            surplus = np.where(value >= least, value * worth - ranked, -np.inf)
            most = surplus.argmax(axis=-1)[..., None]
            tie = TIE * (ranked + np.take_along_axis(ranked, most, axis=-1))
            as_good = (value >= least) & (surplus >= np.take_along_axis(surplus, most, axis=-1) - tie)
            chances[..., order] += chance * (as_good & (as_good.cumsum(axis=-1) == 1))
        return chances
    for rank, grade in enumerate(order):
        price = offers[..., grade]
        low, high, offered = price / quality[grade], np.full(price.shape, np.inf), ~np.isnan(price)
        for other_rank, other in enumerate(order):
            extra, better = offers[..., other] - price, quality[other] - quality[grade]
            if better > 0:
                high = np.fmin(high, extra / better)
            elif better < 0:
                low = np.fmax(low, extra / better)
            elif other != grade:
                tie = TIE * (offers[..., other] + price)
                offered = offered & ~(extra <= tie if other_rank < rank else extra < -tie)
        if valuation is None:
            chances[..., grade] = offered & np.isinf(high)
        else:
            above = np.where(np.isinf(high), 0.0, valuation.at_least(np.where(np.isinf(high), 0.0, high)))
            chances[..., grade] = np.where(
                offered & (low < high), valuation.at_least(np.nan_to_num(low)) - above, 0
            )
    return chances


def _atoms(valuation: Distribution) -> tuple[Numbers, Numbers] | None:
    """The values of a discrete law, out to where the rest is below rounding error."""
    if valuation.atoms is not None or not valuation.is_whole:
        return valuation.atoms
    law = valuation.frozen()
    values = np.arange(law.ppf(1e-15), law.isf(1e-15) + 1)
    return values, law.pmf(values)


def willing_share(scenario: PlainShop, regular_price: ArrayLike) -> Numbers:
    """The share of customers who would pay this for the freshest grade: those who count as a shortage."""
    price = np.asarray(regular_price, dtype=np.float64)
    offers = np.full((*price.shape, len(scenario.grades)), np.nan)
    offers[..., 0] = price
    return purchase_chances(scenario, offers)[..., 0]
