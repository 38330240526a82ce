"""The order that a forecast calls for, given the stock by age, the orders under way and the margins.

One more unit earns the margin if it would be missed before the next delivery, and loses its cost if it would
outlast its life. The order stops where the second outweighs the first. For a life of one day, this is exactly
the newsvendor's quantile. For longer lives it overlooks later orders, which a tuned `safety` makes up for.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from perishsim.policies.base import shared
from perishsim.policies.forecast.count_distribution import at_most, beyond_reach
from perishsim.policies.views import Numbers, Shelf

MOST_SELLING_DAYS = 14
"""Demand later in a unit's life than this is not counted on to sell it."""
# Errors on different days share the error in the level.
_CORRELATION = 0.15
# Goods that keep and cost nothing to hold would otherwise be stocked without limit.
_LEAST_SHORTAGE_CHANCE = 0.002
_POINTS_IN_A_CASE = 16


class Terms(NamedTuple):
    """What an order is weighed by. Times are whole days."""

    margin: float
    """Lost on each unit short."""
    overage: float
    """Lost on each unit that expires."""
    holding: float
    """Lost on each unit that is still there at the next delivery."""
    life: int
    lead_time: int
    cover: int
    """From this order's delivery to the next one's."""
    case_size: int
    min_order: int
    safety: float
    """Extra stock, in standard deviations of demand over the cover."""


class DemandAhead(NamedTuple):
    """Demand over some days from the delivery, and the other stock that will meet it first."""

    mean: float
    variance: float
    stock: float


@shared
def order_quantity(
    terms: Terms, means: Numbers, variances: Numbers, stock: float, expiring: Numbers, due: Numbers
) -> float:
    """Units to order now, in whole cases.

    The arrays go by day from today: the forecast, the units of `stock` whose last day it is, and the units
    that arrive. They reach to the end of the new order's life, or as far towards it as is worth looking.
    """
    selling_days = min(terms.life, len(means) - terms.lead_time)
    soon = _prospect(terms, min(terms.cover, selling_days), means, variances, stock, expiring, due)
    if soon.mean <= 0 and stock >= 0:
        return 0.0
    ever = _prospect(terms, selling_days, means, variances, stock, expiring, due)
    extra = terms.safety * math.sqrt(soon.variance)
    low, high = 0, max(0, int(extra - soon.stock)) + beyond_reach(soon.mean, soon.variance) + 1
    while high - low > 1:
        middle = (low + high) // 2
        if _gain(terms, soon, ever, middle - extra) > 0:
            low = middle
        else:
            high = middle
    case = terms.case_size
    fewer = low // case * case if low // case * case >= terms.min_order else 0
    if fewer == 0 and _worth_stocking(terms, soon, ever, selling_days):
        return float((max(1, terms.min_order) + case - 1) // case * case)
    if fewer == low:
        return float(low)
    more = (max(low, terms.min_order) + case - 1) // case * case
    points = min(more - fewer, _POINTS_IN_A_CASE)
    gain = 0.0
    for point in range(points):
        gain += _gain(terms, soon, ever, fewer + 0.5 + (point + 0.5) * (more - fewer) / points - extra)
    return float(more if gain > 0 else fewer)


@shared
def order_for_shelf(terms: Terms, means: Numbers, variances: Numbers, shelf: Shelf, room: Numbers) -> float:
    """`order_quantity` for a running shelf. `room` is scratch space, twice as long as the forecast."""
    days, counted = len(means), 0
    expiring, due = room[:days], room[days : 2 * days]
    for day in range(days):
        by_then = shelf.expiring(day + 1.0)
        expiring[day], due[day], counted = by_then - counted, shelf.due(day), by_then
    # An order that is later than usual still counts.
    late = float(shelf.on_order)
    for day in range(days):
        late -= due[day]
    due[days - 1] += late
    return order_quantity(terms, means, variances, float(shelf.on_hand - shelf.backorders), expiring, due)


@shared
def _gain(terms: Terms, soon: DemandAhead, ever: DemandAhead, unit: float) -> float:
    """The expected gain from the unit with this number in the order, counting from 1."""
    spare = at_most(math.floor(soon.stock + unit - 0.5), soon.mean, soon.variance)
    wasted = at_most(math.floor(ever.stock + unit - 0.5), ever.mean, ever.variance)
    loss = max(terms.overage * wasted + terms.holding * spare, terms.margin * _LEAST_SHORTAGE_CHANCE)
    return terms.margin * (1 - spare) - loss


@shared
def _worth_stocking(terms: Terms, soon: DemandAhead, ever: DemandAhead, selling_days: int) -> bool:
    """Whether a bare shelf should get the smallest order, which sells slowly but earns over its whole life.

    `_gain` sets ordering now against ordering next time. A slow mover would be put off for ever.
    """
    if soon.stock >= 0.5 or selling_days <= terms.cover:
        return False
    units = (max(1, terms.min_order) + terms.case_size - 1) // terms.case_size * terms.case_size
    points, gain = min(units, _POINTS_IN_A_CASE), 0.0
    for point in range(points):
        before = math.floor(ever.stock + (point + 0.5) * units / points)
        unsold, spare = at_most(before, ever.mean, ever.variance), at_most(before, soon.mean, soon.variance)
        held = terms.holding * spare * selling_days / terms.cover
        gain += terms.margin * (1 - unsold) - max(
            terms.overage * unsold + held, terms.margin * _LEAST_SHORTAGE_CHANCE
        )
    return gain > 0


@shared
def _prospect(
    terms: Terms, days: int, means: Numbers, variances: Numbers, stock: float, expiring: Numbers, due: Numbers
) -> DemandAhead:
    """Play the shelf forward without the new order, at mean demand and oldest first."""
    first, last = terms.lead_time, terms.lead_time + days - 1
    arrived, gone, past_date, usable, carried = stock, 0.0, 0.0, 0.0, 0.0
    for day in range(last + 1):
        arrived += due[day]
        if day == first:
            carried = arrived - gone
        if day == last:
            break
        sold = min(means[day], max(0.0, arrived - gone))
        usable += sold if day >= first else 0.0
        past_date += expiring[day] + (due[day + 1 - terms.life] if day + 1 >= terms.life else 0.0)
        gone = max(gone + sold, past_date)
    mean = 0.0
    for day in range(first, last + 1):
        mean += means[day]
    # What is left on the day of delivery is uncertain too, but less so the less there is of it.
    doubt = min(variance_of_sum(variances, 0, first), carried * carried)
    return DemandAhead(mean, variance_of_sum(variances, first, last + 1) + doubt, usable + arrived - gone)


@shared
def variance_of_sum(variances: Numbers, start: int, stop: int) -> float:
    apart = together = 0.0
    for day in range(start, stop):
        apart += variances[day]
        together += math.sqrt(variances[day])
    return (1 - _CORRELATION) * apart + _CORRELATION * together * together
