"""One item's level, weekday pattern and spread, learned a day at a time by exponential smoothing.

All that is known of the item lies in one array, its memory, so that a compiled rule can keep it.
"""

from __future__ import annotations

import math
from typing import TypeVar

from perishsim.policies.base import shared
from perishsim.policies.forecast.count_distribution import at_most, quantile
from perishsim.policies.views import Numbers

_Values = TypeVar("_Values", float, Numbers)

WEEK = 7
# The weight of the newest day. Three levels run side by side, and those that have erred least count most.
_LEVEL_RATES = (0.35, 0.12, 0.03)
_PATTERN_RATES = (0.03, 0.25)  # by week: the settled pattern, and that of recent weeks
ERROR_RATE = 0.02
_TRUST_IN_ERRORS = 0.2
_FLAT_PATTERN_WEIGHT = 3.0
FIRST_MISS = math.sqrt(2 / math.pi)  # the mean absolute error that makes the dispersion 1
OUTLIER = 8.0  # standard deviations
# Multiples of this number spread evenly between 0 and 1, with less clumping than random draws.
_GOLDEN = (math.sqrt(5) - 1) / 2

# Places in the memory. Forecasts read only those before READABLE.
LEVEL = 0
LEVELS = LEVEL + 1
PATTERN = LEVELS + len(_LEVEL_RATES)
RECENT_PATTERN = PATTERN + WEEK
PATTERN_WEIGHTS = RECENT_PATTERN + WEEK
READABLE = PATTERN_WEIGHTS + WEEK
_PATTERN_SUMS = PATTERN_WEIGHTS + 2 * WEEK
_LEVEL_SUMS = _PATTERN_SUMS + 2 * WEEK
_LEVEL_WEIGHTS = _LEVEL_SUMS + len(_LEVEL_RATES)
_LEVEL_ERRORS = _LEVEL_WEIGHTS + len(_LEVEL_RATES)
_MISSES = _LEVEL_ERRORS + len(_LEVEL_RATES)
_MISS_WEIGHT, _SELL_OUTS, _WAS_OUTLIER = _MISSES + 1, _MISSES + 2, _MISSES + 3
MEMORY_SIZE = _WAS_OUTLIER + 1


@shared
def begin(memory: Numbers) -> None:
    """Prepare a memory of zeros: no level yet, and a flat week."""
    for place in range(PATTERN, PATTERN_WEIGHTS):
        memory[place] = 1.0
    forget_errors(memory)


@shared
def forget_errors(memory: Numbers) -> None:
    """Trust the three levels equally, and expect about as much spread as a Poisson count has."""
    for level in range(len(_LEVEL_RATES)):
        memory[_LEVEL_ERRORS + level] = 0.0
    memory[_MISSES], memory[_MISS_WEIGHT] = FIRST_MISS, 1.0


@shared
def expected(memory: Numbers, weekday: int) -> float:
    mean: float = memory[LEVEL] * memory[PATTERN + weekday]
    return mean


@shared
def usual_variance(mean: _Values) -> _Values:
    """How variance grows with the mean. Each item has a multiple of this, its dispersion."""
    return mean + 0.01 * mean * mean + 0.1


@shared
def dispersion_of(mean_miss: _Values) -> _Values:
    """From the mean absolute error, in usual standard deviations. One odd day moves it less than a square."""
    return mean_miss * mean_miss * (math.pi / 2)


@shared
def variance_at(memory: Numbers, mean: float) -> float:
    variance: float = dispersion_of(memory[_MISSES] / memory[_MISS_WEIGHT]) * usual_variance(mean)
    return variance


@shared
def learn(memory: Numbers, weekday: int, sales: float, sold_out: bool) -> float:
    """Take in one open day, and give its demand. Days before the item's first sale teach nothing.

    If the item sold out, its demand lies in the forecast's tail from the sales up. The level learns from that
    tail's mean. A mean would hide the spread, which learns from a draw. That is also the demand given.
    """
    if memory[_LEVEL_WEIGHTS] == 0 and sales <= 0:
        return sales
    central = drawn = sales
    if sold_out:
        central, drawn = _tail(memory, weekday, sales)
    if memory[_LEVEL_WEIGHTS] > 0:
        central = _judge_forecast(memory, weekday, central, drawn)
        _learn_pattern(memory, weekday, central)
    _learn_levels(memory, weekday, central)
    return drawn


@shared
def _tail(memory: Numbers, weekday: int, sales: float) -> tuple[float, float]:
    """The mean of the forecast given that demand was at least the sales, and a draw from it."""
    mean = expected(memory, weekday)
    variance, count = variance_at(memory, mean), math.ceil(sales)
    fewer = at_most(count - 1, mean, variance)
    # Sales beyond the forecast's reach say nothing of the tail, except that it starts here.
    if fewer > 0.9999:
        beyond = sales + math.floor(math.sqrt(sales))
        return beyond, beyond
    step = 1 + 2 * int(math.sqrt(variance) / 10)
    tail_mean, more = float(count), 1.0
    while more > 1e-3:
        more = (1 - at_most(count + step // 2, mean, variance)) / (1 - fewer)
        tail_mean += step * more
        count += step
    memory[_SELL_OUTS] += 1
    share = fewer + (1 - fewer) * (memory[_SELL_OUTS] * _GOLDEN % 1)
    return tail_mean, max(sales, float(quantile(share, mean, variance)))


@shared
def _judge_forecast(memory: Numbers, weekday: int, demand: float, drawn: float) -> float:
    """Record the errors. Gives the demand to learn from: a lone outlier is cut, a second one is believed."""
    mean = expected(memory, weekday)
    usual, variance = usual_variance(mean), max(variance_at(memory, mean), 0.25 * usual_variance(mean))
    for level in range(len(_LEVEL_RATES)):
        error = demand - memory[LEVELS + level] * memory[PATTERN + weekday]
        memory[_LEVEL_ERRORS + level] *= 1 - ERROR_RATE
        memory[_LEVEL_ERRORS + level] += min(error * error / variance, OUTLIER * OUTLIER)
    reach = OUTLIER * math.sqrt(max(variance, usual))
    memory[_MISSES] = (1 - ERROR_RATE) * memory[_MISSES] + min(abs(drawn - mean), reach) / math.sqrt(usual)
    memory[_MISS_WEIGHT] = (1 - ERROR_RATE) * memory[_MISS_WEIGHT] + 1
    believed = memory[_WAS_OUTLIER] > 0
    memory[_WAS_OUTLIER] = 1.0 if demand > mean + reach else 0.0
    return demand if believed else min(demand, mean + reach)


@shared
def _learn_pattern(memory: Numbers, weekday: int, demand: float) -> None:
    """A weekday's factor is its demand over the level, each week weighted by how precisely it tells that."""
    level = memory[LEVELS + 1]
    # A surge after a lull is a new level, and would be misread as a very busy weekday.
    surge = max(0.0, demand - WEEK * level)
    precision = level / (max(variance_at(memory, level), 0.25 * usual_variance(level)) + surge * surge)
    for pattern in range(len(_PATTERN_RATES)):
        first, kept = pattern * WEEK, 1 - _PATTERN_RATES[pattern]
        sums, weights, factors = _PATTERN_SUMS + first, PATTERN_WEIGHTS + first, PATTERN + first
        memory[sums + weekday] = kept * memory[sums + weekday] + precision * demand
        memory[weights + weekday] = kept * memory[weights + weekday] + precision * level
        total = 0.0
        for day in range(WEEK):
            # With little evidence the settled pattern stays flat, and the recent one stays near the settled.
            fallback = _FLAT_PATTERN_WEIGHT * (memory[PATTERN + day] if pattern else 1.0)
            factor = (memory[sums + day] + fallback) / (memory[weights + day] + _FLAT_PATTERN_WEIGHT)
            memory[factors + day] = factor
            total += factor
        for day in range(WEEK):
            memory[factors + day] *= WEEK / total


@shared
def _learn_levels(memory: Numbers, weekday: int, demand: float) -> None:
    """A level is smoothed demand over smoothed weekday factors, so a quiet weekday has little say in it."""
    least_error = min(memory[_LEVEL_ERRORS], memory[_LEVEL_ERRORS + 1], memory[_LEVEL_ERRORS + 2])
    blend = total_say = 0.0
    for level in range(len(_LEVEL_RATES)):
        kept, sums, weights = 1 - _LEVEL_RATES[level], _LEVEL_SUMS + level, _LEVEL_WEIGHTS + level
        memory[sums] = kept * memory[sums] + demand
        memory[weights] = kept * memory[weights] + memory[PATTERN + weekday]
        memory[LEVELS + level] = memory[sums] / memory[weights]
        say = math.exp(_TRUST_IN_ERRORS * (least_error - memory[_LEVEL_ERRORS + level]))
        blend += say * memory[LEVELS + level]
        total_say += say
    memory[LEVEL] = blend / total_say
