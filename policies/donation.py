"""What to give a charity when it calls."""

from __future__ import annotations

import math
from typing import Annotated

from pydantic import Field

from perishsim.errors import InputError
from perishsim.parameters import Count, OneOrMore, Whole
from perishsim.policies.base import Donation, one_per_grade
from perishsim.policies.state_tables import StateTable, look_up
from perishsim.policies.views import Numbers, Pickup, Shelf


class DonateSurplus(Donation):
    """Give from the oldest grade that the charity takes and that has more than its level."""

    type = "threshold"
    stock_only = True

    keep: Annotated[tuple[Count, ...], OneOrMore] = Field(description="Units of each grade never given away.")

    def check(self, grades: int) -> None:
        one_per_grade("keep", self.keep, grades)

    @staticmethod
    def rule(p: Numbers, shelf: Shelf, pickup: Pickup) -> float:
        for grade in range(len(p) - 1, -1, -1):
            if shelf.stock[grade] > p[grade] and not math.isnan(pickup.rewards[grade]):
                return grade
        return -1


class DonationTable(Donation, StateTable):
    """Give the grade listed for the state and the charity."""

    type = "table"
    stock_only = True
    untuned = ("states", "grades")

    grades: tuple[Annotated[tuple[Whole, ...], OneOrMore], ...] = Field(
        description="For each state, the grade each charity gets: 0 is the freshest, -1 is none."
    )

    def check(self, grades: int) -> None:
        self.check_rows("grades", self.grades, grades)
        if len({len(row) for row in self.grades}) > 1:
            raise InputError("every row needs one entry for each charity", "grades")
        if not all(-1 <= grade < grades for row in self.grades for grade in row):
            raise InputError(f"entries must lie between -1 and {grades - 1}", "grades")

    def parameters(self) -> Numbers:
        return self.pack(self.grades)

    @staticmethod
    def rule(p: Numbers, shelf: Shelf, pickup: Pickup) -> float:
        return look_up(p, shelf, pickup.charity)
