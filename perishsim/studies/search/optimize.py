"""`optimize`: the best policy, exactly where a solver applies and by simulation elsewhere."""

from __future__ import annotations

import time
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import replace
from typing import Literal

from perishsim.display.summary import number
from perishsim.errors import AssumptionError, InputError, suggestion
from perishsim.scenarios.scenario_files import FilePath, as_scenario
from perishsim.sim.model.base_scenario import Engine, Model
from perishsim.sim.runs import progress
from perishsim.sim.runs.intervals import Estimate
from perishsim.sim.runs.replications import check_number
from perishsim.sim.runs.workers import Workers
from perishsim.sim.shop.shop_metrics import shop_measures
from perishsim.studies.result import Call
from perishsim.studies.search.optimize_result import Optimization, changes_between
from perishsim.studies.search.search_space import Ranges
from perishsim.studies.search.simulation_search import search
from perishsim.studies.search.starting_policies import start_names, switched
from perishsim.studies.search.trials import SearchEffort
from perishsim.validation.solvers import best_policy
from perishsim.validation.solvers.solution import Optimum, Request
from perishsim.validation.solvers.steady_state import solve

Method = Literal["auto", "exact", "simulation"]
_METHODS = ("auto", "exact", "simulation")
_ROUNDING = 1e-9


def optimize(
    scenario: Model | FilePath,
    family: str | None = None,
    *,
    method: Method = "auto",
    tune: Ranges | Iterable[str] | None = None,
    time_limit: float | None = None,
    discount_rate: float | None = None,
    max_events: float | None = None,
    seed: int = 1,
    replications: int | None = None,
    horizon: float | None = None,
    warmup: float | None = None,
    engine: Engine = "auto",
    jobs: int | None = None,
    executor: Executor | None = None,
) -> Optimization:
    """The most profitable numbers for the scenario's policies, or the best policy of another `family`.

    `tune` names the paths to change, alone or each with a (low, high) range, and means a search by
    simulation. That search spends `max_events`; `replications`, `horizon` and `warmup` are those of its
    final estimate. `time_limit` is in seconds and `discount_rate` per time unit.
    """
    given, ranges = as_scenario(scenario), _ranges(tune)
    _check(family, method, ranges, time_limit, discount_rate, max_events)
    effort = SearchEffort(
        seed, Workers(jobs, executor), engine, replications, horizon, warmup, max_events, time_limit
    )
    asked = {"family": family, "method": method, "tune": ranges, "discount_rate": discount_rate}
    call = Call("optimize", [given], asked | {k: v for k, v in vars(effort).items() if k != "workers"})

    reasons, began = [], time.monotonic()
    if ranges is not None and method == "auto":
        reasons.append(
            "Searched by simulation, because the exact solvers choose for themselves what to tune."
        )
    elif method != "simulation":
        try:
            with progress.task("Optimising"):
                found = _exact_optimum(given, family, Request(time_limit, discount_rate))
                return _checked(_exact_result(given, found, call), discounted=bool(discount_rate))
        except AssumptionError as refusal:
            if family not in (None, *start_names()):
                hint = f"Only an exact solver can find '{family}'; other families can be simulated"
                raise AssumptionError(f"{refusal.problem}. {hint}", refusal.key) from None
            if method == "exact" or discount_rate:
                raise
            reasons.append(f"Searched by simulation, because no exact solver applies ({refusal}).")
    if time_limit:
        effort = replace(effort, time_limit=max(time_limit - (time.monotonic() - began), time_limit / 10))
    start = given if family is None else switched(given, family)
    return _checked(_simulated_result(given, start, ranges, effort, reasons, call))


def _ranges(tune: Ranges | Iterable[str] | None) -> Ranges | None:
    if tune is None:
        return None
    paths = [tune] if isinstance(tune, str) or not isinstance(tune, Iterable) else list(tune)
    if not paths or not all(isinstance(path, str) for path in paths):
        raise InputError("needs paths such as policy.ordering.S, alone or each with a range", "tune")
    return dict(tune) if isinstance(tune, Mapping) else dict.fromkeys(paths)


def _check(
    family: str | None,
    method: str,
    ranges: Ranges | None,
    time_limit: float | None,
    discount_rate: float | None,
    max_events: float | None,
) -> None:
    if method not in _METHODS:
        raise InputError(f"unknown method '{method}'; {suggestion(method, _METHODS)}", "method")
    check_number("time_limit", time_limit, 1e-3, 1e9)
    check_number("discount_rate", discount_rate, 0, 1e9)
    check_number("max_events", max_events, 1, 1e12)
    simulated = method == "simulation" or ranges is not None
    if ranges is not None and method == "exact":
        raise InputError("goes with a search by simulation; the exact solvers choose what to tune", "tune")
    if simulated and discount_rate:
        raise InputError("a search by simulation maximises average profit only", "discount_rate")
    if family is not None and family not in start_names():
        if family not in best_policy.family_names():
            known = dict.fromkeys([*best_policy.family_names(), *start_names()])
            raise InputError(f"unknown family '{family}'; {suggestion(family, known)}", "family")
        if simulated:
            raise InputError(f"'{family}' needs an exact solver, and cannot be found by simulation", "family")


def _exact_optimum(given: Model, family: str | None, request: Request) -> Optimum:
    """From a solver that knows the family, or else from one that can tune a policy of that type."""
    try:
        return best_policy.best(given, request, family)
    except AssumptionError:
        if family is None or family not in start_names():
            raise
    return best_policy.best(switched(given, family), request)


def _exact_result(given: Model, found: Optimum, call: Call) -> Optimization:
    start: Mapping[str, float | None] = {}
    with suppress(InputError):
        start = solve(given).metrics
    before, after, gain = start.get("profit"), found.metrics["profit"], None
    notes = found.notes
    if before is None or after is None:
        notes += (
            "The given policy has no exact value; the compare command measures the gain by simulation.",
        )
    else:
        difference = 0.0 if abs(after - before) <= _ROUNDING * abs(before) else after - before
        gain = Estimate(difference, difference, difference)
    return Optimization(
        scenario=found.scenario,
        metrics=found.metrics,
        intervals={},
        method=found.method,
        guarantee=found.guarantee,
        scope=found.scope,
        changes=changes_between(given, found.scenario),
        start=start,
        gain=gain,
        notes=notes,
        details=found.details,
        _measures=shop_measures(found.scenario),
        _call=call,
    )


def _simulated_result(
    given: Model, start: Model, ranges: Ranges | None, effort: SearchEffort, reasons: list[str], call: Call
) -> Optimization:
    answer = search(given, start, ranges, effort)
    run, before = answer.run, answer.start
    unmeasured = [] if before else ["The given policy fails or is too slow to simulate, so no gain is shown."]
    return Optimization(
        scenario=run.scenario,
        metrics={name: each.mean for name, each in run.metrics.items()},
        intervals=run.metrics,
        method="search by simulation on common random numbers",
        guarantee="heuristic",
        scope=answer.scope,
        changes=changes_between(given, run.scenario),
        start={name: each.mean for name, each in before.metrics.items()} if before else {},
        gain=answer.gain,
        notes=(*reasons, *answer.notes, *unmeasured),
        details=answer.details,
        warnings=tuple(answer.warnings),
        _measures=run._sample.measures,
        _call=call,
    )


def _checked(result: Optimization, discounted: bool = False) -> Optimization:
    return replace(result, warnings=(*_losses(result, discounted), *result.warnings))


def _losses(result: Optimization, discounted: bool) -> Iterator[str]:
    """Another family, a range or a solver's own limits can exclude the given policy, and do worse."""
    gain = result.gain
    if gain is not None and gain.mean is not None and gain.mean < 0:
        loss = f"{number(-gain.mean, error=gain.half_width)} {result._measures['profit'].unit}"
        if discounted:
            yield f"On average, undiscounted, this policy is worse than the given one, by {loss}."
        elif gain.high is not None and gain.high > 0:
            yield f"This policy may be worse than the given one: it did {loss} worse, within the noise."
        else:
            yield f"This policy is worse than the given one, by {loss}."
