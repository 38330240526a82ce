"""`robustness`: how much the results depend on the shapes of the distributions, with their means kept."""

from __future__ import annotations

import math
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

from perishsim.errors import AssumptionError, InputError
from perishsim.scenarios.scenario_files import FilePath, as_scenario
from perishsim.sim.model.base_scenario import Engine, Model
from perishsim.sim.runs import diagnostics, progress
from perishsim.sim.runs.intervals import Estimate
from perishsim.sim.runs.replications import Lengths, check_number
from perishsim.sim.runs.workers import Workers
from perishsim.sim.shop.reference.simpy_engine import UserProcess
from perishsim.sim.shop.shop_simulator import checked_processes, simulator_for
from perishsim.studies.experiments import paired_runs
from perishsim.studies.experiments.distribution_shapes import Case, cases_of, choose_shapes
from perishsim.studies.experiments.objective import choose_objective, key_metrics, shared_measures
from perishsim.studies.experiments.paired_runs import Run
from perishsim.studies.experiments.policy_settings import settings_of
from perishsim.studies.experiments.robustness_result import GIVEN, Outcome, Regret, Robustness
from perishsim.studies.experiments.run_options import is_opening_stretch, process_names, refuse_options
from perishsim.studies.experiments.wording import merged_warnings
from perishsim.studies.result import Call
from perishsim.studies.search.optimize import Brief, best_policy
from perishsim.studies.search.trials import SearchEffort
from perishsim.validation.solvers.dispatch import solve
from perishsim.validation.solvers.solution import Solution

# For each search. It starts from a policy that is nearly right, and there are many of them.
SEARCH_EVENTS = {"fast": 5e7, "simpy": 1e6}


def robustness(
    scenario: Model | FilePath,
    *,
    inputs: Sequence[str] | None = None,
    shapes: Sequence[str] | None = None,
    cvs: Sequence[float] | None = None,
    metric: str | None = None,
    regret: bool = False,
    max_events: float | None = None,
    seed: int = 1,
    replications: int | None = None,
    horizon: float | None = None,
    warmup: float | None = None,
    engine: Engine = "auto",
    jobs: int | None = None,
    executor: Executor | None = None,
    processes: Sequence[UserProcess] = (),
) -> Robustness:
    """Keep each input's mean and change its shape, one input at a time and all together.

    Parameters
    ----------
    scenario
        A scenario, a TOML file or a bundled name.
    inputs
        Paths or parts of paths, such as "life". By default all.
    shapes
        Among "constant", "erlang", "exponential", "lognormal", "weibull" and "bursty". By default all.
    cvs
        The standard deviations to try, each over its mean. By default 0.25, 0.5, 1 and 2.
    metric
        What to rank the inputs by. By default profit, or cost without prices, or waste without money.
    regret
        Also tune the policy for profit again under each shape, and give the gain.
    max_events
        The budget of each search for `regret`.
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
    Robustness
        How far each shape moves each metric.

    Examples
    --------
    >>> import perishsim as ps
    >>> ps.robustness("strawberries", inputs="life", shapes="constant", horizon=200).matters_most
    'grades.0.life'
    """
    model: Model = as_scenario(scenario)
    inputs, shapes, cvs = _as_list(inputs), _as_list(shapes), _as_list(cvs)
    processes = checked_processes(processes)
    check_number("max_events", max_events, 1, 1e12)
    if not regret:
        refuse_options("is the budget for regret, which was not asked for", max_events=max_events)
    given = simulator_for(model, engine, processes)
    objective = choose_objective(given.measures, metric)
    if regret and not model.tunables():
        raise InputError("this scenario has no numbers to tune", "regret")
    brief = regret or given.engine == "simpy"
    cases = [_as_given(model), *cases_of(model, choose_shapes(shapes, cvs, brief), inputs)]
    if len(cases) == 1:
        raise InputError("there is nothing to vary: no input of this scenario takes another of these shapes")
    models = [model.update(case.changes) for case in cases]
    simulators = [given, *(simulator_for(each, engine, processes) for each in models[1:])]
    measures = shared_measures(each.measures for each in simulators)

    workers = Workers(jobs, executor)
    # The last case is the most erratic one, and so the slowest to settle.
    piloted = [given, simulators[-1]]
    lengths = paired_runs.shared_lengths(simulators, seed, workers, replications, horizon, warmup, piloted)
    runs = paired_runs.run_together(simulators, seed, workers, lengths)
    # A run from the opening stock is not after the steady state, so theory is no yardstick for it.
    opening = not lengths.warmup or is_opening_stretch(horizon, warmup, given.scales)
    solvable = not (opening or processes)
    theory = _exact(model) if solvable else None
    if theory:
        runs = [Run(r.simulator, r.sample.controlled(r.simulator.controls, objective.metric)) for r in runs]
    key = key_metrics(measures, objective.metric)
    confidence = paired_runs.joint_confidence((len(cases) - 1) * len(key))
    outcomes = []
    for case, variant, run in zip(cases, models, runs, strict=True):
        markov = case.shape == "exponential" and case.changes and solvable
        solved = _exact(variant) if markov else None if case.changes else theory
        changes = {name: _change(run, runs[0], theory, name, confidence) for name in measures}
        outcomes.append(
            Outcome(*case[:4], variant, run.metrics, changes, exact=solved.metrics if solved else None)
        )
    if regret:
        # The search runs on another seed than the measurement, so its luck does not count as gain.
        budget = max_events or SEARCH_EVENTS[given.engine]
        search = SearchEffort(seed + 1, workers, engine, max_events=budget, processes=processes)
        if opening:
            search = replace(search, horizon=lengths.horizon, warmup=lengths.warmup)
        with progress.task("Tuning under each shape", len(outcomes)) as advance:
            for index, run in enumerate(runs):
                found = _regret(models[index], run, seed, lengths, search)
                outcomes[index] = replace(outcomes[index], regret=found)
                advance(1)

    warnings = merged_warnings(
        {
            o.name: diagnostics.cautions(r.simulator, r.sample, lengths)
            for o, r in zip(outcomes, runs, strict=True)
        }
    )
    if theory and paired_runs.is_clear(outcomes[0].changes[objective.metric]):
        warnings += ("The simulation as given misses the exact value; try a longer warm-up, or `validate`.",)
    asked = {"inputs": inputs, "shapes": shapes, "cvs": cvs, "metric": objective.metric, "regret": regret}
    effort = {"seed": seed, "replications": lengths.replications, "horizon": lengths.horizon}
    options = {**asked, **effort, "max_events": max_events, "warmup": warmup, "engine": engine}
    options |= process_names(processes)
    return Robustness(
        scenario=model,
        given=outcomes[0],
        outcomes=tuple(outcomes[1:]),
        metric=objective.metric,
        method=theory.method if theory else None,
        seed=seed,
        replications=lengths.replications,
        horizon=lengths.horizon,
        warmup=lengths.warmup,
        events=sum(run.sample.events for run in runs),
        warnings=warnings,
        _measures=measures,
        _call=Call("robustness", [model], options),
    )


def _as_list(given: Any) -> list[Any] | None:
    return [given] if isinstance(given, str | int | float) else None if given is None else list(given) or None


def _as_given(model: Model) -> Case:
    noisy = [each.distribution for each in model.random_inputs() if each.kind != "valuation"]
    if noisy and all(law.is_exponential for law in noisy):
        return Case(GIVEN, GIVEN, "exponential", 1.0, {})
    return Case(GIVEN, GIVEN, "", math.nan, {})


def _exact(model: Model) -> Solution | None:
    try:
        with progress.task("Solving"):
            return solve(model)
    except AssumptionError:
        return None


def _change(run: Run, given: Run, theory: Solution | None, metric: str, confidence: float) -> Estimate:
    """From the exact value, unless there is none or pairing with the simulation as given is far tighter."""
    paired = paired_runs.difference(run, given, metric, confidence)
    exact = theory.metrics.get(metric) if theory else None
    if exact is None:
        return paired
    unseen = run.sample.measures[metric].events and not run.sample.seen(metric)
    found = run.metrics[metric] if unseen else run.sample.estimate(metric, confidence)
    if run is not given and paired.half_width is not None and paired.half_width < (found.half_width or 0) / 2:
        return paired
    # Solvers are exact only to rounding, which a run without noise would expose.
    if found.mean is not None and math.isclose(found.mean, exact, rel_tol=1e-8, abs_tol=1e-12):
        exact = found.mean
    return Estimate(*(None if each is None else each - exact for each in found.to_dict().values()))


def _regret(model: Model, kept: Run, seed: int, lengths: Lengths, effort: SearchEffort) -> Regret:
    found = best_policy(Brief(model, effort))
    before, after = settings_of(model), settings_of(found.scenario)
    changed = {path: value for path, value in after.items() if before.get(path) != value}
    gain = found.gain
    if gain is None or found.intervals:
        (tuned,) = paired_runs.run_together([effort.simulator(found.scenario)], seed, effort.workers, lengths)
        gain = paired_runs.difference(tuned, kept, "profit")
    return Regret(gain, changed, found.scenario)
