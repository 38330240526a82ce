"""A distribution of daily sales for each weekday: the simplest that the days do not reject."""

from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from scipy import stats

from perishsim.data.fitting.goodness_of_fit import FEWEST_TO_TEST, LEVEL, fit_p_value, p_text
from perishsim.data.reading.dates import WEEKDAYS
from perishsim.data.reading.sales_history import History
from perishsim.data.reading.sales_table import Floats, Ints
from perishsim.data.reading.text import count
from perishsim.errors import InputError

Family = Literal["poisson", "negative_binomial", "empirical"]
FAMILY_NAMES: dict[Family, str] = {
    "poisson": "Poisson",
    "negative_binomial": "negative binomial",
    "empirical": "empirical",
}

_PATTERN_LEVEL = 0.05  # laxer than LEVEL: missing a busy Saturday costs more than six needless means
_MOST_UNITS = 1_000_000
_FEWEST_PER_WEEKDAY = 2
_FEWEST_TO_RESAMPLE = 8
_FEWEST_FOR_OWN_VARIANCE = 26


@dataclass(frozen=True, eq=False)
class DayModel:
    """Sales on one weekday, or on any open day, and the recorded `units` it was fitted to."""

    family: Family
    units: Ints
    mean: float
    variance: float

    def cdf(self, units: Ints) -> Floats:
        """The chance of selling at most so many."""
        if self.family == "empirical":
            return np.searchsorted(np.sort(self.units), units, side="right") / len(self.units)
        if self.family == "poisson":
            return np.asarray(stats.poisson.cdf(units, self.mean))
        size = self.mean**2 / (self.variance - self.mean)
        return np.asarray(stats.nbinom.cdf(units, size, self.mean / self.variance))

    def table(self) -> dict[str, Any]:
        """The distribution as a scenario file holds it."""
        if self.family == "empirical":
            return {"dist": "empirical", "values": sorted(self.units.tolist())}
        if self.family == "poisson":
            return {"dist": "poisson", "mean": self.mean}
        return {"dist": "negative_binomial", "mean": self.mean, "variance": self.variance}


@dataclass(frozen=True, eq=False)
class WeekdayDemand:
    """The fitted days. `week` has a model for each weekday, None where closed, or one model for all days."""

    family: Family
    week: list[DayModel | None]
    units: Ints  # sold on each open day of the history
    by_weekday: bool
    candidates: dict[Family, list[DayModel]]
    p_values: dict[str, float | None]
    reasons: list[str]
    warnings: list[str]

    @property
    def models(self) -> list[DayModel]:
        """Each distinct model once."""
        return list(dict.fromkeys(model for model in self.week if model))


def whole_units(quantities: Floats, unit_size: float) -> Ints:
    """Quantities in units. Each day's remainder is carried to the next, so that rounding loses no sales."""
    running = np.floor(np.cumsum(np.maximum(quantities, 0) / unit_size) + 0.5)
    return np.diff(running, prepend=0).astype(np.int64)


def fit_demand(history: History, unit_size: float, family: Family | None = None) -> WeekdayDemand:
    """Fit by moments."""
    units = whole_units(history.quantities, unit_size)
    if not units.any() or units.max() > _MOST_UNITS:
        raise InputError(
            f"In units of {unit_size:g}, the busiest day sells {units.max():,}, and a scenario needs from "
            f"1 to {_MOST_UNITS:,}. Give another --unit-size."
        )
    groups, closed, warnings = _open_weekdays(history, units)
    p_weekdays, pattern = _test_weekdays(groups)
    by_weekday = p_weekdays is not None and p_weekdays < _PATTERN_LEVEL
    groups = groups if by_weekday else [np.concatenate(groups)]

    candidates = _candidates(groups)
    dispersion, p_dispersion = _dispersion(groups)
    p_poisson = min(p_dispersion, _p_value(candidates["poisson"], 1))
    p_wider = _p_value(candidates["negative_binomial"], 2) if dispersion > 1 else 0.0
    chosen, reason = _choose(p_poisson, p_wider, dispersion, groups)
    if p_poisson < LEVEL:
        warnings.append(
            f"Poisson demand is rejected ({p_text(p_poisson)}): the variance of daily sales is "
            f"{dispersion:.3g} times the mean{', within weekdays' if by_weekday else ''}. Results that "
            "assume Poisson do not hold here."
        )
    if family is not None:
        _check_forced(family, dispersion)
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


def _open_weekdays(history: History, units: Ints) -> tuple[list[Ints], list[int], list[str]]:
    """The sales of each open weekday, the weekdays that are closed, and a warning for each of those."""
    weekdays = history.calendar.weekdays(history.days)
    if weekdays is None:
        return [units], [], []
    opened = np.bincount(weekdays, minlength=7)
    closed = [day for day in range(7) if opened[day] < opened.max() / 4]
    too_soon = history.days[-1] - history.days[0] < 12 or opened.max() == 1
    if too_soon or not units[~np.isin(weekdays, closed)].any():
        closed = []
    warnings = [
        f"The file has {count(opened[day], WEEKDAYS[day])} open, so the scenario is closed on that weekday."
        for day in closed
    ]
    return [units[weekdays == day] for day in range(7) if day not in closed], closed, warnings


def _test_weekdays(groups: list[Ints]) -> tuple[float | None, str]:
    if len(groups) < 2:
        return None, "The file has no weekdays to compare, so all days share one model."
    if min(map(len, groups)) < _FEWEST_PER_WEEKDAY:
        return None, "There are too few days to tell weekdays apart, so all share one model."
    p = float(stats.kruskal(*groups).pvalue) if np.ptp(np.concatenate(groups)) else 1.0
    if p < _PATTERN_LEVEL:
        return p, f"Weekdays differ (Kruskal-Wallis, {p_text(p)}), so each has its own model."
    return p, f"Weekdays do not clearly differ (Kruskal-Wallis, {p_text(p)}), so all share one model."


def _candidates(groups: list[Ints]) -> dict[Family, list[DayModel]]:
    poisson = [DayModel("poisson", units, float(units.mean()), float(units.mean())) for units in groups]
    means = np.array([model.mean for model in poisson])
    variances = np.array([units.var(ddof=1) if len(units) > 1 else units.mean() for units in groups])
    if min(map(len, groups)) < _FEWEST_FOR_OWN_VARIANCE and means.any():
        # A few weeks cannot tell seven variances, so weekdays share the a of variance = mean + a mean².
        weights = np.array([len(units) for units in groups]) / np.maximum(means, 1e-12)
        variances = means + means**2 * (weights @ (variances - means)) / (weights @ means**2)
    return {
        "poisson": poisson,
        "negative_binomial": [
            replace(model, family="negative_binomial", variance=float(variance))
            if variance > model.mean * 1.0001
            else model
            for model, variance in zip(poisson, variances, strict=True)
        ],
        "empirical": [
            replace(model, family="empirical", variance=float(model.units.var())) for model in poisson
        ],
    }


def _dispersion(groups: list[Ints]) -> tuple[float, float]:
    """Variance over mean within the groups, and Fisher's two-sided test that it is 1."""
    selling = [units for units in groups if units.any()]
    freedom = sum(len(units) - 1 for units in selling)
    if not freedom:
        return 1.0, 1.0
    statistic = sum(float(len(units) * units.var() / units.mean()) for units in selling)
    tail = min(stats.chi2.cdf(statistic, freedom), stats.chi2.sf(statistic, freedom))
    return statistic / freedom, 2 * float(tail)


def _p_value(models: list[DayModel], parameters: int) -> float:
    below, up_to = (np.concatenate([model.cdf(model.units - less) for model in models]) for less in (1, 0))
    p = fit_p_value(below, up_to, parameters)
    return 1.0 if p is None else p


def _choose(p_poisson: float, p_wider: float, dispersion: float, groups: list[Ints]) -> tuple[Family, str]:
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
    if min(map(len, groups)) >= _FEWEST_TO_RESAMPLE:
        return "empirical", f"{both}, so the scenario draws from the recorded days."
    nearer: Family = "negative_binomial" if dispersion > 1 else "poisson"
    keeps = "the mean and variance" if dispersion > 1 else "the mean but overstates the variance"
    used = f"{_title(nearer)} is used, which keeps {keeps}"
    return nearer, f"{both}, but the recorded days are too few to draw from. {used}."


def _check_forced(family: Family, dispersion: float) -> None:
    if family not in FAMILY_NAMES:
        raise InputError(f'There is no model "{family}". Choose from {", ".join(FAMILY_NAMES)}.')
    if family == "negative_binomial" and dispersion <= 1:
        raise InputError(
            f"A negative binomial needs a variance above the mean; here it is {dispersion:.3g} times it."
        )


def _title(family: Family) -> str:
    return FAMILY_NAMES[family].capitalize()
