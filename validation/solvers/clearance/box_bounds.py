"""A bound on the profit of every policy in a box of levels and purchase shares.

The box is relaxed to a decision process that may choose, state by state, any reorder point, order size,
clearance room and shares within the box. Every policy in the box is a policy of that process. Take any
values v on the states. If in each state the best reward plus the drift in v is at most g, then no policy
earns more than g. The values are found by sweeping up from the empty shelf: every move but a delivery
leads to a state already swept, and a delivery uses the values of the sweep before.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from perishsim.policies.views import Numbers

R, Q, S, FRESH, ANY, BETA = range(6)
"""A box has a low and a high row of these: r, Q, S, phi1, phi1 + phi2 and beta, which is held fixed."""

_MOST_SWEEPS, _MOST_STEPS = 60, 50


class Rates(NamedTuple):
    """The shop as plain numbers. A worth is the top valuation times a quality."""

    customers: float
    fresh_worth: float
    old_worth: float
    ageing: float
    expiry: float
    delivery: float
    most_orders: float
    most_fresh: float
    fresh_holding: float
    old_holding: float
    order_cost: float
    unit_cost: float
    waste_cost: float
    overflow_cost: float
    shortage_cost: float
    capacity_cost: float
    one_price: float
    """1 if both grades have the same price. Old units then sell only alone, and phi1 decides all."""


def bounds(shop: Rates, boxes: Numbers, target: float, slack: float) -> Numbers:
    """A proven bound for each box. It is `target + slack` wherever that can be shown, and else higher."""
    found = np.empty(len(boxes))
    values = np.empty((2, int(shop.most_fresh) + 1, int(boxes[:, 1, S].max()) + 1))
    _compiled()(tuple(shop), np.ascontiguousarray(boxes), target, slack, values, found)
    return found


@cache
def _compiled() -> Callable[..., None]:
    import numba

    from perishsim.sim.shop.compiled.compiling import cached

    array = numba.float64[:, :, ::1]
    rates = numba.types.UniTuple(numba.float64, len(Rates._fields))
    compiled: Callable[..., None] = cached(
        _sweep_boxes, (rates, array, numba.float64, numba.float64, array, numba.float64[::1])
    )
    return compiled


def _sweep_boxes(
    shop: tuple[float, ...], boxes: Numbers, target: float, slack: float, values: Numbers, found: Numbers
) -> None:
    customers, fresh_worth, old_worth, ageing, expiry, delivery, most_orders, most_fresh = shop[:8]
    fresh_holding, old_holding, order_cost, unit_cost, waste_cost, overflow_cost = shop[8:14]
    shortage_cost, capacity_cost, one_price = shop[14:]
    delta, extra_worth = old_worth / fresh_worth, fresh_worth - old_worth

    def best_share(worth: float, given_up: float, low: float, high: float) -> float:
        """Selling to a share x earns x (1 - x) worth, and gives up a unit's value each time."""
        return min(max(0.5 - given_up * (0.5 / worth), low), high)

    for number in range(len(boxes)):
        low, high, v, before = boxes[number, 0], boxes[number, 1], values[0], values[1]
        top, room, beta = int(min(high[R] + high[Q], most_fresh)), int(high[S]), low[BETA]
        least_alone = (1 - delta) * low[FRESH] + delta * low[ANY]
        most_alone = (1 - delta) * high[FRESH] + delta * high[ANY]
        least_old, most_old = low[ANY], high[ANY]
        if one_price:
            least_alone, most_alone = low[FRESH], high[FRESH]
            least_old, most_old = (
                max(1 - (1 - least_alone) / delta, 0.0),
                max(1 - (1 - most_alone) / delta, 0.0),
            )
        gain = target + capacity_cost * (low[R] + low[Q] + low[S])
        for i in range(top + 1):
            for j in range(room + 1):
                v[i, j] = unit_cost * (i + j)
        found[number] = math.inf
        for _ in range(_MOST_SWEEPS):
            v, before = before, v
            least_rise, most_rise, worst, value = math.inf, -math.inf, slack, 0.0
            for i in range(top + 1):
                for j in range(room + 1):
                    upkeep = gain + fresh_holding * i + (old_holding + waste_cost * expiry) * j
                    less_fresh, less_old = v[i - 1, j] if i else 0.0, v[i, j - 1] if j else 0.0
                    aged = less_fresh - overflow_cost if j >= low[S] else -math.inf
                    aged = 0.0 if not i else max(aged, v[i - 1, j + 1]) if j < room else aged
                    fewest = most = delivered = 0.0
                    if i + beta * j <= high[R] and i + low[Q] <= top:
                        fewest = min(max((low[R] - i - beta * j) // high[Q] + 1, 0.0), most_orders)
                        most = min((high[R] - i - beta * j) // low[Q] + 1, most_orders)
                        delivered = -math.inf
                        for size in range(int(low[Q]), min(int(high[Q]), top - i) + 1):
                            delivered = max(delivered, before[i + size, j] - order_cost - unit_cost * size)

                    # Newton's method finds the value at which the best reward plus drift is 0.
                    if i or j:
                        value = (
                            less_old + before[i, j] - before[i, j - 1]
                            if j
                            else less_fresh + before[i, 0] - before[i - 1, 0]
                        )
                    else:
                        upkeep += shortage_cost * customers * least_alone
                    for step in range(_MOST_STEPS):
                        if i and j and not one_price:
                            fresh = best_share(extra_worth, less_old - less_fresh, low[FRESH], high[FRESH])
                            buy = best_share(old_worth, value - less_old, low[ANY], high[ANY])
                            if fresh > buy:
                                least, greatest = max(low[FRESH], low[ANY]), min(high[FRESH], high[ANY])
                                fresh = buy = best_share(fresh_worth, value - less_fresh, least, greatest)
                            earned = fresh * (extra_worth * (1 - fresh) + less_fresh - less_old)
                            earned += buy * (old_worth * (1 - buy) + less_old - value)
                        elif i:
                            buy = best_share(fresh_worth, value - less_fresh, least_alone, most_alone)
                            earned = buy * (fresh_worth * (1 - buy) + less_fresh - value)
                        elif j:
                            buy = best_share(old_worth, value - less_old, least_old, most_old)
                            earned = buy * (old_worth * (1 - buy) + less_old - value)
                        else:
                            buy = earned = 0.0
                        arriving = delivery * (most if delivered > value else fewest)
                        excess = customers * earned - upkeep + arriving * (delivered - value)
                        excess += ageing * i * (aged - value) + expiry * j * (less_old - value)
                        leaving = customers * buy + arriving + ageing * i + expiry * j
                        if (step and excess <= slack) or step == _MOST_STEPS - 1:
                            break
                        value += excess / max(leaving, 1e-6 * customers)
                    v[i, j], worst = value, max(worst, excess)
                    if i >= low[Q]:
                        least_rise = min(least_rise, value - before[i, j])
                        most_rise = max(most_rise, value - before[i, j])
            # Deliveries were valued by the sweep before, which is safe unless values have risen since.
            fastest = delivery * min(high[R] // low[Q] + 1, most_orders)
            found[number] = min(found[number], target + worst + fastest * max(most_rise, 0.0))
            if most_rise <= 0 or least_rise > 0:
                break
