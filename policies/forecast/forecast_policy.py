"""The `forecast` ordering policy."""

from __future__ import annotations

import math
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, PrivateAttr

from perishsim.errors import InputError
from perishsim.parameters import Number, Positive
from perishsim.policies.base import Ordering
from perishsim.policies.forecast.order_quantity import MOST_SELLING_DAYS, Terms, order_for_shelf
from perishsim.policies.forecast.smoothing import (
    MEMORY_SIZE,
    WEEK,
    begin,
    expected,
    forget_errors,
    learn,
    variance_at,
)
from perishsim.policies.views import DAYS_REMEMBERED, Numbers, Shelf, ShopFacts

# Places in the parameters. The last three hold a value for each weekday, or a whole memory.
_SAFETY, _MARGIN, _OVERAGE, _HOLDING, _LIFE, _CASE, _LEAD_TIMES = range(7)
_COVERS = _LEAD_TIMES + WEEK
_FIRST_MEMORY = _COVERS + WEEK
# Places in the notes, which start with the smoother's memory.
_STARTED, _DAYS_LEARNED, _ROOM = range(MEMORY_SIZE, MEMORY_SIZE + 3)
_WEEKS_OF_GUESS = 2
MOST_SAFETY = 10


class Forecast(Ordering):
    """Order what a forecast of demand, the margins and the stock by age call for.

    The forecast starts from the scenario's mean demand, and then follows the level and weekday pattern of the
    shelf's own sales. On a day that sold out, it allows for the demand it did not see.
    """

    type = "forecast"
    needs_review = sees_expiry = True
    untuned = ("service",)

    safety: Annotated[Number, Field(ge=-MOST_SAFETY, le=MOST_SAFETY)] = Field(
        default=0.0, description="Extra stock, in standard deviations of the demand that an order covers."
    )
    service: Annotated[Positive, Field(le=0.998)] | None = Field(
        default=None,
        description="Aim at this chance of lasting until the next delivery, whatever the prices and costs.",
    )
    _facts: tuple[float, ...] = PrivateAttr(default=())

    def written(self) -> dict[str, Any]:
        """Give the keys for a file. `safety` is always among them, so that a search finds it."""
        return {"safety": self.safety, **super().written()}

    def for_shop(self, facts: ShopFacts) -> Self:
        """Give the policy for one shop. The simulator calls this before a run.

        Parameters
        ----------
        facts : ShopFacts
            The shop's life, lead times, mean demand, price and costs.

        Returns
        -------
        Forecast
            A copy that knows these facts.
        """
        if any(0 < gap < 1 for gap in facts.review_gaps):
            raise InputError("orders at most once a time unit; lengthen supply.review, or shorten time_unit")
        lead_times = [round(time) for time in facts.lead_times]
        gaps = [max(1, round(gap)) for gap in facts.review_gaps]
        covers = [
            max(1, gap + lead_times[(day + gap) % WEEK] - lead_times[day]) for day, gap in enumerate(gaps)
        ]
        if max(lead_times) + max(*covers, *gaps) > DAYS_REMEMBERED / 2:
            raise InputError(f"looks at most {DAYS_REMEMBERED // 2} time units ahead; use a longer time_unit")
        life = max(1, round(min(facts.life, 2 * DAYS_REMEMBERED)))
        guess = np.roll(np.resize(facts.demand, WEEK), facts.first_weekday)
        informed = self.model_copy()
        informed._facts = (
            *(*self._stakes(facts), life, facts.case_size),
            *(*lead_times, *covers, *_memory_after(guess)),
        )
        return informed

    def _stakes(self, facts: ShopFacts) -> tuple[float, float, float]:
        """What is lost on a unit short, on one that expires, and on one held for a day."""
        if self.service is not None:
            return self.service, 0.0, math.nan
        margin = facts.price + facts.shortage_cost - facts.unit_cost
        if not margin > 0:
            raise InputError(
                "has nothing to gain by ordering, since the price and costs.shortage do not exceed "
                "costs.unit; give it a target such as service = 0.95"
            )
        overage = max(0.0, facts.unit_cost + facts.waste_cost) if facts.life < math.inf else 0.0
        return margin, overage, facts.holding_cost

    @property
    def notes_size(self) -> int:
        """The length of the scratch array that the rule needs."""
        return _ROOM + 4 * (DAYS_REMEMBERED // 2 + MOST_SELLING_DAYS)

    def parameters(self) -> list[float]:
        """Give the numbers that the rule reads."""
        return [self.safety, *self._facts]

    @staticmethod
    def rule(p: Numbers, shelf: Shelf) -> float:
        """Learn the days since the last review, and give the order."""
        if len(p) <= _FIRST_MEMORY:
            raise ValueError("this rule must first be given the facts of a shop, with for_shop")
        notes, today, weekday = shelf.notes, int(shelf.now), shelf.weekday
        if not notes[_STARTED]:
            notes[_STARTED] = 1.0
            for place in range(MEMORY_SIZE):
                notes[place] = p[_FIRST_MEMORY + place]
        for ago in range(min(today - int(notes[_DAYS_LEARNED]), DAYS_REMEMBERED), 0, -1):
            then, sales, sold_out = (weekday - ago) % WEEK, float(shelf.sold(ago)), shelf.sold_out(ago)
            # A day that sold out with no sale had a customer. That keeps an item from being dropped for good.
            learn(notes, then, max(sales, 1.0) if sold_out else sales, sold_out)
        notes[_DAYS_LEARNED] = today

        life, lead_time, cover = int(p[_LIFE]), int(p[_LEAD_TIMES + weekday]), int(p[_COVERS + weekday])
        days = lead_time + min(life, max(cover, MOST_SELLING_DAYS))
        means, variances = notes[_ROOM : _ROOM + days], notes[_ROOM + days : _ROOM + 2 * days]
        for day in range(days):
            means[day] = expected(notes, (weekday + day) % WEEK)
            variances[day] = variance_at(notes, means[day])
        holding = 1 - p[_MARGIN] if math.isnan(p[_HOLDING]) else p[_HOLDING] * min(cover, life)
        terms = Terms(p[_MARGIN], p[_OVERAGE], holding, life, lead_time, cover, int(p[_CASE]), 0, p[_SAFETY])
        return order_for_shelf(terms, means, variances, shelf, notes[_ROOM + 2 * days :])


def _memory_after(week: Numbers) -> Numbers:
    """The smoother's memory after a few weeks of this demand, with its doubt left as it was at the start."""
    memory = np.zeros(MEMORY_SIZE)
    begin(memory)
    for day in range(_WEEKS_OF_GUESS * WEEK):
        learn(memory, day % WEEK, float(week[day % WEEK]), False)
    forget_errors(memory)
    return memory
