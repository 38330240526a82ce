"""The Markov chain of one policy: the states that it reaches, and how often it is in each."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from perishsim.policies.count_vectors import Counts, Places
from perishsim.policies.views import Numbers
from perishsim.sim.runs import progress
from perishsim.validation.solvers.periodic.day_model import DayModel
from perishsim.validation.solvers.periodic.value_iteration import DAMPING
from perishsim.validation.solvers.solution import require

Decide = Callable[[int, Places], Counts]
"""From a day and some of its states to their orders, as rows of that day's `orders`."""

NO_ONE_STEADY_STATE = (
    "runs of this policy can settle into different patterns, so there is no one steady state"
)

_SETTLED = 1e-12
_MOST_PATTERNS = 50


class Visits(NamedTuple):
    """Some states of one day, and what the policy makes of each."""

    states: Places
    orders: Counts
    shelves: Places
    places: Places
    """In the table after the review."""

    def only(self, chosen: NDArray[np.bool_]) -> Visits:
        return Visits(self.states[chosen], self.orders[chosen], self.shelves[chosen], self.places[chosen])


Pattern = list[tuple[Visits, Numbers]]
"""A closed class of the chain: by day, the states that recur and their probabilities."""


def explore(days: Sequence[DayModel], first: Places, decide: Decide) -> list[Visits]:
    """By day, every state that can follow these states of the first day. Each is decided once."""
    seen = [np.zeros(day.states.starts[-1], dtype=bool) for day in days]
    found: list[list[Visits]] = [[] for _ in days]
    day, new = 0, first
    while len(new):
        seen[day][new] = True
        orders = decide(day, new)
        found[day].append(Visits(new, orders, *days[day].states.after_review(new, orders)))
        following = _following(days[day], found[day][-1], np.ones(len(new)))
        day = (day + 1) % len(days)
        new = np.flatnonzero((following > 0) & ~seen[day])
    return [Visits(*map(np.concatenate, zip(*parts, strict=True))) for parts in found]


def _following(day: DayModel, visits: Visits, chances: Numbers) -> Numbers:
    return day.following(
        np.bincount(visits.places, chances, day.states.shelf_starts[-1]).astype(float, copy=False)
    )


def long_run(days: Sequence[DayModel], reached: Sequence[Visits], most_sweeps: int) -> list[Pattern]:
    """Every pattern that the states reached can settle into. Most policies have only one."""
    shares = np.full(len(reached[0].states), 1 / len(reached[0].states))
    with progress.task("Finding the steady state"):
        for _ in range(most_sweeps):
            change = _through_the_cycle(days, reached, shares)[-1] - shares
            shares += DAMPING * change
            if settled := np.abs(change).sum() < _SETTLED:
                break
    require(
        settled, "policy.ordering", "the stock under this policy settles too slowly to solve for; simulate it"
    )
    patterns: list[Pattern] = []
    explained = np.zeros(len(shares), dtype=bool)
    while not explained.all():
        require(len(patterns) < _MOST_PATTERNS, "policy.ordering", NO_ONE_STEADY_STATE)
        # The states that lead to no pattern found so far are closed, so their commonest one recurs.
        commonest = np.arange(len(shares)) == np.where(explained, -1, shares).argmax()
        explained |= _closure(commonest, lambda known: _leading_to(days, reached, known))
        own = shares * _closure(commonest, lambda known: _through_the_cycle(days, reached, known)[-1])
        by_day = zip(reached, _through_the_cycle(days, reached, own / own.sum()), strict=False)
        patterns.append([(visits.only(each > 0), each[each > 0]) for visits, each in by_day])
    return patterns


def _through_the_cycle(days: Sequence[DayModel], reached: Sequence[Visits], first: Numbers) -> list[Numbers]:
    """The chances of the states reached on each day, and on the first day of the next cycle."""
    chances = [first]
    for day, today, tomorrow in zip(days, reached, [*reached[1:], reached[0]], strict=True):
        chances.append(_following(day, today, chances[-1])[tomorrow.states])
    return chances


def _leading_to(days: Sequence[DayModel], reached: Sequence[Visits], goal: Numbers) -> Numbers:
    """Positive for the states of the first day from which a state of the goal may follow a cycle later."""
    for number in reversed(range(len(days))):
        tomorrow = np.zeros(days[number].states.tomorrow.starts[-1])
        tomorrow[reached[(number + 1) % len(days)].states] = goal > 0
        goal = days[number].expected(tomorrow)[reached[number].places]
    return goal


def _closure(known: NDArray[np.bool_], step: Callable[[Numbers], Numbers]) -> NDArray[np.bool_]:
    new = known
    while new.any() and not known.all():
        new = (step(new.astype(float)) > 0) & ~known
        known = known | new
    return known
