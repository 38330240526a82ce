"""The models of one day's demand, each fitted to the recorded days and tested against them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple

import numpy as np
from scipy import stats

from perishsim.data.fitting.censored_demand import fit_censored, likelihood_ratio_p
from perishsim.data.fitting.goodness_of_fit import fit_p_value, p_text
from perishsim.data.reading.sales_table import Floats, Ints, Mask
from perishsim.data.reading.text import count
from perishsim.errors import InputError

Family = Literal["poisson", "negative_binomial", "empirical"]
_PATTERN_LEVEL = 0.05  # laxer than LEVEL: missing a busy Saturday costs more than six needless means
_FEWEST_PER_WEEKDAY = 2
_FEWEST_FOR_OWN_VARIANCE = 26


@dataclass(frozen=True, eq=False)
class DailySalesFit:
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


class Evidence(NamedTuple):
    """Each family as fitted to the days, and what the tests say of it."""

    candidates: dict[Family, list[DailySalesFit]]
    by_weekday: bool
    p_weekdays: float | None
    pattern: str
    dispersion: float  # variance over mean
    p_poisson: float
    p_wider: float


def weigh(groups: list[Ints]) -> Evidence:
    """Fit each weekday's sales by moments, or all of them together if weekdays do not differ."""
    p_weekdays, pattern = _test_weekdays(groups, "Kruskal-Wallis", lambda: _kruskal_p(groups))
    by_weekday = p_weekdays is not None and p_weekdays < _PATTERN_LEVEL
    groups = groups if by_weekday else [np.concatenate(groups)]
    candidates = _candidates(groups)
    dispersion, p_dispersion = _dispersion(groups)
    p_poisson = min(p_dispersion, _p_value(candidates["poisson"], 1))
    p_wider = _p_value(candidates["negative_binomial"], 2) if dispersion > 1 else 0.0
    return Evidence(candidates, by_weekday, p_weekdays, pattern, dispersion, p_poisson, p_wider)


def _kruskal_p(groups: list[Ints]) -> float:
    return float(stats.kruskal(*groups).pvalue) if np.ptp(np.concatenate(groups)) else 1.0


def weigh_censored(groups: list[Ints], sold_out: list[Mask], warnings: list[str]) -> Evidence:
    """Ranks and moments of sales would describe the stock, so these tests compare likelihoods."""
    everything, all_marks = [np.concatenate(groups)], [np.concatenate(sold_out)]
    if all_marks[0].all():
        raise InputError(
            "The item sold out on every day, so nothing shows how high demand goes. Stock more for a while, "
            "or give --sold-out-column none to fit the sales as they are."
        )
    # Days that all sold out fit any high mean. Taking the busiest as met in full gives a cautious one.
    marks = [
        short & (np.arange(len(short)) != units.argmax()) if short.all() else short
        for units, short in zip(groups, sold_out, strict=True)
    ]
    together = fit_censored(everything, all_marks, True)
    apart = fit_censored(groups, marks, True) if len(groups) > 1 and all(map(len, groups)) else together
    p_weekdays, pattern = _test_weekdays(
        groups, "likelihood ratio", lambda: likelihood_ratio_p(apart, together, len(groups) - 1)
    )
    by_weekday = p_weekdays is not None and p_weekdays < _PATTERN_LEVEL
    if by_weekday and (always := sum(bool(short.all()) for short in sold_out)):
        warnings.append(
            f"The item sold out every time on {count(always, 'weekday')}. Demand there may be well above the "
            "fit."
        )
    groups, marks, wider = (groups, marks, apart) if by_weekday else (everything, all_marks, together)
    narrow = fit_censored(groups, marks, False)
    poisson = [
        DailySalesFit("poisson", units, mean, mean)
        for units, mean in zip(groups, narrow.means.tolist(), strict=True)
    ]
    spread = [
        DailySalesFit("negative_binomial", model.units, mean, mean + wider.spread * mean**2)
        if wider.spread * mean > 1e-4
        else model
        for model, mean in zip(poisson, wider.means.tolist(), strict=True)
    ]
    dispersion = 1 + wider.spread * float(wider.means.mean())
    # Poisson lies on the edge of the negative binomial family, which halves the p-value.
    p_poisson = min(likelihood_ratio_p(wider, narrow, 1) / 2, _p_value(poisson, 1, marks))
    p_wider = _p_value(spread, 2, marks) if dispersion > 1 else 0.0
    candidates: dict[Family, list[DailySalesFit]] = {"poisson": poisson, "negative_binomial": spread}
    return Evidence(candidates, by_weekday, p_weekdays, pattern, dispersion, p_poisson, p_wider)


def _test_weekdays(groups: list[Ints], test: str, p_value: Callable[[], float]) -> tuple[float | None, str]:
    if len(groups) < 2:
        return None, "The file has no weekdays to compare, so all days share one model."
    if min(map(len, groups)) < _FEWEST_PER_WEEKDAY:
        return None, "There are too few days to tell weekdays apart, so all share one model."
    p = p_value()
    if p < _PATTERN_LEVEL:
        return p, f"Weekdays differ ({test}, {p_text(p)}), so each has its own model."
    return p, f"Weekdays do not clearly differ ({test}, {p_text(p)}), so all share one model."


def _candidates(groups: list[Ints]) -> dict[Family, list[DailySalesFit]]:
    poisson = [DailySalesFit("poisson", units, float(units.mean()), float(units.mean())) for units in groups]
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


def _p_value(models: list[DailySalesFit], parameters: int, sold_out: list[Mask] | None = None) -> float:
    below, up_to = (np.concatenate([model.cdf(model.units - less) for model in models]) for less in (1, 0))
    if sold_out:
        up_to[np.concatenate(sold_out)] = 1  # demand was anywhere from the sales up
    p = fit_p_value(below, up_to, parameters)
    return 1.0 if p is None else p
