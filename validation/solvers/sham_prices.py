"""Keeping a search from a sham regular price.

A shortage is a customer who finds the shelf empty and would have paid the regular price. A search that
also chooses that price could erase the cost of shortage, and serve nobody better, by naming a price that
hardly anyone is charged. So every search ties the regular price to what customers really pay. What it
knows of that differs: a simulation has totals, a chain has prices by state, and a schedule has times.
"""

from __future__ import annotations

import copy
import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from perishsim.policies.base import decider, is_built_in
from perishsim.policies.views import Numbers, Offer, Shelf
from perishsim.sim.model.rule_of_sale import lowest_valuation
from perishsim.sim.model.scenario import Scenario
from perishsim.sim.runs.metrics import TIME

LEAST_SHARE_OF_AGE = 0.1
"""A schedule holds its regular price for at least this share of the average age at sale."""

# A regular price is a sham if it puts off more than this share of those who would pay the average price.
_MOST_PUT_OFF = 0.75
_RARELY = 1e-9


def regular_price(shop: Scenario) -> float:
    """What the pricing policy asks for a fresh unit when the shelf is empty."""
    # A user's policy may remember what it is asked.
    pricing = shop.pricing if is_built_in(type(shop.pricing)) else copy.deepcopy(shop.pricing)
    empty = Shelf(0.0, 0, np.zeros(len(shop.grades), dtype=np.int64), 0, 0, 0, 0)
    return float(decider(pricing, "price")(empty, Offer(0, 0.0, math.inf)))


def hidden_shortage(shop: Scenario, totals: Mapping[str, float]) -> float:
    """From a run's totals: the extra cost per time unit if shortage counted all who pay the average price.

    Infinite if the regular price is a sham. With several classes of customer, the worst case counts.
    """
    valuations = [each.willingness_to_pay for each in shop.classes if each.willingness_to_pay]
    if shop.products or not valuations:
        return 0.0
    fresh = [float(np.ravel(grade.quality)[0]) for grade in shop.grades]
    quality_sold = sum(quality * totals[f"sales.{grade}"] for grade, quality in enumerate(fresh))
    if not quality_sold:
        return 0.0
    asked = [
        lowest_valuation(regular_price(shop), fresh[0]),
        lowest_valuation(totals["takings"], quality_sold),
    ]
    shares = (valuation.at_least(asked) for valuation in valuations)
    kept = min((regular / average for regular, average in shares if regular < average), default=1.0)
    if kept < 1 - _MOST_PUT_OFF:
        return math.inf
    return float(shop.costs.shortage * totals["shortage"] * (1 / kept - 1) / totals[TIME])


def capped_by_offers(prices: Numbers, stock: NDArray[np.int64]) -> Numbers:
    """Prices by state and grade, with an empty shelf's cut to the most that fresh stock is offered for."""
    offered, empty = prices[stock[:, 0] > 0, 0], ~stock.any(axis=1)
    capped = prices.copy()
    if offered.size:
        capped[empty, 0] = np.minimum(prices[empty, 0], np.fmax.reduce(offered, initial=0.0))
    return capped


def last_unit_price(prices: Numbers, stock: NDArray[np.int64], buying: Numbers) -> float:
    """What a fresh unit fetches on average when it is alone on the shelf, or 0 if it never sells so.

    `buying` is each state's share of the time, times the share of customers who pay its fresh price.
    """
    alone = (stock[:, 0] == 1) & (stock.sum(axis=1) == 1) & (buying > 0)
    if buying[alone].sum() <= _RARELY:
        return 0.0
    return float(min(np.average(prices[alone, 0], weights=buying[alone]), prices[alone, 0].max()))
