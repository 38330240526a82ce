"""Which unit of a grade is offered."""

from __future__ import annotations

from typing import Annotated

from pydantic import Field

from perishsim.parameters import NonNegative
from perishsim.policies.base import Issuing
from perishsim.policies.views import Numbers, Units


class Fifo(Issuing):
    """The oldest unit."""

    type = "fifo"
    stock_only = same_for_a_lot = True

    @staticmethod
    def rule(p: Numbers, units: Units) -> float:
        return 0


class Lifo(Issuing):
    """The youngest unit."""

    type = "lifo"
    stock_only = fresh_first = same_for_a_lot = True

    @staticmethod
    def rule(p: Numbers, units: Units) -> float:
        return units.size - 1


class Fefo(Issuing):
    """The unit with the earliest expiry date."""

    type = "fefo"
    sees_expiry = same_for_a_lot = True

    @staticmethod
    def rule(p: Numbers, units: Units) -> float:
        return units.first_to_expire


class RandomUnit(Issuing):
    """Any unit, with equal chance."""

    type = "random"
    stock_only = uses_chance = True

    @staticmethod
    def rule(p: Numbers, units: Units) -> float:
        return int(units.chance * units.size)


class Mixed(Issuing):
    """The youngest unit with a given chance, and else the oldest: some shoppers reach to the back."""

    type = "mixed"
    stock_only = uses_chance = True
    untuned = ("lifo_share",)

    lifo_share: Annotated[NonNegative, Field(le=1)] = Field(description="The chance of the youngest unit.")

    @staticmethod
    def rule(p: Numbers, units: Units) -> float:
        return (units.size - 1) * int(units.chance < p[0])


class AgeThreshold(Issuing):
    """The oldest unit younger than a given age, or else the youngest."""

    type = "threshold"
    same_for_a_lot = True

    age: NonNegative = Field(description="Units this old or older are passed over.")

    @staticmethod
    def rule(p: Numbers, units: Units) -> float:
        low, high = 0, units.size - 1
        while low < high:
            middle = (low + high) // 2
            if units.age_of(middle) < p[0]:
                high = middle
            else:
                low = middle + 1
        return low
