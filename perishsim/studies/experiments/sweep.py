"""`sweep`: a scenario's metrics over a grid of values."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any, Literal

from perishsim.errors import AssumptionError, InputError, blame, suggestion
from perishsim.scenarios.scenario_files import FilePath, as_scenario
from perishsim.sim.model.base_scenario import Engine, Model
from perishsim.sim.runs import progress
from perishsim.sim.runs.intervals import Estimate
from perishsim.sim.runs.precision import is_waste_or_shortage, parse_share
from perishsim.sim.runs.workers import Workers
from perishsim.sim.shop.reference.simpy_engine import UserProcess
from perishsim.sim.shop.shop_simulator import checked_processes
from perishsim.studies.experiments.objective import choose_objective, shared_measures
from perishsim.studies.experiments.parameter_grid import axes_of, combinations, written
from perishsim.studies.experiments.policy_settings import free_paths, settings_of
from perishsim.studies.experiments.run_options import (
    NOT_WITH_EXACT,
    options_given,
    process_names,
    refuse_options,
)
from perishsim.studies.experiments.scenario_labels import changes_text
from perishsim.studies.experiments.sweep_journal import Journal, behaviour
from perishsim.studies.experiments.sweep_result import Point, Sweep
from perishsim.studies.experiments.wording import listed, merged_warnings
from perishsim.studies.result import Call, strict
from perishsim.studies.search.optimize import Brief, best_policy
from perishsim.studies.search.trials import SearchEffort
from perishsim.studies.simulate import simulate
from perishsim.validation.solvers.dispatch import solve

MAX_POINTS = 100_000
Method = Literal["simulation", "exact", "auto"]
_METHODS = ("simulation", "exact", "auto")


def sweep(
    scenario: Model | FilePath,
    vary: Mapping[str, Iterable[Any]],
    *,
    method: Method | None = None,
    optimize: bool = False,
    family: str | None = None,
    metric: str | None = None,
    precision: float | str | None = None,
    conditioning: bool | None = None,
    max_events: float | None = None,
    output: FilePath | None = None,
    seed: int = 1,
    replications: int | None = None,
    horizon: float | None = None,
    warmup: float | None = None,
    engine: Engine = "auto",
    jobs: int | None = None,
    executor: Executor | None = None,
    processes: Sequence[UserProcess] = (),
) -> Sweep:
    """Simulate, solve or optimise a scenario at every combination of some values.

    Parameters
    ----------
    scenario
        A scenario, a TOML file or a bundled name.
    vary
        The values to try, by path.
    method
        "simulation", "exact", or "auto" for exact wherever a solver applies. The default is "simulation",
        or "auto" when optimising.
    optimize
        Tune the policy for profit again at each point.
    family
        Optimise this kind of policy at each point.
    metric
        What to plot and rank by. By default profit, or cost without prices, or waste without money.
    precision
        Run each point until the interval on `metric` is this tight: 0.01 or "1%".
    conditioning
        With `precision` on waste or shortage, use what could be expected from the stock at each moment.
    max_events
        Each point's budget, for `precision` or for a search by simulation.
    output
        A .json or .csv file that is saved as the sweep goes. The same call resumes from it.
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
    Sweep
        The metrics at each point.

    Examples
    --------
    >>> import perishsim as ps
    >>> result = ps.sweep("zheng-federgruen", {"policy.ordering.S": [30, 40]}, method="exact")
    >>> result.to_frame()["cost"].round(1).tolist()[1]
    35.0
    """
    base: Model = as_scenario(scenario)
    axes, optimize = axes_of(vary), optimize or family is not None
    precision, processes = parse_share("precision", precision), checked_processes(processes)
    workers = Workers(jobs, executor)
    effort = SearchEffort(seed, workers, engine, replications, horizon, warmup, max_events, None, processes)
    method = method or ("auto" if optimize else "simulation")
    _check(method, optimize, precision, effort)
    if precision is None and conditioning is not None:
        raise InputError("has no effect without a precision", "conditioning")
    grid = combinations(axes, MAX_POINTS)
    models = _models(base, grid)
    valid = [model for model in models if isinstance(model, Model)]
    measures = shared_measures(effort.simulator(model).measures for model in valid)
    objective = choose_objective(measures, metric)

    plan = _Plan(method, optimize, family, objective.metric, precision, conditioning, effort)
    values = {path: [written(value) for value in axis] for path, axis in axes.items()}
    asked = {"method": method, "optimize": optimize, "family": family, "metric": objective.metric}
    run = {"seed": seed, "replications": replications, "horizon": horizon, "warmup": warmup, "engine": engine}
    run |= {"max_events": max_events}
    if precision and any(is_waste_or_shortage(effort.simulator(each), objective.metric) for each in valid):
        run |= {"conditioning": conditioning}
    call = Call(
        "sweep", [base], {"vary": values, **asked, "precision": precision, **run, **process_names(processes)}
    )
    simulating = options_given(**effort.run_options(), precision=precision)

    def result(points: Sequence[Point]) -> Sweep:
        warnings = merged_warnings({each.name: each.warnings for each in points})
        if simulating and len(points) == len(grid) and all(each.exact for each in points if each.method):
            warnings += (
                f"Every point was solved exactly, so {listed(simulating, 9)} had no effect. "
                "Give --method simulation to simulate them.",
            )
        return Sweep(
            scenario=base,
            vary=values,
            points=tuple(points),
            complete=len(points) == len(grid),
            metric=objective.metric,
            seed=seed,
            warnings=warnings,
            _goal=objective.goal,
            _measures=measures,
            _call=call,
        )

    journal = Journal(
        output, result, lambda: [behaviour(valid[0], processes), behaviour(valid[-1], processes)]
    )
    with journal.resumed() as points, progress.task("Sweeping", len(grid)) as advance:
        advance(len(points))
        for changes, model in list(zip(grid, models, strict=True))[len(points) :]:
            where = strict({path: written(value) for path, value in changes.items()})
            if isinstance(model, InputError):
                journal.add(
                    Point(where, {}, None, warnings=(f"Left out, as it is no valid scenario: {model}.",))
                )
            else:
                with blame(source=changes_text(where)):
                    journal.add(plan.point(model, where))
            advance(1)
    return result(points)


def _models(base: Model, grid: Sequence[Mapping[str, Any]]) -> list[Model | InputError]:
    """A bad value is an error. A corner where numbers clash, such as s above S, is only left out."""
    models: list[Model | InputError] = []
    accepted: set[tuple[str, int]] = set()
    for changes in grid:
        try:
            models.append(base.update(changes))
            accepted.update((path, id(value)) for path, value in changes.items())
        except InputError as error:
            models.append(error)
    for changes, model in zip(grid, models, strict=True):
        if isinstance(model, InputError):
            never = [value for path, value in changes.items() if (path, id(value)) not in accepted]
            if len(changes) == 1 or not accepted or not all(isinstance(each, int | float) for each in never):
                raise model
    return models


def _check(method: str, optimize: bool, precision: float | None, effort: SearchEffort) -> None:
    if method not in _METHODS:
        raise InputError(f"unknown method '{method}'; {suggestion(method, _METHODS)}", "method")
    effort.check()
    if precision is not None and (optimize or method == "exact"):
        raise InputError("is for a sweep by simulation that does not optimise", "precision")
    if method == "exact":
        refuse_options(NOT_WITH_EXACT, **effort.run_options(), processes=effort.processes)
    elif precision is None and not optimize:
        refuse_options(
            "is the budget for a precision or for optimising, and neither was asked for",
            max_events=effort.max_events,
        )


@dataclass(frozen=True)
class _Plan:
    """What to do at each point. No point depends on another, which is what lets a sweep resume."""

    method: Method
    optimize: bool
    family: str | None
    metric: str
    precision: float | None
    conditioning: bool | None
    effort: SearchEffort

    def point(self, model: Model, where: dict[str, Any]) -> Point:
        if self.optimize:
            return self._tuned(model, where)
        effort = self.effort
        if self.method != "simulation" and not effort.processes and not effort.opens(model):
            try:
                solution = solve(model)
                return Point(where, _certain(solution.metrics), solution.method, exact=True)
            except AssumptionError:
                if self.method == "exact":
                    raise
        found = simulate(
            model,
            precision=self.precision,
            conditioning=self.conditioning,
            metric=self.metric,
            processes=effort.processes,
            jobs=effort.workers.jobs,
            **effort.run_options(),
        )
        return Point(where, found.metrics, "simulation", warnings=found.warnings)

    def _tuned(self, model: Model, where: dict[str, Any]) -> Point:
        free = free_paths(model, where)
        if free is not None and (not free or self.family or self.method == "exact"):
            raise InputError(
                "optimising would change the value being varied; it can be held only by a search by "
                "simulation, within the scenario's own policies, that has other numbers to tune"
            )
        found = best_policy(
            Brief(model, self.effort, self.family, self.method, dict.fromkeys(free) if free else None)
        )
        for path, value in where.items():
            if isinstance(value, int | float) and found.scenario.get(path) != model.get(path):
                raise InputError("the optimiser chooses this itself, so it cannot be varied", path)
        return Point(
            where,
            found.intervals or _certain(found.metrics),
            found.method,
            exact=not found.intervals,
            settings=settings_of(found.scenario),
            tuned=strict(found.scenario.to_dict()),
            guarantee=found.guarantee,
            warnings=found.warnings,
        )


def _certain(metrics: Mapping[str, float | None]) -> dict[str, Estimate]:
    return {name: Estimate(value, value, value) for name, value in metrics.items()}
