"""Estimates and t intervals from independent replications."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from perishsim.policies.views import Numbers
from perishsim.sim.runs.metrics import Measure, Weights

CONFIDENCE = 0.95
# Fewer independent occurrences than this leave a total too skewed for a t interval.
ENOUGH_EVENTS = 50


@dataclass(frozen=True)
class Estimate:
    """A mean and its 95% interval. None marks what is undefined: 0/0, or the spread of one replication."""

    mean: float | None
    low: float | None
    high: float | None

    @property
    def half_width(self) -> float | None:
        if self.mean is None or self.low is None or self.high is None:
            return None
        return max(self.high - self.mean, self.mean - self.low)

    def __format__(self, spec: str) -> str:
        """With a format such as `.2f`, the mean in that format."""
        return format(math.nan if self.mean is None else self.mean, spec) if spec else str(self)

    def to_dict(self) -> dict[str, float | None]:
        return {"mean": self.mean, "low": self.low, "high": self.high}


def t_quantile(degrees: int, confidence: float = CONFIDENCE) -> float:
    """How many standard errors a two-sided interval spans on each side."""
    from scipy.special import stdtrit

    return float(stdtrit(degrees, (1 + confidence) / 2))


class Averager:
    """Averages a value over n replications, less its regression on controls whose mean is known to be 0.

    With controls this is the method of Lavenberg and Welch (1981); each costs a degree of freedom.
    """

    def __init__(self, n: int, controls: Numbers | None = None) -> None:
        columns = np.ones((n, 1)) if controls is None else np.column_stack([np.ones(n), controls])
        self._basis, triangle = np.linalg.qr(columns)
        self.weights: Numbers = np.linalg.inv(triangle)[0] @ self._basis.T
        self.degrees = n - columns.shape[1]

    def mean(self, values: Numbers) -> float:
        # Measured from one of the values, so that equal values average to exactly themselves.
        return float(values[0] + self.weights @ (values - values[0]))

    def standard_error(self, values: Numbers) -> float:
        if self.degrees < 1:
            return math.nan
        spread = values - values[0]
        residuals = spread - self._basis @ (self._basis.T @ spread)
        return math.sqrt(residuals @ residuals / self.degrees * (self.weights @ self.weights))

    def estimate(self, values: Numbers, confidence: float = CONFIDENCE) -> Estimate:
        mean = self.mean(values)
        if math.isnan(mean) or self.degrees < 1:
            return Estimate(None if math.isnan(mean) else mean, None, None)
        reach = t_quantile(self.degrees, confidence) * self.standard_error(values)
        return Estimate(mean, mean - reach, mean + reach)


@dataclass(frozen=True, eq=False)
class Sample:
    """Totals over the measured time: a row per replication or, for a replayed history, per stretch of it."""

    measures: Mapping[str, Measure]
    columns: Sequence[str]
    totals: Numbers
    first_half: Numbers | None
    """The same totals for the first half of the measured time, to look for drift."""
    events: int
    """Warm-up included."""
    controls: Sequence[str] = ()
    """The columns in use as control variates."""
    side_columns: Sequence[str] = ()
    """Columns that control variates may push below 0 and still be used."""
    expectations: Sequence[str] = ()
    """Counts that are conditional expectations, so that a small one is no sign of few observations."""

    def __len__(self) -> int:
        return len(self.totals)

    def joined(self, more: Sample) -> Sample:
        halves = (
            None if self.first_half is None or more.first_half is None else (self.first_half, more.first_half)
        )
        return replace(
            self,
            totals=np.vstack([self.totals, more.totals]),
            first_half=halves and np.vstack(halves),
            events=self.events + more.events,
        )

    @cached_property
    def _places(self) -> dict[str, int]:
        return {name: place for place, name in enumerate(self.columns)}

    def weighted(self, weights: Weights) -> Numbers:
        places = [self._places[name] for name in weights]
        return np.asarray(self.totals[:, places] @ np.array(list(weights.values())))

    @cached_property
    def averager(self) -> Averager:
        controls = self.totals[:, [self._places[name] for name in self.controls]]
        return Averager(len(self), controls if self.controls else None)

    def values(self, metric: str) -> Numbers:
        """A value per row whose average is the metric, as a ratio of totals, and whose spread is its error.

        For a rate these are the rows' own rates; for other ratios, the delta method's linear terms.
        Subtract two samples' values to pair them. All are NaN if the metric is undefined.
        """
        top, bottom = self.weighted(self.measures[metric].top), self.weighted(self.measures[metric].bottom)
        scale = self.averager.mean(bottom)
        if scale <= 0:
            return np.full(len(self), math.nan)
        ratio = self.averager.mean(top) / scale
        return top / scale - ratio * (bottom / scale - 1)

    def estimate(self, metric: str, confidence: float = CONFIDENCE) -> Estimate:
        measure, found = self.measures[metric], self.averager.estimate(self.values(metric), confidence)
        if found.mean is None or found.low is None or found.high is None:
            return found
        low = max(found.low, 0.0) if min(measure.top.values()) >= 0 else found.low
        if measure.unit == "share":
            return Estimate(*(min(max(each, 0.0), 1.0) for each in (found.mean, low, found.high)))
        return Estimate(found.mean, low, found.high)

    def seen(self, metric: str) -> float:
        """How many of the events that the metric rests on were measured."""
        return float(self.weighted(dict.fromkeys(self.measures[metric].events, 1.0)).sum())

    def independent_events(self, metric: str) -> float:
        """How many events, coming one at a time, would give a count as precise as the one seen."""
        counts = self.weighted(dict.fromkeys(self.measures[metric].events, 1.0))
        variance = len(self) * counts.var(ddof=1) if len(self) > 1 else 0.0
        return float(counts.sum() ** 2 / variance) if variance else math.inf

    def is_rare(self, metric: str) -> bool:
        """Whether those events were too few, or came in too few bursts, for the interval to hold."""
        if not self.measures[metric].events:
            return False
        expected = len(self) > 1 and set(self.measures[metric].events) <= set(self.expectations)
        if self.seen(metric) < (1e-9 if expected else ENOUGH_EVENTS):
            return True
        return self.independent_events(metric) < ENOUGH_EVENTS

    def controlled(self, candidates: Sequence[str], metric: str) -> Sample:
        """With control variates if there are rows enough to fit them and they clearly help this metric.

        All metrics then share the one adjustment, so profit is still revenue less cost.
        """
        plain = replace(self, controls=())
        usable = [name for name in candidates if np.ptp(self.weighted({name: 1.0})) > 0]
        usable = self._independent(usable) if len(self) > len(usable) else usable
        if not usable or len(self) < max(20, 4 * len(usable)) or self.events < 2000 * len(self):
            return plain
        adjusted = replace(self, controls=usable)
        widths = [sample.estimate(metric).half_width for sample in (plain, adjusted)]
        counts = self.totals[:, (self.totals >= 0).all(axis=0) & ~np.isin(self.columns, self.side_columns)]
        helps = widths[0] and widths[1] is not None and widths[1] < 0.8 * widths[0]
        return adjusted if helps and (adjusted.averager.weights @ counts >= 0).all() else plain

    def _independent(self, names: list[str]) -> list[str]:
        """Without any column that the ones before it add up to."""
        columns = self.totals[:, [self._places[name] for name in names]]
        left_over = np.abs(np.diag(np.linalg.qr(columns, mode="r"))) / np.linalg.norm(columns, axis=0)
        return [name for name, share in zip(names, left_over, strict=True) if share > 1e-7]
