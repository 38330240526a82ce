"""Scenarios run on common random numbers, and the differences between them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from perishsim.policies.views import Numbers
from perishsim.sim.runs import diagnostics
from perishsim.sim.runs.intervals import CONFIDENCE, Averager, Estimate, Sample
from perishsim.sim.runs.replications import Lengths, choose_lengths, collect
from perishsim.sim.runs.simulator import Simulator
from perishsim.sim.runs.workers import Workers

# A study of many scenarios gets about as much work as this many ordinary runs.
RUNS_OF_WORK = 8
FEWEST_REPLICATIONS = 20


@dataclass(frozen=True, eq=False)
class Run:
    """One scenario's replications."""

    simulator: Simulator
    sample: Sample

    @cached_property
    def metrics(self) -> dict[str, Estimate]:
        return diagnostics.estimates(self.simulator, self.sample)

    def values(self, metric: str, rows: int) -> Numbers:
        sample = self.sample
        return replace(sample, totals=sample.totals[:rows], first_half=None, controls=()).values(metric)


def run_together(simulators: Sequence[Simulator], seed: int, workers: Workers, lengths: Lengths) -> list[Run]:
    return list(map(Run, simulators, collect(simulators, seed, workers, lengths)))


def shared_lengths(
    simulators: Sequence[Simulator],
    seed: int,
    workers: Workers,
    replications: int | None,
    horizon: float | None,
    warmup: float | None,
    piloted: Sequence[Simulator] = (),
) -> Lengths:
    """One warm-up and horizon for all, as pairing needs. The warm-up is found on `piloted` (default: all)."""
    if horizon is None and not any(each.scales.history for each in simulators):
        horizon, count = _affordable(simulators, seed, workers)
        replications = count if replications is None else replications
    return choose_lengths(piloted or simulators, seed, workers, replications, horizon, warmup)


def _affordable(simulators: Sequence[Simulator], seed: int, workers: Workers) -> tuple[float, int]:
    """A horizon and a number of replications that suit the slowest scenario, and the size of the study."""
    alone = [choose_lengths([each], seed, workers, warmup=0) for each in simulators]
    affordable = min(own.horizon for own in alone) * min(1, RUNS_OF_WORK / len(simulators))
    needed = max(
        min(own.horizon, 20 * each.scales.memory) for own, each in zip(alone, simulators, strict=True)
    )
    horizon = float(f"{max(affordable, needed):.2g}")
    if (cycles := [each.scales.cycle for each in simulators]) and max(cycles) >= 1:
        cycle = math.lcm(*map(math.ceil, cycles))
        horizon = float(math.ceil(horizon / cycle) * cycle)
    usual = max(own.replications for own in alone)
    return horizon, min(usual, max(FEWEST_REPLICATIONS, round(usual * affordable / (needed or affordable))))


def joint_confidence(intervals: int) -> float:
    """The level at which this many intervals all hold at once 95% of the time (Bonferroni)."""
    return 1 - (1 - CONFIDENCE) / max(intervals, 1)


def paired(run: Run, other: Run, metric: str) -> Numbers:
    """`run` less `other`, on each row that both have."""
    rows = min(len(run.sample), len(other.sample))
    ours, theirs = run.values(metric, rows), other.values(metric, rows)
    # The same money added up in another order must not pass for a difference.
    return np.where(np.isclose(ours, theirs, rtol=1e-10, atol=0), 0.0, ours - theirs)


def difference(run: Run, other: Run, metric: str, confidence: float = CONFIDENCE) -> Estimate:
    """`run` less `other`, with a paired t interval."""
    gaps = paired(run, other, metric)
    found = Averager(len(gaps)).estimate(gaps, confidence)
    if found.half_width == 0 and not run.sample.seen(metric) and not other.sample.seen(metric):
        # Events that neither run saw may still happen, so each one's own bound stands.
        ours, theirs = run.metrics[metric], other.metrics[metric]
        if run.sample.measures[metric].events or other.sample.measures[metric].events:
            reach, mean = max(ours.half_width or 0, theirs.half_width or 0), found.mean or 0.0
            return Estimate(mean, mean - reach, mean + reach)
    return found


def variance_saved(run: Run, other: Run, metric: str) -> float | None:
    """The share of the difference's variance that independent random numbers would have added."""
    gaps = paired(run, other, metric)
    apart = sum(float(each.values(metric, len(gaps)).var()) for each in (run, other))
    varies = len(gaps) > 1 and apart > 1e-20 * float(np.square(run.values(metric, len(gaps))).mean())
    return 1 - float(gaps.var()) / apart if varies else None


def is_clear(change: Estimate) -> bool:
    """Whether the interval leaves out 0."""
    return change.low is not None and change.high is not None and (change.low > 0 or change.high < 0)
