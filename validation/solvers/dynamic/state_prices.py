"""The best prices for one customer, given what each unit would be worth if it stayed on the shelf.

A customer with valuation V moves up from one quality to the next when V passes a cut-off. Profit is a
sum over those steps of (quality gained) x P(V >= t) x (t - m), where m is the worth given up per unit
of quality gained. Cut-offs must rise with quality, and the best one rises with m. So m is taken along
the lower convex hull of (quality, worth), and each step is a one-price problem. This holds for any
distribution of V; for a uniform one with every grade on the hull it is Moshtagh's equation 3.8.
"""

from __future__ import annotations

import math

import numpy as np

from perishsim.policies.base import trait
from perishsim.sim.inputs.distributions import Distribution
from perishsim.validation.solvers.markov.balance_equations import Floats
from perishsim.validation.solvers.plain_shop import PlainShop
from perishsim.validation.solvers.solution import require

_POINTS = 2001
_NOBODY = 1e-13
# A cut-off at a valuation that many share sits this far below it, so that rounding cannot lose them.
_SHADE = 1 - 1e-10


class PriceGrid:
    """Solves the one-price problem: the cut-off t >= 0 that maximises P(V >= t) x (t - worth)."""

    def __init__(self, valuation: Distribution) -> None:
        self._valuation = valuation
        self.lumpy = valuation.atoms is not None or valuation.is_whole
        grid = _grid(valuation)
        shares = valuation.at_least(grid)
        kept, self._switches = _upper_envelope(shares, shares * grid)
        gaps = np.diff(grid, prepend=grid[0], append=grid[-1])
        self._gaps = np.maximum(gaps[:-1], gaps[1:])[kept]
        self.cutoffs = grid[kept] * (_SHADE if self.lumpy else 1.0)
        """Those that are best for some worth, rising. Nobody reaches the last."""
        self.shares = shares[kept]
        require(
            self.shares[np.searchsorted(self._switches, 0.0)] > 1e3 * _NOBODY or shares[0] < 1e-6,
            "demand.willingness_to_pay",
            "revenue keeps rising with the price under this distribution, so there is no best price",
        )

    def cutoff(self, worth: Floats) -> Floats:
        best = np.searchsorted(self._switches, worth)
        middle, gap = self.cutoffs[best], self._gaps[best]
        if self.lumpy:
            return middle
        worth = np.minimum(worth, self.cutoffs[-1])

        def profit(cutoff: Floats) -> Floats:
            return np.asarray(self._valuation.at_least(cutoff) * (cutoff - worth))

        # One parabola takes the best grid point to the peak between its neighbours.
        left, here, right = profit(middle - gap), profit(middle), profit(middle + gap)
        bend = np.maximum(2 * here - left - right, 1e-300)
        peak = np.maximum(middle + gap * np.clip(right - left, -2 * bend, 2 * bend) / (2 * bend), 0.0)
        return np.where(profit(peak) > here, peak, middle)


def _grid(valuation: Distribution) -> Floats:
    if valuation.atoms is not None:
        values = valuation.atoms[0]
        return np.unique([0.0, *values[values > 0], 2 * abs(values[-1]) or 1.0])
    top = valuation.high
    if math.isinf(top):
        powers = 2.0 ** np.arange(-30, 45)
        top = float(powers[np.count_nonzero(valuation.at_least(powers[:-1]) > _NOBODY)])
    top = max(top + valuation.is_whole, 1e-9)
    low = min(max(valuation.low, 0.0), top)
    grid = np.union1d(np.linspace(low, top, _POINTS), np.geomspace(max(low, top * 1e-12), top, _POINTS))
    for _ in range(2):
        grid = np.union1d(grid, np.interp(np.linspace(-1, 0, _POINTS), -valuation.at_least(grid), grid))
    if valuation.is_whole:
        return np.unique(np.ceil(grid))
    # Points that differ only by rounding would leave the parabola nothing to measure.
    return grid[np.diff(grid, append=np.inf) > 1e-9 * grid]


def _upper_envelope(shares: Floats, revenues: Floats) -> tuple[list[int], Floats]:
    """Of the lines revenue - share x worth: those on top as worth rises, and where each takes over."""
    kept: list[int] = []
    switches: list[float] = []
    share, revenue = shares.tolist(), revenues.tolist()
    for line in range(len(share)):
        if kept and share[line] == share[kept[-1]] == 0:
            break
        switch = -math.inf
        while kept:
            lost = share[kept[-1]] - share[line]
            switch = (revenue[kept[-1]] - revenue[line]) / lost if lost > 0 else -math.inf
            if switch > switches[-1]:
                break
            del kept[-1], switches[-1]
        kept.append(line)
        switches.append(switch)
    return kept, np.array(switches[1:])


def qualities(scenario: PlainShop) -> Floats:
    return np.array([grade.quality for grade in scenario.grades])


def prices_by_grade(scenario: PlainShop, market: PriceGrid, worth: Floats) -> Floats:
    """The best prices by state and grade. `worth` is infinite for a grade out of stock.

    A grade that should not sell is priced to tempt nobody.
    """
    levels, level = np.unique(qualities(scenario), return_inverse=True)
    cheapest = np.column_stack([worth[:, level == each].min(axis=1) for each in range(len(levels))])
    quality, cost = np.append(0.0, levels), np.column_stack([np.zeros(len(worth)), cheapest])
    # The hull's slope on a step is the most, over points below, of the least slope to a point above.
    slopes = np.full(cheapest.shape, -np.inf)
    for below in range(len(levels)):
        stocked = np.isfinite(cost[:, below])
        rise = cost[stocked, below + 1 :] - cost[stocked, below, None]
        least = np.minimum.accumulate((rise / (quality[below + 1 :] - quality[below]))[:, ::-1], axis=1)
        slopes[stocked, below:] = np.maximum(slopes[stocked, below:], least[:, ::-1])
    prices = np.cumsum(np.diff(quality) * market.cutoff(slopes), axis=1)[:, level]
    # Of two grades with the same quality, the one that is worth more on the shelf is made dearer.
    held_back = np.isfinite(worth) & (worth > cheapest[:, level])
    return np.asarray(prices + held_back * 0.01 * (prices + market.cutoffs[-1] * (prices == 0)))


def one_price(scenario: PlainShop, market: PriceGrid, worth: Floats) -> Floats:
    """The best price for all grades alike, by state. Everyone who buys then takes the best grade in stock."""
    quality = qualities(scenario)
    age = np.arange(len(quality)) * (1 if trait(scenario.policy.issuing, "fresh_first") else -1)
    favourites = np.lexsort((age, -quality))
    sold = favourites[np.isfinite(worth[:, favourites]).argmax(axis=1)]
    price = quality[sold] * market.cutoff(worth[np.arange(len(worth)), sold] / quality[sold])
    return np.repeat(price[:, None], len(quality), axis=1)
