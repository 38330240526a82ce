"""The best prices for given levels, by a trust-region method on the chain's own sensitivities.

It weighs hundreds of pairs of prices at once, which only this chain's two fixed prices allow. Any other
pricing policy must be asked state by state, and is tuned by `dynamic/static_prices.py`. The two stop at
different last digits, so neither can take over the other's shops without changing released figures.
"""

from __future__ import annotations

import math
from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np

from perishsim.policies.views import Numbers
from perishsim.validation.solvers.clearance.clearance_chain import ClearanceChain, Levels
from perishsim.validation.solvers.clearance.clearance_shop import ClearanceShop, Prices

Pricing = Literal["by grade", "one price", "as given"]

# A predicted gain is exact only to first order, so levels are kept while this multiple of it would do.
_BENEFIT_OF_DOUBT = 4.0
_SETTLED = 1e-10


class PricedLevels(NamedTuple):
    """A whole policy and its profit."""

    profit: float
    levels: Levels
    prices: Prices


class _Menu(NamedTuple):
    prices: Numbers
    demand: Numbers
    takings: Numbers
    distance: Numbers


class Pricer:
    """Prices one shop under many levels."""

    def __init__(self, shop: ClearanceShop, pricing: Pricing) -> None:
        self._shop, self._pricing = shop, pricing
        self._far = np.empty((0, 2))
        if pricing != "as given":
            self._far = shop.customers.prices_everywhere(one_price=pricing == "one price")
        self._far_demand = shop.customers.demand(self._far)
        self._menu = lru_cache(maxsize=32)(self._menu_around)

    def best(self, levels: Levels, start: Prices, to_beat: float = -math.inf) -> PricedLevels:
        """Improve on the starting prices, giving up once `to_beat` is out of reach.

        One solution of the chain predicts the profit of every price on a menu, far ones included,
        so the method needs no derivative of the valuations and can jump between peaks.
        """
        keeps_old = levels.old_capacity > 0
        chain, menu, radius = ClearanceChain(self._shop, levels), self._menu(start, keeps_old), math.inf
        if not len(menu.prices):
            return PricedLevels(-math.inf, levels, start)
        now = chain.outcome(menu.prices[0], menu.demand[0])
        while True:
            predicted = menu.takings @ now.on_offer + menu.demand @ now.knock_on
            gains = np.where(menu.distance <= radius, predicted - predicted[0], 0.0)
            pick = int(gains.argmax())
            settled = gains[pick] <= _SETTLED * (abs(now.profit) + menu.takings[0].max())
            if settled or now.profit + _BENEFIT_OF_DOUBT * gains[pick] < to_beat:
                return PricedLevels(now.profit, levels, _pair(menu.prices[0]))
            trial = chain.outcome(menu.prices[pick], menu.demand[pick])
            if trial.profit - now.profit < gains[pick] / 4:
                radius = 0.6 * menu.distance[pick]
            else:
                radius = max(radius, 2.1 * menu.distance[pick])
            if trial.profit > now.profit:
                now, menu = trial, self._menu(_pair(menu.prices[pick]), keeps_old)

    def _menu_around(self, centre: Prices, keeps_old: bool) -> _Menu:
        """The centre first, unless stock would stick at those prices, and then prices near and far."""
        shop, prices = self._shop, np.array([centre])
        if self._pricing != "as given":
            near = shop.customers.prices_near(prices[0], one_price=self._pricing == "one price")
            prices = np.vstack([prices, near])
        demand = np.vstack([shop.customers.demand(prices), self._far_demand])
        prices = np.vstack([prices, self._far])
        # Units that neither sell nor spoil would stay for ever, leaving no single steady state.
        leaving = demand[:, :2] + [shop.ageing_rate, shop.expiry_rate]
        moving = (leaving[:, : 1 + keeps_old] > 1e-9 * shop.customers.rate).all(axis=1)
        prices, demand = prices[moving], demand[moving]
        return _Menu(prices, demand, np.tile(prices, 2) * demand, np.abs(prices - prices[:1]).max(axis=1))


def _pair(prices: Numbers) -> Prices:
    return float(prices[0]), float(prices[1])
