"""A search from start to finish: the stages, then a fresh estimate of the winner beside the start."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace

from perishsim.errors import InputError
from perishsim.sim.model.base_scenario import Model
from perishsim.sim.model.scenario import Scenario
from perishsim.sim.runs import progress
from perishsim.sim.runs.replications import choose_lengths
from perishsim.sim.runs.simulator import Simulator
from perishsim.studies.experiments.policy_settings import settings_text
from perishsim.studies.search import search_stages, search_warnings
from perishsim.studies.search.far_rivals import narrower_ranges, shop_rivals
from perishsim.studies.search.final_estimate import difference, estimate, estimate_like
from perishsim.studies.search.local_search import refine
from perishsim.studies.search.search_aim import Aim, TargetCheck
from perishsim.studies.search.search_space import Point, Space
from perishsim.studies.search.slope_check import Ground, survey
from perishsim.studies.search.target_search import CurvePoint, confirm, other_peaks, service_curve
from perishsim.studies.search.trials import FIRST_REPLICATION, Budget, SearchEffort, Trials
from perishsim.studies.simulation_result import Simulation

BUDGET = {"fast": 8e7, "simpy": 2.5e6, "network": 2e7}
"""Events, for five numbers or more; fewer take less."""

MOST_KNOBS = 100

# The shares of the budget that are gone when each stage ends.
_SCOUTED, _EVOLVED, _RACED = 0.12, 0.65, 0.85
_SCOUTED_FOR_TARGETS, _EVOLVED_FOR_TARGETS, _REFINED_FOR_TARGETS = 0.04, 0.15, 0.7
_SURVEY_SHARE = 0.08
# With targets, the fast engine's budget is this many times larger.
_FOR_TARGETS = 3
# It grows again if waste or shortage is so rare that its standard error is this share of it.
_FOR_RARE_EVENTS, _ROUGH = 2.5, 0.02
# A shop so busy that the usual budget buys fewer trials than this gets more, up to a limit.
_FEWEST_TRIALS, _MOST_EVENTS = 500, 6e8
# Steps of one unit cannot cross the uncertainty in a level this large.
_LARGE_LEVEL = 150

_START_KEPT = "The search's favourite did no better than the given policy on fresh runs."


@dataclass(frozen=True)
class SearchOutcome:
    run: Simulation
    """The winner, on random numbers that the search never saw."""
    start: Simulation | None
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    checks: list[TargetCheck] = field(default_factory=list)
    curve: list[CurvePoint] = field(default_factory=list)
    candidates: int = 0
    events: float = 0.0
    progress: list[tuple[int, float]] = field(default_factory=list)


def search_together(
    given: Model, space: Space, aim: Aim, effort: SearchEffort, brief: bool = False, share: float = 1.0
) -> SearchOutcome:
    """The best point of the space, beside `given`, on this share of the usual budget.

    A brief search does not look around its answer.
    """
    if len(space.knobs) > MOST_KNOBS:
        raise InputError(
            f"a search by simulation takes up to {MOST_KNOBS} numbers that affect one another, not "
            f"{len(space.knobs)}; choose some with --tune",
            "policy",
        )
    reference = _reference(space, aim, effort)
    with progress.task("Searching", 1.0) as advance:
        trials = _trials(space, aim, effort, reference, advance, share)
        if aim.targets:
            point, ground, outcome = _within_targets(trials, given, effort, reference, brief)
        else:
            point, ground, outcome = _unconstrained(trials, given, effort, reference, brief)
    return replace(
        outcome,
        warnings=list(search_warnings.cautions(trials, point, ground, outcome.run)),
        candidates=len(trials.tried),
        events=trials.budget.used,
        progress=trials.history,
    )


def _reference(space: Space, aim: Aim, effort: SearchEffort) -> Simulator:
    """The first guess that is least work to simulate, compiled, with the options checked against it."""
    simulators, refusals = [], []
    for point in search_stages.first_guesses(space):
        try:
            simulators.append(effort.simulator(space.scenario(point)))
        except InputError as refusal:
            refusals.append(refusal)
    if not simulators:
        raise refusals[0]
    simulator = min(simulators, key=lambda each: each.scales.event_rate * max(each.scales.memory, 1e-9))
    if aim.metric == "profit" and not any(simulator.measures[name].headline for name in ("profit", "cost")):
        raise InputError(
            "there are no prices and no costs, so no policy is better than another; "
            "give some, or name another --metric",
            "costs",
        )
    choose_lengths(
        [simulator], effort.seed, effort.workers, effort.replications, effort.horizon, effort.warmup or 0.0
    )
    if effort.workers.executor is None:
        simulator.prepare()
    return simulator


def _trials(
    space: Space,
    aim: Aim,
    effort: SearchEffort,
    reference: Simulator,
    advance: progress.Advance,
    share: float,
) -> Trials:
    kind = reference.engine if isinstance(space.model, Scenario) else "network"
    usual = share * BUDGET[kind] * min(1, (len(space.knobs) + 1) / 6)
    budget = Budget(effort.max_events or usual, effort.time_limit, advance)
    trials = Trials(space, aim, effort, budget, reference)
    if kind == "fast" and not effort.max_events:
        budget.events *= _FOR_TARGETS if aim.targets else 1
        if trials.noisy and not effort.aims_at_stretch(trials.scales):
            budget.events = max(budget.events, min(_FEWEST_TRIALS * trials.least_events, _MOST_EVENTS))
    if trials.least_events * 10 > budget.events:
        raise InputError(
            f"one trial of this scenario takes about {trials.least_events:.1e} events, so a search needs "
            f"at least {10 * trials.least_events:.1e}, not {budget.events:.1e}",
            "max_events",
        )
    return trials


def _unconstrained(
    trials: Trials, given: Model, effort: SearchEffort, reference: Simulator, brief: bool
) -> tuple[Point, Ground, SearchOutcome]:
    space, budget = trials.space, trials.budget
    favourites = _favourites(trials, _SCOUTED, _EVOLVED, effort.seed)
    field = [space.given, *favourites, *shop_rivals(space, favourites[0])]
    if any(
        knob.whole and abs(value) >= _LARGE_LEVEL
        for knob, value in zip(space.knobs, favourites[0], strict=True)
    ):
        point, _ = refine(trials, [favourites[0], *field], _RACED, effort.seed)
    else:
        point = search_stages.race(trials, field, _RACED)
    events = min(max(budget.left(1.0), 0), (1 - _RACED) * budget.events) / 2

    ground = Ground() if brief else _survey(trials, point, effort, reference)
    if ground.uphill:
        # The budget is the user's to set. The usual one is only a guess at what will be enough.
        budget.events *= 1 if effort.max_events else 2
        point, _ = refine(trials, [ground.uphill, point], 1.0, effort.seed)
        ground = _survey(trials, point, effort, reference)
        point = ground.uphill or point

    if ground.plainer and not ground.uphill:
        point = ground.plainer

    best = space.scenario(point)
    run = estimate(best, effort, effort.seed, events)
    before = run if best is given else estimate_like(run, given, effort, events)
    if best is given or not _start_is_as_good(trials, given, run, before):
        return point, ground, SearchOutcome(run, before)
    # The runs that decided this would flatter the start, so it is estimated once more.
    run = estimate(given, effort, effort.seed + 1, events)
    return space.given, ground, SearchOutcome(run, run, notes=[_START_KEPT])


def _within_targets(
    trials: Trials, given: Model, effort: SearchEffort, reference: Simulator, brief: bool
) -> tuple[Point, Ground, SearchOutcome]:
    space = trials.space
    favourites = _favourites(trials, _SCOUTED_FOR_TARGETS, _EVOLVED_FOR_TARGETS, effort.seed)
    field = [*favourites, space.given, *narrower_ranges(space, favourites[0])]
    if not brief:
        field += other_peaks(trials, favourites[0], effort)
    point, sample = refine(trials, field, _REFINED_FOR_TARGETS, effort.seed)
    rough = point in sample.readings and _ROUGH < sample.readings[point].roughness < math.inf
    if rough and trials.aim.stock_effect and reference.engine == "fast" and not effort.max_events:
        trials.budget.events *= _FOR_RARE_EVENTS
        point, sample = refine(
            trials, [point, *sample.ranked(0, point)[:20]], _REFINED_FOR_TARGETS, effort.seed
        )
    point, run, checks, passed_over = confirm(trials, sample, point, effort)
    notes = []
    if passed_over:
        pairs = zip(space.knobs, passed_over, point, strict=True)
        other = settings_text({knob.path: value for knob, value, kept in pairs if value != kept})
        notes.append(f"With {other} it would do better, but is too near a target for the runs to confirm it.")
    best = space.scenario(point)
    if effort.replications or (effort.horizon and not effort.aims_at_stretch(trials.scales)):
        notes.append(f"The targets were judged on a run of their own. {run._method()[0]}")
        run = estimate(best, effort, effort.seed, run.events)
    before = run if best is given else estimate_like(run, given, effort, run.events)
    given_checks = trials.aim.checks(before.metrics, bool(trials.scales.history)) if before else []
    met = all(check.verdict == "met" for check in given_checks)
    if before and met and best is not given and _start_is_as_good(trials, given, run, before):
        point, run, checks, notes = space.given, before, given_checks, [_START_KEPT]
    outcome = SearchOutcome(run, before, notes=notes, checks=checks)
    if brief:
        return point, Ground(), outcome
    curve = service_curve(trials, point, reference.measures)
    return point, _survey(trials, point, effort, reference), replace(outcome, curve=curve)


def _favourites(trials: Trials, scouted_by: float, evolved_by: float, seed: int) -> list[Point]:
    """The points that the global stages favour, the likeliest first."""
    scouted = search_stages.scout(trials, scouted_by)
    if trials.failures and trials.tried <= trials.failures.keys():
        raise next(iter(trials.failures.values()))
    return [*search_stages.evolve(trials, scouted, evolved_by, seed), scouted]


def _survey(trials: Trials, point: Point, effort: SearchEffort, reference: Simulator) -> Ground:
    """On a budget and random numbers of its own, so that a search that it finds right is left as it was."""
    budget = Budget(_SURVEY_SHARE * trials.budget.afforded, None, lambda _: None)
    first = 10 * FIRST_REPLICATION + len(trials.tried) * 20_000
    return survey(Trials(trials.space, trials.aim, effort, budget, reference, first), point)


def _start_is_as_good(trials: Trials, given: Model, run: Simulation, before: Simulation | None) -> bool:
    change = difference(run, before, trials.aim.metric)
    eligible = trials.space.scenario(trials.space.given) is given
    return eligible and change is not None and change.mean is not None and trials.aim.sign * change.mean <= 0
