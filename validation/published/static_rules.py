"""Fixed production thresholds and price rules in a small shop, valued fast enough to try them all."""

from collections.abc import Callable, Iterable
from itertools import product

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize

from perishsim.policies.views import Numbers
from perishsim.validation.solvers.dynamic.decision_process import SupplyChoices, build_process
from perishsim.validation.solvers.plain_shop import PlainShop
from perishsim.validation.solvers.purchase_chances import purchase_chances

Producing = NDArray[np.bool_]
"""Whether the shop produces, by state."""


class StaticRules:
    """The shop of Section 3.7: three grades, production, and a capacity."""

    def __init__(self, shop: PlainShop) -> None:
        self._shop, process = shop, build_process(shop, SupplyChoices())
        self.stock, self._after_sale = process.stock, process.after_sale
        self.quality = np.array([grade.quality for grade in shop.grades])
        size, supply = len(self.stock), process.supply
        self._ageing, self._making = np.zeros((2, size, size))
        np.add.at(self._ageing, (process.source, process.target), process.rate)
        made = supply.answer > 0
        self._making[supply.source[made], supply.target[made]] = supply.rate
        self._making_reward = supply.rate * np.bincount(supply.source, supply.money, size)
        holding = self.stock @ [grade.holding_cost for grade in shop.grades]
        self._upkeep = np.bincount(process.source, process.rate * process.money, size) - holding

    def profits(self, producing: Producing, prices: Numbers) -> Numbers:
        """The profit of each row of `producing`, at prices by grade or by state and grade."""
        offered = np.where(self.stock > 0, prices, np.nan)
        sales = self._shop.demand.mean_rate * purchase_chances(self._shop, offered)
        rates, states = self._ageing.copy(), np.arange(len(sales))
        np.add.at(rates, (states[:, None], self._after_sale), sales)
        rates = rates + producing[..., None] * self._making
        rates[..., states, states] -= rates.sum(axis=-1)
        # The first state's relative value is 0, so its column can stand for the average reward.
        rates[..., 0] = 1
        reward = self._upkeep + (sales * prices).sum(axis=1) + producing * self._making_reward
        return np.linalg.solve(rates, reward[..., None])[..., 0, 0]

    def lines(self, slopes: Numbers) -> Numbers:
        """The prices of equation 3.52."""
        prices: Numbers = (self.quality - slopes * self.stock.sum(axis=1, keepdims=True)) / 2
        return prices

    def grade_thresholds(self) -> Producing:
        """Every rule of equation 3.41."""
        levels = product(range(self.stock.max()), repeat=len(self.quality))
        return self._distinct(np.logical_and.reduce(self.stock <= each, axis=1) for each in levels)

    def weighted_thresholds(self, first: float, last: float) -> Producing:
        """The rules of equation 3.48 whose weights run from `first` towards `last` in quarters of the way."""
        steps = [(a, b) for a, b in product(np.linspace(0, 1, 5), repeat=2) if a <= b]
        positions = (self.stock @ (first + (last - first) * np.array([0, *each])) for each in steps)
        return self._distinct(position <= level for position in positions for level in np.unique(position))

    def _distinct(self, rules: Iterable[Producing]) -> Producing:
        return np.unique([rule & self._making.any(axis=1) for rule in rules], axis=0)

    def best_of(self, thresholds: Producing, menu: Numbers) -> float:
        """Take turns at the best threshold and the best row of prices, until neither gains."""
        prices, best = self.quality / 2, -np.inf
        while True:
            producing = thresholds[self.profits(thresholds, prices).argmax()]
            profits = np.array([self.profits(producing, each) for each in menu])
            if profits.max() <= best + 1e-9:
                return float(best)
            prices, best = menu[profits.argmax()], profits.max()

    def climb(
        self,
        thresholds: Producing,
        prices: Callable[[Numbers], Numbers],
        start: list[float],
        least: float | None = None,
    ) -> float:
        """Take turns at the best threshold and at the numbers of a price rule, until neither gains."""

        def loss(numbers: Numbers, producing: Producing) -> float:
            return -float(self.profits(producing, prices(numbers)))

        numbers, best = np.array(start, dtype=float), -np.inf
        while (profits := self.profits(thresholds, prices(numbers))).max() > best + 1e-6:
            simplex = numbers + 0.03 * np.vstack([0 * numbers, np.eye(len(numbers))])
            peak = minimize(
                loss,
                numbers,
                args=(thresholds[profits.argmax()],),
                method="Nelder-Mead",
                bounds=[(least, None)] * len(numbers),
                options={"initial_simplex": simplex, "fatol": 1e-6},
            )
            numbers, best = peak.x, -peak.fun
        return float(best)
