"""The units of one product on one shelf, and how an issuing policy picks among them."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

from perishsim.policies import Fifo
from perishsim.policies.base import is_built_in, trait
from perishsim.policies.checked_calls import asker, whole_answer

Batches = list[tuple[int, float]]
"""Units by their day of donation. Only the replay of a plan has fractions of a unit."""

_ALWAYS = 10**8
"""More days than any age."""


def units_in(batches: Batches) -> float:
    count: float = 0
    for _, units in batches:
        count += units
    return count


class ProductStock:
    """Units of the same day of donation are alike, so they are kept as a count. The oldest come first."""

    __slots__ = ("_newest", "batches", "totals", "units")

    def __init__(self, totals: dict[str, float]) -> None:
        self.batches: dict[int, float] = {}
        self.units: float = 0
        #: The site's books for this product.
        self.totals = totals
        self._newest = -_ALWAYS

    def add(self, batches: Batches) -> None:
        held = self.batches
        for donated, units in batches:
            self.units += units
            if donated in held:
                held[donated] += units
            elif donated >= self._newest:
                held[donated], self._newest = units, donated
            else:
                held[donated] = units
                held = self.batches = dict(sorted(held.items()))

    def remove(self, donated: int, units: float) -> None:
        self.batches[donated] -= units
        self.units -= units
        if self.batches[donated] <= 0:
            del self.batches[donated]

    def between(self, first: float, last: float) -> Batches:
        """The batches donated on these days."""
        return [batch for batch in self.batches.items() if first <= batch[0] <= last]

    def take_oldest(self, wanted: float, first: int, last: int) -> Batches:
        """Remove up to `wanted` units donated on these days."""
        held, left = self.batches, wanted
        taken: Batches = []
        for batch in held.items():
            donated, units = batch
            if donated > last or not left:
                break
            if donated >= first:
                if units > left:
                    held[donated] = units - left
                    for emptied, _ in taken:
                        del held[emptied]
                    taken.append((donated, left))
                    self.units -= wanted
                    return taken
                taken.append(batch)
                left -= units
        for emptied, _ in taken:
            del held[emptied]
        self.units -= wanted - left
        return taken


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
        self, stock: ProductStock, wanted: float, today: int, youngest: int = 0, oldest: int = _ALWAYS
    ) -> Batches:
        """Remove up to `wanted` units whose ages lie between `youngest` and `oldest`."""
        if self._oldest_first:
            return stock.take_oldest(wanted, today - oldest, today - youngest)
        taken: Batches = []
        self._today = today
        while wanted > 0 and (batches := stock.between(today - oldest, today - youngest)):
            donated, units = self._choose(batches)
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
