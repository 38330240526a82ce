"""On which mornings an item is ordered, and which days each order must cover."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from perishsim.data.forecasting.trading_calendar import TradingCalendar
from perishsim.data.reading.sales_table import Ints, Mask
from perishsim.policies.forecast.order_quantity import MOST_SELLING_DAYS
from perishsim.policies.weekdays import WEEKDAYS
from perishsim.studies.ordering.item_terms import StockedItem

FURTHEST_DAY = 56
"""How far past the last recorded day an order may go on sale."""


@dataclass(frozen=True, eq=False)
class Deliveries:
    """Arrays by the morning on which an order would be placed.

    Attributes
    ----------
    cover : array of int
        Days from the order's delivery to the next delivery. 0 if no order is placed that morning.
    on_sale : array of int
        The first open day from the delivery on.
    open_ahead : array of bool
        By morning and days ahead: whether the shop is then expected to open.
    """

    cover: Ints
    on_sale: Ints
    open_ahead: Mask


def deliveries_of(item: StockedItem, calendar: TradingCalendar) -> Deliveries:
    return _deliveries(calendar, item.lead_time, item.order_days)


@lru_cache(maxsize=64)
def _deliveries(calendar: TradingCalendar, lead_time: int, order_days: tuple[str, ...]) -> Deliveries:
    mornings, reach = calendar.recorded + FURTHEST_DAY, 2 * MOST_SELLING_DAYS
    may_order = np.isin(calendar.weekdays, [WEEKDAYS.index(day) for day in order_days])
    cover, on_sale = np.zeros((2, mornings), dtype=np.int64)
    open_ahead = np.empty((mornings, lead_time + reach), dtype=bool)
    for morning in range(mornings):
        # Only the day of delivery is taken as it turned out: nobody orders for a closed shop.
        open_ahead[morning] = calendar.expected_open(morning, lead_time + reach)
        open_ahead[morning, lead_time] = calendar.is_open[morning + lead_time]
        used = _last_before_opening(may_order[morning : morning + reach], open_ahead[morning, lead_time:])
        if used and used[0] == 0:
            cover[morning] = used[1] if len(used) > 1 else reach
        on_sale[morning] = morning + lead_time + np.argmax(calendar.is_open[morning + lead_time :])
    return Deliveries(cover, on_sale, open_ahead)


def _last_before_opening(possible: Mask, is_open: Mask) -> list[int]:
    """The first two deliveries worth having. One on a closed day is not, if another comes in time."""
    used: list[int] = []
    latest = None
    for day, (can_come, opens) in enumerate(zip(possible.tolist(), is_open.tolist(), strict=True)):
        latest = day if can_come else latest
        if opens and latest is not None:
            used.append(latest)
            latest = None
            if len(used) == 2:
                break
    return used
