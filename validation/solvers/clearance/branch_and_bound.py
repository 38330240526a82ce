"""Proves the optimum of Proposition 2.1's programme, by splitting boxes of policies until none can win.

The programme's variables are r, Q, S, beta and two shares of customers: phi1, who buy fresh, and phi2,
who buy old. The rest follow from these through the balance equations.
"""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from perishsim.policies.views import Numbers
from perishsim.validation.solvers.clearance.box_bounds import ANY, BETA, FRESH, Q, R, Rates, S, bounds
from perishsim.validation.solvers.clearance.clearance_chain import Levels
from perishsim.validation.solvers.clearance.clearance_prices import PricedLevels, Pricer, Pricing
from perishsim.validation.solvers.clearance.clearance_shop import ClearanceShop, Prices

GAP = 1e-4
"""A proof is finished once no policy can earn more than this share above the best one found."""

_STATES_IN_A_BATCH = 100_000
_CENTRES_TRIED = 3


@dataclass(frozen=True)
class Proof:
    """The best plan found, if any, and a proven bound on the profit of every other."""

    plan: PricedLevels | None
    bound: float
    finished: bool
    nodes: int


@dataclass(frozen=True)
class FeasibleSet:
    """The policies of the programme: r + Q up to `most_fresh`, S up to `most_old`, and beta 0 or 1.

    Valuations are uniform on (0, `top_valuation`).
    """

    shop: ClearanceShop
    top_valuation: float
    most_fresh: int
    most_old: int
    pricing: Pricing = "by grade"

    @property
    def states(self) -> int:
        """The size of the largest chain."""
        return (self.most_fresh + 1) * (self.most_old + 1)

    def prices(self, buy_fresh: float, buy_any: float) -> Prices:
        """Equations 2.5 and 2.6: the prices at which these shares of customers buy."""
        fresh, old = self.shop.customers.quality
        if self.pricing == "one price":
            return (fresh * self.top_valuation * (1 - buy_fresh),) * 2
        old_price = max(old * self.top_valuation * (1 - buy_any), 0.0)
        return old_price + max((fresh - old) * self.top_valuation * (1 - buy_fresh), 0.0), old_price

    def shares(self, prices: Prices) -> tuple[float, float]:
        """The inverse of `prices`. The programme allows those that give 0 <= buy_fresh <= buy_any <= 1."""
        fresh, old = (quality * self.top_valuation for quality in self.shop.customers.quality)
        if self.pricing == "one price":
            return 1 - prices[0] / fresh, 1.0
        return 1 - (prices[0] - prices[1]) / (fresh - old), 1 - prices[1] / old

    def holds(self, plan: PricedLevels) -> bool:
        """Whether the plan is one of these policies."""
        (buy_fresh, buy_any), (reorder_point, quantity, room, weight) = self.shares(plan.prices), plan.levels
        fits = reorder_point + quantity <= self.most_fresh and room <= self.most_old and weight in (0, 1)
        return fits and buy_fresh >= -1e-9 and buy_fresh <= buy_any + 1e-9 and buy_any <= 1 + 1e-9


def prove(feasible: FeasibleSet, guess: PricedLevels, deadline: float) -> Proof:
    """Start from the guess, improve on it if that is possible, and bound all that is left."""
    rates, pricer, tuner = (
        _rates(feasible),
        Pricer(feasible.shop, "as given"),
        Pricer(feasible.shop, feasible.pricing),
    )
    best = guess
    if not feasible.holds(guess):
        buy_fresh, buy_any = np.clip(feasible.shares(guess.prices), 0, 1).tolist()
        levels = guess.levels._replace(old_weight=round(guess.levels.old_weight))
        best = pricer.best(levels, feasible.prices(min(buy_fresh, buy_any), buy_any))
    boxes = _all_policies(feasible)
    known, closed, nodes = np.full(len(boxes), math.inf), -math.inf, 0
    scale, batch = _scale(best.levels, rates), max(_STATES_IN_A_BATCH // best.levels.states, 1)
    while len(boxes) and time.monotonic() < deadline:
        # Not trading earns 0, so only a profit has to be beaten. A tenth of the gap is left for rounding.
        allowed = GAP * abs(best.profit)
        target = best.profit + 0.9 * allowed if best.profit > 0 else -0.05 * allowed
        # The oldest boxes first: they are the widest, and hold the bound up.
        found = np.minimum(bounds(rates, boxes[:batch], target, 0.05 * allowed), known[:batch])
        is_open = found > target + 0.05 * allowed
        nodes, closed = nodes + len(found), found[~is_open].max(initial=closed)
        left = boxes[:batch][is_open]
        for centre in _centres(feasible, left):
            if centre.levels.states <= 4 * best.levels.states + 100:
                best = _better(feasible, best, centre, pricer, tuner)
        halves, parent = _split(left, scale, feasible.most_fresh)
        boxes, known = (
            np.concatenate([boxes[batch:], halves]),
            np.append(known[batch:], found[is_open][parent]),
        )
    return Proof(best, max(float(known.max(initial=closed)), best.profit), not len(boxes), nodes)


def _better(
    feasible: FeasibleSet, best: PricedLevels, centre: PricedLevels, pricer: Pricer, tuner: Pricer
) -> PricedLevels:
    """The centre, with its prices tuned if they then stay within the programme, if it beats the best."""
    rival = tuner.best(centre.levels, centre.prices, best.profit)
    if not feasible.holds(rival):
        rival = pricer.best(centre.levels, centre.prices)
    return rival if rival.profit > best.profit + 1e-7 * abs(best.profit) else best


def _rates(feasible: FeasibleSet) -> Rates:
    shop, costs = feasible.shop, feasible.shop.costs
    worths = (quality * feasible.top_valuation for quality in shop.customers.quality)
    flows = (
        shop.ageing_rate,
        shop.expiry_rate,
        1 / shop.lead_time,
        shop.max_outstanding,
        feasible.most_fresh,
    )
    money = (costs.order, costs.unit, costs.waste, shop.overflow_cost, costs.shortage, costs.capacity)
    numbers = (
        shop.customers.rate,
        *worths,
        *flows,
        *shop.holding_cost,
        *money,
        feasible.pricing == "one price",
    )
    return Rates._make(map(float, numbers))


def _all_policies(feasible: FeasibleSet) -> Numbers:
    most, room = feasible.most_fresh, feasible.most_old
    least_any = feasible.pricing == "one price"  # The second share then has no meaning, and is held at 1.
    least_room = 0 if feasible.shop.tune_capacity else room
    return np.array(
        [[[0, 1, least_room, 0, least_any, beta], [most - 1, most, room, 1, 1, beta]] for beta in (0, 1)],
        float,
    )


def _scale(levels: Levels, rates: Rates) -> Numbers:
    """For each side of a box, a width that loosens its bound about as much as the others' do."""
    size = levels.reorder_point + levels.quantity
    fresh_share = 1.0 if rates.one_price else (1 - rates.old_worth / rates.fresh_worth) ** -0.5
    return np.array([size / 2, size, size, fresh_share, 1.0, 1.0])


def _split(boxes: Numbers, scale: Numbers, most_fresh: int) -> tuple[Numbers, NDArray[np.intp]]:
    """Halve each box along its loosest side. Gives the halves that hold a policy, and their parents."""
    rows = np.arange(len(boxes))
    side = ((boxes[:, 1] - boxes[:, 0]) / scale).argmax(axis=1)
    middle, whole = boxes[rows, :, side].mean(axis=1), side < FRESH
    lower, upper = boxes.copy(), boxes.copy()
    lower[rows, 1, side] = np.where(whole, np.floor(middle), middle)
    upper[rows, 0, side] = np.where(whole, np.floor(middle) + 1, middle)
    halves = np.concatenate([lower, upper])
    low, high = halves[:, 0], halves[:, 1]
    high[:, R] = np.minimum(high[:, R], most_fresh - low[:, Q])
    high[:, Q] = np.minimum(high[:, Q], most_fresh - low[:, R])
    high[:, FRESH], low[:, ANY] = (
        np.minimum(high[:, FRESH], high[:, ANY]),
        np.maximum(low[:, ANY], low[:, FRESH]),
    )
    kept = (low <= high).all(axis=1)
    return halves[kept], np.tile(rows, 2)[kept]


def _centres(feasible: FeasibleSet, boxes: Numbers) -> Iterator[PricedLevels]:
    """The policies in the middle of a few boxes, spread over those given."""
    for box in boxes[:: max(len(boxes) // _CENTRES_TRIED, 1)]:
        centre = box.mean(axis=0).tolist()
        levels = Levels(int(centre[R]), int(centre[Q]), int(centre[S]), centre[BETA])
        plan = PricedLevels(-math.inf, levels, feasible.prices(min(centre[FRESH], centre[ANY]), centre[ANY]))
        if feasible.holds(plan):
            yield plan
