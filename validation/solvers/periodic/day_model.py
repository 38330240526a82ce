"""One day as a step of a Markov decision process: its profits, and its moves in both directions."""

from __future__ import annotations

from functools import partial
from itertools import accumulate
from typing import NamedTuple

import numpy as np
from scipy import sparse

from perishsim.policies.count_vectors import Counts
from perishsim.policies.views import Numbers
from perishsim.validation.solvers.classic import demand_chances
from perishsim.validation.solvers.periodic import sweeps
from perishsim.validation.solvers.periodic.age_states import DayStates
from perishsim.validation.solvers.periodic.daily_shop import Item
from perishsim.validation.solvers.periodic.demand_stages import stages_of
from perishsim.validation.solvers.periodic.substitution import units_taken

# Waste is found as a difference of totals, so that less than this is rounding error.
_ROUNDING = 1e-13


class DayTotals(NamedTuple):
    """What is expected of one product in a day, by shelf."""

    sold: Numbers
    short: Numbers
    """A row for each class."""
    expired: Numbers
    counted: Numbers
    stock_time: Numbers
    age_sold: Numbers
    any_short: Numbers
    substituted: Numbers
    """Units of the other product that its customers take instead."""


class DayModel:
    """A day's states with their expected totals and moves. `discount` is what 1 tomorrow is worth today."""

    def __init__(self, states: DayStates, discount: float = 1.0) -> None:
        self.states, self._stages, self._discount = states, stages_of(states), discount
        items = states.shop.items
        self.totals = self._of_two() if len(items) == 2 else [self._of_one(0)]
        self.shelf_profit = np.sum([_profit(*each) for each in zip(items, self.totals, strict=True)], axis=0)
        # Goods are paid for on delivery.
        unit_costs = [item.unit_cost * discount ** (item.lead_times[states.day] or 0) for item in items]
        placed = states.orders > 0
        fixed = (
            placed @ [item.order_cost for item in items] + placed.any(axis=1) * states.shop.joint_order_cost
        )
        self.order_profit: Numbers = -(states.orders @ np.array(unit_costs, dtype=float) + fixed)

    def best(self, tomorrow: Numbers, tie: float) -> tuple[Numbers, Counts]:
        """Each state's value and best order, given the values of tomorrow's states."""
        states = self.states
        values, choices = np.empty(states.starts[-1]), np.empty(states.starts[-1], dtype=np.int32)
        tables = (states.starts, states.shelf_of, *states.outcomes, states.shelf_starts)
        future = self.expected(self._discount * tomorrow)
        sweeps.choose(*tables, self.shelf_profit, self.order_profit, future, tie, values, choices)
        return values, choices

    def expected(self, tomorrow: Numbers) -> Numbers:
        """The expectation of anything known for tomorrow's states, as a table after the review."""
        for stage in reversed(self._stages):
            tomorrow = stage.apply(partial(self._multiply, stage.moves, False), tomorrow)
        return tomorrow

    def following(self, chances: Numbers) -> Numbers:
        """The chances of tomorrow's states, from those of the table after the review."""
        for stage in self._stages:
            chances = stage.apply(partial(self._multiply, stage.moves, True), chances)
        return chances

    def _multiply(self, moves: sparse.csr_array, forwards: bool, table: Numbers) -> Numbers:
        starts = self.states.shelf_starts
        later = self.states.tomorrow.starts if moves is self._stages[-1].moves else starts
        before, after = (table, np.zeros(later[-1])) if forwards else (np.zeros(starts[-1]), table)
        kernel = sweeps.spread if forwards else sweeps.expect
        kernel(moves.indptr, moves.indices, moves.data, starts, before, later, after)
        return after if forwards else before

    def _by_shelf(self, by_carried: Numbers) -> Numbers:
        for stage in reversed(self._stages):
            by_carried = stage.apply(stage.moves.dot, by_carried)
        return by_carried

    def _of_one(self, product: int, to_switchers: Numbers | float = 0.0) -> DayTotals:
        states, item = self.states, self.states.shop.items[product]
        shelves, carried = states.shelf_rows[:, product], states.tomorrow.carried_rows[:, product]
        on_hand, ages, days = (
            shelves.sum(axis=1),
            np.arange(shelves.shape[1]),
            [each.days[states.day] for each in item.classes],
        )
        asked = list(accumulate((day.total for day in days), demand_chances.add))
        short = np.diff([demand_chances.beyond(each, on_hand) for each in asked], axis=0, prepend=0)
        unsold = demand_chances.left_over(asked[-1], on_hand) - to_switchers
        stock = unsold if len(days) > 1 else demand_chances.left_over(days[0].so_far, on_hand) - to_switchers
        counted = self._by_shelf(carried.sum(axis=1, dtype=float))
        expired = np.where(unsold - counted > _ROUNDING * on_hand, unsold - counted, 0.0)
        ages_left = self._by_shelf(carried @ np.maximum(ages - 1.0, 0)) + expired * ((item.life or 1) - 1)
        # A unit sold during the day has also been on the shelf for part of it.
        age_sold = shelves @ ages - ages_left + stock - unsold
        any_short = demand_chances.more_than(asked[-1], on_hand)
        return DayTotals(
            on_hand - unsold, short, expired, counted, stock, age_sold, any_short, np.zeros(len(on_hand))
        )

    def _of_two(self) -> list[DayTotals]:
        shop, day, on_hand = self.states.shop, self.states.day, self.states.shelf_rows.sum(axis=2)
        taken, to_switchers = units_taken(shop, day, on_hand.max(axis=0)), []
        for product, item in enumerate(shop.items):
            sold = (taken.sum(axis=3 - product) @ np.arange(taken.shape[product]))[tuple(on_hand.T)]
            to_own = on_hand[:, product] - demand_chances.left_over(item.demand(day), on_hand[:, product])
            to_switchers.append(np.maximum(sold - to_own, 0) * (shop.items[1 - product].switching > 0))
        alone = [self._of_one(product, to_switchers[product]) for product in (0, 1)]
        return [
            each._replace(
                short=np.maximum(each.short - served, 0),
                substituted=served,
                any_short=np.full(len(served), np.nan),
            )
            for each, served in zip(alone, reversed(to_switchers), strict=True)
        ]


def _profit(item: Item, totals: DayTotals) -> Numbers:
    """Before the cost of ordering. A class's `loss` includes any price forgone, which unsold units lack."""
    held = totals.stock_time if item.holds_all_day else totals.counted
    penalties = np.array([each.loss - item.price for each in item.classes]) @ totals.short
    return np.asarray(
        item.price * totals.sold - penalties - item.waste_cost * totals.expired - item.holding_cost * held
    )
