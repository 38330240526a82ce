"""How many customers buy at each price, and which prices are worth trying."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from perishsim.policies.views import Numbers
from perishsim.sim.inputs.distributions import Distribution
from perishsim.sim.model.rule_of_sale import lowest_valuation
from perishsim.validation.solvers.price_grid import PriceGrid, is_lumpy, price_grid

_SHORT_MENU = 24


@dataclass(frozen=True)
class Market:
    """Potential customers per time (Lambda), who buy when valuation x quality covers the price."""

    customers: float
    valuation: Distribution | None
    quality: float = 1.0

    def buyers(self, prices: ArrayLike) -> Numbers:
        """Customers per time who would pay each price (lambda)."""
        asked, valuation = np.asarray(prices, dtype=float), self.valuation
        if valuation is None:
            return np.full(asked.shape, self.customers)
        needed = lowest_valuation(asked, self.quality) if self.stepped else asked / self.quality
        return self.customers * valuation.at_least(needed)

    @property
    def grid(self) -> PriceGrid:
        """The cut-offs worth trying, in a market that has valuations."""
        assert self.valuation is not None
        return price_grid(self.valuation)

    @cached_property
    def stepped(self) -> bool:
        """Whether valuations take separate values, so that only the menu's prices make sense."""
        return self.valuation is not None and is_lumpy(self.valuation)

    @cached_property
    def menu(self) -> Numbers:
        """Rising prices above 0 that span the valuations."""
        return self.quality * self.grid.values

    @property
    def prohibitive(self) -> float:
        """A round price that nobody pays, or as near to that as the valuations' tail allows."""
        prices = 10.0 ** np.arange(np.floor(np.log10(self.menu[-1])) + 1, 13)
        return float(prices[self.buyers(prices).argmin()]) if len(prices) else float(self.menu[-1])

    def price_for(self, buyers: float) -> float:
        """Roughly the price at which this many customers buy."""
        return float(self._on_menu(self.grid.reached_by(buyers / self.customers)))

    def best_price(self, cost: ArrayLike) -> Numbers:
        """The price on the menu's range that maximises buyers x (price - cost), for each cost."""
        return self._on_menu(self.grid.cutoff(np.divide(cost, self.quality)))

    @cached_property
    def shortlist(self) -> Numbers:
        """The menu, less those of many separate valuations that are best for no cost."""
        if self.stepped and len(self.menu) > _SHORT_MENU:
            return np.unique(self._on_menu(self.grid.corners))
        return self.menu

    def _on_menu(self, cutoffs: Numbers) -> Numbers:
        return np.asarray(np.clip(self.quality * cutoffs, self.menu[0], self.menu[-1]))
