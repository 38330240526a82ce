"""What customers do in each state of the chain, at given prices."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from perishsim.policies import Offer, Shelf
from perishsim.sim.inputs.distributions import Distribution
from perishsim.sim.shop.reference.decisions import Decisions
from perishsim.validation.solvers.markov.balance_equations import Floats, Ints
from perishsim.validation.solvers.markov.state_space import OUTSIDE, StateSpace
from perishsim.validation.solvers.plain_shop import PlainShop
from perishsim.validation.solvers.purchase_chances import purchase_chances
from perishsim.validation.solvers.solution import require

_LARGEST_BASKET = 2_000
_MOST_BASKET_STEPS = 20_000_000
_ROUNDING = 1e-15


def basket_tail(size: Distribution) -> Floats:
    """The chances of wanting at least 1, 2, 3... units, down to rounding error."""
    units = np.arange(1, _LARGEST_BASKET + 2)
    if size.atoms is None:
        tail = size.at_least(units - 0.5)
    else:
        values, chances = size.atoms
        tail = np.append(np.cumsum(chances[::-1])[::-1], 0.0)[np.searchsorted(np.rint(values), units)]
    require(tail[-1] <= _ROUNDING, "demand.size", f"baskets may hold at most {_LARGEST_BASKET:,} units")
    return tail[: max(1, np.count_nonzero(tail > _ROUNDING))]


def price_list(scenario: PlainShop, shelves: Sequence[Shelf]) -> Floats:
    """Prices by shelf and grade, NaN where nothing is offered. An empty shelf shows the regular price."""
    price, grades = Decisions(scenario).price, len(scenario.grades)
    offers = [Offer(grade, 0.0, math.nan) for grade in range(grades)]
    rows = [
        [price(shelf, offer) if shelf.stock[offer.grade] else math.nan for offer in offers]
        if shelf.on_hand
        else [price(shelf, offers[0]), *[math.nan] * (grades - 1)]
        for shelf in shelves
    ]
    return np.array(rows, dtype=float).reshape(-1, grades)


class Trade(NamedTuple):
    """Customers' visits as moves, and what they add to the totals per time unit in each state."""

    source: Ints
    target: Ints
    rate: Floats
    grade: Ints
    """Of the last unit asked for; one past the last grade for a shortage."""
    units: Floats
    """Sales by state and grade, and shortage in a last column."""
    takings: Floats


def trade(scenario: PlainShop, layout: StateSpace, prices: Floats, tail: Floats) -> Trade:
    """Follow each basket unit by unit.

    A higher valuation never chooses a lower quality. So, with customers ranked from 0 (the keenest)
    to 1, those who have made the same choices so far form a band, which each further unit splits.
    """
    size = len(prices)
    require(
        size * len(tail) <= _MOST_BASKET_STEPS,
        "demand.size",
        f"baskets of up to {len(tail):,} units in {size:,} states are too many to follow",
    )
    chances = np.column_stack([purchase_chances(scenario, prices), np.zeros(size)])
    empty = ~layout.stock.any(axis=1)
    chances[empty] = np.roll(chances[empty], -1, axis=1)
    paid = np.column_stack([np.nan_to_num(prices), np.zeros(size)])
    best_first = np.argsort([*(-grade.quality for grade in scenario.grades), 0])
    ends = np.cumsum(chances[:, best_first], axis=1)[:, np.argsort(best_first)]

    rates = scenario.demand.mean_rate * np.append(tail, 0.0)
    units, takings, visits = np.zeros(chances.shape), np.zeros(size), []
    origin = at = layout.resting
    low, high, grade = np.zeros(len(at)), np.ones(len(at)), np.zeros_like(at)
    for unit in range(len(tail)):
        lows = np.maximum(ends[at] - chances[at], low[:, None])
        widths = np.minimum(ends[at], high[:, None]) - lows
        widths[widths <= _ROUNDING * lows] = 0.0
        if unit:
            declined = high - low - widths.sum(axis=1)
            visits.append((origin, at, rates[unit] * declined * (declined > 10 * _ROUNDING), grade))
        band, grade = np.nonzero(widths)
        origin, low, width = origin[band], lows[band, grade], widths[band, grade]
        np.add.at(units, (origin, grade), rates[unit] * width)
        np.add.at(takings, origin, rates[unit] * width * paid[at[band], grade])
        at = layout.after_sale[at[band], grade]
        goes_on = at != OUTSIDE
        visits.append((origin, at, (rates[unit] - rates[unit + 1] * goes_on) * width, grade))
        origin, at, low, high, grade = (each[goes_on] for each in (origin, at, low, low + width, grade))
    source, target, rate, grade = map(np.concatenate, zip(*visits, strict=True))
    return Trade(source, target, rate, grade, units, takings)
