"""Pairs of prices worth trying, and what customers buy at each."""

from __future__ import annotations

from functools import cached_property
from itertools import product

import numpy as np

from perishsim.policies.views import Numbers
from perishsim.validation.solvers.plain_shop import PlainShop
from perishsim.validation.solvers.price_grid import price_grid
from perishsim.validation.solvers.purchase_chances import purchase_chances, willing_share

_TYPICAL = np.concatenate([[1e-4, 0.005], np.linspace(0.02, 0.98, 21), [0.995, 0.999]])
_STEPS = np.arange(-3, 4) / 3
_ZOOMS = 0.3 / 3.0 ** np.arange(11, -1, -1)
# Of two grades of one quality, each is also tried as the cheaper by this share.
_SHAVE = 1e-9


class TwoGradeMarket:
    """The market (Lambda) of a shop with a fresh and an old grade. With one grade, the old never sells."""

    def __init__(self, scenario: PlainShop) -> None:
        self._scenario = scenario
        self.rate = scenario.demand.mean_rate
        self.quality = (scenario.grades[0].quality, scenario.grades[-1].quality)
        self.valuation = scenario.demand.willingness_to_pay

    def demand(self, prices: Numbers) -> Numbers:
        """Sales rates, a row for each pair of prices.

        The columns are fresh alone on the shelf, old alone, fresh beside old, and old beside fresh.
        """
        if len(self._scenario.grades) == 1:
            chances = purchase_chances(self._scenario, prices[:, :1]) * [1, 0, 1, 0]
        else:
            shelves = prices[:, None, :] * [[1, np.nan], [np.nan, 1], [1, 1]]
            chances = purchase_chances(self._scenario, shelves)[:, [0, 1, 2, 2], [0, 1, 0, 1]]
        return self.rate * np.maximum(chances, 0.0)

    def willing(self, price: float) -> float:
        """The rate of customers who would pay this for a fresh unit."""
        return self.rate * float(willing_share(self._scenario, price))

    @cached_property
    def valuations(self) -> Numbers:
        """Typical valuations in rising order: all of them, if there are only a few."""
        assert self.valuation is not None
        return price_grid(self.valuation).typical(1 - _TYPICAL)

    def prices_near(self, prices: Numbers, *, one_price: bool) -> Numbers:
        """Grids around a pair of prices, from the finest to the coarsest."""
        # Profit has a kink where both grades cost the same for their quality, so one axis runs along it.
        axes = np.array([[1.0, 1.0]] if one_price else [[1.0, self.quality[1] / self.quality[0]], [0.0, 1.0]])
        grid = np.array(list(product(_STEPS, repeat=len(axes)))) @ axes
        quartiles = np.quantile(self.valuations, [0.25, 0.75])
        spread = self.quality[0] * (2 * np.ptp(quartiles) or quartiles[1])
        near: Numbers = prices + spread * np.multiply.outer(_ZOOMS, grid).reshape(-1, 2)
        return near[(near >= 0).all(axis=1)]

    def prices_everywhere(self, *, one_price: bool) -> Numbers:
        """Pairs at which customers with a typical valuation are on the point of changing their minds."""
        high, low = max(self.quality), min(self.quality)
        a, b = (each.ravel() for each in np.meshgrid(self.valuations, self.valuations))
        if one_price:
            pairs = np.outer(np.outer(self.quality, self.valuations), [1.0, 1.0])
        else:
            each_alone = np.column_stack([high * a, low * b])
            trading_up = np.column_stack([low * a + (high - low) * b, low * a])[a <= b]
            pairs = np.vstack([each_alone, trading_up])[:, :: 1 if self.quality[0] == high else -1]
        shaves = [(0, 0), (1, 0), (0, 1)] if high == low and not one_price else [(0, 0)]
        return np.unique(np.vstack([pairs * (1 - _SHAVE * np.array(each)) for each in shaves]), axis=0)
