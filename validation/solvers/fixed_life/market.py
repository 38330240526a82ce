"""How many customers buy at each price, and which prices are worth trying."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy
from numpy.typing import ArrayLike, NDArray
from scipy.special import logit

from perishsim.policies.views import Numbers
from perishsim.sim.inputs.distributions import Distribution
from perishsim.sim.model.rule_of_sale import lowest_valuation

# The menu runs from a price that one customer in e^18 refuses to one that only one in e^18 pays.
_MENU_LOG_ODDS = np.linspace(-18, 18, 4001)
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
    def stepped(self) -> bool:
        """Whether valuations take separate values, so that only the menu's prices make sense."""
        return self.valuation is not None and (self.valuation.atoms is not None or self.valuation.is_whole)

    @cached_property
    def menu(self) -> Numbers:
        """Rising prices above 0 that span the valuations. Empty if those set no limit to a price."""
        valuation = self.valuation
        if valuation is None:
            return np.empty(0)
        values = _quantiles(valuation) if valuation.atoms is None else valuation.atoms[0]
        if valuation.atoms is None and valuation.is_whole:
            values = np.unique(values.round())
        return self.quality * values[(values > 0) & (valuation.at_least(values) > 0)]

    @property
    def prohibitive(self) -> float:
        """A round price that nobody pays, or as near to that as the valuations' tail allows."""
        prices = 10.0 ** np.arange(np.floor(np.log10(self.menu[-1])) + 1, 13)
        return float(prices[self.buyers(prices).argmin()]) if len(prices) else float(self.menu[-1])

    def price_for(self, buyers: float) -> float:
        """Roughly the price at which this many customers buy."""
        prices, rates = self._demand
        return float(np.interp(-buyers, -rates, prices))

    def best_price(self, cost: ArrayLike) -> Numbers:
        """The price that maximises buyers x (price - cost), for each cost."""
        prices = self._demand[0]
        corners, turns = self._hull
        if self.stepped:
            return prices[corners[np.searchsorted(turns, cost)]]
        # Interpolate along the hull, but jump across the stretches of prices that it skips.
        between = (prices[:-1] + prices[1:]) / 2
        between[0] = prices[0]
        sides = np.column_stack([between[corners[:-1]], between[corners[1:] - 1]])
        return np.asarray(np.interp(np.asarray(cost, dtype=float), turns.repeat(2), sides.ravel()))

    @cached_property
    def shortlist(self) -> Numbers:
        """The menu, less those of many separate valuations that are best for no cost."""
        if self.stepped and len(self.menu) > _SHORT_MENU:
            return self._demand[0][self._hull[0]]
        return self.menu

    @cached_property
    def _demand(self) -> tuple[Numbers, Numbers]:
        """The menu and its buyers, without prices that could rise at no loss of custom."""
        buyers = self.buyers(self.menu)
        keep = np.append(np.diff(buyers) < 0, True)
        return self.menu[keep], buyers[keep]

    @cached_property
    def _hull(self) -> tuple[NDArray[np.intp], Numbers]:
        """The corners of revenue's concave hull, and the costs at which one yields to the next."""
        prices, buyers = self._demand
        if len(prices) == 1:
            return np.zeros(1, dtype=np.intp), np.empty(0)
        lost = -np.diff(buyers)
        pooled = scipy.optimize.isotonic_regression(-np.diff(prices * buyers) / lost, weights=lost)
        return pooled.blocks, pooled.x[pooled.blocks[:-1]]


def _quantiles(valuation: Distribution) -> Numbers:
    """Values spread evenly in log odds. SciPy's own inverse takes seconds for some laws."""
    distances = np.geomspace(1e-12, 1e18, 1001)
    ends = np.concatenate([distances, valuation.low + distances, valuation.high - distances])
    values = np.unique(ends[np.isfinite(ends) & (ends > 0)])
    for _ in range(4):
        odds = logit(1 - valuation.at_least(values)).clip(-40, 40)
        spread = np.interp(_MENU_LOG_ODDS, odds, values)
        values = np.union1d(values, spread)
    return np.unique(np.append(spread[spread > valuation.low * (1 + 1e-9)], max(valuation.low, 0)))
