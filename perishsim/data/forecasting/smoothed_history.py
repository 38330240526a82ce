"""The `forecast` policy's smoother, run over every item's recorded sales."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from perishsim.data.forecasting.trading_calendar import TradingCalendar
from perishsim.data.reading.sales_table import Floats, Ints, Mask
from perishsim.policies.forecast import smoothing
from perishsim.policies.forecast.smoothing import begin, learn


@dataclass(frozen=True, eq=False)
class SmoothedHistory:
    """Arrays by day and series. The series are the items and, last, their total: the shop.

    Attributes
    ----------
    demand : array
        Sales, raised on days that sold out. NaN on a day that tells nothing.
    memories : array
        By morning, place in the smoother's memory, and series: what was known before that day's sales.
    """

    demand: Floats
    memories: NDArray[np.float32]


def smooth(sales: Floats, sold_out: Mask, calendar: TradingCalendar) -> SmoothedHistory:
    """`sales` and `sold_out` go by day and item. Sales are NaN on closed days and where unreadable."""
    days, items = sales.shape
    demand, flagged = np.empty((days, items + 1)), np.zeros((days, items + 1), dtype=bool)
    demand[:, :items], flagged[:, :items] = sales, sold_out
    memories = np.empty((days + 1, smoothing.READABLE, items + 1), dtype=np.float32)
    memory, run = np.zeros((items + 1, smoothing.MEMORY_SIZE)), _compiled()
    run(demand, flagged, calendar.weekdays, memory, memories, 0, items)
    # An item whose day is unknown counts in the total with its forecast, or the whole shop would seem to dip.
    patterns = memories[np.arange(days), smoothing.PATTERN + calendar.weekdays[:days], :items]
    filled = np.where(
        np.isnan(demand[:, :items]), memories[:days, smoothing.LEVEL, :items] * patterns, demand[:, :items]
    )
    demand[:, items] = np.where(calendar.opened, filled.sum(axis=1), np.nan)
    run(demand, flagged, calendar.weekdays, memory, memories, items, items + 1)
    return SmoothedHistory(demand, memories)


def _run(
    demand: Floats,
    sold_out: Mask,
    weekdays: Ints,
    memory: Floats,
    memories: NDArray[np.float32],
    start: int,
    stop: int,
) -> None:
    for series in range(start, stop):
        begin(memory[series])
    for day in range(len(memories)):
        for series in range(start, stop):
            for place in range(memories.shape[1]):
                memories[day, place, series] = memory[series, place]
            if day == len(demand):
                continue
            sales = demand[day, series]
            if sold_out[day, series] and sales <= 0:
                demand[day, series] = np.nan  # With nothing to sell, a day tells nothing.
            elif not np.isnan(sales):
                demand[day, series] = learn(memory[series], weekdays[day], sales, sold_out[day, series])


@cache
def _compiled() -> Callable[..., None]:
    from numba import boolean, float32, float64, int64, void

    from perishsim.sim.shop.compiled.compiling import cached

    table = float64[:, ::1]
    signature = void(table, boolean[:, ::1], int64[::1], table, float32[:, :, ::1], int64, int64)
    compiled: Callable[..., None] = cached(
        _run, signature, "Compiling the forecast; later runs start at once."
    )
    return compiled
