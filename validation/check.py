"""Does a simulated sample agree with exact values? The answer is yes, no, or that this run cannot tell."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from perishsim.policies import Fefo, Fifo, RandomUnit
from perishsim.policies.views import Numbers
from perishsim.sim.model.scenario import Scenario
from perishsim.sim.runs.intervals import Averager, Estimate, Sample, t_quantile
from perishsim.sim.runs.metrics import TIME
from perishsim.sim.runs.replications import Lengths
from perishsim.sim.runs.simulator import Simulator
from perishsim.sim.runs.workers import Job, Workers

FALSE_ALARM = 0.01
"""The most often that a correct model fails, over all metrics together (Bonferroni)."""
RESOLUTION = 0.02
"""A pass needs a run that would catch an error this large in the main flows nine times in ten."""

_MAIN_FLOWS = ("revenue", "cost", "sales", "supplied")
_ROUNDING = 1e-6
# The start of a run explains a difference of up to this many times the drift between the run's halves.
_DRIFTS = 10
_STRETCHES = 500
_FEW = 100

Verdict = Literal["pass", "fail", "inconclusive"]
Reason = Literal["too short", "too few events", "not settled"]


@dataclass(frozen=True)
class MetricCheck:
    """One metric, exact and simulated.

    Attributes
    ----------
    exact : float
        The value from theory.
    simulated : Estimate
        The simulated mean and its 95% interval.
    z : float or None
        The difference in standard errors; None where the simulation shows no spread.
    verdict : {"pass", "fail", "inconclusive"}
        "inconclusive" means that the run cannot tell.
    reason : {"too short", "too few events", "not settled"} or None
        Why it cannot tell.
    """

    exact: float
    simulated: Estimate
    z: float | None
    verdict: Verdict
    reason: Reason | None = None


@dataclass(frozen=True)
class Check:
    """The verdict on a whole run."""

    verdict: Verdict
    metrics: Mapping[str, MetricCheck]
    detectable: float | None
    """The smallest relative error in the main flows that this run would catch."""
    doubts: tuple[str, ...]
    """Metrics that are too far off for a pass, though the run cannot show that they are wrong."""
    limit: float
    """The most standard errors by which a metric may differ and still pass."""


def check(
    sample: Sample,
    simulated: Mapping[str, Estimate],
    exact: Mapping[str, float | None],
    *,
    path: Sample | None = None,
    lagging: Collection[str] = (),
) -> Check:
    """Judge each metric, and then the run.

    `path` is for a model with nothing random: its one run, with a row for each of many short stretches.
    `lagging` names the metrics that may stay below their long-run value for longer than any run lasts.
    """
    known = {name: value for name, value in exact.items() if value is not None and name in sample.measures}
    judge = _Judge(sample, simulated, known, path, lagging)
    metrics = {name: judge.metric(name) for name in known}
    main = [judge.power(name) for name in _MAIN_FLOWS if abs(known.get(name, 0)) > _ROUNDING]
    detectable = max(main, default=0.0) if all(map(math.isfinite, main)) and judge.can_test else None
    powerful = detectable is not None and detectable <= RESOLUTION
    doubts = tuple(name for name, each in metrics.items() if judge.is_doubtful(name, each))
    if not powerful:
        # Finding no difference is no evidence, where even a large one would have been missed.
        weak = (
            name
            for name, each in metrics.items()
            if each.verdict == "pass" and judge.power(name) > RESOLUTION
        )
        metrics |= {name: replace(metrics[name], verdict="inconclusive", reason="too short") for name in weak}
    if any(each.verdict == "fail" for each in metrics.values()):
        return Check("fail", metrics, detectable, doubts, judge.limit)
    return Check(
        "pass" if powerful and not doubts else "inconclusive", metrics, detectable, doubts, judge.limit
    )


def whole_path(simulator: Simulator, lengths: Lengths, workers: Workers) -> Sample:
    """The run of a model with nothing random, as totals over many short stretches."""
    # Uneven steps, so that they cannot keep time with a cycle.
    shares = np.append(np.sort(np.arange(_STRETCHES) * (math.sqrt(5) - 1) / 2 % 1), 1.0)
    marks = lengths.warmup + lengths.horizon * shares
    ((totals,),) = workers.run([Job(simulator, 0, range(1), marks.tolist())])
    stretches = np.diff(np.column_stack([totals, marks]), axis=0)
    return Sample(simulator.measures, [*simulator.columns, TIME], stretches, None, 0)


def lagging_metrics(scenario: Scenario, warmup: float) -> tuple[str, ...]:
    """The age at sale, if units can lie at the bottom of the shelf for far longer than the warm-up.

    The few that are sold after a very long wait then count for much of the long-run average.
    """
    lagging: list[str] = []
    for number, shelf in enumerate(scenario.shelves):
        lives = (min(each.life.high, 5 * each.life.mean) if each.life else math.inf for each in shelf.grades)
        issuing = {type(demand.issuing or shelf.policy.issuing) for demand in shelf.classes}
        if not issuing <= {Fifo, Fefo, RandomUnit} and sum(lives) > warmup:
            lagging.append("age_at_sale")
            if scenario.products:
                lagging.append(f"age_at_sale.{scenario.products[number].name}")
    return tuple(dict.fromkeys(lagging))


class _Judge:
    def __init__(
        self,
        sample: Sample,
        simulated: Mapping[str, Estimate],
        exact: Mapping[str, float],
        path: Sample | None,
        lagging: Collection[str],
    ) -> None:
        self._sample, self._simulated, self._exact = sample, simulated, exact
        self._path, self._lagging = path, lagging
        self._errors = {name: sample.averager.standard_error(sample.values(name)) for name in exact}
        degrees, tested = sample.averager.degrees, max(1, sum(error > 0 for error in self._errors.values()))
        self.can_test = bool(degrees) or path is not None
        self.limit = t_quantile(degrees, 1 - FALSE_ALARM / tested) if degrees else math.inf
        self._caught = self.limit + t_quantile(degrees, 0.8) if degrees else math.inf

    def metric(self, name: str) -> MetricCheck:
        exact, simulated, error = self._exact[name], self._simulated[name], self._errors[name]
        if simulated.mean is None or not self.can_test:
            return MetricCheck(exact, simulated, None, "inconclusive", "too short")
        gap = simulated.mean - exact
        z = gap / error if error > self._rounding(name) / 1000 else None
        outcome = self._outcome(name, gap, z)
        if outcome == "fail" and self._is_settling(name, gap):
            outcome = "not settled"
        if outcome == "pass" or outcome == "fail":
            return MetricCheck(exact, simulated, z, outcome)
        return MetricCheck(exact, simulated, z, "inconclusive", outcome)

    def _outcome(self, name: str, gap: float, z: float | None) -> Literal["pass", "fail"] | Reason:
        sample, exact = self._sample, self._exact[name]
        if abs(gap) <= self._rounding(name):
            return "pass"
        if self._path is not None:
            allowed = self._cut_cycle(name)
            return "too short" if math.isinf(allowed) else "pass" if abs(gap) <= allowed else "fail"
        if sample.is_rare(name):
            # No t test holds here, but theory may still promise far more events than were seen, or none.
            promised, seen = self._promised(name), sample.seen(name)
            absurd = promised is not None and (promised > 10_000 + 100 * seen or (exact == 0 and seen > 0))
            return "fail" if absurd else "too few events"
        if z is None and not self._simulated[name].mean and abs(self._promised(name) or math.inf) < _FEW:
            return "too few events"  # Such as sales of a grade that units hardly ever reach.
        if z is None:
            # What is regular in a random model can still be moved by a cut cycle, or by a rare event.
            wrong = abs(gap) > RESOLUTION / 2 * abs(exact) and sample.events > 1000 * len(sample)
            return "fail" if wrong else "too short"
        return "pass" if abs(z) <= self.limit else "fail"

    def power(self, name: str) -> float:
        """The smallest relative error in the metric that would be caught."""
        exact, mean = abs(self._exact[name]), self._simulated[name].mean
        if mean is None or not self.can_test or (exact > _ROUNDING and not mean and self._path is None):
            return math.inf
        missed = self._caught * self._errors[name] if self._path is None else 2 * self._cut_cycle(name)
        return missed / exact if exact else math.inf if missed else 0.0

    def is_doubtful(self, name: str, found: MetricCheck) -> bool:
        if found.verdict != "inconclusive" or name in self._lagging:
            return False
        if found.reason == "too few events":
            promised, seen = self._promised(name), self._sample.seen(name)
            return promised is not None and max(promised, seen) > _FEW + 10 * min(promised, seen)
        mean = found.simulated.mean
        far = mean is None or abs(mean - found.exact) > RESOLUTION / 2 * abs(found.exact)
        return far or (found.reason == "not settled" and name in _MAIN_FLOWS)

    def _rounding(self, name: str) -> float:
        return _ROUNDING * max(abs(self._exact[name]), 1e-3)

    def _promised(self, name: str) -> float | None:
        """How many of the metric's events theory expects in this run; None unless the metric counts them."""
        measure = self._sample.measures[name]
        if any(measure.top.get(event) != 1 for event in measure.events):
            return None
        return self._exact[name] * float(self._sample.weighted(measure.bottom).sum())

    def _halves(self) -> tuple[Sample, Sample] | None:
        sample, first = self._sample, self._sample.first_half
        if first is None:
            return None
        return replace(sample, totals=first), replace(sample, totals=sample.totals - first)

    def _cut_cycle(self, name: str) -> float:
        """With nothing random: how far the cycle that the horizon cuts short can move the average.

        A total that repeats stays within a fixed swing of its trend. Over two cycles or more, the average
        is then within twice that swing, divided by the run's length, of the long run's.
        """
        assert self._path is not None
        path, halves = self._path, self._halves()
        orders = self._promised_orders()
        if 0 < orders < 2:
            return math.inf
        if halves and np.allclose(halves[0].totals, halves[1].totals, rtol=1e-12, atol=0):
            return 0.0
        measure = path.measures[name]
        top, bottom = (np.cumsum(path.weighted(weights)) for weights in (measure.top, measure.bottom))
        if bottom[-1] <= 0:
            return math.inf
        off_trend: Numbers = np.append(0.0, top - bottom * top[-1] / bottom[-1])
        return float(2 * np.ptp(off_trend) / bottom[-1])

    def _promised_orders(self) -> float:
        sample = self._sample
        if "orders" not in self._exact:
            return 0.0
        return self._exact["orders"] * float(sample.weighted(sample.measures["orders"].bottom)[0])

    def _is_settling(self, name: str, gap: float) -> bool:
        """Whether the metric may still be on its way from the start to its exact value."""
        if name in self._lagging and gap < 0:
            return True
        # Once one metric is seen to remember the start, a noisier one may do so unseen.
        return self._remembers_start and abs(gap) <= _DRIFTS * self._drift_towards_exact(name)[1]

    @cached_property
    def _remembers_start(self) -> bool:
        return any(
            self._drift_towards_exact(name)[0] > 0 for name in self._exact if name not in self._lagging
        )

    def _drift_towards_exact(self, name: str) -> tuple[float, float]:
        """An interval for how far the run's second half moved from its first, towards the exact value."""
        mean, halves = self._simulated[name].mean, self._halves()
        if halves is None or mean is None or self._path is not None:
            return 0.0, 0.0
        early, late = (half.values(name) for half in halves)
        towards = (late - early) * np.sign(self._exact[name] - mean)
        drift = Averager(len(early)).estimate(towards, 1 - FALSE_ALARM / len(self._exact))
        return drift.low or 0.0, drift.high or 0.0
