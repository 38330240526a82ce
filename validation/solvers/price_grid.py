"""The prices worth trying. Every search takes them from here.

A price is handled as a cut-off: the valuation from which a customer pays it, which is price / quality.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np
import scipy
from numpy.typing import ArrayLike

from perishsim.policies.views import Numbers
from perishsim.sim.inputs.distributions import Distribution

# The grid runs from a cut-off that one customer in e^18 refuses to one that only one in e^18 pays.
_LOG_ODDS = np.linspace(-18, 18, 4001)
_NOBODY = 1e-13


class PriceGrid:
    """The cut-offs of one distribution of valuations V, and the best of them for a unit of given worth.

    Attributes
    ----------
    lumpy : bool
        Whether valuations take separate values, so that only those make sense as cut-offs.
    values : ndarray
        Rising cut-offs above 0 that span the valuations.
    nobody : float
        A cut-off that nobody reaches, or as near to that as the tail allows.
    corners : ndarray
        The cut-offs that are best for some worth, rising. The last is `nobody`.
    has_peak : bool
        False if the tail is so long that a higher price always earns more.
    """

    def __init__(self, valuation: Distribution) -> None:
        self._at_least = valuation.at_least
        self.lumpy = is_lumpy(valuation)
        values = _quantiles(valuation) if valuation.atoms is None else valuation.atoms[0]
        values = np.unique(values.round()) if valuation.is_whole else values
        self.values: Numbers = values[(values > 0) & (self._at_least(values) > 0)]
        self.nobody = _beyond_everyone(valuation, float(self.values.max(initial=0.5)), self.lumpy)

        grid = np.concatenate([[0.0], self.values[self.values < self.nobody], [self.nobody]])
        shares = self._at_least(grid)
        # A cut-off that could rise at no loss of custom is never the best.
        kept = np.append(shares[:-1] > np.maximum.accumulate(shares[:0:-1])[::-1], True)
        self._grid, self._shares = grid[kept], shares[kept]
        takings = self._grid * self._shares
        self.has_peak = (
            valuation.high < np.inf or takings[-2:].max() <= 0.999 * takings.max() or not takings.any()
        )
        # The corners of revenue's concave hull, and the worths at which one yields to the next.
        lost = -np.diff(self._shares)
        hull = (
            scipy.optimize.isotonic_regression(-np.diff(takings) / lost, weights=lost) if len(lost) else None
        )
        self._corners = hull.blocks if hull else np.zeros(1, dtype=np.intp)
        self._turns = hull.x[hull.blocks[:-1]] if hull else lost
        self.corners: Numbers = self._grid[self._corners]

    def cutoff(self, worth: ArrayLike) -> Numbers:
        """The cut-off t >= 0 that maximises P(V >= t) x (t - worth), for each worth."""
        best = self._corners[np.searchsorted(self._turns, np.asarray(worth))]
        middle: Numbers = self._grid[best]
        if self.lumpy:
            return middle
        gap = np.diff(self._grid, append=self.nobody)[best]
        finite = np.minimum(worth, self.nobody)

        def profit(cutoff: Numbers) -> Numbers:
            return np.asarray(self._at_least(cutoff) * (cutoff - finite))

        # A parabola takes the best grid point to the peak between its neighbours, and a finer one checks it.
        for step in (gap, gap / 16):
            left, here, right = profit(middle - step), profit(middle), profit(middle + step)
            bend = np.maximum(2 * here - left - right, 1e-300)
            peak = np.maximum(middle + step * np.clip(right - left, -2 * bend, 2 * bend) / (2 * bend), 0.0)
            middle = np.where(profit(peak) > here, peak, middle)
        return middle

    def reached_by(self, shares: ArrayLike) -> Numbers:
        """For each share of customers, the highest cut-off that at least so many reach."""
        if not self.lumpy:
            return np.asarray(np.interp(np.negative(shares), -self._shares, self._grid))
        return np.asarray(self._grid[np.searchsorted(-self._shares[1:-1], np.negative(shares), side="right")])

    def typical(self, shares: Numbers) -> Numbers:
        """The distinct cut-offs that these shares of customers reach, rising: all, if there are no more."""
        return (
            self._grid[:-1] if 0 < len(self._grid) - 1 <= len(shares) else np.unique(self.reached_by(shares))
        )


def is_lumpy(valuation: Distribution) -> bool:
    """Whether valuations take separate values, each shared by many customers."""
    return valuation.atoms is not None or valuation.is_whole


@lru_cache(maxsize=32)
def price_grid(valuation: Distribution) -> PriceGrid:
    """The grid of these valuations, built once."""
    return PriceGrid(valuation)


def _beyond_everyone(valuation: Distribution, top: float, lumpy: bool) -> float:
    if 0 < valuation.high < np.inf and not lumpy:
        return valuation.high
    doublings = top * 2.0 ** np.arange(1, 45)
    return float(doublings[np.count_nonzero(valuation.at_least(doublings[:-1]) > _NOBODY)])


def _quantiles(valuation: Distribution) -> Numbers:
    """Values spread evenly in log odds. SciPy's own inverse takes seconds for some laws."""
    distances = np.geomspace(1e-12, 1e18, 1001)
    ends = np.concatenate([distances, valuation.low + distances, valuation.high - distances])
    values = np.unique(ends[np.isfinite(ends) & (ends > 0)])
    for _ in range(4):
        odds = scipy.special.logit(1 - valuation.at_least(values)).clip(-40, 40)
        spread = np.interp(_LOG_ODDS, odds, values)
        values = np.union1d(values, spread)
    return np.unique(np.append(spread[spread > valuation.low * (1 + 1e-9)], max(valuation.low, 0)))
