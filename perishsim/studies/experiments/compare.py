"""`compare`: which of several scenarios is best, on common random numbers."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from typing import Any

import numpy as np

from perishsim.errors import InputError, blame
from perishsim.policies.views import Numbers
from perishsim.scenarios.scenario_files import FilePath, as_scenario
from perishsim.sim.model.base_scenario import Engine, Model
from perishsim.sim.runs import diagnostics
from perishsim.sim.runs.intervals import t_quantile
from perishsim.sim.runs.precision import BUDGET
from perishsim.sim.runs.replications import MAX_REPLICATIONS, Lengths, check_number, collect
from perishsim.sim.runs.workers import Workers
from perishsim.sim.shop.reference.simpy_engine import UserProcess
from perishsim.sim.shop.shop_simulator import checked_processes, simulator_for
from perishsim.studies.experiments import paired_runs
from perishsim.studies.experiments.compare_result import Candidate, Comparison, Verdict
from perishsim.studies.experiments.objective import Goal, Objective, choose_objective, shared_measures
from perishsim.studies.experiments.paired_runs import Run
from perishsim.studies.experiments.ranking_and_selection import FIRST_STAGE, Selection, select_best
from perishsim.studies.experiments.run_options import process_names, refuse_options
from perishsim.studies.experiments.scenario_labels import distinct, name_apart
from perishsim.studies.experiments.wording import listed, merged_warnings
from perishsim.studies.result import Call

MAX_SCENARIOS = 1000
# Standard errors beyond the interval's end at which a real gap is found four times in five.
_POWER = 0.84

Given = Model | FilePath


def compare(
    *scenarios: Given | Sequence[Given] | Mapping[str, Given],
    names: Sequence[str] | None = None,
    metric: str | None = None,
    goal: Goal | None = None,
    tolerance: float | str | None = None,
    max_events: float | None = None,
    seed: int = 1,
    replications: int | None = None,
    horizon: float | None = None,
    warmup: float | None = None,
    engine: Engine = "auto",
    jobs: int | None = None,
    executor: Executor | None = None,
    processes: Sequence[UserProcess] = (),
) -> Comparison:
    """Simulate scenarios on the same random numbers, and say which is best, if any clearly is.

    Parameters
    ----------
    *scenarios
        Scenarios, TOML files or bundled names: one by one, as a list, or as a dict by name.
    names
        A name for each. By default the files' names, or the values in which the scenarios differ.
    metric
        What to judge by. By default profit, or cost without prices, or waste without money.
    goal
        "max" or "min", if it is not plain whether more of the metric is better.
    tolerance
        The smallest gap that matters, in the metric's unit or as text such as "1%". With it, replications
        are added and losers dropped until one scenario is left.
    max_events
        The budget for `tolerance`.
    seed
        The same seed gives the same result.
    replications, horizon, warmup
        The number of independent runs, the measured time in each, and the time left out at its start.
        Those not given are chosen.
    engine
        "simpy", "fast", or "auto" for the fast engine whenever it can run the scenario.
    jobs
        Cores to use. By default all.
    executor
        A `concurrent.futures` executor to run the replications on.
    processes
        SimPy generator functions of `(env, shop)` to run beside the model's own.

    Returns
    -------
    Comparison
        The verdict, and each scenario's metrics and distance from the leader.

    Examples
    --------
    >>> import perishsim as ps
    >>> ps.compare("zucchini", "zucchini-lifo", horizon=50, warmup=20, replications=10).best
    'zucchini'
    """
    processes = checked_processes(processes)
    models, labels = _entrants(scenarios, names)
    simulators = []
    for label, model in zip(labels, models, strict=True):
        with blame(source=label):
            simulators.append(simulator_for(model, engine, processes))
    measures = shared_measures(each.measures for each in simulators)
    objective = choose_objective(measures, metric, goal)
    if objective.goal is None:
        raise InputError(f"say whether more {objective.metric} is better (max) or less (min)", "goal")
    replayed = any(each.scales.history for each in simulators)
    check_number("max_events", max_events, 1, 1e12)
    if tolerance is None:
        refuse_options("is the budget for a tolerance, and none was given", max_events=max_events)
    else:
        _in_units(tolerance, 1.0)
        if replayed:
            raise InputError("more replications cannot make one recorded history more precise", "tolerance")
        check_number("replications", replications, 2, MAX_REPLICATIONS, whole=True)
        replications = replications or FIRST_STAGE

    workers = Workers(jobs, executor)
    lengths = paired_runs.shared_lengths(simulators, seed, workers, replications, horizon, warmup)
    runs = paired_runs.run_together(simulators, seed, workers, lengths)
    scores = [objective.sign * _mean(run, objective, label) for run, label in zip(runs, labels, strict=True)]
    leader, selection, gap = int(np.argmax(scores)), None, None
    if tolerance is not None:
        gap = _in_units(tolerance, abs(scores[leader]))
        budget = max_events or min(BUDGET[each.engine] for each in simulators)
        selection, runs = _contest(runs, objective, gap, budget, seed, workers, lengths)
        leader = selection.best

    # The leader is picked after the fact, so every pair counts, on both of the metrics that a verdict quotes.
    confidence = paired_runs.joint_confidence(2 * math.comb(len(runs), 2))
    candidates = {
        label: Candidate(
            scenario=model,
            metrics=run.metrics,
            differences={
                name: paired_runs.difference(run, runs[leader], name, confidence) for name in measures
            },
            variance_saved=None
            if run is runs[leader]
            else paired_runs.variance_saved(run, runs[leader], objective.metric),
            replications=lengths.replications if replayed else len(run.sample),
        )
        for label, model, run in zip(labels, models, runs, strict=True)
    }
    close = [
        index
        for index, label in enumerate(labels)
        if index != leader and not paired_runs.is_clear(candidates[label].differences[objective.metric])
    ]
    gaps = [paired_runs.paired(runs[index], runs[leader], objective.metric) for index in close]
    verdict = _verdict(selection, gaps)
    warnings = merged_warnings(
        {
            label: diagnostics.cautions(r.simulator, r.sample, lengths)
            for label, r in zip(labels, runs, strict=True)
        }
    )
    if selection and not selection.finished:
        left = listed([labels[index] for index in selection.survivors])
        warnings += (f"No selection: the budget of {budget:,.0f} events ended with {left} still in it.",)
    if objective.metric == "profit" and len({each.measures["profit"].headline for each in simulators}) > 1:
        warnings += ("Some of these scenarios have no prices, so their profit is only their cost, negated.",)
    options: dict[str, object] = {
        "names": labels,
        "metric": objective.metric,
        "goal": objective.goal,
        "tolerance": tolerance,
    }
    options |= {"max_events": max_events, "seed": seed, "replications": lengths.replications}
    options |= {"horizon": lengths.horizon, "warmup": warmup, "engine": engine, **process_names(processes)}
    return Comparison(
        verdict=verdict,
        best=labels[leader] if verdict in ("winner", "selected") else None,
        leader=labels[leader],
        contenders=tuple(labels[index] for index in close),
        candidates=candidates,
        metric=objective.metric,
        goal=objective.goal,
        tolerance=gap,
        replications_needed=_needed(gaps, confidence) if verdict == "too close" and not replayed else None,
        seed=seed,
        horizon=lengths.horizon,
        warmup=lengths.warmup,
        events=sum(run.sample.events for run in runs),
        warnings=warnings,
        _measures=measures,
        _replayed=replayed,
        _call=Call("compare", models, options),
    )


def _entrants(given: Sequence[Any], names: Sequence[str] | None) -> tuple[list[Model], list[str]]:
    """The scenarios, given one by one, as a list or as a dict by name, and a distinct name for each."""
    if len(given) == 1 and isinstance(given[0], Mapping) and "format" not in given[0]:
        given, names = list(given[0].values()), names or list(given[0])
    elif len(given) == 1 and not isinstance(given[0], Model | Mapping | str) and np.iterable(given[0]):
        given = list(given[0])
    if not 2 <= len(given) <= MAX_SCENARIOS:
        raise InputError(f"a comparison takes from 2 to {MAX_SCENARIOS:,} scenarios (got {len(given):,})")
    models: list[Model] = [as_scenario(each) for each in given]
    if len({type(model) for model in models}) > 1:
        raise InputError("a shop cannot be compared with a network")
    if len(units := dict.fromkeys(model.time_unit for model in models)) > 1:
        raise InputError(f"must be the same in every scenario (got {listed(list(units))})", "time_unit")
    if names is None:
        files = [os.fspath(each) for each in given if isinstance(each, str | os.PathLike)]
        names = files if len(files) == len(given) else name_apart(models)
    if isinstance(names, str) or len(names) != len(models):
        raise InputError(f"needs one name for each of the {len(models)} scenarios", "names")
    return models, distinct([str(name) for name in names])


def _mean(run: Run, objective: Objective, label: str) -> float:
    mean = run.metrics[objective.metric].mean
    if mean is None:
        raise InputError(
            f"{objective.metric} is undefined here (0/0), so it cannot be compared", source=label
        )
    return mean


def _in_units(tolerance: float | str, scale: float) -> float:
    """A tolerance in the metric's own unit; a percentage is of `scale`."""
    if isinstance(tolerance, str):
        try:
            tolerance = float(tolerance.removesuffix("%")) * (scale / 100 if tolerance.endswith("%") else 1)
        except ValueError:
            raise InputError(
                f"must be an amount such as 0.05, or 1% (got '{tolerance}')", "tolerance"
            ) from None
    if scale == 0 == tolerance:
        raise InputError("cannot be a percentage of a best value of 0; give an amount", "tolerance")
    check_number("tolerance", tolerance, 1e-12, 1e18)
    return float(tolerance)


def _contest(
    first_stage: Sequence[Run],
    objective: Objective,
    tolerance: float,
    budget: float,
    seed: int,
    workers: Workers,
    lengths: Lengths,
) -> tuple[Selection, list[Run]]:
    """Lengthen the runs of those still in contention until one is selected."""
    runs = list(first_stage)

    def observe(alive: Sequence[int], n: int) -> Numbers | None:
        done = len(runs[alive[0]].sample)
        spent = sum(run.sample.events for run in runs)
        extra = sum(runs[index].sample.events for index in alive) * (n - done) / done
        if spent + extra > budget or n > MAX_REPLICATIONS:
            return None
        more = collect([runs[index].simulator for index in alive], seed, workers, lengths, range(done, n))
        for index, sample in zip(alive, more, strict=True):
            runs[index] = Run(runs[index].simulator, runs[index].sample.joined(sample))
        return scores(alive, n)

    def scores(alive: Sequence[int], n: int) -> Numbers:
        return objective.sign * np.array([runs[index].values(objective.metric, n) for index in alive])

    return select_best(scores(range(len(runs)), lengths.replications), tolerance, observe), runs


def _verdict(selection: Selection | None, close_gaps: Sequence[Numbers]) -> Verdict:
    if selection:
        return "selected" if selection.finished else "too close"
    if not close_gaps:
        return "winner"
    return "too close" if any(gaps.any() for gaps in close_gaps) else "tie"


def _needed(close_gaps: Sequence[Numbers], confidence: float) -> int | None:
    """The replications that would probably show every one of these gaps, were each as large as it seems."""
    ratios = [
        gaps.std(ddof=1) / abs(gaps.mean()) for gaps in close_gaps if len(gaps) > 1 and gaps.mean() != 0
    ]
    if not ratios:
        return None
    done = max(map(len, close_gaps))
    needed = max(((t_quantile(max(done, 10), confidence) + _POWER) * max(ratios)) ** 2, 1.5 * done, 10)
    return math.ceil(float(f"{needed:.2g}"))
