"""Does a simulated sample agree with exact values?"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from perishsim.sim.runs.intervals import Estimate, Sample, t_quantile

FALSE_ALARM = 0.01
"""The most often that a correct model fails, over all metrics together (Bonferroni)."""
RESOLUTION = 0.02
"""A pass needs a run that would catch an error this large in the main flows nine times in ten."""

_MAIN_FLOWS = ("revenue", "cost", "sales", "supplied")
_ROUNDING = 1e-6

Verdict = Literal["pass", "fail", "inconclusive"]


@dataclass(frozen=True)
class MetricCheck:
    exact: float
    simulated: Estimate
    z: float | None
    """The difference in standard errors; None where the simulation shows no spread."""
    verdict: Verdict


@dataclass(frozen=True)
class Check:
    verdict: Verdict
    metrics: Mapping[str, MetricCheck]
    detectable: float | None
    """The smallest relative error in the main flows that this run would catch."""


def check(sample: Sample, simulated: Mapping[str, Estimate], exact: Mapping[str, float | None]) -> Check:
    known = {name: value for name, value in exact.items() if value is not None and name in sample.measures}
    errors = {name: sample.averager.standard_error(sample.values(name)) for name in known}
    degrees = sample.averager.degrees
    tested = max(1, sum(error > 0 for error in errors.values()))
    limit = t_quantile(degrees, 1 - FALSE_ALARM / tested) if degrees else math.inf
    metrics = {name: _one(sample, name, known[name], simulated[name], errors[name], limit) for name in known}
    shares = [errors[name] / abs(known[name]) for name in _MAIN_FLOWS if abs(known.get(name, 0)) > _ROUNDING]
    detectable = (limit + t_quantile(degrees, 0.8)) * max(shares, default=0) if degrees else None
    if any(each.verdict == "fail" for each in metrics.values()):
        return Check("fail", metrics, detectable)
    return Check(
        "pass" if detectable is not None and detectable <= RESOLUTION else "inconclusive", metrics, detectable
    )


def _one(
    sample: Sample, name: str, exact: float, simulated: Estimate, error: float, limit: float
) -> MetricCheck:
    if simulated.mean is None or math.isnan(error):
        return MetricCheck(exact, simulated, None, "inconclusive")
    gap, rounding = simulated.mean - exact, _ROUNDING * max(abs(exact), 1e-3)
    z = gap / error if error > rounding / 1000 else None
    if abs(gap) <= rounding:
        return MetricCheck(exact, simulated, z, "pass")
    measure = sample.measures[name]
    if sample.is_rare(name):
        # No t test holds here, but theory may still promise far more events than were seen, or none.
        promised = (
            exact * sample.weighted(measure.bottom).sum() if set(measure.top) >= set(measure.events) else 0
        )
        absurd = promised > 10_000 + 100 * sample.seen(name) or (exact == 0 and sample.seen(name) > 0)
        return MetricCheck(exact, simulated, z, "fail" if absurd and "cost" not in name else "inconclusive")
    if z is None:
        # With no spread, the cut ends of a regular cycle can still move an average a little.
        wrong = abs(gap) > RESOLUTION / 2 * abs(exact) and sample.events > 1000 * len(sample)
        return MetricCheck(exact, simulated, z, "fail" if wrong else "inconclusive")
    return MetricCheck(exact, simulated, z, "pass" if abs(z) <= limit else "fail")
