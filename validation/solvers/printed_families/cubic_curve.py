"""Policy D as the dissertation approximates it (Section 4.4.4.1): buyers are a cubic in remaining life.

The cubic gives the share of customers who buy, and the price is the one at which that share does.
The share is held between that of the highest regular price allowed and that of the lowest price.
"""

from dataclasses import replace

import numpy as np
import scipy
from numpy.polynomial import Legendre, Polynomial, legendre

from perishsim.policies import PriceCurve
from perishsim.policies.views import Numbers
from perishsim.validation.solvers.fixed_life.fixed_life_assumptions import sells_oldest
from perishsim.validation.solvers.fixed_life.fixed_life_scenario import no_trade, optimum, priced_shelf
from perishsim.validation.solvers.fixed_life.fixed_life_shelf import FixedLifeShelf, PriceSchedule
from perishsim.validation.solvers.fixed_life.hill_climbing import climb
from perishsim.validation.solvers.fixed_life.markdowns import Markdowns
from perishsim.validation.solvers.fixed_life.oldest_first import stages
from perishsim.validation.solvers.fixed_life.one_price import LOG_RATE_RANGE, TRICKLE, OnePrice
from perishsim.validation.solvers.plain_shop import PlainShop
from perishsim.validation.solvers.solution import Optimum, Request, require

_CELLS = 400
_POINTS = 100
# Each start lets demand rise over the life by this many times what moves the stock noticeably.
_TILTS = (0.0, 3.0, 10.0)


def cubic(scenario: PlainShop, request: Request, *, any_regular_price: bool = False) -> Optimum:
    """The best supply rate and cubic, written as a price curve of short straight pieces.

    The dissertation allows `any_regular_price`. A high one hides shortages, so the family has the same
    limit on it as the other markdown families.
    """
    shelf = replace(priced_shelf(scenario, request), label_cost=0.0)
    require(not shelf.market.stepped, "demand.willingness_to_pay", "a cubic needs continuous valuations")
    require(request.time_limit is None, "time_limit", "the search for a cubic cannot stop early")
    notes = []
    if scenario.costs.label:
        notes.append("A curve pays no label cost: it assumes prices that change at no expense.")
    if not sells_oldest(scenario):
        scenario = scenario.set("policy.issuing", {"type": "fifo"})
        notes.append("This family sells the oldest unit first, so policy.issuing was changed to fifo.")
    single = OnePrice(shelf).best()
    if single.profit <= 0:
        single = OnePrice(shelf).at_balance(float(shelf.market.best_price(shelf.unit_cost)))
    ceiling = float(shelf.market.menu[-1]) if any_regular_price else Markdowns.around(shelf, single).ceiling
    search = _Cubics(shelf, single, ceiling)
    rate, shares = search.best()
    ages = _crowded_ages(shelf, _POINTS - 1)
    pricing = PriceCurve(
        prices=tuple(search.prices(shares(ages)).tolist()), remaining_life=tuple((shelf.life - ages).tolist())
    )
    scope = f"for cubics in remaining life, at prices of at most {ceiling:.4g}"
    details = {"cubic": shares(Polynomial([shelf.life, -1])).coef.tolist()}
    found = optimum(
        scenario, rate, pricing, "local search from several starts", "local", scope, notes, details
    )
    return found if (found.metrics["profit"] or 0) > 0 else no_trade(scenario, shelf, "with any cubic tried")


class _Cubics:
    """A policy is five numbers: supply over mean demand, then the cubic's departure from the best price."""

    def __init__(self, shelf: FixedLifeShelf, single: PriceSchedule, ceiling: float) -> None:
        self._shelf, self._single, market = shelf, single, shelf.market
        self._menu = np.append(market.menu[market.menu < ceiling], ceiling)
        self._menu_shares = market.buyers(self._menu) / market.customers
        self._level = float(market.buyers(single.prices[0])) / market.customers
        self._size = 1 + single.rate * shelf.life
        self._step = self._level / self._size**0.5
        self._ages = _crowded_ages(shelf, _CELLS)
        centres = (self._ages[:-1] + self._ages[1:]) / 2
        self._basis = legendre.legvander(2 * np.append(0, centres) / shelf.life - 1, 3).T

    def prices(self, shares: Numbers) -> Numbers:
        prices: Numbers = np.interp(-shares, -self._menu_shares, self._menu)
        return prices

    def best(self) -> tuple[float, Legendre]:
        """The supply rate, and the share who buy at each age."""
        reach = LOG_RATE_RANGE * self._size**0.5
        starts = [np.array([0, 0, tilt / self._size**0.5, 0, 0]) for tilt in _TILTS]
        bounds = [(-reach, reach)] * 5
        peaks = np.array([climb(self._profit, start, bounds) for start in starts])
        peak = peaks[self._profit(peaks).argmax()]
        # Where the share passes its limit, each cell adds a kink, and a climb by slopes stops at any of them.
        options = {"initial_simplex": peak + 0.1 * np.eye(6, 5, -1), "xatol": 1e-3, "fatol": 1e-6}
        polished = scipy.optimize.minimize(
            lambda x: -self._profit(x[None])[0], peak, method="Nelder-Mead", bounds=bounds, options=options
        )
        rates, coefficients = self._decode(polished.x[None])
        return float(rates[0]), Legendre(coefficients[0], domain=[0, self._shelf.life])

    def _decode(self, x: Numbers) -> tuple[Numbers, Numbers]:
        coefficients = x[:, 1:] * self._step + [self._level, 0, 0, 0]
        buyers = self._shelf.market.customers * coefficients[:, 0]
        return np.maximum(buyers * np.exp(x[:, 0] / self._size**0.5 / 3), TRICKLE), coefficients

    def _profit(self, x: Numbers) -> Numbers:
        shelf, (rates, coefficients) = self._shelf, self._decode(x)
        prices = self.prices(coefficients @ self._basis)
        state = stages(shelf, rates, prices[:, 1:], self._ages)
        flows = replace(state.flows(), shortage=shelf.market.buyers(prices[:, 0]) * state.empty)
        return shelf.profit(flows) / shelf.profit_step(self._single.prices[0], self._single.rate)


def _crowded_ages(shelf: FixedLifeShelf, cells: int) -> Numbers:
    """Ages that crowd at both ends of the life, where the price changes fastest."""
    ages: Numbers = shelf.life * np.sin(np.linspace(0, np.pi / 2, cells + 1)) ** 2
    return ages
