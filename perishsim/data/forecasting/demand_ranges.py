"""The range in which a forecast expects demand to fall."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache

import numpy as np

from perishsim.data.reading.sales_table import Floats
from perishsim.policies.forecast.count_distribution import quantile

RANGE_SHARE = 0.9


def demand_ranges(means: Floats, variances: Floats) -> tuple[Floats, Floats]:
    """The low and high ends, in whole units. Demand lies between them at least nine times in ten."""
    lows, highs = np.empty((2, len(means)))
    _compiled()(np.array(means, dtype=float), np.array(variances, dtype=float), lows, highs)
    return lows, highs


def _fill(means: Floats, variances: Floats, lows: Floats, highs: Floats) -> None:
    for place in range(len(means)):
        lows[place] = quantile((1 - RANGE_SHARE) / 2, means[place], variances[place])
        highs[place] = quantile((1 + RANGE_SHARE) / 2, means[place], variances[place])


@cache
def _compiled() -> Callable[..., None]:
    from numba import float64, void

    from perishsim.sim.shop.compiled.compiling import cached

    compiled: Callable[..., None] = cached(_fill, void(*[float64[::1]] * 4))
    return compiled
