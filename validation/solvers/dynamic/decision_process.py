"""A shop as a Markov decision process (Moshtagh 2023, Sections 3.3 and 3.5).

State: the stock by grade and the orders under way.
Decisions: the prices; whether to produce, or how much to order; what to give each charity.
Events: a customer, a unit ageing or expiring, a unit made or delivered, a review, a pick-up.
Continuous review is a decision that takes no time and follows every event.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from perishsim.sim.shop.shop_metrics import shop_measures
from perishsim.validation.solvers.markov.balance_equations import Floats, Ints
from perishsim.validation.solvers.markov.chain_size import MAX_STATES, count_shelves, too_large
from perishsim.validation.solvers.markov.state_space import MoveList, tally_table
from perishsim.validation.solvers.markov.stockroom import NOTHING, State, Stockroom, Tally
from perishsim.validation.solvers.plain_shop import PlainShop

ADVICE = "try a heuristic: --family h1, h2 or h3"

# With no lead time, order sizes are options and not states; this many of them cost as much as a state.
_OPTIONS_PER_STATE = 10


class SupplyChoices(NamedTuple):
    """The supply decisions that are open."""

    fresh: float = math.inf
    """The most fresh stock plus units on order."""
    total: float = math.inf
    """The most stock plus units on order."""
    lot: int | None = None
    """The size of every order. None: any size, but one order at a time."""


class Decision(NamedTuple):
    """Every state's options, state by state. A state's first option is to do nothing."""

    rate: float
    """How often it is taken; infinite for continuous review."""
    source: Ints
    target: Ints
    money: Floats
    answer: Ints
    """As a policy would give it: a quantity, or a grade."""
    first: Ints
    """Where each state's options start."""

    def best(self, values: Floats, margin: float) -> Ints:
        """Each state's first option that comes within `margin` of its best."""
        worth = self.money + values[self.target]
        good = np.flatnonzero(worth >= np.maximum.reduceat(worth, self.first)[self.source] - margin)
        return good[np.searchsorted(good, self.first)]


@dataclass(frozen=True)
class DecisionProcess:
    """State 0 is the empty shop."""

    scenario: PlainShop
    limits: SupplyChoices
    numbers: dict[State, int]
    source: Ints
    """With `target`, `rate` and `money`: the events that need no decision."""
    target: Ints
    rate: Floats
    money: Floats
    after_sale: Ints
    supply: Decision
    charities: list[Decision]

    @cached_property
    def stock(self) -> Ints:
        return np.array([state.stock for state in self.numbers], dtype=np.int64)

    @cached_property
    def on_order(self) -> Ints:
        return np.array([sum(state.orders) for state in self.numbers], dtype=np.int64)


def count_states(scenario: PlainShop, limits: SupplyChoices) -> float:
    """The number of states within the limits, counted only until it passes the most allowed."""
    stockroom, count = Stockroom(scenario), 0.0
    on_order = 0.0
    if scenario.supply.mode == "orders":
        largest = limits.lot * stockroom.most_orders if limits.lot else largest_order(stockroom)
        on_order = min(largest, limits.fresh, limits.total)
    for units in range(0, int(on_order) + 1, limits.lot or 1):
        room = [max(min(stockroom.room[0], limits.fresh - units), 0), *stockroom.room[1:]]
        total = max(min(stockroom.capacity, sum(room), limits.total - units), scenario.supply.initial_stock)
        room[0] = max(room[0], scenario.supply.initial_stock * (units == 0))
        shelves = count_shelves(room, int(min(total, MAX_STATES)))
        count += shelves / (_OPTIONS_PER_STATE if units and stockroom.delivery_rate == math.inf else 1)
        if count > MAX_STATES:
            break
    return count


def largest_order(stockroom: Stockroom) -> float:
    """More than this would overflow even an empty shelf."""
    return min(stockroom.capacity, stockroom.room[0])


def _supply_options(
    stockroom: Stockroom, limits: SupplyChoices, state: State
) -> Iterator[tuple[int, State, Tally]]:
    yield 0, state, NOTHING
    room = min(limits.fresh - state.stock[0], limits.total - sum(state.stock)) - sum(state.orders)
    if not (stockroom.reviews_always or stockroom.review_rate):
        if room >= 1 and stockroom.can_produce(state):
            yield 1, *stockroom.receive(state, 1)
    elif limits.lot:
        total = NOTHING
        while room >= limits.lot and len(state.orders) < stockroom.most_orders:
            state, tally = stockroom.place(state, limits.lot)
            total = total.plus(tally)
            yield limits.lot, state, total
            room = (room - limits.lot) * stockroom.reviews_always
    elif not state.orders:
        for units in range(1, int(min(room, largest_order(stockroom))) + 1):
            yield units, *stockroom.place(state, units)


def build_process(scenario: PlainShop, limits: SupplyChoices) -> DecisionProcess:
    """Every state that some policy within the limits can reach."""
    if (count := count_states(scenario, limits)) > MAX_STATES:
        raise too_large(count, ADVICE)
    stockroom = Stockroom(scenario)
    states = list(dict.fromkeys([stockroom.empty, stockroom.opening]))
    numbers = {state: number for number, state in enumerate(states)}

    def number(state: State) -> int:
        found = numbers.setdefault(state, len(states))
        if found == len(states):
            if found == MAX_STATES:
                raise too_large(advice=ADVICE)
            states.append(state)
        return found

    events, after_sale, options, tallies = MoveList(), [], [], []
    for here, state in enumerate(states):  # The list grows as it is read.
        for event in stockroom.unprompted(state):
            events.add(here, number(event.state), event)
        after_sale.append(
            [number(state.without(g)) if units else here for g, units in enumerate(state.stock)]
        )
        for quantity, after, tally in _supply_options(stockroom, limits, state):
            options.append((here, number(after), quantity))
            tallies.append(tally)

    profit = shop_measures(scenario)["profit"].top
    per_tally = np.array([profit.get(name, 0.0) for name in Tally._fields])
    source, target, quantities = np.array(options, dtype=np.int64).T
    rate = math.inf if stockroom.reviews_always else stockroom.review_rate + stockroom.production_rate
    supply = _decision(rate, source, target, tally_table(tallies) @ per_tally, quantities)
    moves, sold = events.moves(), np.array(after_sale, dtype=np.int64)
    charities = [
        _gifts(charity.mean_rate, rewards, sold)
        for charity, rewards in zip(scenario.donations, scenario.rewards, strict=True)
    ]
    money = moves.tally @ per_tally
    return DecisionProcess(
        scenario, limits, numbers, moves.source, moves.target, moves.rate, money, sold, supply, charities
    )


def _gifts(rate: float, rewards: Floats, after_sale: Ints) -> Decision:
    here = np.arange(len(after_sale))[:, None]
    state, option = np.nonzero(np.hstack([here >= 0, (after_sale != here) & ~np.isnan(rewards)]))
    target = np.hstack([here, after_sale])[state, option]
    return _decision(rate, state, target, np.append(0.0, rewards)[option], option - 1)


def _decision(rate: float, source: Ints, target: Ints, money: Floats, answer: Ints) -> Decision:
    return Decision(rate, source, target, money, answer, np.flatnonzero(np.diff(source, prepend=-1)))
