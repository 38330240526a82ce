"""A scenario's time as people name it: by weekday or date where the scenario has them."""

from __future__ import annotations

import datetime
import math
from typing import NamedTuple

from perishsim.policies.weekdays import WEEKDAYS
from perishsim.sim.model.base_scenario import Model
from perishsim.sim.model.scenario import Scenario
from perishsim.sim.model.support import keys_in_use


class Timeline(NamedTuple):
    unit: str
    first_weekday: int | None = None
    """That of time 0, from 0 for Monday. None if the scenario knows nothing of weekdays."""
    first_date: datetime.date | None = None

    @classmethod
    def of(cls, scenario: Model) -> Timeline:
        if isinstance(scenario, Scenario) and any(
            key.endswith(("{}", "order_days")) or key == "start" for _, key in keys_in_use(scenario)
        ):
            return cls(scenario.time_unit, scenario.first_weekday, scenario.start)
        return cls(scenario.time_unit)

    def weekday(self, time: float) -> str | None:
        if self.first_weekday is None:
            return None
        return WEEKDAYS[(self.first_weekday + math.floor(time)) % 7]

    def date(self, time: float) -> str | None:
        """As 2026-01-05. None without a start, or past the year 9999."""
        if self.first_date is None:
            return None
        day = self.first_date.toordinal() + math.floor(time)
        return (
            datetime.date.fromordinal(day).isoformat() if 1 <= day <= datetime.date.max.toordinal() else None
        )

    def day(self, time: float) -> str:
        """The weekday and date, as far as they are known."""
        return " ".join(filter(None, (self.weekday(time), self.date(time))))
