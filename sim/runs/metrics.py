"""Every metric is a ratio of two weighted sums of raw totals, whoever produced the totals."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from perishsim.errors import InputError, suggestion

Weights = Mapping[str, float]

TIME = "time"
"""The total that holds the length of the measured stretch."""


@dataclass(frozen=True)
class Measure:
    label: str
    unit: str
    top: Weights
    bottom: Weights = field(default_factory=lambda: {TIME: 1.0})
    headline: bool = False
    """Shown in the short table."""
    events: tuple[str, ...] = ()
    """Totals that count the possibly rare events the metric rests on. Empty if they cannot happen."""


def measure_of(measures: Mapping[str, Measure], metric: str) -> Measure:
    if metric not in measures:
        raise InputError(f"unknown metric '{metric}'; {suggestion(metric, measures)}", "metric")
    return measures[metric]


def combine(*terms: tuple[float, Weights]) -> dict[str, float]:
    """The sum of weights, each times its factor."""
    total: dict[str, float] = {}
    for factor, weights in terms:
        for name, weight in weights.items():
            total[name] = total.get(name, 0.0) + factor * weight
    return total


def evaluate(measures: Mapping[str, Measure], totals: Mapping[str, float]) -> dict[str, float | None]:
    """Each metric's value. A missing total is 0; a metric that needs a NaN total, or is 0/0, is None."""

    def weighted(weights: Weights) -> float:
        return float(sum(weight * totals.get(name, 0.0) for name, weight in weights.items() if weight))

    values: dict[str, float | None] = {}
    for name, measure in measures.items():
        top, bottom = weighted(measure.top), weighted(measure.bottom)
        values[name] = top / bottom if bottom > 0 and math.isfinite(top) else None
    return values
