"""Keeping a search from a sham regular price.

A shortage is a customer who finds the shelf empty and would have paid the regular price. A search that
also chooses that price could erase the cost of shortage, and serve nobody better, by naming a price that
hardly anyone is charged. That definition is the model's own (Moshtagh, 2023), and its published optima
rest on it. So a search keeps it, and ties the regular price to what customers really pay. What it knows
of that differs: a simulation has totals, a chain has prices by state, and a schedule has times.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from perishsim.policies.views import Numbers
from perishsim.sim.model.demand_section import Demand
from perishsim.sim.model.rule_of_sale import lowest_valuation
from perishsim.sim.model.scenario import Scenario
from perishsim.sim.model.shop_facts import regular_price
from perishsim.sim.shop.totals import shelf_prefix

LEAST_SHARE_OF_AGE = 0.1
"""A schedule holds its regular price for at least this share of the average age at sale."""

# A regular price is a sham if it puts off more than this share of those who would pay the average price.
_MOST_PUT_OFF = 0.75
_RARELY = 1e-9


def fair_shortage(shop: Scenario, totals: Mapping[str, float]) -> dict[str, float] | None:
    """By what to multiply a run's counts of shortage, so that they count all who would pay the average price.

    None if any product's regular price is a sham.
    """
    factors, by_class = {}, []
    choosers = shop.classes if shop.products else ()
    for number, shelf in enumerate(shop.shelves):
        prefix = shelf_prefix(shop, number)
        counted = _share_counted(shelf, [*shelf.classes, *choosers], totals, prefix)
        if counted < 1 - _MOST_PUT_OFF:
            return None
        factors[f"{prefix}shortage"] = 1 / counted
        by_class += [1 / counted] * len(shelf.classes)
    by_class += [max(factors.values())] * len(choosers)
    return factors | {f"class {number} shortage": factor for number, factor in enumerate(by_class)}


def _share_counted(
    shelf: Scenario, visitors: Sequence[Demand], totals: Mapping[str, float], prefix: str
) -> float:
    """Of those who would pay the average price, the share who would pay the regular: the worst class's."""
    fresh = [grade.qualities[0] for grade in shelf.grades]
    quality_sold = sum(quality * totals[f"{prefix}sales.{grade}"] for grade, quality in enumerate(fresh))
    valuations = [each.willingness_to_pay for each in visitors if each.willingness_to_pay]
    if not quality_sold or not valuations:
        return 1.0
    asked = [
        lowest_valuation(regular_price(shelf), fresh[0]),
        lowest_valuation(totals[f"{prefix}takings"], quality_sold),
    ]
    shares = (valuation.at_least(asked) for valuation in valuations)
    return float(min((regular / average for regular, average in shares if regular < average), default=1.0))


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
