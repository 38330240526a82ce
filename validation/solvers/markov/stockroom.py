"""The state of a shop as counts, and what each event does to it. No decisions are taken here."""

from __future__ import annotations

import math
from collections.abc import Iterator
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from perishsim.policies import Shelf
from perishsim.validation.solvers.plain_shop import PlainShop


class State(NamedTuple):
    stock: tuple[int, ...]
    """Units by grade, freshest first (x)."""
    orders: tuple[int, ...] = ()
    """The size of each order under way, smallest first."""
    backorders: int = 0

    def shelf(self) -> Shelf:
        """The view that a policy decides from."""
        stock = np.array(self.stock, dtype=np.int64)
        stock.flags.writeable = False
        return Shelf(0.0, 0, stock, sum(self.stock), sum(self.orders), len(self.orders), self.backorders)

    def without(self, grade: int) -> State:
        stock = list(self.stock)
        stock[grade] -= 1
        return State(tuple(stock), self.orders, self.backorders)


class Tally(NamedTuple):
    """What an event adds to the totals of the same names."""

    expired: int = 0
    overflow: int = 0
    supplied: int = 0
    backfilled: int = 0
    orders: int = 0
    donated: int = 0
    rewards: float = 0.0

    def plus(self, other: Tally) -> Tally:
        return Tally._make(a + b for a, b in zip(self, other, strict=True))


NOTHING = Tally()
_EXPIRY = Tally(expired=1)


class Cause(IntEnum):
    SUPPLY = 0
    AGEING = 1
    SALE = 2
    GIFT = 3


class Transition(NamedTuple):
    rate: float
    state: State
    tally: Tally
    cause: Cause = Cause.SUPPLY
    grade: int = 0
    """The grade that loses a unit, unless the cause is supply."""


class Stockroom:
    """The mechanics of one scenario."""

    def __init__(self, scenario: PlainShop) -> None:
        supply = scenario.supply
        self.grades = len(scenario.grades)
        self.ageing_rates = [1 / grade.life.mean if grade.life else 0.0 for grade in scenario.grades]
        self.room = [math.inf if grade.capacity is None else grade.capacity for grade in scenario.grades]
        self.capacity = math.inf if supply.capacity is None else supply.capacity
        self.most_orders = supply.max_outstanding or math.inf
        self.delivery_rate = 1 / supply.lead_time.mean if supply.lead_time.high else math.inf
        self.stream_rate = supply.mean_rate if supply.mode == "stream" else 0.0
        self.production_rate = supply.mean_rate if supply.mode == "production" else 0.0
        self.review_rate = 1 / supply.review.mean if supply.review else 0.0
        self.reviews_always = supply.mode == "orders" and supply.review is None
        self.empty = State((0,) * self.grades)
        self.opening = State((supply.initial_stock, *self.empty.stock[1:]))

    def unprompted(self, state: State) -> Iterator[Transition]:
        """The events that need no decision: ageing, deliveries and a stream's units."""
        for grade, units in enumerate(state.stock):
            if units and self.ageing_rates[grade]:
                yield Transition(
                    units * self.ageing_rates[grade], *self._age(state, grade), Cause.AGEING, grade
                )
        yield from self.arrivals(state)

    def arrivals(self, state: State) -> Iterator[Transition]:
        for size in dict.fromkeys(state.orders):
            at = state.orders.index(size)
            rest = State(state.stock, state.orders[:at] + state.orders[at + 1 :], state.backorders)
            yield Transition(state.orders.count(size) * self.delivery_rate, *self.receive(rest, size))
        if self.stream_rate:
            yield Transition(self.stream_rate, *self.receive(state, 1))

    def _age(self, state: State, grade: int) -> tuple[State, Tally]:
        stock, tally = list(state.stock), NOTHING
        stock[grade] -= 1
        if grade + 1 == self.grades:
            tally = _EXPIRY
        elif stock[grade + 1] < self.room[grade + 1]:
            stock[grade + 1] += 1
        else:
            tally = Tally(overflow=1)
        return State(tuple(stock), state.orders, state.backorders), tally

    def receive(self, state: State, units: int) -> tuple[State, Tally]:
        """Fill backorders, shelve the rest, and throw out what does not fit."""
        filled = min(units, state.backorders)
        stock = list(state.stock)
        stock[0] += units - filled
        offered = sum(stock)
        stock[0] = int(min(stock[0], self.room[0]))
        grade = self.grades - 1
        while (excess := sum(stock) - self.capacity) > 0:
            stock[grade] -= int(min(stock[grade], excess))
            grade -= 1
        after = State(tuple(stock), state.orders, state.backorders - filled)
        return after, Tally(overflow=offered - sum(stock), supplied=units, backfilled=filled)

    def place(self, state: State, units: int) -> tuple[State, Tally]:
        """Place one order. With no lead time it arrives at once."""
        if self.delivery_rate == math.inf:
            after, tally = self.receive(state, units)
            return after, tally._replace(orders=1)
        return State(state.stock, tuple(sorted((*state.orders, units))), state.backorders), Tally(orders=1)

    def can_produce(self, state: State) -> bool:
        return self.production_rate > 0 and sum(state.stock) < self.capacity
