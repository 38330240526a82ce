"""Limits on orders: those that provably lose nothing, and narrower ones to try when those are too wide.

The proof takes the last unit off an order, and leaves all later orders alone. The two shops then differ
by one unit until that difference is sold or wasted, so the unit can save one shortage at most. And until
demand has used up the rest of its lot, it is certainly held, and at the end of its life certainly wasted.
If the most it can bring is no more than the least it costs, some best policy does not order it.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import accumulate, count, islice

import numpy as np

from perishsim.policies.views import Numbers
from perishsim.validation.solvers.classic import demand_chances
from perishsim.validation.solvers.periodic.age_states import Limits
from perishsim.validation.solvers.periodic.daily_shop import DailyShop, Item
from perishsim.validation.solvers.periodic.substitution import switchers

UNLIMITED = 2**24
_LONGEST_HOLD = 60
_LARGEST_PROOF = 5e6
"""Days of holding times units of demand, over all order days."""
_FIRST_GUESS = 1.65
"""Standard deviations above mean demand."""


def proven_limits(shop: DailyShop, discount: float) -> Limits:
    """Limits within which some best policy keeps. `UNLIMITED` stands where none is known."""
    orders, position = np.zeros((shop.cycle, len(shop.items)), dtype=np.int64), 0
    for index, item in enumerate(shop.items):
        for day, lead_time in _order_days(item):
            last = _last_unit_that_may_pay(shop, index, day, lead_time, discount)
            orders[day, index] = item.order_covering(last) if last else 0
            # Goods that keep are sold in the order they arrive, so the bound is on the whole position.
            position = max(position, last - 1 + item.smallest_order)
    keeps = len(shop.items) == 1 and shop.items[0].life is None
    return Limits(orders.clip(max=UNLIMITED), min(position, UNLIMITED) if keeps else UNLIMITED)


def _last_unit_that_may_pay(shop: DailyShop, index: int, day: int, lead_time: int, discount: float) -> int:
    """Counted within its order or, for goods that keep, within the position."""
    item = shop.items[index]
    if any(-each.waste_cost > each.price for each in shop.items) and len(shop.items) > 1:
        return UNLIMITED
    if item.life is None and (len(shop.items) > 1 or len(set(item.lead_times) - {None}) > 1):
        return UNLIMITED
    held = item.life or _LONGEST_HOLD
    if held * (held + lead_time) * _daily_mean(item) > _LARGEST_PROOF / len(_order_days(item)):
        return UNLIMITED
    penalty = max(each.loss - other.price for other in shop.items for each in other.classes)
    at_best = max(item.price + penalty, -item.waste_cost if item.life else 0.0, 0.0)
    if item.life:
        asked = list(islice(_running_demand(shop, index, day + lead_time), item.life))
    else:
        asked = list(islice(_running_demand(shop, index, day), lead_time, lead_time + _LONGEST_HOLD))
    units = max(map(len, asked))
    # The chance that unit 1, 2... is certainly still there at the end of each day.
    unsold = np.array([np.cumsum(np.pad(each, (0, units - len(each)))) for each in asked])
    nightly = item.holding_cost * discount ** np.arange(len(asked))
    if item.life:
        nightly[-1] *= item.holds_all_day
        nightly[-1] += at_best + item.waste_cost * discount ** (item.life - 1)
    may_pay = at_best - item.unit_cost - nightly @ unsold > 1e-12 * at_best
    return UNLIMITED if may_pay[-1] else int(may_pay.sum())


def _running_demand(shop: DailyShop, index: int, first_day: int) -> Iterator[Numbers]:
    """The most that can be asked of a product over 1, 2... days: as if any other were always sold out."""

    def on(day: int) -> Numbers:
        demand = shop.items[index].demand(day)
        for other in (*shop.items[:index], *shop.items[index + 1 :]):
            demand = demand_chances.add(demand, switchers(other.demand(day), 0, other.switching))
        return demand

    return accumulate(map(on, count(first_day)), demand_chances.add)


def _order_days(item: Item) -> list[tuple[int, int]]:
    return [(day, lead_time) for day, lead_time in enumerate(item.lead_times) if lead_time is not None]


def first_guess(shop: DailyShop, ceiling: Limits) -> Limits:
    """Enough for high demand until the delivery after this one, and for an economic order quantity."""
    orders, position = np.zeros_like(ceiling.orders), 0
    for index, item in enumerate(shop.items):
        days, highest = _order_days(item), 0
        arrivals = [day + lead_time for day, lead_time in days]
        for day, lead_time in days:
            gap = min((arrival - day - lead_time - 1) % shop.cycle + 1 for arrival in arrivals)
            lot = _economic_lot(item, shop)
            order = item.order_covering(_high_demand(item, day + lead_time, gap) + lot)
            orders[day, index] = min(order, ceiling.orders[day, index])
            needed = _high_demand(item, day, lead_time + gap) + lot + item.smallest_order
            highest = max(highest, math.ceil(needed), orders[day, index])
        position += highest
    return Limits(orders, int(min(position, ceiling.position)))


def _high_demand(item: Item, first_day: int, days: int) -> int:
    mean = variance = 0.0
    for chances in map(item.demand, range(first_day, first_day + days)):
        mean += (today := demand_chances.mean(chances))
        variance += float(chances @ (np.arange(len(chances)) - today) ** 2)
    return math.ceil(mean + _FIRST_GUESS * math.sqrt(variance))


def _daily_mean(item: Item) -> float:
    return sum(demand_chances.mean(day.total) for each in item.classes for day in each.days) / len(
        item.lead_times
    )


def _economic_lot(item: Item, shop: DailyShop) -> float:
    if not (fixed := item.order_cost + shop.joint_order_cost):
        return 0.0
    daily = _daily_mean(item)
    lot = math.sqrt(2 * fixed * daily / item.holding_cost) if item.holding_cost else UNLIMITED
    return min(lot, daily * (item.life - 1) if item.life else item.largest_order, UNLIMITED)


def widened(shop: DailyShop, limits: Limits, ceiling: Limits, factor: float) -> Limits:
    """Every limit raised by this factor and by at least a case, but not past its ceiling."""
    orders = limits.orders.copy()
    for (day, index), most in np.ndenumerate(limits.orders):
        orders[day, index] = shop.items[index].order_covering(factor * most + 0.5)
    position = max(
        math.ceil(factor * limits.position), limits.position + max(item.case_size for item in shop.items)
    )
    return Limits(np.minimum(orders, ceiling.orders), min(position, ceiling.position))
