"""Which of today's donors a blood centre takes, and by which process."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple

from pydantic import Field

from perishsim.parameters import Count
from perishsim.policies.base import Policy
from perishsim.policies.blood.apportionment import scale_down

Donations = Mapping[tuple[str, str], float]
"""Donations by process and blood group."""


class Method(NamedTuple):
    """A process, such as platelet apheresis."""

    name: str
    donors: str
    machine: str | None
    minutes: float
    unit_cost: float
    """The expected cost of a unit made, if every unit is of use."""
    yields: Mapping[str, Mapping[str, float]]
    """Units expected from a donation, allowing for rejects: by blood group, then product."""


class Clinic(NamedTuple):
    """The centre once today's donors and orders are known."""

    day: int
    donors: Mapping[str, Mapping[str, int]]
    """By kind of donor, then blood group."""
    methods: Sequence[Method]
    """Lowest `unit_cost` first."""
    machines: Mapping[str, float]
    """Minutes available today."""
    positions: Mapping[str, float]
    """By product: stock, plus units being processed, less today's orders."""
    mix: Mapping[str, Mapping[str, float]]
    """The share of stock that each product should have: by component, then product."""


class Bookings:
    """A day's donations so far, and the donors and machine time that they leave."""

    def __init__(self, clinic: Clinic) -> None:
        self.donations: dict[tuple[str, str], int] = {}
        self.donors = {kind: dict(groups) for kind, groups in clinic.donors.items()}
        self._minutes = dict(clinic.machines)

    def book(self, method: Method, wanted: Mapping[str, int]) -> dict[str, int]:
        """Book as many as possible of the donations wanted by blood group, and say how many."""
        donors = self.donors[method.donors]
        counts = [min(count, donors[group]) for group, count in wanted.items()]
        if method.machine and method.minutes:
            counts = scale_down(int(self._minutes[method.machine] / method.minutes + 1e-9), counts)
            self._minutes[method.machine] -= sum(counts) * method.minutes
        booked = {group: count for group, count in zip(wanted, counts, strict=True) if count}
        for group, count in booked.items():
            donors[group] -= count
            self.donations[method.name, group] = self.donations.get((method.name, group), 0) + count
        return booked


class Collection(Policy):
    """Books donations within the donors who came and the machines' time."""

    method = "collect"

    def collect(self, clinic: Clinic) -> Donations:
        raise NotImplementedError(f"{type(self).__name__} needs a collect() method")


class CollectAll(Collection):
    """Take every donor, by the process with the cheapest units that has machine time left."""

    type = "all"

    def collect(self, clinic: Clinic) -> Donations:
        bookings = Bookings(clinic)
        for method in clinic.methods:
            bookings.book(method, bookings.donors[method.donors])
        return bookings.donations


class CollectUpTo(Collection):
    """Bring each product's position up to its share of a level, cheapest process first.

    Donations are first booked where all that they yield is needed, and only then where part is.
    """

    type = "up_to"

    levels: dict[str, Count] = Field(description="The position to reach, by component (absent: 0).")

    def collect(self, clinic: Clinic) -> Donations:
        needs = {
            product: self.levels.get(component, 0) * share - clinic.positions[product]
            for component, shares in clinic.mix.items()
            for product, share in shares.items()
        }
        bookings = Bookings(clinic)
        for judge in (min, max):
            for method in clinic.methods:
                wanted = _wanted(method, bookings.donors[method.donors], dict(needs), judge)
                for group, count in bookings.book(method, wanted).items() if wanted else ():
                    _meet(needs, method.yields[group], count)
        return bookings.donations


def _wanted(
    method: Method,
    donors: Mapping[str, int],
    needs: dict[str, float],
    judge: Callable[[Iterable[float]], float],
) -> dict[str, int]:
    """Donations by group that come nearest to the least, or the greatest, need that the method serves."""
    wanted = {}
    for group, waiting in donors.items():
        if waiting:
            yields = method.yields[group]
            count = math.floor(judge([needs[product] / units for product, units in yields.items()]) + 0.5)
            if count > 0:
                wanted[group] = min(count, waiting)
                _meet(needs, yields, wanted[group])
    return wanted


def _meet(needs: dict[str, float], yields: Mapping[str, float], donations: int) -> None:
    for product, units in yields.items():
        needs[product] -= donations * units
