"""`optimize`: the best policy, exactly where a solver applies and by simulation elsewhere."""

from __future__ import annotations

import math
import time
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Literal

from perishsim.errors import AssumptionError, InputError, suggestion
from perishsim.scenarios.scenario_files import FilePath, as_scenario
from perishsim.sim.model.base_scenario import Engine, Model
from perishsim.sim.runs import progress
from perishsim.sim.runs.intervals import Estimate
from perishsim.sim.runs.replications import check_number
from perishsim.sim.runs.workers import Workers
from perishsim.sim.shop.reference.simpy_engine import UserProcess
from perishsim.sim.shop.shop_metrics import shop_measures
from perishsim.sim.shop.shop_simulator import checked_processes
from perishsim.studies.experiments.objective import Goal, Measures
from perishsim.studies.experiments.run_options import (
    NOT_WITH_EXACT,
    options_given,
    process_names,
    refuse_options,
)
from perishsim.studies.result import Call
from perishsim.studies.search import final_estimate, search_warnings
from perishsim.studies.search.optimize_result import Optimization
from perishsim.studies.search.optimum_remarks import with_cautions, with_rivals, with_simulated_check
from perishsim.studies.search.policy_changes import changes_between
from perishsim.studies.search.search_aim import Aim, choose_aim
from perishsim.studies.search.search_by_product import search
from perishsim.studies.search.search_space import Ranges, Space
from perishsim.studies.search.starting_policies import start_names, switched
from perishsim.studies.search.trials import SearchEffort
from perishsim.validation.solvers import dispatch
from perishsim.validation.solvers.solution import Optimum, Request

Method = Literal["auto", "exact", "simulation"]
_METHODS = ("auto", "exact", "simulation")
_ROUNDING = 1e-9


def optimize(
    scenario: Model | FilePath,
    family: str | None = None,
    *,
    metric: str | None = None,
    goal: Goal | None = None,
    subject_to: str | Iterable[str] | None = None,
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
    processes: Sequence[UserProcess] = (),
) -> Optimization:
    """Find the best numbers for a scenario's policies, or the best policy of another family.

    An exact solver is used where one applies, and a search by simulation elsewhere. Without `family` or
    `tune`, the result also says if another built-in kind of ordering policy is clearly better.

    Parameters
    ----------
    scenario
        A scenario, a TOML file or a bundled name.
    family
        Another kind of policy to change to, such as "constant", "ewa" or "optimal".
    metric
        What to make best. By default profit, which without prices means the least cost.
    goal
        "max" or "min", if it is not plain whether more of the metric is better.
    subject_to
        Targets that the policy must meet, such as "fill_rate>=0.98" or "waste.rye<=0.5".
    method
        "exact" refuses where no solver applies, and "simulation" skips the solvers.
    tune
        The paths to change, alone or each with a (low, high) range. It means a search by simulation.
    time_limit
        Seconds after which to give the best policy found so far.
    discount_rate
        Per time unit, for the families "optimal" and "single_price".
    max_events
        The budget of a search by simulation.
    seed
        The same seed gives the same answer.
    replications, horizon, warmup
        The lengths of the final simulation. A `horizon` with a `warmup` of 0 asks for the policy that is
        best over that opening stretch, and not in the long run.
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
    Optimization
        The best scenario, its metrics, and the gain over the given policy.

    Examples
    --------
    >>> import perishsim as ps
    >>> shop = ps.load("zheng-federgruen").set("policy.ordering.S", 20)
    >>> ps.optimize(shop).changes
    {'policy.ordering.S': Change(before=20, after=40)}
    """
    began, given, workers = time.monotonic(), as_scenario(scenario), Workers(jobs, executor)
    effort = SearchEffort(
        seed,
        workers,
        engine,
        replications,
        horizon,
        warmup,
        max_events,
        time_limit,
        checked_processes(processes),
    )
    brief = Brief(given, effort, family, method, _ranges(tune), discount_rate, metric, goal, subject_to)
    result = best_policy(brief)
    if not result.intervals:
        result = with_simulated_check(result, effort)
    if family is None and tune is None and method != "exact" and not discount_rate:
        result = with_rivals(result, effort, began + (time_limit or math.inf))
    return result


@dataclass(frozen=True)
class Brief:
    """What `optimize` was asked."""

    given: Model
    effort: SearchEffort
    family: str | None = None
    method: Method = "auto"
    ranges: Ranges | None = None
    discount_rate: float | None = None
    metric: str | None = None
    goal: Goal | None = None
    subject_to: str | Iterable[str] | None = None

    def call(self, aim: Aim) -> Call:
        asked = {"family": self.family, "method": self.method, "tune": self.ranges}
        aimed = {"metric": self.metric, "goal": self.goal, "subject_to": list(map(str, aim.targets)) or None}
        unsaved = ("workers", "processes", "conditioned")
        effort = {key: value for key, value in vars(self.effort).items() if key not in unsaved}
        options = {**asked, "discount_rate": self.discount_rate, **aimed, **effort}
        return Call("optimize", [self.given], options | process_names(self.effort.processes))


def best_policy(brief: Brief) -> Optimization:
    """The optimisation alone, for studies that make many and so have no use for remarks on each."""
    _check(brief)
    given, effort, family, began = brief.given, brief.effort, brief.family, time.monotonic()
    aimed = options_given(metric=brief.metric, goal=brief.goal, subject_to=brief.subject_to)
    aim = choose_aim(_measures(brief), brief.metric, brief.goal, brief.subject_to) if aimed else Aim()
    reasons = []
    if obstacle := _beyond_solvers(brief, aim):
        key, reason = obstacle
        if brief.method == "exact":
            raise InputError(f"needs a search by simulation, because {reason}", key)
        _check_simulable(brief, f", and {key} needs one, because {reason}")
        reasons += [f"Searched by simulation, because {reason}."] * (brief.method == "auto")
    elif brief.method == "simulation":
        _check_simulable(brief)
    else:
        if brief.method == "exact":
            refuse_options(NOT_WITH_EXACT, **effort.run_options())
        try:
            with progress.task("Optimising"):
                found = _exact_optimum(given, family, Request(effort.time_limit, brief.discount_rate))
                return with_cautions(_exact_result(given, found, brief.call(aim)), bool(brief.discount_rate))
        except AssumptionError as refusal:
            if family not in (None, *start_names()):
                hint = f"Only an exact solver can find '{family}'; other families can be simulated"
                raise AssumptionError(f"{refusal.problem}. {hint}", refusal.key) from None
            if brief.method == "exact" or brief.discount_rate:
                raise
            reasons.append(f"Searched by simulation, because no exact solver applies ({refusal}).")
    if limit := effort.time_limit:
        effort = replace(effort, time_limit=max(limit - (time.monotonic() - began), limit / 10))
    return with_cautions(_simulated_result(brief, aim, effort, reasons))


def _ranges(tune: Ranges | Iterable[str] | None) -> Ranges | None:
    if tune is None:
        return None
    paths = [tune] if isinstance(tune, str) or not isinstance(tune, Iterable) else list(tune)
    if not paths or not all(isinstance(path, str) for path in paths):
        raise InputError("needs paths such as policy.ordering.S, alone or each with a range", "tune")
    return dict(tune) if isinstance(tune, Mapping) else dict.fromkeys(paths)


def _check(brief: Brief) -> None:
    if brief.method not in _METHODS:
        raise InputError(f"unknown method '{brief.method}'; {suggestion(brief.method, _METHODS)}", "method")
    check_number("discount_rate", brief.discount_rate, 0, 1e9)
    brief.effort.check()
    if brief.family is not None and brief.family not in start_names():
        known = dict.fromkeys([*dispatch.family_names(), *start_names()])
        if brief.family not in known:
            raise InputError(f"unknown family '{brief.family}'; {suggestion(brief.family, known)}", "family")


def _check_simulable(brief: Brief, why: str = "") -> None:
    if brief.discount_rate:
        raise InputError(f"a search by simulation maximises average profit only{why}", "discount_rate")
    if brief.family not in (None, *start_names()):
        problem = f"'{brief.family}' needs an exact solver, and cannot be found by a simulation{why}"
        raise InputError(problem, "family")


def _measures(brief: Brief) -> Measures:
    return brief.given.simulator("simpy").measures


def _beyond_solvers(brief: Brief, aim: Aim) -> tuple[str, str] | None:
    """The first option that no exact solver can honour, and why."""
    effort = brief.effort
    if brief.ranges is not None:
        return "tune", "the exact solvers choose for themselves what to tune"
    if aim != Aim():
        return "subject_to" if aim.targets else "metric", "the exact solvers maximise profit, with no targets"
    if effort.processes:
        return "processes", "the exact solvers cannot run SimPy processes"
    if effort.opens(brief.given):
        return "horizon", "the exact solvers are for the long run, not for a stretch from the opening stock"
    return None


def _exact_optimum(given: Model, family: str | None, request: Request) -> Optimum:
    """From a solver that knows the family, or else from one that can tune a policy of that type."""
    try:
        return dispatch.best(given, request, family)
    except AssumptionError:
        if family is None or family not in start_names():
            raise
    return dispatch.best(switched(given, family), request)


def _exact_result(given: Model, found: Optimum, call: Call) -> Optimization:
    start: Mapping[str, float | None] = {}
    with suppress(InputError):
        start = dispatch.solve(given).metrics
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
        difference=gain,
        notes=notes,
        details=found.details,
        _measures=shop_measures(found.scenario),
        _call=call,
    )


def _simulated_result(brief: Brief, aim: Aim, effort: SearchEffort, reasons: list[str]) -> Optimization:
    given = brief.given
    start = switched(given, brief.family) if brief.family else given
    space = Space(start, brief.ranges, hold_prices=not aim.values_takings)
    answer = search(given, space, aim, effort)
    run, before = answer.run, answer.start
    start_checks = aim.checks(before.metrics, bool(run._simulator.scales.history)) if before else []
    unmeasured = [] if before else ["The given policy fails or is too slow to simulate, so no gain is shown."]
    return Optimization(
        scenario=run.scenario,
        metrics={name: each.mean for name, each in run.metrics.items()},
        intervals=run.metrics,
        method="search by simulation on common random numbers",
        guarantee="heuristic",
        scope=f"the best of {answer.candidates:,} settings tried",
        changes=changes_between(given, run.scenario),
        start={name: each.mean for name, each in before.metrics.items()} if before else {},
        gain=final_estimate.difference(run, before, "profit"),
        metric=aim.metric,
        goal=aim.goal,
        difference=final_estimate.difference(run, before, aim.metric),
        targets=tuple(answer.checks),
        curve=tuple(answer.curve),
        notes=(*reasons, *answer.notes, *search_warnings.notes(space, run), *unmeasured),
        details={
            "candidates": answer.candidates,
            "events": round(answer.events),
            "tuned": [knob.path for knob in space.knobs],
            "progress": answer.progress,
        },
        warnings=(*answer.warnings, *run.warnings),
        _measures=run._sample.measures,
        _start_clearly_misses=any(check.verdict == "missed" for check in start_checks),
        _call=brief.call(aim),
    )
