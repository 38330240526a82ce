"""The best single price and supply rate, selling oldest or newest first."""

from dataclasses import dataclass

import numpy as np

from perishsim.policies.views import Numbers
from perishsim.validation.solvers.fixed_life import newest_first, oldest_first
from perishsim.validation.solvers.fixed_life.fixed_life_shelf import FixedLifeShelf, PriceSchedule
from perishsim.validation.solvers.fixed_life.hill_climbing import climb

LOG_RATE_RANGE = 25.0
"""A search keeps the supply rate within e^25 of demand, either way."""

TRICKLE = 1e-100
"""Stands in for no supply where a search tries a price that nobody pays."""

_PRICES_SCANNED = 64
_SURPLUSES = np.sinh(np.linspace(-3.5, 3.5, 15))
_STEPPED_FINALISTS = 8


@dataclass(frozen=True)
class OnePrice:
    """Policies N and L of the dissertation."""

    shelf: FixedLifeShelf
    lifo: bool = False

    def best(self) -> PriceSchedule:
        """Scan the whole range of prices and supply rates, then climb from the best."""
        market = self.shelf.market
        menu = market.menu
        margins = (menu - self.shelf.unit_cost) * market.buyers(menu)
        spread = np.linspace(0, len(menu) - 1, _PRICES_SCANNED).astype(int)
        prices = menu[np.union1d(spread, margins.argsort()[-_PRICES_SCANNED // 2 :])]
        profits = self._policy(*np.meshgrid(prices, _SURPLUSES, indexing="ij"))[1]
        ranked = profits.max(axis=1).argsort()[::-1]
        if market.stepped:
            finalists = [self.at_price(price) for price in prices[ranked[:_STEPPED_FINALISTS]]]
        else:
            # Giving up on trade is a local optimum too, and can hide a narrow band that pays.
            starts = {prices[ranked[0]], menu[margins.argmax()]}
            finalists = [self._climb(price, menu[0], menu[-1]) for price in starts]
        return max(finalists, key=lambda schedule: schedule.profit)

    def at_price(self, price: float) -> PriceSchedule:
        """The best supply rate for a given price."""
        return self._climb(price, price, price)

    def at_balance(self, price: float) -> PriceSchedule:
        """Supply equal to demand at a given price."""
        rate, profit = self._policy(np.array(price), np.zeros(()))
        return PriceSchedule(float(rate), (price,), (), float(profit))

    def _climb(self, price: float, lowest: float, highest: float) -> PriceSchedule:
        buyers = self.shelf.market.buyers(price)
        size = float(buyers) * self.shelf.life
        price_step = price / np.sqrt(1 + size) if highest > lowest else 0.0
        profit_step = self.shelf.profit_step(price, float(buyers))
        reach = LOG_RATE_RANGE / float(self._rate_step(buyers))
        room = np.array([lowest - price, highest - price]) / (price_step or 1)
        surplus = _SURPLUSES[self._policy(np.full_like(_SURPLUSES, price), _SURPLUSES)[1].argmax()]
        move, surplus = climb(
            lambda x: self._policy(price + x[:, 0] * price_step, x[:, 1])[1] / profit_step,
            np.array([0, surplus]),
            [(room[0], room[1]), (-reach, reach)],
        )
        found = price + move * price_step
        rate, profit = self._policy(np.array(found), surplus)
        return PriceSchedule(float(rate), (float(found),), (), float(profit))

    def _rate_step(self, buyers: Numbers) -> Numbers:
        """The relative change in supply that is felt: one unit a life, or under LIFO one deviation."""
        return (1 + buyers * self.shelf.life) ** (-0.5 if self.lifo else -1.0)

    def _policy(self, prices: Numbers, surplus: Numbers) -> tuple[Numbers, Numbers]:
        """The supply rate and the profit when supply exceeds demand by `surplus` steps."""
        shelf = self.shelf
        buyers = shelf.market.buyers(prices)
        rate = np.maximum(buyers * np.exp(surplus * self._rate_step(buyers)), TRICKLE)
        if self.lifo:
            flows = newest_first.flows(shelf.life, rate, buyers, prices)
        else:
            ages = np.array([0, shelf.life])
            flows = oldest_first.stages(shelf, rate, prices[..., None], ages).flows()
        return rate, shelf.profit(flows)
