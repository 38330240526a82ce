"""Which of today's donors a blood centre takes, and by which process."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from math import floor, inf
from typing import NamedTuple

from pydantic import Field

from perishsim.parameters import Count
from perishsim.policies.base import Policy
from perishsim.policies.blood.apportionment import share_out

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
        booked, asked = {}, 0
        for group in wanted:
            count, waiting = wanted[group], donors[group]
            if count and waiting:
                booked[group] = count = count if count < waiting else waiting
                asked += count
        if method.machine and (minutes := method.minutes):
            room = floor(self._minutes[method.machine] / minutes + 1e-9)
            if asked > room:
                shares = zip(booked, share_out(room, list(booked.values())), strict=True)
                booked, asked = {group: count for group, count in shares if count}, room
            self._minutes[method.machine] -= asked * minutes
        name, donations = method.name, self.donations
        for group, count in booked.items():
            donors[group] -= count
            key = name, group
            donations[key] = donations[key] + count if key in donations else count
        return booked


class Collection(Policy):
    """Books donations within the donors who came and the machines' time."""

    method = "collect"

    def collect(self, clinic: Clinic) -> Donations:
        """Choose today's donations.

        Parameters
        ----------
        clinic
            The donors who came, the machines' time and the centre's stock.

        Returns
        -------
        Mapping
            Whole numbers of donations, by the pair of process and blood group.
        """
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
        needs, positions = {}, clinic.positions
        for component, shares in clinic.mix.items():
            level = self.levels.get(component, 0)
            for product, share in shares.items():
                needs[product] = level * share - positions[product]
        bookings = Bookings(clinic)
        for method, all_needed in _rounds(clinic.methods):
            wanted, left = _wanted(method, bookings.donors[method.donors], needs, all_needed)
            if not wanted or (booked := bookings.book(method, wanted)) == wanted:
                needs = left
            else:
                for group, count in booked.items():
                    for product, units in method.yields[group].items():
                        needs[product] -= count * units
        return bookings.donations


def _rounds(methods: Sequence[Method]) -> list[tuple[Method, bool]]:
    """Each process where all of its yield is needed, then where part is. A single product has no parts."""
    rounds = [(method, True) for method in methods]
    for method in methods:
        if len(next(iter(method.yields.values()))) > 1:
            rounds.append((method, False))
    return rounds


def _wanted(
    method: Method, donors: Mapping[str, int], needs: dict[str, float], all_needed: bool
) -> tuple[dict[str, int], dict[str, float]]:
    """Donations by group that come nearest to the least, or else the greatest, need that they serve.

    Also gives the needs that they would leave.
    """
    wanted: dict[str, int] = {}
    yields = method.yields
    for group, waiting in donors.items():
        if not waiting:
            continue
        need, made = inf if all_needed else -inf, yields[group]
        for product in made:
            donations = needs[product] / made[product]
            if donations < need if all_needed else donations > need:
                need = donations
        if need + 0.5 >= 1.0 and made:
            if not wanted:
                needs = needs.copy()  # The machines may not take all that is wanted.
            count = wanted[group] = floor(need + 0.5) if need < waiting else waiting
            for product in made:
                needs[product] -= count * made[product]
    return wanted, needs
