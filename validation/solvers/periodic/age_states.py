"""The states of a daily shop within limits on its orders, and where each order leads.

A state is the stock carried over from yesterday, by age, and the pipeline: the units due today, tomorrow
and so on. After the review it becomes a shelf, with today's delivery on it, and tomorrow's pipeline.
Arrays of counts are indexed by row, product, and then age or days until due.
"""

from __future__ import annotations

import math
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np

from perishsim.policies.count_vectors import Counts, CountVectors, Places
from perishsim.validation.solvers.periodic.daily_shop import DailyShop


class Limits(NamedTuple):
    """What keeps the states finite."""

    orders: Places
    """The largest order, by day and product."""
    position: int
    """The most units in stock and on order after ordering, over all products."""


def opening_state(shop: DailyShop) -> tuple[Counts, Counts]:
    """The stock carried into the first day, and its pipeline. Fresh stock counts as due that day."""
    carried = np.zeros((len(shop.items), shop.ages), dtype=np.int32)
    due = np.zeros((len(shop.items), shop.days_ahead + 1), dtype=np.int32)
    for index, item in enumerate(shop.items):
        due[index, : len(item.opening_orders)] = item.opening_orders
        if item.life is None:
            carried[index, 0] = sum(item.opening_stock)
        elif item.opening_stock:
            due[index, 0] += item.opening_stock[0]
            carried[index, 1 : len(item.opening_stock)] = item.opening_stock[1:]
    return carried, due


def overnight(shop: DailyShop, shelves: Counts) -> Counts:
    """The stock that is carried into the next day."""
    carried = np.zeros_like(shelves)
    for index, item in enumerate(shop.items):
        if item.life is None:
            carried[..., index, 0] = shelves[..., index, 0]
        else:
            carried[..., index, 1 : item.life] = shelves[..., index, : item.life - 1]
    return carried


def _a_day_nearer(due: Counts) -> Counts:
    nearer = np.zeros_like(due)
    nearer[..., :-1] = due[..., 1:]
    return nearer


def _starts(widths: Places) -> Places:
    return np.append(0, np.cumsum(widths))


class DayStates:
    """One day of the cycle. Its sizes are known at once, and its tables are built when first used."""

    tomorrow: DayStates

    def __init__(
        self, shop: DailyShop, day: int, limits: Limits, carried: Counts, due: Counts, steps: Places
    ) -> None:
        self.shop, self.day, self.cap = shop, day, limits.position
        self.most_carried, self.most_due, self.steps = carried, due, steps
        self.order_limits = limits.orders[day]
        most_due = self._with_orders(due, self.order_limits)
        self.most_on_shelf, self.most_still_due = carried.copy(), _a_day_nearer(most_due)
        self.most_on_shelf[:, 0] += most_due[:, 0]
        self.carried = CountVectors(carried, 1, self.cap)
        self.pipelines = CountVectors(due, steps, self.cap)
        self.arrivals = CountVectors(most_due[:, :1], steps, self.cap)
        self.shelves = CountVectors(self.most_on_shelf, 1, self.cap)

    def _with_orders(self, due: Counts, quantities: Places) -> Counts:
        due = due.copy()
        for index, item in enumerate(self.shop.items):
            due[..., index, item.lead_times[self.day] or 0] += quantities[index]
        return due

    def with_pipelines(self, most_stock: Counts, most_due: Counts) -> float:
        """The entries of a table of this stock against these pipelines."""
        steps = np.hstack([np.ones_like(most_stock), np.broadcast_to(self.steps, most_due.shape)])
        return CountVectors(np.hstack([most_stock, most_due]), steps, self.cap).size

    @cached_property
    def orders(self) -> Places:
        """The quantities of each product in each possible order, smallest total first."""
        each = (
            item.orders_up_to(most) for item, most in zip(self.shop.items, self.order_limits, strict=True)
        )
        return np.array(sorted((row for row in product(*each) if sum(row) <= self.cap), key=sum))

    @cached_property
    def carried_rows(self) -> Counts:
        return self.carried.rows().reshape(-1, *self.most_carried.shape)

    @cached_property
    def shelf_rows(self) -> Counts:
        return self.shelves.rows().reshape(-1, *self.most_carried.shape)

    @cached_property
    def pipeline_rows(self) -> Counts:
        """Smallest total first, so that those that fit beside any stock come first."""
        rows = self.pipelines.rows()
        return rows[np.argsort(rows.sum(axis=1), kind="stable")].reshape(-1, *self.most_due.shape)

    @cached_property
    def _pipeline_columns(self) -> Places:
        return np.argsort(self.pipelines.index(self.pipeline_rows))

    def _fitting(self, stock: Counts) -> Places:
        """How many pipelines fit under the cap beside each row of stock."""
        totals = self.pipeline_rows.sum(axis=(1, 2))
        room: Places = self.cap - stock.sum(axis=(1, 2))
        return np.searchsorted(totals, room, side="right")

    @cached_property
    def starts(self) -> Places:
        """Where the states of each carried stock begin; the last entry is the number of states."""
        return _starts(self._fitting(self.carried_rows))

    @cached_property
    def shelf_starts(self) -> Places:
        """The same for the table after the review: each shelf against tomorrow's pipelines."""
        return _starts(self.tomorrow._fitting(self.shelf_rows))

    @cached_property
    def shelf_of(self) -> Counts:
        """The shelf, by carried stock and arrival; -1 past the cap, and in a last column for no arrival."""
        table = np.full((len(self.carried_rows), int(self.arrivals.size) + 1), -1, dtype=np.int32)
        room = self.cap - self.carried_rows.sum(axis=(1, 2))
        for number, arrival in enumerate(self.arrivals.rows()):
            fits = room >= arrival.sum()
            shelves = self.carried_rows[fits]
            shelves[:, :, 0] += arrival
            table[fits, number] = self.shelves.index(shelves)
        return table

    @cached_property
    def outcomes(self) -> tuple[Counts, Counts]:
        """Today's arrival and tomorrow's pipeline, each by pipeline and order."""
        shape, totals = (len(self.pipeline_rows), len(self.orders)), self.pipeline_rows.sum(axis=(1, 2))
        arrival = np.full(shape, int(self.arrivals.size), dtype=np.int32)
        still_due = np.zeros(shape, dtype=np.int32)
        for number, order in enumerate(self.orders):
            due = self._with_orders(self.pipeline_rows[totals + order.sum() <= self.cap], order)
            arrival[: len(due), number] = self.arrivals.index(due[:, :, 0])
            still_due[: len(due), number] = self.tomorrow._column_of(_a_day_nearer(due))
        return arrival, still_due

    def _column_of(self, due: Counts) -> Places:
        return self._pipeline_columns[self.pipelines.index(due)]

    def number_of(self, carried: Counts, due: Counts) -> int | None:
        """The number of one state, or None if it lies outside the limits."""
        if (
            self.carried.holds(carried)
            and self.pipelines.holds(due)
            and carried.sum() + due.sum() <= self.cap
        ):
            return int(self.starts[self.carried.index(carried[None])[0]] + self._column_of(due[None])[0])
        return None

    def _rows_and_columns(self, states: Places) -> tuple[Places, Places]:
        rows = np.searchsorted(self.starts, states, side="right") - 1
        return rows, states - self.starts[rows]

    def as_seen(self, states: Places) -> Counts:
        """These states as a policy sees them."""
        rows, columns = self._rows_and_columns(states)
        return as_seen(self.carried_rows[rows], self.pipeline_rows[columns])

    def after_review(self, states: Places, orders: Counts) -> tuple[Places, Places]:
        """The shelf that each state becomes with its order, and its place in the table after the review."""
        rows, columns = self._rows_and_columns(states)
        arrival, still_due = (table[columns, orders] for table in self.outcomes)
        shelves = self.shelf_of[rows, arrival].astype(np.int64)
        return shelves, self.shelf_starts[shelves] + still_due


def as_seen(carried: Counts, due: Counts) -> Counts:
    """Stock by age with today's delivery, then the units due from tomorrow."""
    seen = np.concatenate([carried, due[..., 1:]], axis=-1)
    seen[..., 0] += due[..., 0]
    return seen


def day_states(shop: DailyShop, limits: Limits, *, with_opening: bool) -> list[DayStates]:
    """The states that orders within the limits can lead to from an empty shop, or also from its opening."""
    stock, pipeline = (counts * with_opening for counts in opening_state(shop))
    limits = limits._replace(position=max(limits.position, int(stock.sum() + pipeline.sum())))
    steps = np.array(
        [[math.gcd(item.case_size, *row)] for item, row in zip(shop.items, pipeline, strict=True)]
    )
    carried = np.zeros((shop.cycle, *stock.shape), dtype=np.int32)
    due = np.zeros((shop.cycle, *pipeline.shape), dtype=np.int32)
    carried[0], due[0] = stock, pipeline
    carried[:, [item.life is None for item in shop.items], 0] = limits.position
    # Follow the largest orders through the cycle until the first of them has expired.
    for time in range(shop.cycle + shop.ages + shop.days_ahead):
        day, following = time % shop.cycle, (time + 1) % shop.cycle
        shelf, coming = carried[day].copy(), due[day].copy()
        for index, item in enumerate(shop.items):
            coming[index, item.lead_times[day] or 0] += limits.orders[day, index]
        shelf[:, 0] += coming[:, 0]
        carried[following] = np.maximum(carried[following], overnight(shop, shelf).clip(max=limits.position))
        due[following] = np.maximum(due[following], _a_day_nearer(coming))
    days = [DayStates(shop, day, limits, carried[day], due[day], steps) for day in range(shop.cycle)]
    for today, tomorrow in zip(days, [*days[1:], days[0]], strict=True):
        today.tomorrow = tomorrow
    return days
