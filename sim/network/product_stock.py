"""The units of one product on one shelf, and how an issuing policy picks among them."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass

from perishsim.policies import Fifo
from perishsim.policies.base import is_built_in, trait
from perishsim.policies.checked_calls import asker, whole_answer

Batches = list[tuple[int, float]]
"""Days of donation, each with a number of units. Only the replay of a plan has fractions of a unit."""

LONG_AGO = -(10**8)
"""Before any day of donation."""


@dataclass(slots=True)
class Books:
    """One site's totals so far for one product."""

    # At the centre.
    supplied: float = 0  # units made
    collection_cost: float = 0  # a donation's costs are spread evenly over the units it yields
    processing_cost: float = 0
    shipped: float = 0
    delivery_cost: float = 0
    # At a hospital.
    ordered: float = 0
    bought: float = 0  # units that the centre sent here
    demand: float = 0
    shortage: float = 0
    mismatches: float = 0  # patients of this product who got another
    ranks: float = 0  # the sum of those substitutes' ranks
    transfused: float = 0
    age_transfused: float = 0
    transshipped: float = 0  # units taken from other hospitals
    transshipment_cost: float = 0
    # At both.
    expired: float = 0
    overflow: float = 0
    stock: float = 0

    def record_use(self, batches: Batches, today: int) -> None:
        """Record units, already off a shelf, as transfused."""
        for donated, units in batches:
            self.transfused += units
            self.age_transfused += (today - donated) * units


def units_in(batches: Batches) -> float:
    return sum([units for _, units in batches])


class ProductStock:
    """Units of the same day of donation are alike, so they are kept in batches. The oldest come first."""

    __slots__ = ("batches", "books", "units")

    def __init__(self) -> None:
        self.batches: Batches = []
        self.units: float = 0
        self.books = Books()

    def add(self, units: float, batches: Batches) -> None:
        """Shelve these batches, oldest first, which hold `units` between them."""
        self.units += units
        held = self.batches
        if not held or batches[0][0] > held[-1][0]:
            held += batches
        elif batches[0][0] == held[-1][0]:
            donated, more = batches[0]
            held[-1] = donated, held[-1][1] + more
            held += batches[1:]
        else:
            held += batches
            held.sort()

    def remove(self, donated: int, wanted: float) -> None:
        """Remove up to `wanted` units of one day's donations."""
        self.take_oldest(wanted, donated, donated)

    def between(self, first: float, last: float) -> Batches:
        """The batches donated on these days."""
        return [batch for batch in self.batches if first <= batch[0] <= last]

    def take_oldest(self, wanted: float, first: int, last: int) -> tuple[float, Batches]:
        """Remove up to `wanted` units donated on these days. Returns how many, and which."""
        held, left = self.batches, wanted
        at = bisect_left(held, (first, 0)) if held and held[0][0] < first else 0
        taken: Batches = []
        while left and at < len(held):
            donated, units = held[at]
            if donated > last:
                break
            if units > left:
                held[at] = donated, units - left
                taken.append((donated, left))
                left = 0
            else:
                taken.append(held.pop(at))
                left -= units
        self.units -= wanted - left
        return wanted - left, taken

    def transfuse_oldest(self, wanted: float, today: int) -> float:
        """`take_oldest` and `record_use` in one step, as nearly every patient is served this way."""
        held, books = self.batches, self.books
        count = left = wanted if wanted < self.units else self.units
        while left:
            donated, units = held[0]
            if units > left:
                held[0] = donated, units - left
                units = left
            else:
                del held[0]
            books.age_transfused += (today - donated) * units
            left -= units
        self.units -= count
        books.transfused += count
        return count


class Issuer:
    """Takes units from a stock in the order that an issuing policy picks them.

    It is also the view of those units that the policy decides from (`perishsim.policies.Units`).
    """

    grade = 0

    def __init__(self, policy: object, path: str, chances: Callable[[], float]) -> None:
        self._pick, self._path = asker(policy, "pick", path), path
        self._chances = chances if trait(policy, "uses_chance") else None
        # A built-in rule that goes by age keeps to a batch until it is gone; others are asked for each unit.
        self._by_batch = is_built_in(type(policy)) and self._chances is None
        # The usual policy need not be asked.
        is_fifo = type(policy) is Fifo
        #: These work like the stock's `take_oldest` and `transfuse_oldest`. Set `today` first.
        self.take: Callable[[ProductStock, float, int, int], tuple[float, Batches]] = (
            ProductStock.take_oldest if is_fifo else self._take_as_picked
        )
        self.transfuse: Callable[[ProductStock, float, int], float] = (
            ProductStock.transfuse_oldest if is_fifo else self._transfuse_as_picked
        )
        self._batches: Batches = []
        self.today = self.size = 0
        self.first_to_expire = 0 if trait(policy, "sees_expiry") else -1
        self.chance = math.nan

    def age_of(self, number: int) -> float:
        return self.today - self._batch(number)[0]

    def _take_as_picked(
        self, stock: ProductStock, wanted: float, first: int, last: int
    ) -> tuple[float, Batches]:
        taken: Batches = []
        left = wanted
        while left > 0 and (batches := stock.between(first, last)):
            donated, units = self._choose(batches)
            units = min(units, left) if self._by_batch else 1
            stock.remove(donated, units)
            taken.append((donated, units))
            left -= units
        return wanted - left, sorted(taken)

    def _transfuse_as_picked(self, stock: ProductStock, wanted: float, today: int) -> float:
        count, batches = self._take_as_picked(stock, wanted, LONG_AGO, today)
        stock.books.record_use(batches, today)
        return count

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
