"""A shop that runs day by day, in the plain numbers that the periodic solver works on.

A day is any whole time unit. It runs as follows.

1. Orders that are due arrive.
2. On an order day an order is placed, knowing stock by age and each order under way. With no lead time
   it is on sale at once.
3. Each class of customer is served in turn. Then customers who found their product sold out may switch.
4. Units on their last day expire, and the rest are counted.

Anything given by day lists one whole cycle, such as a week, from time 0.
"""

from __future__ import annotations

import math
from functools import reduce
from typing import NamedTuple

import numpy as np

from perishsim.policies.count_vectors import Places
from perishsim.policies.views import Numbers
from perishsim.validation.solvers.classic import demand_chances
from perishsim.validation.solvers.classic.lost_sales import Day


class Picking(NamedTuple):
    """Which unit a customer takes."""

    too_old: float = math.inf
    """The oldest unit younger than this is taken, or else the youngest: 0 is LIFO and infinity FIFO."""
    lifo_share: float = 0.0
    """The chance of taking the youngest instead."""


class CustomerClass(NamedTuple):
    """Customers who are served together."""

    days: tuple[Day, ...]
    picking: Picking
    loss: float
    """What one unit short costs, with any price forgone."""


class Item(NamedTuple):
    """One product."""

    life: int | None
    lead_times: tuple[int | None, ...]
    """By day of ordering; None where no order may be placed."""
    classes: tuple[CustomerClass, ...]
    price: float = 0.0
    unit_cost: float = 0.0
    order_cost: float = 0.0
    waste_cost: float = 0.0
    holding_cost: float = 0.0
    holds_all_day: bool = False
    """Whether holding is charged over time, and not on the count at the end of the day."""
    case_size: int = 1
    smallest_order: int = 1
    largest_order: float = math.inf
    switching: float = 0.0
    """The chance that a customer who finds it sold out asks for the other product."""
    opening_stock: tuple[int, ...] = ()
    """By age, from 0."""
    opening_orders: tuple[int, ...] = ()
    """By the day they are due, from 0."""

    def demand(self, day: int) -> Numbers:
        """The chances of each total demand from the product's own customers."""
        return reduce(demand_chances.add, (each.days[day % len(each.days)].total for each in self.classes))

    def orders_up_to(self, limit: int) -> Places:
        """The quantities that can be ordered, from 0."""
        return np.append(0, np.arange(self.smallest_order, limit + 1, self.case_size))

    def order_covering(self, units: float) -> int:
        """The smallest positive order of at least so many units, or else the largest there is."""
        cases = math.ceil(max(units, self.smallest_order) / self.case_size)
        return int(min(cases * self.case_size, self.largest_order))


class DailyShop(NamedTuple):
    """One product, or two that are ordered together."""

    items: tuple[Item, ...]
    joint_order_cost: float = 0.0

    @property
    def cycle(self) -> int:
        """The days after which demand and order days repeat."""
        return len(self.items[0].lead_times)

    @property
    def ages(self) -> int:
        """The counts of stock that a state needs for each product."""
        return max(item.life or 1 for item in self.items)

    @property
    def days_ahead(self) -> int:
        """The longest wait for an order."""
        waits = [time or 0 for item in self.items for time in item.lead_times]
        return max(*waits, *(len(item.opening_orders) - 1 for item in self.items))
