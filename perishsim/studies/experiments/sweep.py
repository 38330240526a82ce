"""`sweep`: a scenario's metrics over a grid of values."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any, Literal

import perishsim
from perishsim.errors import AssumptionError, InputError, blame, suggestion
from perishsim.scenarios.scenario_files import FilePath, as_scenario
from perishsim.sim.model.base_scenario import Engine, Model
from perishsim.sim.runs import progress
from perishsim.sim.runs.intervals import Estimate
from perishsim.studies.experiments.objective import choose_objective, shared_measures
from perishsim.studies.experiments.parameter_grid import axes_of, combinations, written
from perishsim.studies.experiments.policy_settings import free_paths, settings_of
from perishsim.studies.experiments.scenario_labels import changes_text
from perishsim.studies.experiments.sweep_journal import Journal, behaviour
from perishsim.studies.experiments.sweep_result import Point, Sweep
from perishsim.studies.experiments.wording import merged_warnings
from perishsim.studies.result import Call, strict
from perishsim.studies.simulate import simulate
from perishsim.validation.solvers.steady_state import solve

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
    precision: float | None = None,
    max_events: float | None = None,
    output: FilePath | None = None,
    seed: int = 1,
    replications: int | None = None,
    horizon: float | None = None,
    warmup: float | None = None,
    engine: Engine = "auto",
    jobs: int | None = None,
    executor: Executor | None = None,
) -> Sweep:
    """The metrics at every combination of the values that `vary` gives for each path.

    Each point is what `simulate`, `exact` or, with `optimize` or a `family`, `optimize` gives there. `method`
    defaults to "simulation", or to "auto" (exact where possible) when optimising. An `output` file, .json or
    .csv, is saved as the sweep goes, and the same call resumes it.
    """
    base: Model = as_scenario(scenario)
    axes, optimize = axes_of(vary), optimize or family is not None
    method = method or ("auto" if optimize else "simulation")
    if method not in _METHODS:
        raise InputError(f"unknown method '{method}'; {suggestion(method, _METHODS)}", "method")
    if precision is not None and (optimize or method == "exact"):
        raise InputError("is for a sweep by simulation that does not optimise", "precision")
    grid = combinations(axes, MAX_POINTS)
    models = _models(base, grid)
    valid = [model for model in models if isinstance(model, Model)]
    measures = shared_measures(model.simulator(engine).measures for model in valid)
    objective = choose_objective(measures, metric)

    run = {"seed": seed, "replications": replications, "horizon": horizon, "warmup": warmup, "engine": engine}
    run |= {"max_events": max_events}
    plan = _Plan(
        method, optimize, family, objective.metric, precision, {**run, "jobs": jobs, "executor": executor}
    )
    values = {path: [written(value) for value in axis] for path, axis in axes.items()}
    asked = {"method": method, "optimize": optimize, "family": family, "metric": objective.metric}
    call = Call("sweep", [base], {"vary": values, **asked, "precision": precision, **run})

    def result(points: Sequence[Point]) -> Sweep:
        return Sweep(
            scenario=base,
            vary=values,
            points=tuple(points),
            complete=len(points) == len(grid),
            metric=objective.metric,
            seed=seed,
            warnings=merged_warnings({each.name: each.warnings for each in points}),
            _goal=objective.goal,
            _measures=measures,
            _call=call,
        )

    journal = Journal(output, result, lambda: [behaviour(valid[0]), behaviour(valid[-1])])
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


@dataclass(frozen=True)
class _Plan:
    """What to do at each point. No point depends on another, which is what lets a sweep resume."""

    method: Method
    optimize: bool
    family: str | None
    metric: str
    precision: float | None
    run: Mapping[str, Any]

    def point(self, model: Model, where: dict[str, Any]) -> Point:
        if self.optimize:
            return self._tuned(model, where)
        if self.method != "simulation":
            try:
                solution = solve(model)
                return Point(where, _certain(solution.metrics), solution.method, exact=True)
            except AssumptionError:
                if self.method == "exact":
                    raise
        found = simulate(model, precision=self.precision, metric=self.metric, **self.run)
        return Point(where, found.metrics, "simulation", warnings=found.warnings)

    def _tuned(self, model: Model, where: dict[str, Any]) -> Point:
        free = free_paths(model, where)
        if free is not None and (not free or self.family or self.method == "exact"):
            raise InputError(
                "optimising would change the value being varied; it can be held only by a search by "
                "simulation, within the scenario's own policies, that has other numbers to tune"
            )
        found = perishsim.optimize(model, self.family, method=self.method, tune=free, **self.run)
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
