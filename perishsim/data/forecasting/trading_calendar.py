"""Which days a shop opens, as it turned out and as it could be foreseen, and which are special."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np
from dateutil.easter import easter

from perishsim.data.reading.sales_table import Ints, Mask
from perishsim.errors import InputError, suggestion
from perishsim.policies.forecast.smoothing import WEEK

YEAR = 52 * WEEK
DAYS_AHEAD = 160
_CLOSURES_FOR_A_HABIT = 3
# In days from Easter Sunday: the long weekends of Easter, Ascension and Pentecost.
_MOVING_FEASTS = (-2, -1, 0, 1, 39, 40, 41, 42, 48, 49, 50)


@dataclass(frozen=True, eq=False)
class TradingCalendar:
    """Days are counted from the first in the file. Arrays reach `DAYS_AHEAD` past the recorded ones.

    Attributes
    ----------
    first : int
        Day 0, as `date.toordinal()` or, without dates, as a number whose weekday is that of such an ordinal.
    opened : array of bool
        Whether the shop was open, for each recorded day.
    dated : bool
        Whether the days are dates.
    closures, openings : collection of int
        Days known ahead to be closed, and later days known to be open.
    country : str, optional
        Whose public holidays apply.
    """

    first: int
    opened: Mask
    dated: bool = True
    closures: Collection[int] = ()
    openings: Collection[int] = ()
    country: str | None = None

    @property
    def recorded(self) -> int:
        return len(self.opened)

    @cached_property
    def days(self) -> Ints:
        return np.arange(self.recorded + DAYS_AHEAD)

    @cached_property
    def weekdays(self) -> Ints:
        """0 for Monday."""
        return (self.first + self.days - 1) % WEEK

    def expected_open(self, morning: int, days: int) -> Mask:
        """Whether, on that morning, the shop was expected to open on each of the days from it."""
        coming = slice(morning, morning + days)
        return np.asarray(
            self._planned[coming] & self._usual_weekdays[min(morning, self.recorded), self.weekdays[coming]]
        )

    @cached_property
    def is_open(self) -> Mask:
        """As recorded, and then as expected."""
        is_open = np.append(self.opened, self.expected_open(self.recorded, DAYS_AHEAD))
        is_open[list(self.openings)] = True
        return is_open

    @cached_property
    def _planned(self) -> Mask:
        return ~np.isin(self.days, list(self.closures))

    @cached_property
    def _usual_weekdays(self) -> Mask:
        """By morning and weekday. One counts as closed if it always was, or was the last three times."""
        closures = np.full((self.recorded + 1, WEEK), _CLOSURES_FOR_A_HABIT - 1)
        for day, weekday in enumerate(self.weekdays[: self.recorded]):
            closures[day + 1] = closures[day]
            if self.opened[day]:
                closures[day + 1, weekday] = 0
            elif self._planned[day] and self.opened[max(0, day - WEEK + 1) : day].any():
                # Only a closure's first week counts: a long holiday says nothing about weekdays.
                closures[day + 1, weekday] += 1
        return closures < _CLOSURES_FOR_A_HABIT

    @cached_property
    def feasts(self) -> Mask:
        """The days that move with Easter."""
        return np.isin(self.days - self._easters(0), _MOVING_FEASTS) & self.dated

    @cached_property
    def last_year(self) -> Ints:
        """Each day's counterpart: the same weekday 52 weeks before, or the same feast. Negative if none."""
        same_feast = self.days - (self._easters(0) - self._easters(1))
        return self._alike(np.where(self.feasts, same_feast, self.days - YEAR))

    @cached_property
    def same_date_last_year(self) -> Ints:
        """Negative if there is none, or if either day is a moving feast."""
        dates = map(self._date, self.days.tolist())
        before = [
            each.replace(each.year - 1, day=min(each.day, 28 if each.month == 2 else 31)) for each in dates
        ]
        days = np.array([each.toordinal() for each in before]) - self._date(0).toordinal()
        return self._alike(np.where(self.feasts, -1, days))

    @cached_property
    def holidays(self) -> Mask:
        """Public holidays, with one more day at the end so that the last day can be an eve."""
        if self.country is None:
            return np.zeros(len(self.days) + 1, dtype=bool)
        if not self.dated:
            raise InputError("needs a file with dates", "country")
        import holidays

        country, _, region = self.country.upper().partition("-")
        known = holidays.list_supported_countries()
        if country not in known:
            raise InputError(f"'{self.country}' is not a country's code, such as FR, US or DE-BY", "country")
        regions = {name.upper(): name for name in known[country]}
        if region and region not in regions:
            raise InputError(f"{country} has no region '{region}'; {suggestion(region, regions)}", "country")
        listed = holidays.country_holidays(country, regions.get(region))
        return np.array([self._date(day) in listed for day in range(len(self.days) + 1)])

    def _date(self, day: int) -> date:
        # Any year will do for mere day numbers, since only its length then matters.
        return date.fromordinal(self.first + day + (0 if self.dated else 2000 * YEAR))

    def _easters(self, years_back: int) -> Ints:
        years = [self._date(day).year - years_back for day in self.days.tolist()]
        return np.array([(easter(year) - self._date(0)).days for year in years])

    def _alike(self, earlier: Ints) -> Ints:
        return np.where(self.feasts[earlier.clip(0)] == self.feasts, earlier, -1)
