"""The forecasts that a shopkeeper can keep in a spreadsheet, against which the advice is judged."""

from __future__ import annotations

import numpy as np
import pandas as pd

from perishsim.data.forecasting.trading_calendar import TradingCalendar
from perishsim.data.reading.sales_table import Floats
from perishsim.policies.forecast.smoothing import WEEK

_PATTERN_DAYS = 8 * WEEK


class SimpleForecasts:
    """One item's simple forecasts, by morning and days ahead. `sales` go by day, with NaN where unknown."""

    def __init__(self, sales: Floats, calendar: TradingCalendar, days_ahead: int) -> None:
        known = ~np.isnan(sales)
        sold, weekdays = sales[known], calendar.weekdays[: len(sales)][known]
        self._seen = np.append(0, np.cumsum(known))
        self._weekdays = calendar.weekdays[np.arange(len(sales) + 1)[:, None] + np.arange(days_ahead)]
        # From here on, row n holds what is known after n open days.
        on_weekday = (weekdays[:, None] == np.arange(WEEK)).astype(float)
        sums, counts = _recent(on_weekday * sold[:, None], _PATTERN_DAYS), _recent(on_weekday, _PATTERN_DAYS)
        overall = _ratio(sums.sum(axis=1, keepdims=True), counts.sum(axis=1, keepdims=True))
        level = _ratio(_recent(sold[:, None], WEEK), _recent(np.ones((len(sold), 1)), WEEK))
        self._averages = np.nan_to_num(level) * np.nan_to_num(_ratio(_ratio(sums, counts), overall), nan=1.0)
        ratios = _ratio(sold, self._averages[np.arange(len(sold)), weekdays])
        ratios[:WEEK] = np.nan
        self._ratios = pd.Series(np.append(np.nan, ratios)).expanding()
        latest = pd.DataFrame(np.where(on_weekday > 0, sold[:, None], np.nan)).ffill().to_numpy()
        self._latest = np.nan_to_num(np.vstack([np.zeros(WEEK), latest]))

    def moving_average(self, share: float) -> Floats:
        """The mean of the last 7 open days, times the weekday's mean over the overall mean in the last 56.

        It is raised by this quantile of the earlier ratios of sales to that forecast.
        """
        lift = self._ratios.quantile(share).fillna(1.0).to_numpy()
        return np.asarray((self._averages * lift[:, None])[self._seen[:, None], self._weekdays])

    def last_week(self) -> Floats:
        """What sold when the shop was last open on that weekday."""
        return np.asarray(self._latest[self._seen[:, None], self._weekdays])


def _recent(values: Floats, rows: int) -> Floats:
    """Row n is the sum of up to this many rows before row n."""
    totals = np.vstack([np.zeros(values.shape[1]), np.cumsum(values, axis=0)])
    return np.asarray(totals - totals[np.maximum(np.arange(len(totals)) - rows, 0)]).round(9)


def _ratio(top: Floats, bottom: Floats) -> Floats:
    return top / np.where(bottom > 0, bottom, np.nan)
