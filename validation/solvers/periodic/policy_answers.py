"""Asks a scenario's own ordering policies about the solver's states, as an engine would."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from perishsim.policies import EWA, SS, AgeTable, BaseStock, BspLowEW, Shelf, StandingOrder
from perishsim.policies.base import decider
from perishsim.policies.count_vectors import Counts, Places
from perishsim.policies.views import Numbers
from perishsim.policies.weekdays import ByWeekday
from perishsim.sim.model.scenario import Scenario
from perishsim.sim.model.shop_facts import informed
from perishsim.sim.shop.cases import in_cases, order_limits
from perishsim.validation.solvers.periodic.daily_shop import DailyShop
from perishsim.validation.solvers.solution import require

# Each decides from the state and the day alone, and places one order at a review.
_MARKOV = (BaseStock, SS, StandingOrder, EWA, BspLowEW, AgeTable)
_BATCH = 10_000


def policy_cycle(scenario: Scenario) -> int:
    """The time after which all the ordering policies repeat. Raises AssumptionError for an unknown one."""
    cycles = []
    for prefix, shelf in scenario.shelves_by_path().items():
        ordering, key, review = shelf.policy.ordering, f"{prefix}policy.ordering", shelf.supply.review
        known = ", ".join(each.type for each in _MARKOV)
        require(type(ordering) in _MARKOV, key, f"the periodic solver needs one of these types: {known}")
        if isinstance(ordering, AgeTable):
            counted = scenario.shelves if len(ordering.ages) > 1 else (shelf,)
            require(len(counted) == len(ordering.ages), f"{key}.ages", "needs one entry for each product")
            ageless = all(
                each.grades[0].life or ages == 1 for each, ages in zip(counted, ordering.ages, strict=True)
            )
            require(ageless, f"{key}.ages", "the periodic solver does not follow the ages of goods that keep")
            cycles.append(len(ordering.limits))
            continue
        piles_up = isinstance(ordering, StandingOrder) and not shelf.grades[0].life
        require(not piles_up, key, "a standing order of goods that keep can pile up without limit")
        weights = getattr(ordering, "weights", None)
        require(
            weights in (None, (1,)), f"{key}.weights", "the periodic solver needs every unit to count as 1"
        )
        period, reviews = (math.ceil(review.mean), 1) if review else (7, len(shelf.review_weekdays) or 1)
        lists = (each for name, each in ordering if name != "weights")
        cycles += [
            7 if isinstance(each, ByWeekday) else period * len(each) // math.gcd(len(each), reviews)
            for each in lists
        ]
    return math.lcm(*cycles)


class CountedShelf(Shelf):
    """A `Shelf` that answers from a state: for each product, its units by age and then by days until due."""

    answers: PolicyAnswers
    counts: list[list[int]]
    product: int

    @property
    def weekday(self) -> int:
        return (self.answers.first_weekday + int(self.now)) % 7

    @property
    def notes(self) -> Numbers:
        return self.answers.notes[self.product]

    def aged(self, days: int) -> int:
        return self.counts[self.product][days] if 0 <= days < self.answers.ages else 0

    def expiring(self, time: float) -> int:
        life = self.answers.shop.items[self.product].life
        return sum(self.counts[self.product][max(0, life - int(time)) : life]) if life else 0

    def due(self, days: int) -> int:
        own, column = self.counts[self.product], self.answers.ages + days - 1
        return own[column] if days > 0 and column < len(own) else 0

    def of_product(self, number: int) -> Shelf:
        return self.answers.view(int(self.now), self.counts, number)


class PolicyAnswers:
    """The ordering policies of a scenario that has passed `policy_cycle`."""

    def __init__(self, scenario: Scenario, shop: DailyShop) -> None:
        self.shop, self.ages, self.first_weekday = shop, shop.ages, scenario.first_weekday
        shelves = scenario.shelves_by_path()
        policies = [
            informed(each.policy.ordering, each, f"{path}policy.ordering") for path, each in shelves.items()
        ]
        self.notes = [np.zeros(getattr(policy, "notes_size", 0)) for policy in policies]
        self._rules = [decider(policy, "order") for policy in policies]
        self._cases = [order_limits(shelf.supply) for shelf in shelves.values()]
        # A list of levels moves on at each review, so the order days of a week take successive entries.
        reviews = [[wait is not None for wait in item.lead_times] for item in shop.items]
        self._periods = np.maximum(np.cumsum(reviews, axis=1) - 1, 0).tolist()

    def orders(self, day: int, seen: Counts) -> Places:
        """The units ordered of each product, for states as `age_states.as_seen` gives them."""
        batches = (seen[first : first + _BATCH].tolist() for first in range(0, len(seen), _BATCH))
        return np.concatenate(
            [np.array([self._review(day, counts) for counts in batch]) for batch in batches]
        )

    def _review(self, day: int, counts: list[list[int]]) -> Sequence[int]:
        orders = [0] * len(counts)
        for product, item in enumerate(self.shop.items):
            if (lead_time := item.lead_times[day]) is not None:
                wanted = round(self._rules[product](self.view(day, counts, product)))
                orders[product] = in_cases(wanted, *self._cases[product])
                # The next product's policy can see this order.
                counts[product][lead_time and self.ages + lead_time - 1] += orders[product]
        return orders

    def view(self, day: int, counts: list[list[int]], product: int) -> Shelf:
        own = counts[product]
        on_hand = sum(own[: self.ages])
        shelf = CountedShelf(
            day, self._periods[product][day], np.array([on_hand]), on_hand, sum(own) - on_hand, 0, 0
        )
        shelf.answers, shelf.counts, shelf.product = self, counts, product
        return shelf
