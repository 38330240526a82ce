"""Periodic review with lost sales and a fixed life, or none: a Markov chain in whole time units.

A state is the place in the weekly (or other) cycle, then the units by age from the oldest, then those
on order by the day they are due. It is taken just before the review. A step is: review, demand,
expiry, the period-end count, deliveries. This is the model of De Moor et al. (2022).
"""

from __future__ import annotations

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from perishsim.errors import AssumptionError
from perishsim.policies import AgeThreshold, Fefo, Fifo, Lifo, RandomUnit, Shelf
from perishsim.policies.base import decider
from perishsim.policies.views import Numbers
from perishsim.validation.solvers.classic import demand_chances
from perishsim.validation.solvers.markov.balance_equations import (
    Ints,
    long_run,
    rate_matrix,
    require_one_long_run,
)
from perishsim.validation.solvers.plain_shop import PlainShop
from perishsim.validation.solvers.solution import Solution, exact_metrics

MOST_ENTRIES = 40_000_000
"""The moves of the chain times the length of a state, which is what takes the time and the memory."""
_LONGEST_STATE = 400
# A step of the search for states, or a question to the policy, takes as long as this many entries.
_STEP, _QUESTION = 1_000, 20


class TooLargeError(AssumptionError):
    """The chain is too large to solve."""

    def __init__(self, key: str = "grades.0.life") -> None:
        sizes = "life, lead time, review period and level of stock"
        super().__init__(f"counting stock by age gives too many states at this {sizes}", key)


class Day(NamedTuple):
    """One time unit's demand: in all, and up to a moment picked at random."""

    total: Numbers
    so_far: Numbers
    customers: float


def days_of(scenario: PlainShop) -> list[Day]:
    """The demand of each day in its cycle."""
    basket, days = demand_chances.basket(scenario), []
    if scenario.demand.per_period:
        for customers in map(demand_chances.whole_chances, scenario.demand.per_period):
            total = demand_chances.compound(customers, basket)
            days.append(Day(total, total, demand_chances.mean(customers)))
        return days
    gaps = scenario.demand.gaps
    for factor in scenario.demand.profile or (1,):
        rate = factor / gaps.mean if gaps else 0.0
        so_far = demand_chances.poisson_between(demand_chances.poisson_counts(rate), 0, rate)
        days.append(
            Day(
                demand_chances.compound(demand_chances.poisson_at(rate), basket),
                demand_chances.compound(so_far, basket),
                rate,
            )
        )
    return days


def solve(scenario: PlainShop, most_entries: int = MOST_ENTRIES) -> Solution:
    """Explore the states that the shop can reach from its opening stock, and solve for their shares."""
    step = _Step(scenario, most_entries)
    frontier = step.opening()
    number = {frontier.tobytes(): 0}
    moves, totals, done = [], [], 0
    while len(frontier):
        source, following, chance, tallies = step(frontier)
        keys, first, same = np.unique(_as_keys(following), return_index=True, return_inverse=True)
        known = len(number)
        numbers = np.array([number.setdefault(key, len(number)) for key in keys.tolist()])
        moves.append((done + source, numbers[same], chance))
        totals.append(tallies)
        done, frontier = known, following[first[numbers >= known]]

    chain = rate_matrix(done, *map(np.concatenate, zip(*moves, strict=True)))
    by_state = {name: np.concatenate([each[name] for each in totals]) for name in totals[0]}
    shares, endings = long_run(chain, start=0)
    if endings > 1:
        require_one_long_run(chain, 0, shares, by_state.values())
    rates = {name: float(shares @ total) for name, total in by_state.items()}
    rates["takings"] = rates["sales.0"] * scenario.pricing.prices[0]
    notes: list[str] = []
    if scenario.grades[0].life is None:
        # Little's law holds if every unit is sold in the end.
        all_sold = rates["shortage"] > 0 or type(scenario.policy.issuing) in (Fifo, Fefo, RandomUnit)
        rates["age_sold"] = rates["stock_time.0"] if all_sold else math.nan
        notes += [] if all_sold else ["No age at sale: some units may stay on the shelf for ever."]
    method = f"Markov chain of stock by age, with {done:,} states"
    return Solution(exact_metrics(scenario, rates), method, tuple(notes))


def _as_keys(states: Ints) -> np.ndarray[tuple[int], np.dtype[np.void]]:
    return np.ascontiguousarray(states).view(f"V{states.shape[1] * states.itemsize}").ravel()


class _Step:
    """One time unit, from many states at once."""

    def __init__(self, scenario: PlainShop, most_entries: int) -> None:
        assert scenario.supply.review
        life, self._ordering = scenario.grades[0].life, scenario.policy.ordering
        self._scenario, self._entries_left = scenario, most_entries
        self._life = life.mean if life else None
        self._ages = math.ceil(self._life or 1)
        self._lead_time, self._period = (
            round(scenario.supply.lead_time.mean),
            round(scenario.supply.review.mean),
        )
        if self._ages + self._lead_time > _LONGEST_STATE:
            raise TooLargeError
        self._days = days_of(scenario)
        levels = (len(getattr(self._ordering, name, (0,))) for name in ("r", "Q", "s", "S"))
        self._cycle = math.lcm(len(self._days), self._period * math.lcm(*levels))
        if self._cycle * _STEP > most_entries:
            raise TooLargeError("supply.review")
        self._decide = decider(self._ordering, "order")
        self._review = cache(self._orders_placed)

    def opening(self) -> Ints:
        """The state at time 0, as a table of one row."""
        state: Ints = np.zeros((1, 1 + self._ages + self._lead_time), dtype=np.int32)
        state[0, self._ages] = self._scenario.supply.initial_stock
        return state

    def __call__(self, states: Ints) -> tuple[Ints, Ints, Numbers, dict[str, Numbers]]:
        """Each move's row in `states`, next state and chance; then each state's expected totals."""
        # Every state that is first reached after the same number of steps is at the same place in the cycle.
        place, units = int(states[0, 0]), states[:, 1:].copy()
        day, ages = self._days[place % len(self._days)], self._ages
        orders = np.zeros(len(units))
        if place % self._period == 0:
            seen = zip(
                units[:, :ages].sum(axis=1).tolist(), units[:, ages:].sum(axis=1).tolist(), strict=True
            )
            orders, ordered = np.array([self._review(place, *each) for each in seen]).T
            units[:, -1] += ordered.astype(units.dtype)
        on_hand = units[:, :ages].sum(axis=1)

        source, asked, chance = self._demands(day.total, on_hand, states.shape[1])
        left, age_sold = units[source], np.zeros(len(source))
        for column in self._issuing_order():
            sold = np.minimum(left[:, column], asked)
            left[:, column] -= sold
            asked = asked - sold
            age_sold += sold * (ages - 1 - column)
        following = np.zeros((len(source), states.shape[1]), dtype=states.dtype)
        following[:, 0], following[:, 1:-1] = (place + 1) % self._cycle, left[:, 1:]
        if self._life is None:
            following[:, 1] += left[:, 0]

        expired = np.bincount(source, chance * left[:, 0] * (self._life is not None), len(units))
        unsold, stock = (
            demand_chances.left_over(day.total, on_hand),
            demand_chances.left_over(day.so_far, on_hand),
        )
        totals = {
            "customers": np.full(len(units), day.customers),
            "orders": orders,
            "sales.0": on_hand - unsold,
            "shortage": demand_chances.beyond(day.total, on_hand),
            "stockouts": demand_chances.more_than(day.total, on_hand),
            "expired": expired,
            "supplied": on_hand - unsold + expired,
            "stock_counted.0": unsold - expired,
            # A life of 2.5 ends half way through the day.
            "stock_time.0": stock - expired * (ages - (self._life or ages)),
            # A unit sold during the day has also been on the shelf for part of it.
            "age_sold": np.bincount(source, chance * age_sold, len(units)) + stock - unsold,
        }
        return source, following, chance, totals

    def _demands(self, chances: Numbers, on_hand: Ints, width: int) -> tuple[Ints, Ints, Numbers]:
        """Every state with every demand, counting all those that empty its shelf as one."""
        outcomes = np.minimum(on_hand, len(chances) - 1) + 1
        self._spend(max(int(outcomes.sum()) * width, _STEP))
        source = np.repeat(np.arange(len(on_hand)), outcomes)
        asked = np.arange(len(source)) - (np.cumsum(outcomes) - outcomes)[source]
        chance = np.where(asked == on_hand[source], np.cumsum(chances[::-1])[::-1][asked], chances[asked])
        return source[chance > 0], asked[chance > 0], chance[chance > 0]

    def _spend(self, entries: int) -> None:
        self._entries_left -= entries
        if self._entries_left < 0:
            raise TooLargeError

    def _orders_placed(self, place: int, on_hand: int, on_order: int) -> tuple[int, int]:
        """The number of orders at a review, and their units."""
        orders = units = 0
        while orders == 0 or self._ordering.repeats:
            shelf = Shelf(place, place // self._period, np.array([on_hand]), on_hand, on_order + units, 0, 0)
            if not (quantity := round(self._decide(shelf))):
                break
            self._spend(_QUESTION if orders else 0)
            orders, units = orders + 1, units + quantity
        return orders, units

    def _issuing_order(self) -> list[int]:
        """The columns of stock in the order that they are sold."""
        issuing, oldest_first = self._scenario.policy.issuing, list(range(self._ages))
        too_old = 0 if type(issuing) is Lifo else issuing.age if type(issuing) is AgeThreshold else math.inf
        passed_over = [column for column in oldest_first if self._ages - 1 - column >= too_old]
        return oldest_first[len(passed_over) :] + passed_over[::-1]
