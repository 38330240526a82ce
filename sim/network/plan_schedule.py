"""A plan in the form the simulator carries out."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

#: Units wanted, by (day, hospital, product).
Demand = Mapping[tuple[int, str, str], float]


@dataclass(frozen=True)
class Bedside:
    """What the hospitals mean to do should demand turn out as `demand`."""

    demand: Demand
    probability: float
    #: Units taken off the shelf, by (day, hospital, product, age).
    issued: Mapping[tuple[int, str, str, int], float]
    #: Units transfused, by (day, hospital, product wanted, product given).
    given: Mapping[tuple[int, str, str, str], float]
    #: Units transshipped, by (day, sender, receiver, product, age).
    moved: Mapping[tuple[int, str, str, str, int], float]


@dataclass(frozen=True)
class Schedule:
    """The centre's decisions for `days` days, and the hospitals' for each demand foreseen."""

    days: int
    #: Donations, by (day, process, group).
    collected: Mapping[tuple[int, str, str], float]
    #: Units sent, by (day, hospital, product, age).
    shipped: Mapping[tuple[int, str, str, int], float]
    bedsides: tuple[Bedside, ...]
