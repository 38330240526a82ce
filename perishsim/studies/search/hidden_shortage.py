"""Keeping a search from a false gain.

Shortage counts only customers who would have paid the regular price. A regular price that hardly anyone
is charged would erase the shortage cost without serving one more customer.
"""

from __future__ import annotations

import copy
import math

import numpy as np

from perishsim.policies.base import decider, is_built_in
from perishsim.policies.views import Offer, Shelf
from perishsim.sim.model.base_scenario import Model
from perishsim.sim.model.scenario import Scenario
from perishsim.sim.runs.intervals import Sample
from perishsim.sim.runs.metrics import TIME

# A regular price is a sham if it puts off more than this share of those who would pay the average price.
_MOST_PUT_OFF = 0.75


def hidden_shortage(shop: Model, sample: Sample) -> float:
    """The extra cost per time unit if shortage counted all who would pay the average price paid.

    Infinite if the regular price is a sham.
    """
    if not isinstance(shop, Scenario) or (valuation := shop.demand.willingness_to_pay) is None:
        return 0.0
    totals = dict(zip(sample.columns, sample.totals.sum(axis=0).tolist(), strict=True))
    quality_sold = sum(grade.quality * totals[f"sales.{i}"] for i, grade in enumerate(shop.grades))
    if not quality_sold:
        return 0.0
    regular = _regular_price(shop) / shop.grades[0].quality
    # Shaded, so that rounding cannot lift a price above a valuation that many share.
    asked = np.array([regular, totals["takings"] / quality_sold]) * (1 - 1e-9)
    would_pay_regular, would_pay_average = valuation.at_least(asked).tolist()
    if would_pay_regular >= would_pay_average:
        return 0.0
    if would_pay_regular < (1 - _MOST_PUT_OFF) * would_pay_average:
        return math.inf
    uncounted = totals["shortage"] * (would_pay_average / would_pay_regular - 1)
    return float(shop.costs.shortage * uncounted / totals[TIME])


def _regular_price(shop: Scenario) -> float:
    # A user's policy may remember what it is asked.
    pricing = shop.pricing if is_built_in(type(shop.pricing)) else copy.deepcopy(shop.pricing)
    empty = Shelf(0.0, 0, np.zeros(len(shop.grades), dtype=np.int64), 0, 0, 0, 0)
    return float(decider(pricing, "price")(empty, Offer(0, 0.0, math.inf)))
