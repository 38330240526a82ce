"""The age of the units sold, by following one marked unit from its delivery until it leaves.

The marked unit's state is the shop's, its own grade, and how many older units each grade holds.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
from scipy.sparse import csgraph

from perishsim.policies import Fifo, Lifo, RandomUnit
from perishsim.validation.solvers.markov.balance_equations import Balance, Floats, Ints, rate_matrix
from perishsim.validation.solvers.markov.shop_chain import ShopChain
from perishsim.validation.solvers.markov.state_space import OUTSIDE, Moves
from perishsim.validation.solvers.markov.stockroom import Cause, Tally

MAX_MARKED_STATES = 100_000

_SUPPLIED, _BACKFILLED = Tally._fields.index("supplied"), Tally._fields.index("backfilled")


def obstacle(chain: ShopChain) -> str | None:
    """Why the age at sale cannot be had, or None if it can."""
    if type(chain.scenario.policy.issuing) not in (Fifo, Lifo, RandomUnit):
        return "it is worked out only for fifo, lifo and random issuing"
    if len(chain.tail) > 1:
        return "it is not worked out for baskets"
    if _Marks.counts(chain).sum() > MAX_MARKED_STATES:
        return f"following one unit would take more than {MAX_MARKED_STATES:,} states"
    return None


class _Marks:
    """Numbers the marked states from 1. Number 0 is for no marked unit on the shelf."""

    @staticmethod
    def counts(chain: ShopChain) -> Floats:
        """Marked states by the shop's state and the unit's grade."""
        stock = chain.layout.stock * (chain.probabilities > 0)[:, None]
        return np.asarray(np.prod(stock + 1.0, axis=1, keepdims=True) / (stock + 1) * stock)

    def __init__(self, chain: ShopChain) -> None:
        self._stock = chain.layout.stock
        counts = np.rint(self.counts(chain)).astype(np.int64)
        self._first = (np.cumsum(counts) - counts.ravel()).reshape(counts.shape)
        owner, code = _spread(counts.ravel())
        self.state, self.grade = np.divmod(owner, counts.shape[1])
        self.older = np.zeros((len(code), counts.shape[1]), dtype=np.int64)
        for column, radix in reversed(list(enumerate(self._radices(self.state, self.grade).T))):
            code, self.older[:, column] = np.divmod(code, radix)
        self._kept = counts > 0

    def _radices(self, state: Ints, grade: Ints) -> Ints:
        return np.asarray(self._stock[state] + (np.arange(self._stock.shape[1]) != grade[:, None]))

    def number(self, state: Ints, grade: Ints, older: Ints, before_overflow: Ints) -> Ints:
        """The marked state once each grade's oldest units have overflowed; 0 if the unit is gone."""
        older = older - (before_overflow - self._stock[state])
        expired = grade == older.shape[1]
        grade = np.where(expired, 0, grade)
        stays = ~expired & (older[np.arange(len(grade)), grade] >= 0) & self._kept[state, grade]
        code = np.zeros(len(state), dtype=np.int64)
        for digit, radix in zip(np.maximum(older, 0).T, self._radices(state, grade).T, strict=True):
            code = code * radix + digit
        return np.where(stays, 1 + self._first[state, grade] + code, 0)


def _spread(counts: Ints) -> tuple[Ints, Ints]:
    """Each index repeated `counts` times, and beside it 0, 1, 2... within each run."""
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]


def age_sold(chain: ShopChain) -> float:
    """The sum of the ages at sale, per time unit. NaN if some units stay for ever."""
    moves, marks = chain.moves, _Marks(chain)
    real = np.flatnonzero(
        (chain.probabilities[moves.source] > 0) & (moves.rate > 0) & (moves.target != OUTSIDE)
    )
    moves = Moves._make(column[real[np.argsort(moves.source[real])]] for column in moves)
    grades = np.eye(len(chain.scenario.grades) + 1, dtype=np.int64)[:, :-1]
    ageing = (moves.cause == Cause.AGEING)[:, None]
    leaving = (moves.cause != Cause.SUPPLY)[:, None]
    shift = ageing * grades[np.minimum(moves.grade + 1, len(grades) - 1)] - leaving * grades[moves.grade]
    arrived = (moves.tally[:, _SUPPLIED] - moves.tally[:, _BACKFILLED]).astype(np.int64)
    ahead = chain.layout.stock[moves.source] + shift
    before_overflow = ahead + arrived[:, None] * grades[0]

    move, place = _spread(arrived)
    entered = marks.number(
        moves.target[move],
        np.zeros_like(move),
        ahead[move] + place[:, None] * grades[0],
        before_overflow[move],
    )
    jumps = [(np.zeros_like(move), entered, (chain.probabilities[moves.source] * moves.rate)[move])]

    per_state = np.bincount(moves.source, minlength=len(chain.layout.states))
    mark, place = _spread(per_state[marks.state])
    move = (np.cumsum(per_state) - per_state)[marks.state[mark]] + place
    selling = np.zeros(len(marks.state) + 1)
    for who, chance in _who_leaves(chain, marks, moves, mark, move):
        at, by, rate = mark[chance > 0], move[chance > 0], (moves.rate[move] * chance)[chance > 0]
        grade, older = marks.grade[at] + (who == "marked"), marks.older[at] + shift[by] * (who == "older")
        target = marks.number(moves.target[by], grade, older, before_overflow[by])
        if who == "marked":
            target[moves.cause[by] != Cause.AGEING] = 0
            np.add.at(selling, at + 1, rate * (moves.cause[by] == Cause.SALE))
        jumps.append((at + 1, target, rate))
    source, target, rate = map(np.concatenate, zip(*jumps, strict=True))
    return _time_before_sale(source, target, rate, selling)


def _who_leaves(
    chain: ShopChain, marks: _Marks, moves: Moves, mark: Ints, move: Ints
) -> Iterator[tuple[str, Floats]]:
    """The chance that a move takes a unit older than the marked one, the marked one, or neither."""
    cause, issuing = moves.cause[move], chain.scenario.policy.issuing
    grade = np.where(cause == Cause.SUPPLY, 0, moves.grade[move])
    units = np.maximum(chain.layout.stock[marks.state[mark], grade], 1)
    older, there = marks.older[mark, grade], marks.grade[mark] == grade
    by_chance = (cause == Cause.AGEING) | isinstance(issuing, RandomUnit)
    picked = np.where(isinstance(issuing, Lifo) & (cause == Cause.SALE), units - 1, 0)
    takes = cause != Cause.SUPPLY
    by_chance &= cause != Cause.GIFT
    chance_older = takes * np.where(by_chance, older / units, picked < older)
    chance_marked = takes * there * np.where(by_chance, 1 / units, picked == older)
    yield "older", chance_older
    yield "marked", chance_marked
    yield "neither", np.round(1 - chance_older - chance_marked, 14)


def _time_before_sale(source: Ints, target: Ints, rate: Floats, selling: Floats) -> float:
    """Little's law for the units that end up sold: time in each state, times the chance of a sale from it."""
    rates = rate_matrix(len(selling), source, target, rate)
    seen = np.sort(csgraph.breadth_first_order(rates, 0, return_predecessors=False))
    rates, selling = rates[seen][:, seen], selling[seen]
    if csgraph.connected_components(rates, connection="strong")[0] > 1:
        return math.nan
    balance = Balance(rates)
    shares = balance.probabilities()
    units = shares / shares[0]
    # Charging state 0 for all sales makes the gain zero, and each state's value its chance of a sale.
    selling[0] = -(units @ selling)
    return float(units @ balance.values(selling)[1])
