"""Order-up-to rules that allow for the stock that will expire before the next order can replace it.

The estimated waste E comes from playing the days forward until the order after this one arrives, less one:
L + R - 1 days for a lead time L and a review period R. Each day's demand is fixed at its mean and taken from
its own end of the shelf, orders under way arrive when due, and no new order comes. E is what expires.
"""

from __future__ import annotations

import math
from typing import Self

from pydantic import Field, PrivateAttr

from perishsim.errors import InputError
from perishsim.policies.base import Ordering, shared
from perishsim.policies.levels import SLACK, Levels, level_now, pack_levels
from perishsim.policies.views import Numbers, Shelf, ShopFacts

MAX_DAYS_AHEAD = 400
# Where the facts lie in the tail of the parameters. Mean demand from each end of the shelf follows, by day.
_LIFE, _CASES, _CYCLE, _DAYS_AHEAD, _DEMAND = 0, 1, 2, 3, 10


class AllowsForWaste(Ordering):
    """What the two rules share: the facts from which they estimate waste."""

    method = "order"  # as on a kind of policy, which keeps this class out of the names that a file may use
    needs_review = sees_expiry = True
    _facts: tuple[float, ...] = PrivateAttr(default=())

    def for_shop(self, facts: ShopFacts) -> Self:
        days_ahead = []
        for day, gap in enumerate(facts.review_gaps):
            covered = gap + facts.lead_times[(day + round(gap)) % 7]
            days_ahead.append(max(0, math.ceil(covered - SLACK) - 1) if facts.life < math.inf else 0)
        if max(days_ahead) > MAX_DAYS_AHEAD:
            raise InputError(f"looks at most {MAX_DAYS_AHEAD} time units ahead; use a longer time_unit")
        oldest, youngest = facts.demand - facts.demand_for_youngest, facts.demand_for_youngest
        informed = self.model_copy()
        life = max(1, round(min(facts.life, 2 * MAX_DAYS_AHEAD)))
        informed._facts = (life, facts.case_size, len(oldest), *days_ahead, *oldest, *youngest)
        return informed

    @property
    def notes_size(self) -> int:
        return 2 * int(max(self._facts[_DAYS_AHEAD:_DEMAND], default=0)) + 1

    def parameters(self) -> list[float]:
        return pack_levels(self._facts, *(level for _, level in self))


@shared
def _take(units: Numbers, first: int, last: int, step: int, wanted: float) -> None:
    for place in range(first, last + step, step):
        taken = min(units[place], wanted)
        units[place] -= taken
        wanted -= taken


@shared
def estimated_waste(p: Numbers, shelf: Shelf) -> float:
    facts = int(p[0])
    if facts == len(p):
        raise ValueError("this rule must first be given the facts of a shop, with for_shop")
    life, cycle, days = (
        int(p[facts + _LIFE]),
        int(p[facts + _CYCLE]),
        int(p[facts + _DAYS_AHEAD + shelf.weekday]),
    )
    # Oldest first: stock by the day it expires, stock that outlasts those days, then each day's delivery.
    units, counted = shelf.notes, 0
    for day in range(days):
        units[day] = shelf.expiring(day + 1.0) - counted
        counted += int(units[day])
        units[days + 1 + day] = shelf.due(day)
    units[days] = shelf.on_hand - counted
    waste = 0.0
    for day in range(days):
        demand, youngest = facts + _DEMAND + (int(shelf.now) + day) % cycle, days + 1 + day
        _take(units, day, youngest, 1, p[demand])
        _take(units, youngest, day, -1, p[demand + cycle])
        waste += units[day]
        if day + 1 >= life:
            waste += units[youngest + 1 - life]
            units[youngest + 1 - life] = 0.0
    return waste


@shared
def _whole_order(p: Numbers, wanted: float) -> float:
    """Single units are rounded down, as in the published rules. Cases must cover what is wanted."""
    in_cases = p[int(p[0]) + _CASES] > 1
    return max(0, math.ceil(wanted - SLACK) if in_cases else math.floor(wanted + SLACK))


class EWA(AllowsForWaste):
    """Order up to S, plus the waste expected meanwhile (Broekmeulen and van Donselaar 2009)."""

    type = "ewa"

    S: Levels = Field(description="The level to order up to, before the allowance for waste.")

    def storage(self) -> float:
        return max(0, *self.S)

    @staticmethod
    def rule(p: Numbers, shelf: Shelf) -> float:
        position = shelf.on_hand + shelf.on_order - shelf.backorders
        waste = estimated_waste(p, shelf)
        return _whole_order(p, level_now(p, shelf, 0) - position + waste)


class BspLowEW(AllowsForWaste):
    """Like `ewa` with level S2, but order less for a nearly empty shelf (Haijema and Minner 2019)."""

    type = "bsp_low_ew"

    S1: Levels = Field(description="The order for an empty shelf, before the allowance for waste.")
    S2: Levels = Field(description="The level to order up to from a position of b or more.")
    b: Levels = Field(description="Below this position, the order lies on a line from S1 to S2 - b.")

    def check(self, grades: int) -> None:
        if min(self.b) < 0:
            raise InputError("must not be negative", "b")

    def storage(self) -> float:
        return max(0, *self.S1, *self.S2)

    @staticmethod
    def rule(p: Numbers, shelf: Shelf) -> float:
        position = shelf.on_hand + shelf.on_order - shelf.backorders
        low, level, bend = level_now(p, shelf, 0), level_now(p, shelf, 1), level_now(p, shelf, 2)
        if position < bend and bend > 0:
            level = low + (level - low) * max(position, 0) / bend
        waste = estimated_waste(p, shelf)
        return _whole_order(p, level - position + waste)
