"""Every item's forecast on every morning: the smoother's, corrected by the signals that have proved useful.

The signals' weights are shared by all items, and refitted each day by Bayesian regression on earlier days. So
the forecast of any past morning is the one that would have been made then.
"""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from perishsim.data.forecasting.signals import SETTLING_DAYS, Signals
from perishsim.data.forecasting.smoothed_history import smooth
from perishsim.data.forecasting.trading_calendar import TradingCalendar
from perishsim.data.reading.sales_table import Floats, Mask
from perishsim.policies.forecast.smoothing import (
    ERROR_RATE,
    FIRST_MISS,
    OUTLIER,
    WEEK,
    dispersion_of,
    usual_variance,
)
from perishsim.sim.runs import progress

_WEIGHT_SD = 0.2  # how far a signal's weight is thought to lie from where it starts
_SHOP_SD = 0.1  # the part of a day's error that all items share, as a share of the forecast
_KEPT = 0.998  # of the evidence on the weights, from one open day to the next
_FULL_SAY = 2.0  # standard deviations; a larger error counts for less (Huber's weights)


@dataclass(frozen=True, eq=False)
class AssortmentForecast:
    """Forecasts of demand on a day, if the shop opens on it.

    Attributes
    ----------
    means, variances : array
        By item, morning and days ahead. The last morning follows the last recorded day.
    last_means, last_variances : array
        By item and days ahead: the same for the last morning, reaching further.
    demand : array
        By item and day: sales, raised on days that sold out. NaN on a day that tells nothing.
    """

    means: NDArray[np.float32]
    variances: NDArray[np.float32]
    last_means: NDArray[np.float32]
    last_variances: NDArray[np.float32]
    demand: Floats


def forecast_assortment(
    sales: Floats, sold_out: Mask, calendar: TradingCalendar, days_ahead: int, beyond: int = 0
) -> AssortmentForecast:
    """`sales` and `sold_out` go by day and item. Sales are NaN on closed days and where unreadable.

    The last morning looks `beyond` days further than the others.
    """
    history = smooth(sales, sold_out, calendar)
    signals, demand = Signals(history, calendar), history.demand[:, :-1]
    days, items = demand.shape
    means, variances = np.empty((2, items, days + 1, days_ahead), dtype=np.float32)
    # Days more than a week ahead are forecast as those a week ahead are.
    correctors = [_Corrector(items, signals.at(0, 0)[2]) for _ in range(min(days_ahead + beyond, WEEK))]
    waiting: list[deque[_Made]] = [deque() for _ in correctors]
    with progress.task("Forecasting", days + 1) as advance:
        for morning in range(days + 1):
            for ahead in range(max(days_ahead, len(correctors))):
                made = correctors[min(ahead, WEEK - 1)].forecast(*signals.at(morning, morning + ahead)[:2])
                if ahead < days_ahead:
                    means[:, morning, ahead], variances[:, morning, ahead] = made.means, made.variances
                if ahead < WEEK:
                    waiting[ahead].append(made)
            for ahead, corrector in enumerate(correctors if morning < days else ()):
                if morning >= ahead:
                    made = waiting[ahead].popleft()
                    corrector.learn_spread(made, demand[morning])
                    if morning >= SETTLING_DAYS and calendar.opened[morning]:
                        corrector.learn_weights(made, demand[morning], signals.following[morning])
            advance(1)
    last_means, last_variances = np.empty((2, items, days_ahead + beyond), dtype=np.float32)
    for ahead in range(days_ahead + beyond):
        made = correctors[min(ahead, WEEK - 1)].forecast(*signals.at(days, days + ahead)[:2])
        last_means[:, ahead], last_variances[:, ahead] = made.means, made.variances
    return AssortmentForecast(means, variances, last_means, last_variances, demand.T)


class _Made(NamedTuple):
    signals: Floats
    corrections: Floats
    means: Floats
    variances: Floats


class _Corrector:
    """The signals' weights, and each item's spread, for one number of days ahead."""

    def __init__(self, items: int, starting_weights: Floats) -> None:
        self._start = self._weights = starting_weights
        count = len(starting_weights)
        self._information, self._evidence = np.zeros((count, count)), np.zeros(count)
        self._misses, self._miss_weights = np.full(items, FIRST_MISS), np.ones(items)

    def forecast(self, smoothed: Floats, signals: Floats) -> _Made:
        corrections = self._weights @ signals
        means = smoothed * np.exp(corrections.clip(-1, 1))
        variances = dispersion_of(self._misses / self._miss_weights) * usual_variance(means)
        return _Made(signals, corrections, means, variances)

    def learn_spread(self, made: _Made, demand: Floats) -> None:
        known, usual = (made.means > 0) & ~np.isnan(demand), usual_variance(made.means)
        reach = OUTLIER * np.sqrt(np.maximum(made.variances, usual))
        misses = np.minimum(abs(demand - made.means), reach) / np.sqrt(usual)
        self._misses = np.where(known, (1 - ERROR_RATE) * self._misses + misses, self._misses)
        self._miss_weights = np.where(known, (1 - ERROR_RATE) * self._miss_weights + 1, self._miss_weights)

    def learn_weights(self, made: _Made, demand: Floats, following: Floats) -> None:
        """One step of generalised least squares, on errors as shares of the forecast."""
        known = (made.means > 0.1) & ~np.isnan(demand)
        signals, means, following = made.signals[:, known], made.means[known], following[known]
        errors = demand[known] - means
        sd = np.sqrt(np.maximum(made.variances[known], 0.25 * usual_variance(means)))
        say = (means / sd) ** 2 * _FULL_SAY / np.maximum(abs(errors) / sd, _FULL_SAY)
        wanted = made.corrections[known] + errors / means
        # A thousand items on one rainy day are not a thousand pieces of evidence about the shop.
        shared, overlap = signals @ (say * following), 1 / (_SHOP_SD**-2 + say @ following**2)
        self._information *= _KEPT
        self._information += (signals * say) @ signals.T - overlap * np.outer(shared, shared)
        self._evidence *= _KEPT
        self._evidence += signals @ (say * wanted) - overlap * shared * (say * following @ wanted)
        precision = self._information + np.eye(len(shared)) / _WEIGHT_SD**2
        self._weights = self._start + np.linalg.solve(
            precision, self._evidence - self._information @ self._start
        )
