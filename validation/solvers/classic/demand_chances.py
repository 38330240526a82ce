"""Distributions of demand, each an array of the chances of 0, 1, 2... units."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammainc

from perishsim.policies.views import Numbers
from perishsim.sim.inputs.distributions import Distribution
from perishsim.validation.solvers.plain_shop import PlainShop
from perishsim.validation.solvers.purchase_chances import willing_share
from perishsim.validation.solvers.solution import require

_MOST_UNITS = 2**20
_MOST_WORK = 2e9
_ROUNDING = 1e-15
_SHORT = 500  # Longer distributions are added by Fourier transform, which costs more for each unit.
_TOO_LARGE = f"the classic models need demand that stays below {_MOST_UNITS:,} units"


def whole_chances(quantity: Distribution) -> Numbers:
    """The distribution of a draw after rounding, with negative draws counted as 0."""
    if quantity.atoms is not None:
        require(quantity.high < _MOST_UNITS, "demand", _TOO_LARGE)
        values, chances = quantity.atoms
        return np.bincount(np.rint(values).astype(np.int64), chances).astype(float)
    most = 16
    while quantity.at_least(most + 0.5) > _ROUNDING:
        most *= 2
        require(most <= _MOST_UNITS, "demand", _TOO_LARGE)
    return _trimmed(-np.diff(quantity.at_least(np.arange(most + 1) + 0.5), prepend=1.0))


def basket(scenario: PlainShop) -> Numbers:
    """The units that one potential customer asks for: none, if the price is too high."""
    willing = float(willing_share(scenario, scenario.pricing.prices[0]))
    chances = willing * whole_chances(scenario.demand.size)
    chances[0] += 1 - willing
    return _trimmed(chances)


def poisson_at(means: ArrayLike, weights: ArrayLike = 1.0) -> Numbers:
    """A Poisson count, or a weighted mixture of several."""
    column = np.atleast_1d(means)[:, None]
    tails = gammainc(poisson_counts(column.max()) + 1, column)
    return _trimmed(np.atleast_1d(weights) @ -np.diff(tails, prepend=1.0))


def poisson_between(counts: Numbers, first: float, last: float) -> Numbers:
    """The chances of these Poisson counts, averaged over means from `first` to `last`."""
    if first == last:
        return np.asarray(-np.diff(gammainc(counts + 1, first), prepend=1.0))
    chances: Numbers = (gammainc(counts + 1, last) - gammainc(counts + 1, first)) / (last - first)
    return chances


def poisson_counts(largest_mean: float) -> Numbers:
    """Every count that has a chance above rounding error."""
    require(largest_mean < _MOST_UNITS, "demand", _TOO_LARGE)
    return np.arange(largest_mean + 9 * math.sqrt(largest_mean) + 20)


def compound(counts: Numbers, each: Numbers) -> Numbers:
    """The total of a random number of independent amounts."""
    counts = _trimmed(counts)
    if np.array_equal(each, [0, 1]):
        return counts
    require(len(counts) * mean(each) < _MOST_UNITS, "demand", _TOO_LARGE)
    work = len(counts) * (len(counts) * mean(each) + len(each))
    work *= 1 if len(each) <= _SHORT else 5
    require(work < _MOST_WORK, "demand", "too many customers, baskets or periods to add up exactly")
    total = counts[-1:]
    for chance in counts[-2::-1]:
        total = add(total, each)
        total[0] += chance
    return total


def add(first: Numbers, second: Numbers) -> Numbers:
    """The sum of two independent amounts."""
    if min(len(first), len(second)) <= _SHORT:
        return _trimmed(np.convolve(first, second))
    size = len(first) + len(second) - 1
    padded = 1 << size.bit_length()
    return _trimmed(np.fft.irfft(np.fft.rfft(first, padded) * np.fft.rfft(second, padded), padded)[:size])


def mean(chances: Numbers) -> float:
    return float(chances @ np.arange(len(chances)))


def more_than(chances: Numbers, levels: ArrayLike) -> Numbers:
    """The chance that demand exceeds each level, which may be negative."""
    at_least = np.append(np.cumsum(chances[::-1])[::-1], 0.0)
    result: Numbers = at_least[np.clip(np.asarray(levels) + 1, 0, len(chances))]
    return result


def beyond(chances: Numbers, levels: ArrayLike) -> Numbers:
    """The expected excess of demand over each level, which may be negative."""
    excess = np.append(np.cumsum(np.cumsum(chances[:0:-1]))[::-1], 0.0)
    at = np.asarray(levels)
    result: Numbers = excess[np.clip(at, 0, len(excess) - 1)] - np.minimum(at, 0)
    return result


def left_over(chances: Numbers, levels: ArrayLike) -> Numbers:
    """The expected excess of each level over demand."""
    left = np.append(0.0, np.cumsum(np.cumsum(chances)))
    at = np.asarray(levels)
    result: Numbers = left[np.clip(at, 0, len(chances))] + np.maximum(at - len(chances), 0)
    return result


def _trimmed(chances: Numbers) -> Numbers:
    """Without the negative noise and the long tail that rounding leaves."""
    kept = np.flatnonzero(chances > _ROUNDING * chances.max() / 10)
    return np.maximum(chances[: kept[-1] + 1 if len(kept) else 1], 0.0)
