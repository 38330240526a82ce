"""The units of one product on one shelf, and how an issuing policy picks among them."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

from perishsim.policies import Fifo
from perishsim.policies.base import is_built_in, trait
from perishsim.sim.network.policy_calls import asker, whole_answer

Batches = list[tuple[int, float]]
"""Units by their day of donation. Only the replay of a plan has fractions of a unit."""


def units_in(batches: Batches) -> float:
    return sum([units for _, units in batches])


class ProductStock:
    """Units of the same day of donation are alike, so they are kept as a count."""

    def __init__(self) -> None:
        self.batches: dict[int, float] = {}
        self.units: float = 0

    def add(self, donated: int, units: float) -> None:
        self.batches[donated] = self.batches.get(donated, 0) + units
        self.units += units

    def remove(self, donated: int, units: float) -> None:
        self.batches[donated] -= units
        self.units -= units
        if self.batches[donated] <= 0:
            del self.batches[donated]

    def between(self, first: float, last: float) -> Batches:
        """The batches donated on these days, oldest first."""
        return sorted([batch for batch in self.batches.items() if first <= batch[0] <= last])


class Issuer:
    """Takes units from a stock in the order that an issuing policy picks them.

    It is also the view of those units that the policy decides from (`perishsim.policies.Units`).
    """

    grade = 0

    def __init__(self, policy: Any, path: str, chances: Callable[[], float]) -> None:
        self._pick, self._path = asker(policy, "pick", path), path
        self._chances = chances if trait(policy, "uses_chance") else None
        # A built-in rule that goes by age keeps to a batch until it is gone; others are asked for each unit.
        self._by_batch = is_built_in(type(policy)) and self._chances is None
        self._oldest_first = type(policy) is Fifo  # The usual case, and not worth asking about.
        self._batches: Batches = []
        self._today = self.size = 0
        self.first_to_expire = 0 if trait(policy, "sees_expiry") else -1
        self.chance = math.nan

    def age_of(self, number: int) -> float:
        return self._today - self._batch(number)[0]

    def take(
        self, stock: ProductStock, wanted: float, today: int, youngest: int = 0, oldest: float = math.inf
    ) -> Batches:
        """Remove up to `wanted` units whose ages lie between `youngest` and `oldest`."""
        taken: Batches = []
        self._today = today
        while wanted > 0 and stock.units:
            donated = min(stock.batches)
            if self._oldest_first and youngest <= today - donated <= oldest:
                units = stock.batches[donated]
            elif batches := stock.between(today - oldest, today - youngest):
                donated, units = self._choose(batches)
            else:
                break
            units = min(units, wanted) if self._by_batch else 1
            stock.remove(donated, units)
            taken.append((donated, units))
            wanted -= units
        return taken

    def _choose(self, batches: Batches) -> tuple[int, float]:
        self._batches, self.size = batches, int(units_in(batches))
        if self._chances:
            self.chance = self._chances()
        return self._batch(whole_answer(self._pick(self), self._path, most=self.size - 1))

    def _batch(self, number: float) -> tuple[int, float]:
        for batch in self._batches:
            number -= batch[1]
            if number < 0:
                return batch
        raise IndexError(f"there are only {self.size} units")
