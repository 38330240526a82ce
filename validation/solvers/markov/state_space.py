"""The states a shop can reach and the moves between them, apart from how fast things sell."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import NamedTuple

import numpy as np

from perishsim.policies import Shelf
from perishsim.validation.solvers.markov.balance_equations import Floats, Ints
from perishsim.validation.solvers.markov.chain_size import MAX_STATES, too_large
from perishsim.validation.solvers.markov.policy_decisions import Manager
from perishsim.validation.solvers.markov.stockroom import State, Tally, Transition
from perishsim.validation.solvers.plain_shop import PlainShop

OUTSIDE = -1
"""Stands for every state beyond the bound of a truncated chain."""


class Moves(NamedTuple):
    """Events as columns. `tally` has a column for each field of Tally."""

    source: Ints
    target: Ints
    rate: Floats
    cause: Ints
    grade: Ints
    tally: Floats


class MoveList:
    """Collects events between numbered states."""

    def __init__(self) -> None:
        self._rows: list[tuple[int, int, int, int]] = []
        self._rates: list[float] = []
        self._tallies: list[Tally] = []

    def add(self, source: int, target: int, event: Transition) -> None:
        self._rows.append((source, target, event.cause, event.grade))
        self._rates.append(event.rate)
        self._tallies.append(event.tally)

    def moves(self) -> Moves:
        source, target, cause, grade = np.array(self._rows, dtype=np.int64).reshape(-1, 4).T
        return Moves(source, target, np.array(self._rates), cause, grade, tally_table(self._tallies))


def tally_table(tallies: Sequence[Tally]) -> Floats:
    return np.fromiter(chain.from_iterable(tallies), float).reshape(-1, len(Tally._fields))


@dataclass(frozen=True)
class StateSpace:
    """Numbered states, of which the first is the start. Some last no time, as an order follows at once."""

    states: list[State]
    moves: Moves
    """Everything but customers, from the states where the shop rests, before any continuous review."""
    after_sale: Ints
    """By state and grade bought; a last column for a shortage."""
    on_sale: Ints
    """The states in which a customer can ask for a unit."""
    settled: Ints
    """Where each state comes to rest. A last entry keeps OUTSIDE outside."""
    settling: Floats
    """The tally of coming to rest, likewise."""
    bound: int
    """The most stock, backorders or open orders kept track of."""

    @cached_property
    def stock(self) -> Ints:
        return np.array([state.stock for state in self.states], dtype=np.int64)

    @cached_property
    def backorders(self) -> Ints:
        return np.array([state.backorders for state in self.states], dtype=np.int64)

    @cached_property
    def resting(self) -> Ints:
        return np.flatnonzero(self.settled[:-1] == np.arange(len(self.states)))

    @cached_property
    def shelves(self) -> list[Shelf]:
        """The view of each state that is on sale."""
        return [self.states[number].shelf() for number in self.on_sale]


def explore(
    scenario: PlainShop, start: State, bound: int, *, baskets: bool, most_states: int = MAX_STATES
) -> StateSpace:
    """Follow every event from the start, taking any grade in stock to be one that may sell."""
    manager = Manager(scenario)
    stockroom, waits = manager.stockroom, scenario.demand.unmet == "backorder"
    states, numbers = [start], {start: 0}

    def number(state: State) -> int:
        found = numbers.get(state)
        if found is not None:
            return found
        if max(sum(state.stock), state.backorders, len(state.orders)) > bound:
            return OUTSIDE
        if len(states) == most_states:
            raise too_large()
        numbers[state] = len(states)
        states.append(state)
        return len(states) - 1

    events, settled, settling, on_sale, after_sale = MoveList(), [], [], [], []
    for here, state in enumerate(states):  # The list grows as it is read.
        rest, tally = manager.settle(state)
        settled.append(number(rest))
        settling.append(tally)
        if rest == state:
            for event in chain(stockroom.unprompted(state), manager.supplies(state), manager.gifts(state)):
                events.add(here, number(event.state), event)
        row = [here] * (stockroom.grades + 1)
        if rest == state or baskets:
            on_sale.append(here)
            for grade, units in enumerate(state.stock):
                if units:
                    row[grade] = number(state.without(grade))
            if waits and not any(state.stock):
                row[-1] = number(state._replace(backorders=state.backorders + 1))
        after_sale.append(row)
    return StateSpace(
        states,
        events.moves(),
        np.array(after_sale, dtype=np.int64),
        np.array(on_sale, dtype=np.int64),
        np.array([*settled, OUTSIDE], dtype=np.int64),
        tally_table([*settling, Tally()]),
        bound,
    )
