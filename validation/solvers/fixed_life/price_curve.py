"""The best price for each remaining life (policy D), by policy iteration.

The dissertation fits a cubic. No shape need be assumed: the best price at age `a` is the one that
suits a marginal cost of worth(a), what the shop gives up by parting with its oldest unit then.
With `gain` the profit before the cost of supply and r(a) the rate of earning at age `a`,

    d worth / da = (lambda(a) - mu) worth + gain - r(a),

worth(life) is minus the cost of waste, and worth(0) = (gain + shortage cost x lambda(0)) / mu.
Pricing against worth gives no credit for hiding shortages behind a high first price.
"""

from dataclasses import dataclass, replace

import numpy as np
import scipy
from scipy.special import exprel

from perishsim.policies.views import Numbers
from perishsim.validation.solvers.fixed_life.fixed_life_shelf import FixedLifeShelf, PriceSchedule
from perishsim.validation.solvers.fixed_life.hill_climbing import climb
from perishsim.validation.solvers.fixed_life.oldest_first import Stages, stages
from perishsim.validation.solvers.fixed_life.one_price import LOG_RATE_RANGE, TRICKLE

_CELLS = 200
_MOST_KNOTS = 25
_MOST_ITERATIONS = 100


@dataclass(frozen=True)
class Curve:
    """A supply rate, and prices at rising ages with straight lines between them."""

    rate: float
    ages: Numbers
    prices: Numbers


def best_curve(shelf: FixedLifeShelf, single: PriceSchedule, ceiling: float) -> Curve:
    """Search the supply rate around that of the best single price, with the best curve for each."""
    shelf = replace(shelf, label_cost=0.0)
    ages = _crowded_ages(shelf, 2 * _CELLS)  # the odd ones are the cells' centres

    def settle(log_ratio: float) -> tuple[float, Curve]:
        rate = single.rate * np.exp(np.clip(log_ratio, -LOG_RATE_RANGE, LOG_RATE_RANGE))
        prices = np.full(len(ages), min(shelf.market.price_for(rate), ceiling))
        for _ in range(_MOST_ITERATIONS):
            state = stages(shelf, rate, prices[1::2].repeat(2), ages)
            profit = float(shelf.profit(state.flows()))
            worth = _worth(shelf, state, gain=profit + shelf.unit_cost * rate)
            better = np.minimum.accumulate(np.minimum(shelf.market.best_price(worth), ceiling))
            if np.abs(better - prices).max() < 1e-9 * ceiling:
                break
            prices = better
        return profit, Curve(float(rate), ages, prices)

    step = 0.1 / np.sqrt(1 + single.rate * shelf.life)
    found = scipy.optimize.minimize_scalar(lambda x: -settle(x)[0], bracket=(0.0, -step), tol=1e-4)
    return _simplified(shelf, settle(float(found.x) if found.success else 0.0)[1])


def _simplified(shelf: FixedLifeShelf, curve: Curve) -> Curve:
    """A curve short enough to read: keep adding the point whose omission costs most."""
    ages, prices = curve.ages, curve.prices
    weight = stages(shelf, curve.rate, (prices[:-1] + prices[1:]) / 2, ages).density * np.gradient(ages)
    kept = np.array([0, len(ages) - 1])
    for _ in range(_MOST_KNOTS - 2):
        loss = weight * (prices - np.interp(ages, ages[kept], prices[kept])) ** 2
        kept = np.union1d(kept, loss.argmax())
    return Curve(curve.rate, ages[kept], prices[kept])


def best_at_knots(shelf: FixedLifeShelf, free: Curve, knots: Numbers, ceiling: float) -> Curve:
    """The best prices at the given ages, climbing from the free curve's prices there."""
    shelf = replace(shelf, label_cost=0.0)
    ages = np.union1d(_crowded_ages(shelf, 2 * _CELLS), knots.clip(0, shelf.life))
    centres = (ages[:-1] + ages[1:]) / 2
    blend = np.array([np.interp(centres, knots, unit) for unit in np.eye(len(knots))])
    shares = stages(shelf, free.rate, np.interp(centres, free.ages, free.prices), ages).shares
    start = np.interp(knots, free.ages, free.prices)
    size = 1 + free.rate * shelf.life
    price_step = ceiling / size**0.5

    def decode(x: Numbers) -> tuple[Numbers, Numbers]:
        """Supply is measured from average demand, which it must follow closely in a large shop."""
        prices = x[:, 1:] * price_step
        buyers = shelf.market.buyers(prices @ blend) @ shares / shares.sum()
        return np.maximum(buyers * np.exp(x[:, 0] / size), TRICKLE), prices

    def profit(x: Numbers) -> Numbers:
        rates, prices = decode(x)
        state = stages(shelf, rates, prices @ blend, ages)
        flows = replace(state.flows(), shortage=shelf.market.buyers(prices[:, 0]) * state.empty)
        return shelf.profit(flows) / shelf.profit_step(ceiling, free.rate)

    level = np.full(len(knots), np.interp(centres, free.ages, free.prices) @ shares / shares.sum())
    starts = np.column_stack([np.zeros(2), np.array([start, level]) / price_step])
    bounds = [(-LOG_RATE_RANGE * size, LOG_RATE_RANGE * size)]
    bounds += [(shelf.market.menu[0] / price_step, ceiling / price_step)] * len(knots)
    rates, prices = decode(climb(profit, starts[profit(starts).argmax()], bounds)[None])
    return Curve(float(rates[0]), knots, prices[0])


def _crowded_ages(shelf: FixedLifeShelf, cells: int) -> Numbers:
    """Ages that crowd at both ends of the life, where the best price changes fastest."""
    ages: Numbers = shelf.life * np.sin(np.linspace(0, np.pi / 2, cells + 1)) ** 2
    return ages


def _worth(shelf: FixedLifeShelf, state: Stages, gain: float) -> Numbers:
    """The worth of the oldest unit at each of the state's ages."""
    rate, ages = float(state.rate), state.ages
    widths = np.diff(ages)
    stock = 1 + rate * (ages[:-1] + widths / 2)
    forgone = gain - state.buyers * state.prices + shelf.holding_cost * stock
    fading = -np.abs(state.buyers - rate) * widths
    kept, added = np.exp(fading), forgone * widths * exprel(fading)

    worth = np.empty(len(ages))
    worth[0] = (gain + shelf.shortage_cost * state.buyers[0]) / rate
    worth[-1] = -shelf.waste_cost
    # Work in from both ends to the age where demand overtakes supply: errors fade that way.
    peak = int((state.buyers < rate).sum())
    for cell in range(min(peak, len(widths) - 1)):
        worth[cell + 1] = worth[cell] * kept[cell] + added[cell]
    for cell in range(len(widths) - 1, peak, -1):
        worth[cell] = worth[cell + 1] * kept[cell] - added[cell]
    return worth
