"""The best numbers for a pricing policy, on a chain whose other policies stay as they are.

The clearance model's two fixed prices have a method of their own: see `clearance/clearance_prices.py`.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import combinations_with_replacement

import numpy as np
import scipy

from perishsim.errors import InputError
from perishsim.policies.registry import build, table_of
from perishsim.sim.model.base_scenario import Tunable
from perishsim.sim.runs.metrics import TIME
from perishsim.sim.shop.shop_metrics import shop_measures
from perishsim.validation.solvers.dynamic.state_prices import qualities
from perishsim.validation.solvers.markov.balance_equations import Floats, appraise
from perishsim.validation.solvers.markov.shop_chain import ShopChain
from perishsim.validation.solvers.price_grid import PriceGrid

_NUDGE = 1e-7
_STEP = 1e-3
# A predicted gain is rough, so a climb is spared only when this many times the gain falls short.
_BENEFIT_OF_DOUBT = 3
_MOST_LADDERS = 100


class PriceTuner:
    """Climbs the profit of one layout. Numbers are in the order of the knobs."""

    def __init__(self, chain: ShopChain, knobs: Sequence[Tunable], market: PriceGrid | None) -> None:
        scenario, self._knobs, self._market = chain.scenario, knobs, market
        tempted = bool(knobs and scenario.costs.shortage) and scenario.demand.unmet == "lost"
        self._chain = replace(chain, caps_regular_price=True) if tempted else chain
        weights = shop_measures(chain.scenario)["profit"].top
        self._fixed_income = weights.get(TIME, 0.0)
        self._weights = {
            name.replace("_counted", "_time"): w for name, w in weights.items() if w and name != TIME
        }
        self._smooth = market is not None and not market.lumpy
        self._is_price = np.array([".prices" in knob.path for knob in knobs], dtype=bool)
        typical = (
            1.0 if market is None else float(market.cutoff(np.zeros(()))) * qualities(chain.scenario).max()
        )
        self._scale = np.where(self._is_price, 1.0, 0.2) * (typical or 1.0)

    def chain_at(self, numbers: Floats) -> ShopChain:
        if not self._knobs:
            return self._chain
        # Scenario.update would do, but checking the whole shop takes longer than solving a small chain.
        scenario, table = self._chain.scenario, table_of(self._chain.scenario.pricing)
        for knob, number in zip(self._knobs, numbers.tolist(), strict=True):
            key, _, index = knob.path.removeprefix("policy.pricing.").partition(".")
            table[key] = (
                [*table[key][: int(index)], number, *table[key][int(index) + 1 :]] if index else number
            )
        policy = scenario.policy.model_copy(update={"pricing": build("price", table)})
        return replace(self._chain, scenario=scenario.model_copy(update={"policy": policy}))

    def _reward(self, chain: ShopChain) -> Floats:
        reward = np.full(len(chain.layout.states), self._fixed_income)
        for name, weight in self._weights.items():
            reward += weight * chain.totals[name]
        return reward

    def _appraised(self, chain: ShopChain) -> tuple[float, Floats, Floats]:
        """Profit, and each state's probability and value."""
        resting = chain.layout.resting
        balance = appraise(chain.rates[resting][:, resting])
        shares, values = np.zeros((2, len(chain.layout.states)))
        profit, values[resting] = balance.values(self._reward(chain)[resting])
        shares[resting] = balance.probabilities()
        return profit, shares, values

    def profit(self, numbers: Floats) -> float:
        try:
            return self._appraised(self.chain_at(numbers))[0]
        except InputError:
            return -math.inf

    def _profit_and_slope(self, numbers: Floats) -> tuple[float, Floats]:
        """The slope needs no further solution: hold probabilities and values still, and move the rates."""
        chain = self.chain_at(numbers)
        profit, shares, values = self._appraised(chain)

        def outlook(chain: ShopChain) -> float:
            moves = chain.moves
            drift = np.where(moves.target < 0, 0.0, values[moves.target] - values[moves.source])
            return float(shares @ self._reward(chain) + (shares[moves.source] * moves.rate) @ drift)

        nudged = [outlook(self.chain_at(numbers + nudge)) for nudge in np.diag(_NUDGE * self._scale)]
        return profit, (np.array(nudged) - outlook(chain)) / _NUDGE

    def give(self, peak: Floats) -> Floats:
        """The inverse of profit's curvature at a peak: with a slope, it tells how much a climb can gain."""
        if not self._smooth:
            return np.zeros((len(peak), len(peak)))
        slope = self._profit_and_slope(peak)[1]
        bend = np.array(
            [slope - self._profit_and_slope(peak + step)[1] for step in np.diag(_STEP * self._scale)]
        )
        sharpness, axes = np.linalg.eigh((bend + bend.T) / (2 * _STEP))
        sharpness = np.maximum(np.abs(sharpness), 1e-4 * np.abs(sharpness).max() + 1e-300)
        return np.asarray(axes / sharpness @ axes.T)

    def contend(self, start: Floats, give: Floats, to_beat: float) -> tuple[float, Floats]:
        """Climb, unless the slope shows that `to_beat` is out of reach."""
        if self._smooth:
            profit, slope = self._profit_and_slope(start)
            if profit + _BENEFIT_OF_DOUBT * float(slope @ give @ slope) / 2 < to_beat:
                return profit, start
        return self.climb(start)

    def climb(self, start: Floats) -> tuple[float, Floats]:
        """A local peak near the start, and its profit."""
        if not self._smooth:
            return self.profit(start), start

        tried: list[tuple[float, Floats]] = []
        size = float(self._scale.max()) * self._chain.scenario.demand.mean_rate or 1.0

        def loss(scaled: Floats) -> tuple[float, Floats]:
            numbers = start + scaled * self._scale
            numbers[self._is_price] = np.maximum(numbers[self._is_price], 0.0)
            profit, slope = self._profit_and_slope(numbers)
            tried.append((profit, numbers))
            return -profit / size, -slope / size

        bounds = [(low, None) for low in np.where(self._is_price, -start / self._scale, -np.inf)]
        options = {"ftol": 1e-12, "gtol": 1e-7, "maxfun": 60 + 10 * len(start), "maxls": 10}
        # If the policy refuses a number on the way, the best one seen stands.
        with suppress(InputError):
            scipy.optimize.minimize(
                loss, 0 * start, jac=True, method="L-BFGS-B", bounds=bounds, options=options
            )
        return max(tried, key=lambda each: each[0], default=(-math.inf, start))

    def explore(self, start: Floats) -> tuple[float, Floats]:
        """Climb from the start and from the best of many far prices, then feel along any kink or cliff."""
        if not len(start):
            return self.profit(start), start
        starts = [start, *sorted(self._ladders(start), key=self.profit)[-2:]]
        profit, numbers = max(map(self.climb, starts), key=lambda each: each[0])
        if self._smooth and np.abs(self._profit_and_slope(numbers)[1]).max() <= 1e-4 * abs(profit):
            return profit, numbers

        simplex = numbers + np.vstack([0 * start, np.diag(self._scale)]) * (0.01 if self._smooth else -0.05)
        options = {"initial_simplex": simplex, "xatol": 1e-6 * self._scale.min(), "maxfev": 120 * len(start)}
        felt = scipy.optimize.minimize(
            lambda x: min(-self.profit(x), 1e300), numbers, method="Nelder-Mead", options=options
        )
        return (-felt.fun, felt.x) if -felt.fun > profit else (profit, numbers)

    def _ladders(self, start: Floats) -> Iterator[Floats]:
        """Prices at which each grade, beside the others or alone, sells down to a well-chosen valuation."""
        quality, market = qualities(self._chain.scenario), self._market
        if market is None or np.count_nonzero(self._is_price) != len(quality):
            return
        count = 1
        while count < 20 and math.comb(count + len(quality), len(quality)) <= _MOST_LADDERS // 2:
            count += 1
        # Where few valuations are shared by many, it can pay to sell to everyone, or a grade to nobody.
        cutoffs = market.typical(
            np.linspace(1, 0, count + 1) if market.lumpy else np.linspace(0.9, 0.1, count)
        )
        cutoffs = np.append(cutoffs, [market.nobody] * market.lumpy)
        rank = np.argsort(quality, kind="stable")
        for ladder in combinations_with_replacement(cutoffs, len(quality)):
            beside = np.cumsum(np.diff(quality[rank], prepend=0) * ladder)
            for prices in (beside, quality[rank] * ladder) if market.lumpy else (beside,):
                numbers = 0 * start
                numbers[self._is_price] = prices[np.argsort(rank)]
                yield numbers
