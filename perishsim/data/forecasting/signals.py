"""What a sales file says about a coming day, beyond an item's own smoothed level and weekday pattern.

A signal is roughly the logarithm of the factor by which it would change the smoother's forecast. Each comes
with the weight it has before the file has shown its worth. Most have two forms: the item's own, and the whole
shop's, which is less noisy and is scaled by how closely the item follows the shop.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from perishsim.data.forecasting.smoothed_history import SmoothedHistory
from perishsim.data.forecasting.trading_calendar import YEAR, TradingCalendar
from perishsim.data.reading.sales_table import Floats, Ints
from perishsim.policies.forecast.smoothing import (
    LEVEL,
    LEVELS,
    PATTERN,
    PATTERN_WEIGHTS,
    RECENT_PATTERN,
    WEEK,
)

SETTLING_DAYS = 2 * WEEK
# Added to both sides of a ratio, so that chance in small counts makes no strong signal.
_PADDING = 3.0

Signal = tuple[Floats | float, float]
"""The value for each item, and the starting weight."""


class Signals:
    """The signals of one file. Whatever is read for a morning rests on earlier days alone."""

    def __init__(self, history: SmoothedHistory, calendar: TradingCalendar) -> None:
        self._memories, self._calendar = history.memories, calendar
        days = calendar.recorded
        started = np.maximum.accumulate(history.demand > 0)
        demand = np.where(started, history.demand, np.nan)
        pattern = history.memories[np.arange(days), PATTERN + calendar.weekdays[:days]].astype(float)
        self._surprise = _log_ratio(demand, history.memories[:days, LEVEL] * pattern)
        self._surprise[:SETTLING_DAYS] = 0
        own, shop = self._surprise[:, :-1], self._surprise[:, -1:]
        self.following: Floats = np.clip(
            (_discounted(own * shop, 0.005) + 0.3) / (_discounted(shop * shop, 0.005) + 0.3), 0, 2
        )
        """By morning and item: the slope of the item's surprises on the shop's."""
        self._long_run = _ratio_so_far(demand, np.ones_like(demand), 0.002)
        self._last_year = _LastYear(demand, pattern, self._surprise, calendar)

    def at(self, morning: int, day: int) -> tuple[Floats, Floats, Floats]:
        """For a day seen from a morning: the smoother's forecasts, the signals, and their first weights."""
        memory, weekday = self._memories[morning].astype(float), self._calendar.weekdays[day]
        smoothed = memory[LEVEL] * memory[PATTERN + weekday]
        signals = list(self._all(morning, day, memory, smoothed))
        values = np.empty((len(signals), len(smoothed) - 1))
        for row, (value, _) in enumerate(signals):
            values[row] = value
        return smoothed[:-1], values, np.array([weight for _, weight in signals])

    def _all(self, morning: int, day: int, memory: Floats, smoothed: Floats) -> Iterator[Signal]:
        calendar, following = self._calendar, self.following[morning]
        level, weekday = memory[LEVEL], calendar.weekdays[day]

        def both(values: Floats, own: float = 0.0, shop: float = 0.0) -> tuple[Signal, Signal]:
            return (values[:-1], own), (values[-1] * following, shop)

        yield 1.0, 0.0
        for pace in _log_ratio(memory[LEVELS:PATTERN], level):
            yield from both(pace)
        yield from both(0.3 * _log_ratio(self._long_run[morning], level), own=0.2)
        yield from both(self._surprise[morning - 1] if morning else 0 * level, shop=0.1)
        yield 0.3 * (morning > 0 and not calendar.opened[morning - 1]), 0.0

        peak = np.log(memory[PATTERN + weekday]).clip(-1, 1)
        yield from both(_log_ratio(level * memory[RECENT_PATTERN + weekday], smoothed), 0.1, 0.1)
        # An item whose own weekday pattern is still uncertain borrows the shop's.
        doubt = 10 / (10 + memory[PATTERN_WEIGHTS + weekday, :-1])
        yield 3 * doubt * (peak[-1] - peak[:-1]), 0.25
        # A busy spell may flatten the week, and may carry over to some weekdays more than to others.
        spell = _log_ratio(memory[LEVELS], memory[PATTERN - 1])
        yield from both(peak * spell, -0.1, -0.1)
        for each in range(WEEK):
            yield spell[-1] * following if each == weekday else 0.0, 0.0

        past = self._last_year
        yield from both(past.surprise[day], 0.05, 0.15)
        yield from both(past.event[day], shop=0.3)
        yield from both(past.fixed_date[day], shop=0.3)
        yield from both(np.nan_to_num(past.weekday_peak[day] - peak).clip(-1, 1), 0.05, 0.15)
        for season, scale, weight in past.seasons:
            in_season = scale[morning] * season[day] * memory[PATTERN + weekday]
            yield _log_ratio(in_season, smoothed)[:-1], weight

        if calendar.country is not None:
            holiday = calendar.holidays[day]
            # On a holiday an item may sell as it does on a Sunday.
            yield holiday * (np.log(memory[PATTERN + WEEK - 1]).clip(-1, 1) - peak)[:-1], 0.4
            yield holiday * following, 0.0
            yield calendar.holidays[day + 1] * following, 0.0
            yield (day > 0 and calendar.holidays[day - 1]) * following, 0.0


class _LastYear:
    """Arrays by day and series, each made from days about a year before that day."""

    def __init__(self, demand: Floats, pattern: Floats, surprise: Floats, calendar: TradingCalendar) -> None:
        year_ago = calendar.days - YEAR
        ordinary = np.where(calendar.feasts[: len(demand), None], np.nan, demand)
        counted = np.where(np.isnan(ordinary), np.nan, pattern)

        def level_around(days: int) -> Floats:
            return _centred(ordinary, days) / _centred(counted, days)

        self.surprise = np.nan_to_num(_on(surprise, calendar.last_year))
        self.event = np.nan_to_num(_on(_standing_out(_centred(surprise, 3)), calendar.last_year))
        # Squared, since only a date that stood out is likely to do so again.
        unusual = _log_ratio(demand, pattern * level_around(2 * WEEK + 1))
        self.fixed_date = np.nan_to_num(_on(unusual * abs(unusual), calendar.same_date_last_year))
        peaks = np.log((ordinary + _PADDING) / (_centred(ordinary, WEEK, least=4) + _PADDING))
        for first in range(WEEK):
            peaks[first::WEEK] = _centred(peaks[first::WEEK], 5)
        self.weekday_peak = _on(peaks, year_ago)

        self.seasons: list[tuple[Floats, Floats, float]] = []
        """Last year's course of the level; by morning, this year's level against it; a starting weight."""
        for days, weight in ((WEEK, 0.15), (4 * WEEK + 1, 0.0)):
            course = pd.DataFrame(_on(level_around(days), year_ago)).ffill().to_numpy() + _PADDING
            for season in (course, course[:, -1:]):
                scale = _ratio_so_far(demand, pattern * season[: len(demand)], 0.12)
                self.seasons.append((season, scale, weight))


def _log_ratio(top: Floats, bottom: Floats) -> Floats:
    """Kept between -1 and 1, and 0 where either side is unknown."""
    ratio: Floats = np.log((top + _PADDING) / (bottom + _PADDING))
    ratio[np.isnan(ratio)] = 0
    return np.minimum(np.maximum(ratio, -1), 1)


def _standing_out(values: Floats) -> Floats:
    """0 for values within the usual noise. Otherwise the many ordinary days would teach that none matters."""
    noise = _centred(abs(values), 13 * WEEK)
    return np.where(abs(values) > 3 * noise, values, 0.0)


def _discounted(values: Floats, rate: float) -> Floats:
    """By morning: the sum over earlier days, each fading at this rate. A NaN neither adds nor fades."""
    sums = np.zeros((len(values) + 1, values.shape[1]))
    for day, row in enumerate(values):
        sums[day + 1] = np.where(np.isnan(row), sums[day], (1 - rate) * sums[day] + row)
    return sums


def _ratio_so_far(top: Floats, bottom: Floats, rate: float) -> Floats:
    """By morning: the ratio of the discounted sums, over the earlier days on which both are known."""
    tops, bottoms = _discounted(top + 0 * bottom, rate), _discounted(bottom + 0 * top, rate)
    return tops / np.where(bottoms > 0, bottoms, np.nan)


def _centred(values: Floats, days: int, least: int = 1) -> Floats:
    return np.asarray(pd.DataFrame(values).rolling(days, center=True, min_periods=least).mean())


def _on(values: Floats, days: Ints) -> Floats:
    """The rows of these days, and NaN for a day outside the record."""
    inside = (days >= 0) & (days < len(values))
    return np.where(inside[:, None], values[np.where(inside, days, 0)], np.nan)
