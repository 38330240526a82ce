"""Goods that keep, with backorders: (s,S), base stock and (r,Q), reviewed periodically or continuously."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from perishsim.policies import RQ, SS, Fefo, Fifo, RandomUnit
from perishsim.policies.views import Numbers
from perishsim.validation.solvers.classic import demand_chances
from perishsim.validation.solvers.classic.lead_time_demand import Exposure, exposure
from perishsim.validation.solvers.plain_shop import PlainShop
from perishsim.validation.solvers.solution import Solution, StockStates, exact_metrics, require

Positions = NDArray[np.int64]

METHOD = "renewal theory of the stock position"
_WIDEST = 500_000
_MOST_WORK = 5 * 10**9  # S - s, times the demands between reviews that are smaller


def solve(scenario: PlainShop) -> Solution:
    """Average what each position brings over the position's own distribution."""
    exposed = exposure(scenario)
    positions, shares, orders = _positions(scenario, exposed)
    rates = {name: float(shares @ rate) for name, rate in rates_at(exposed, positions).items()}
    units = exposed.demand_rate
    rates["shortage"] = min(rates["shortage"], units)  # Rounding must not make the fill rate negative.
    if scenario.demand.per_period:
        rates["stockouts"] = float(shares @ _chance_of_a_shortage(exposed, positions))
    rates |= {
        "customers": exposed.customers,
        "sales.0": units,
        "supplied": units,
        "takings": units * scenario.pricing.prices[0],
        "backfilled": rates["shortage"],
        "orders": orders,
        # Little's law, as every unit is sold in the end.
        "age_sold": rates["stock_time.0"],
    }
    notes: tuple[str, ...] = ()
    never_empty = positions[shares > 0].min() > len(exposed.before_burst) + len(exposed.burst) - 2
    if never_empty and type(scenario.policy.issuing) not in (Fifo, Fefo, RandomUnit):
        rates["age_sold"], notes = math.nan, ("No age at sale: some units may stay on the shelf for ever.",)
    return Solution(exact_metrics(scenario, rates), METHOD, notes, _on_hand(exposed, positions, shares))


def _on_hand(exposed: Exposure, positions: Positions, shares: Numbers) -> StockStates:
    """The distribution of stock over time: the highest position, less the drop from it and the demand."""
    top = max(int(positions.max()), 0)
    drop = demand_chances.add(np.bincount(top - positions, shares).astype(float), exposed.any_time)[:top]
    stock = np.append(0, top - np.arange(len(drop))[::-1])
    return StockStates(stock[:, None], np.append(max(1 - drop.sum(), 0.0), drop[::-1]))


def rates_at(exposed: Exposure, positions: Positions) -> dict[str, Numbers]:
    """Stock, backorders and shortage per time unit, were every review to leave the same position."""
    after_burst = demand_chances.add(exposed.before_burst, exposed.burst)
    short = demand_chances.beyond(after_burst, positions) - demand_chances.beyond(
        exposed.before_burst, positions
    )
    return {
        "stock_time.0": demand_chances.left_over(exposed.any_time, positions),
        "stock_counted.0": demand_chances.left_over(exposed.period_end, positions),
        "backorder_time": demand_chances.beyond(exposed.any_time, positions),
        "backorder_counted": demand_chances.beyond(exposed.period_end, positions),
        "shortage": exposed.bursts * np.maximum(short, 0.0),
    }


def _chance_of_a_shortage(exposed: Exposure, positions: Positions) -> Numbers:
    """The chance that a burst leaves backorders, and that it asked for something."""
    after = demand_chances.more_than(demand_chances.add(exposed.before_burst, exposed.burst), positions)
    before = demand_chances.more_than(exposed.before_burst, positions)
    return np.maximum(after - float(exposed.burst[0]) * before, 0.0)


def visits(between_reviews: Numbers, depth: int) -> Numbers:
    """The expected reviews, from one order to the next, that find the position 0, 1, 2... below S."""
    moves = between_reviews[1:] / between_reviews[1:].sum()
    reached = np.zeros(depth)
    reached[0] = 1.0
    for below in range(1, depth):
        recent = reached[max(0, below - len(moves)) : below]
        reached[below] = moves[: len(recent)] @ recent[::-1]
    return reached / float(between_reviews[1:].sum())


def demand_step(exposed: Exposure) -> int:
    """The largest number that divides every demand from one review to the next."""
    return int(np.gcd.reduce(np.flatnonzero(exposed.between_reviews > 1e-14)))


def _positions(scenario: PlainShop, exposed: Exposure) -> tuple[Positions, Numbers, float]:
    """The positions that a review can leave, their chances, and the orders per time unit."""
    ordering = scenario.policy.ordering
    if type(ordering) is RQ:
        reorder_point, quantity = ordering.r[0], ordering.Q[0]
        positions = np.arange(reorder_point + 1, reorder_point + quantity + 1)
        # The position walks round a circle of Q places, and spends equal time at each that it can reach
        # from its start. If demand between reviews and orders both come in twos, an even one stays even.
        reachable = (positions - scenario.supply.initial_stock) % math.gcd(
            demand_step(exposed), quantity
        ) == 0
        return positions, reachable / reachable.sum(), exposed.demand_rate / quantity
    top = ordering.S[0]
    depth = max(top - ordering.s[0], 1) if type(ordering) is SS else 1
    widest = min(_WIDEST, max(_MOST_WORK // len(exposed.between_reviews), math.isqrt(_MOST_WORK)))
    require(depth <= widest, "policy.ordering", f"the classic models need S - s of at most {widest:,}")
    reviews = visits(exposed.between_reviews, depth)
    cycle = float(reviews.sum())
    return top - np.arange(depth), reviews / cycle, exposed.reviews / cycle
