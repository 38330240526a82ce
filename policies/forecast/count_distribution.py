"""The distribution of a count with a given mean and variance, in a form that compiled rules can call.

Small counts are negative binomial, and at least as variable as Poisson. Large or very steady ones are a
rounded gamma with the same skew, by the cube-root approximation of Wilson and Hilferty. A variance of 0 makes
the count certain.
"""

from __future__ import annotations

import math

from perishsim.policies.base import shared

_LARGE = 20.0
_STEADY = 0.7  # variance over mean
_CERTAIN = 1 - 1e-9


@shared
def at_most(count: float, mean: float, variance: float) -> float:
    """The chance of this whole number or fewer."""
    if count < 0:
        return 0.0
    if mean <= 1e-9 or variance <= 0:
        return 1.0 if count + 0.5 > mean else 0.0
    if mean >= _LARGE or (mean >= 2 and variance < _STEADY * mean):
        sd = math.sqrt(variance)
        skew = max((2 * variance / mean - 1) / sd, 0.01)
        scaled = max(0.0, 1 + (count + 0.5 - mean) / sd * skew / 2)
        score = (math.pow(scaled, 1 / 3) - 1) * 6 / skew + skew / 6
        return 0.5 * math.erfc(-score / math.sqrt(2))
    excess = max(1 - mean / variance, 1e-6)
    lift = mean * (1 - excess)
    chance = total = math.exp(lift / excess * math.log1p(-excess))
    below = 0
    while below < count and total < _CERTAIN:
        chance *= (excess * below + lift) / (below + 1)
        total += chance
        below += 1
    return total


@shared
def quantile(share: float, mean: float, variance: float) -> int:
    """The smallest count whose chance of not being exceeded reaches this share."""
    low, high = -1, beyond_reach(mean, variance)
    while high - low > 1:
        middle = (low + high) // 2
        if at_most(middle, mean, variance) >= share:
            high = middle
        else:
            low = middle
    return high


@shared
def beyond_reach(mean: float, variance: float) -> int:
    """A count so high that no search need look past it."""
    return int(mean + 8 * math.sqrt(max(variance, mean))) + 3
