"""A distribution of daily sales for each weekday: the simplest that the days do not reject."""

from dataclasses import dataclass

import numpy as np

from perishsim.data.fitting.day_models import DailySalesFit, Evidence, Family, weigh, weigh_censored
from perishsim.data.fitting.goodness_of_fit import FEWEST_TO_TEST, LEVEL, p_text
from perishsim.data.reading.dates import WEEKDAYS
from perishsim.data.reading.sales_history import History
from perishsim.data.reading.sales_table import Floats, Ints, Mask
from perishsim.data.reading.text import count
from perishsim.errors import InputError

FAMILY_NAMES: dict[Family, str] = {
    "poisson": "Poisson",
    "negative_binomial": "negative binomial",
    "empirical": "empirical",
}

_MOST_UNITS = 1_000_000
_FEWEST_TO_RESAMPLE = 8


@dataclass(frozen=True, eq=False)
class WeekdayDemand:
    """The fitted days. `week` has a model for each weekday, None where closed, or one model for all days."""

    family: Family
    week: list[DailySalesFit | None]
    units: Ints  # sold on each open day of the history
    by_weekday: bool
    candidates: dict[Family, list[DailySalesFit]]
    p_values: dict[str, float | None]
    reasons: list[str]
    warnings: list[str]

    @property
    def models(self) -> list[DailySalesFit]:
        """Each distinct model once."""
        return list(dict.fromkeys(model for model in self.week if model))

    @property
    def mean(self) -> float:
        """Units wanted on an open day, over the days that were fitted."""
        return float(
            np.average([each.mean for each in self.models], weights=[len(each.units) for each in self.models])
        )


def whole_units(quantities: Floats, unit_size: float) -> Ints:
    """Quantities in units. Each day's remainder is carried to the next, so that rounding loses no sales."""
    running = np.floor(np.cumsum(np.maximum(quantities, 0) / unit_size) + 0.5)
    return np.diff(running, prepend=0).astype(np.int64)


def fit_demand(history: History, unit_size: float, family: Family | None = None) -> WeekdayDemand:
    """Fit by moments, or by maximum likelihood if some days sold out."""
    units = whole_units(history.quantities, unit_size)
    if not units.any() or units.max() > _MOST_UNITS:
        raise InputError(
            f"In units of {unit_size:g}, the busiest day sells {units.max():,}, and a scenario needs from "
            f"1 to {_MOST_UNITS:,}. Give another --unit-size."
        )
    weekdays, closed, warnings = _open_weekdays(history, units)
    groups = [units[days] for days in weekdays]
    if history.sold_out is not None and history.sold_out.any():
        evidence = weigh_censored(groups, [history.sold_out[days] for days in weekdays], warnings)
    else:
        evidence = weigh(groups)
    candidates, by_weekday, p_weekdays, pattern, dispersion, p_poisson, p_wider = evidence
    chosen, reason = _choose(evidence)
    if p_poisson < LEVEL:
        subject = "sales" if "empirical" in candidates else "demand"
        warnings.append(
            f"Poisson demand is rejected ({p_text(p_poisson)}): the variance of daily {subject} is "
            f"{dispersion:.3g} times the mean{', within weekdays' if by_weekday else ''}. Results that "
            "assume Poisson do not hold here."
        )
    if family is not None:
        _check_forced(family, evidence)
        chosen, reason = family, f"{_title(family)} was asked for; the tests choose {FAMILY_NAMES[chosen]}."
    elif {"poisson": p_poisson, "negative_binomial": p_wider, "empirical": 1.0}[chosen] < LEVEL:
        warnings.append(reason)

    models = iter(candidates[chosen] * 7)
    week = [None if day in closed else next(models) for day in range(7 if by_weekday or closed else 1)]
    tested = sum(map(len, groups)) >= FEWEST_TO_TEST and dispersion > 1
    p_values = {
        "same_every_weekday": p_weekdays,
        "poisson": p_poisson,
        "negative_binomial": p_wider if tested else None,
    }
    return WeekdayDemand(chosen, week, units, by_weekday, candidates, p_values, [pattern, reason], warnings)


def _open_weekdays(history: History, units: Ints) -> tuple[list[Mask], list[int], list[str]]:
    """The days of each open weekday, the weekdays that are closed, and a warning for each of those."""
    weekdays = history.calendar.weekdays(history.days)
    if weekdays is None:
        return [np.ones(len(units), bool)], [], []
    opened = np.bincount(weekdays, minlength=7)
    closed = [day for day in range(7) if opened[day] < opened.max() / 4]
    too_soon = history.days[-1] - history.days[0] < 12 or opened.max() == 1
    if too_soon or not units[~np.isin(weekdays, closed)].any():
        closed = []
    warnings = [
        f"The file has {count(opened[day], WEEKDAYS[day])} open, so the scenario is closed on that weekday."
        for day in closed
    ]
    return [weekdays == day for day in range(7) if day not in closed], closed, warnings


def _choose(evidence: Evidence) -> tuple[Family, str]:
    p_poisson, p_wider, dispersion = evidence.p_poisson, evidence.p_wider, evidence.dispersion
    groups = [model.units for model in evidence.candidates["poisson"]]
    level = f"at the {LEVEL:.0%} level"
    if p_poisson >= LEVEL:
        return "poisson", f"Poisson is the simplest model, and is not rejected {level} ({p_text(p_poisson)})."
    if p_wider >= LEVEL:
        verdict = (
            f"is not ({p_text(p_wider)})"
            if sum(map(len, groups)) >= FEWEST_TO_TEST
            else "has too few days to test"
        )
        return "negative_binomial", f"Poisson is rejected {level}; the negative binomial {verdict}."
    both = f"Poisson and the negative binomial are both rejected {level}"
    complete = "empirical" in evidence.candidates
    if complete and min(map(len, groups)) >= _FEWEST_TO_RESAMPLE:
        return "empirical", f"{both}, so the scenario draws from the recorded days."
    nearer: Family = "negative_binomial" if dispersion > 1 else "poisson"
    keeps = "the mean and variance" if dispersion > 1 else "the mean but overstates the variance"
    used = f"{_title(nearer)} is used, which keeps {keeps}"
    obstacle = "are too few" if complete else "stop at the stock, so are not fit"
    return nearer, f"{both}, but the recorded days {obstacle} to draw from. {used}."


def _check_forced(family: Family, evidence: Evidence) -> None:
    dispersion = evidence.dispersion
    if family not in FAMILY_NAMES:
        raise InputError(f'There is no model "{family}". Choose from {", ".join(FAMILY_NAMES)}.')
    if family not in evidence.candidates:
        raise InputError(
            "Drawing from the recorded days would take sell-outs for demand. Choose another --model, or give "
            "--sold-out-column none."
        )
    if family == "negative_binomial" and dispersion <= 1:
        raise InputError(
            f"A negative binomial needs a variance above the mean; here it is {dispersion:.3g} times it."
        )


def _title(family: Family) -> str:
    return FAMILY_NAMES[family].capitalize()
