"""The units of one product on one shelf, and how an issuing policy picks among them."""

from __future__ import annotations

import math
from bisect import bisect_left, insort
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from perishsim.policies import Fifo
from perishsim.policies.base import is_built_in, trait
from perishsim.policies.checked_calls import asker, whole_answer

Batch = tuple[int, float]
"""A day of donation, and a number of units. Only the replay of a plan has fractions of a unit."""

LONG_AGO = -(10**8)
"""Before any day of donation."""


@dataclass(slots=True)
class Books:
    """One site's totals so far for one product."""

    # At the centre.
    supplied: float = 0  # units made
    shipped: float = 0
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

    def record_use(self, batches: Iterable[Batch], today: int) -> None:
        """Record units, already off a shelf, as transfused."""
        for donated, units in batches:
            self.transfused += units
            self.age_transfused += (today - donated) * units


def units_in(batches: Iterable[Batch]) -> float:
    return sum([units for _, units in batches])


class BatchQueue:
    """Units of one product, on a shelf or on the road. Those of one day are alike. The oldest come first."""

    __slots__ = ("batches", "units")

    def __init__(self) -> None:
        self.batches: list[Batch] = []
        self.units: float = 0

    def add(self, donated: int, units: float) -> None:
        self.units += units
        held = self.batches
        if not held or donated > (newest := held[-1])[0]:
            held.append((donated, units))
        elif donated == newest[0]:
            held[-1] = donated, newest[1] + units
        else:
            insort(held, (donated, units))

    def add_all(self, other: BatchQueue) -> None:
        for donated, units in other.batches:
            self.add(donated, units)

    def remove(self, donated: int, wanted: float) -> None:
        """Remove up to `wanted` units of one day's donations."""
        self.move_oldest(wanted, donated, donated, BatchQueue())

    def between(self, first: float, last: float) -> list[Batch]:
        """The batches donated on these days."""
        return [batch for batch in self.batches if first <= batch[0] <= last]

    def move_oldest(self, wanted: float, first: int, last: int, to: BatchQueue) -> float:
        """Move up to `wanted` units donated on these days. Returns how many."""
        held, left, at = self.batches, wanted, 0
        while left and at < len(held):
            donated, units = held[at]
            if donated < first:
                at = bisect_left(held, (first, 0))
            elif donated > last:
                break
            elif units > left:
                held[at] = donated, units - left
                to.add(donated, left)
                self.units -= wanted
                return wanted
            else:
                del held[at]
                to.add(donated, units)
                left -= units
        self.units -= wanted - left
        return wanted - left


Move = Callable[[BatchQueue, float, int, int, BatchQueue], float]
"""Works like `BatchQueue.move_oldest`, but may choose other units."""


class ProductStock(BatchQueue):
    """One product at one site."""

    __slots__ = ("books",)

    def __init__(self) -> None:
        super().__init__()
        self.books = Books()

    def transfuse_oldest(self, wanted: float, today: int) -> float:
        """`move_oldest` and `record_use` in one step, as nearly every patient is served this way."""
        held, left = self.batches, wanted
        days: float = 0
        while held:
            donated, units = held[0]
            if units > left:
                held[0] = donated, units - left
                days += (today - donated) * left
                break
            del held[0]
            days += (today - donated) * units
            left -= units
        else:
            wanted -= left
        self.units -= wanted
        self.books.transfused += wanted
        self.books.age_transfused += days
        return wanted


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
        #: These work like the stock's `move_oldest` and `transfuse_oldest`. Set `today` first.
        self.move: Move = BatchQueue.move_oldest if is_fifo else self._move_as_picked
        self.transfuse: Callable[[ProductStock, float, int], float] = (
            ProductStock.transfuse_oldest if is_fifo else self._transfuse_as_picked
        )
        self._batches: list[Batch] = []
        self.today = self.size = 0
        self.first_to_expire = 0 if trait(policy, "sees_expiry") else -1
        self.chance = math.nan

    def age_of(self, number: int) -> float:
        return self.today - self._batch(number)[0]

    def _move_as_picked(
        self, stock: BatchQueue, wanted: float, first: int, last: int, to: BatchQueue
    ) -> float:
        left = wanted
        while left > 0 and (batches := stock.between(first, last)):
            donated, units = self._choose(batches)
            left -= stock.move_oldest(min(units, left) if self._by_batch else 1, donated, donated, to)
        return wanted - left

    def _transfuse_as_picked(self, stock: ProductStock, wanted: float, today: int) -> float:
        self._move_as_picked(stock, wanted, LONG_AGO, today, used := BatchQueue())
        stock.books.record_use(used.batches, today)
        return used.units

    def _choose(self, batches: list[Batch]) -> Batch:
        self._batches, self.size = batches, int(units_in(batches))
        if self._chances:
            self.chance = self._chances()
        return self._batch(whole_answer(self._pick(self), self._path, most=self.size - 1))

    def _batch(self, number: float) -> Batch:
        for batch in self._batches:
            number -= batch[1]
            if number < 0:
                return batch
        raise IndexError(f"there are only {self.size} units")
