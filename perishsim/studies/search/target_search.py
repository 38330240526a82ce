"""Confirming that a policy meets its targets, and tracing what more or less stock would do."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from perishsim.sim.runs.intervals import Estimate
from perishsim.studies.experiments.objective import Measures
from perishsim.studies.search.final_estimate import estimate
from perishsim.studies.search.fixed_sample import FixedSample
from perishsim.studies.search.local_search import CAUTION, refine
from perishsim.studies.search.search_aim import TargetCheck
from perishsim.studies.search.search_space import Point, Space
from perishsim.studies.search.trials import SearchEffort, Trials
from perishsim.studies.simulation_result import Simulation

# Standard errors by which each finalist, in turn, cleared the targets during the search.
_MARGINS = (0.0, CAUTION, 2.5 * CAUTION, 6 * CAUTION)
# Shares of the budget: a run for each finalist, and longer ones if that cannot tell or saw too little.
_LOOKS = (0.03, 0.12, 0.5)
_CLIMBS, _CLIMB_SHARE, _TRIALS_PER_CLIMB = 6, 0.05, 200
_FEW_NUMBERS, _SCATTER = 4, 0.5
_CURVE_POINTS, _CURVE_SHARE = 6, 0.04


class Confirmation(NamedTuple):
    point: Point
    run: Simulation
    checks: list[TargetCheck]
    passed_over: Point | None = None
    """A better policy of which the runs could not tell whether it meets the targets."""


@dataclass(frozen=True)
class CurvePoint:
    """The best policy with more or less stock.

    Attributes
    ----------
    settings
        The tuned numbers, by path.
    metrics
        Each metric's mean and 95% interval.
    """

    settings: Mapping[str, float]
    metrics: Mapping[str, Estimate]


def other_peaks(trials: Trials, point: Point, effort: SearchEffort) -> list[Point]:
    """Where short climbs from scattered starts end.

    A target cuts the lattice of a few whole numbers into ledges, and one climb stops on the first it meets.
    """
    space, budget, random = trials.space, trials.budget, np.random.default_rng(effort.seed)
    each, peaks = _CLIMB_SHARE * budget.events, []
    if not 1 < len(point) <= _FEW_NUMBERS or each < _TRIALS_PER_CLIMB * trials.least_events:
        return []
    # The usual budget grows to pay for them. One that the user set does not.
    budget.events += 0 if effort.max_events else _CLIMBS * each
    for _ in range(_CLIMBS):
        start = space.point(np.multiply(point, random.lognormal(0, _SCATTER, len(point))))
        if space.accepts(start):
            peaks.append(
                refine(trials, [start], min((budget.used + each) / budget.events, 0.5), effort.seed)[0]
            )
    return peaks


def confirm(trials: Trials, sample: FixedSample, best: Point, effort: SearchEffort) -> Confirmation:
    """The first of a few finalists, from the boldest, that clearly meets every target on fresh runs."""
    if not trials.scales.history:
        # A short run, if the user asked for one, would confirm only a needlessly safe answer.
        effort = replace(effort, replications=None)
        effort = effort if effort.aims_at_stretch(trials.scales) else replace(effort, horizon=None)
    tried: list[Confirmation] = []
    budget = trials.budget.afforded
    # Among a few whole numbers the next choice is far worse, so a doubtful one has its turn too.
    coarse = len(best) <= 3 and all(knob.whole for knob in trials.space.knobs)
    for point in dict.fromkeys(sample.best(margin, best) for margin in (*[-CAUTION] * coarse, *_MARGINS)):
        for look, share in enumerate(_LOOKS):
            events = share * budget
            if look and (effort.max_events or effort.time_limit) and events > trials.budget.left(1.0):
                break
            run = estimate(trials.space.scenario(point), effort, effort.seed, events)
            trials.budget.spend(events)
            checks = trials.aim.checks(run.metrics, replayed=bool(trials.scales.history))
            verdicts = {check.verdict for check in checks}
            if "missed" in verdicts or (verdicts == {"met"} and (look or trials.aim.metric not in run.rare)):
                break
            # The longest run is for a hopeful case whose next rival is a whole unit away.
            hopeful = all(each.slack(run.metrics[each.metric].mean) > 0 for each in trials.aim.targets)
            if look and not (hopeful and coarse):
                break
        if verdicts == {"met"}:
            return Confirmation(
                point, run, checks, next((e.point for e in tried if not _misses(e.checks)), None)
            )
        tried.append(Confirmation(point, run, checks))
    return min(reversed(tried), key=lambda each: _misses(each.checks))


def _misses(checks: Sequence[TargetCheck]) -> bool:
    return any(check.verdict == "missed" for check in checks)


def service_curve(trials: Trials, best: Point, measures: Measures) -> list[CurvePoint]:
    """The best policy with its levels lowered and raised together, from the leanest."""
    space, reach = trials.space, range(-_CURVE_POINTS, _CURVE_POINTS + 1)
    points = list(dict.fromkeys(_restocked(space, best, steps) for steps in reach))
    headlines = (name for name, measure in measures.items() if measure.headline)
    shown = list(dict.fromkeys([*trials.aim.metrics, *headlines, "waste"]))
    trials.follow(best)
    lengths = trials.paired_lengths(_CURVE_SHARE * trials.budget.afforded / len(points))
    paths = [knob.path for knob in space.knobs]
    return [
        CurvePoint(dict(zip(paths, point, strict=True)), {name: sample.estimate(name) for name in shown})
        for point, sample in trials.samples(points, lengths, trials.fresh_numbers(lengths)).items()
    ]


def _restocked(space: Space, point: Point, steps: int) -> Point:
    """Chance varies demand by about its square root, so a level moves by a part of its own."""
    stocks = [
        i
        for i, knob in enumerate(space.knobs)
        if "ordering" in knob.path or knob.path.endswith("supply.rate")
    ]
    for index in stocks or range(len(point)):
        knob, size = space.knobs[index], space.size(point, index)
        step = max(math.sqrt(size) / 4, knob.step) if knob.whole else size / 30
        # A day with no order stays so.
        point = (
            space.moved(point, index, steps * step) if steps and (point[index] or len(point) == 1) else point
        )
    return point
