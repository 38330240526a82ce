"""The best prices for one customer, given what each unit would be worth if it stayed on the shelf.

A customer with valuation V moves up from one quality to the next when V passes a cut-off. Profit is a
sum over those steps of (quality gained) x P(V >= t) x (t - m), where m is the worth given up per unit
of quality gained. Cut-offs must rise with quality, and the best one rises with m. So m is taken along
the lower convex hull of (quality, worth), and each step is a one-price problem. This holds for any
distribution of V; for a uniform one with every grade on the hull it is Moshtagh's equation 3.8.
"""

from __future__ import annotations

import numpy as np

from perishsim.policies.base import trait
from perishsim.validation.solvers.markov.balance_equations import Floats
from perishsim.validation.solvers.plain_shop import PlainShop
from perishsim.validation.solvers.price_grid import PriceGrid, price_grid
from perishsim.validation.solvers.solution import require


def market_of(scenario: PlainShop) -> PriceGrid | None:
    """The grid of the shop's valuations; None if everyone buys at any price."""
    valuation = scenario.demand.willingness_to_pay
    if valuation is None:
        return None
    require(
        price_grid(valuation).has_peak,
        "demand.willingness_to_pay",
        "revenue keeps rising with the price under this distribution, so there is no best price",
    )
    return price_grid(valuation)


def qualities(scenario: PlainShop) -> Floats:
    return np.array([grade.quality for grade in scenario.grades])


def prices_by_grade(scenario: PlainShop, market: PriceGrid, worth: Floats) -> Floats:
    """The best prices by state and grade. `worth` is infinite for a grade out of stock.

    A grade that should not sell is priced to tempt nobody.
    """
    levels, level = np.unique(qualities(scenario), return_inverse=True)
    cheapest = np.column_stack([worth[:, level == each].min(axis=1) for each in range(len(levels))])
    quality, cost = np.append(0.0, levels), np.column_stack([np.zeros(len(worth)), cheapest])
    # The hull's slope on a step is the most, over points below, of the least slope to a point above.
    slopes = np.full(cheapest.shape, -np.inf)
    for below in range(len(levels)):
        stocked = np.isfinite(cost[:, below])
        rise = cost[stocked, below + 1 :] - cost[stocked, below, None]
        least = np.minimum.accumulate((rise / (quality[below + 1 :] - quality[below]))[:, ::-1], axis=1)
        slopes[stocked, below:] = np.maximum(slopes[stocked, below:], least[:, ::-1])
    prices = np.cumsum(np.diff(quality) * market.cutoff(slopes), axis=1)[:, level]
    # Of two grades with the same quality, the one that is worth more on the shelf is made dearer.
    held_back = np.isfinite(worth) & (worth > cheapest[:, level])
    return np.asarray(prices + held_back * 0.01 * (prices + market.nobody * (prices == 0)))


def one_price(scenario: PlainShop, market: PriceGrid, worth: Floats) -> Floats:
    """The best price for all grades alike, by state. Everyone who buys then takes the best grade in stock."""
    quality = qualities(scenario)
    age = np.arange(len(quality)) * (1 if trait(scenario.policy.issuing, "fresh_first") else -1)
    favourites = np.lexsort((age, -quality))
    sold = favourites[np.isfinite(worth[:, favourites]).argmax(axis=1)]
    price = quality[sold] * market.cutoff(worth[np.arange(len(worth)), sold] / quality[sold])
    return np.repeat(price[:, None], len(quality), axis=1)
