"""A search from start to finish: the stages, then a fresh estimate of the winner beside the start."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from perishsim.errors import InputError
from perishsim.sim.model.base_scenario import Model
from perishsim.sim.model.scenario import Scenario
from perishsim.sim.runs import progress
from perishsim.sim.runs.intervals import Averager, Estimate
from perishsim.sim.runs.replications import REPLICATIONS, choose_lengths
from perishsim.sim.runs.simulator import Simulator
from perishsim.studies.search import search_stages, search_warnings
from perishsim.studies.search.search_space import ENDLESS, Knob, Point, Ranges, Space
from perishsim.studies.search.starting_policies import asking_prices
from perishsim.studies.search.trials import Budget, SearchEffort, Trials, whole_cycles
from perishsim.studies.simulate import Simulation, simulate

# Events, for five numbers or more; fewer take less. Each is under a minute on two cores.
_BUDGET = {"fast": 8e7, "simpy": 2.5e6, "network": 2e7}
_SCOUTED, _EVOLVED, _RACED = 0.12, 0.65, 0.85


@dataclass(frozen=True)
class SearchOutcome:
    run: Simulation
    """The winner, on random numbers that the search never saw."""
    start: Simulation | None
    gain: Estimate | None
    scope: str
    notes: list[str]
    warnings: list[str]
    details: dict[str, Any]


def search(given: Model, start: Model, tune: Ranges | None, effort: SearchEffort) -> SearchOutcome:
    """The best numbers for the policies of `start`, and their gain over `given`."""
    space = Space(start, tune)
    reference = _reference(space, effort)
    kind = reference.engine if isinstance(start, Scenario) else "network"
    usual = _BUDGET[kind] * min(1, (len(space.knobs) + 1) / 6)
    with progress.task("Searching", 1.0) as advance:
        budget = Budget(effort.max_events or usual, effort.time_limit, advance)
        trials = Trials(space, effort, budget, reference)
        if trials.least_events * 10 > budget.events:
            raise InputError(
                f"one trial of this scenario takes about {trials.least_events:.1e} events, so a search needs "
                f"at least {10 * trials.least_events:.1e}, not {budget.events:.1e}",
                "max_events",
            )
        point = _best_point(trials, effort.seed)
        best, events = space.scenario(point), max(budget.left(1.0), 0) / 2
        events = min(events, (1 - _RACED) * budget.events / 2)
        run = _estimate(best, effort, effort.seed, events)
        before = run if best is given else _estimate_like(run, given, effort, events)

    gain, notes = _gain(run, before), []
    eligible = start is given and space.scenario(space.given) is given
    if eligible and best is not given and gain is not None and (gain.mean or 0.0) <= 0:
        # The runs that decided this would flatter the start, so it is estimated once more.
        point, run = space.given, _estimate(given, effort, effort.seed + 1, events)
        before, gain = run, _gain(run, run)
        notes.append("The search's favourite did no better than the given policy on fresh runs.")
    details = {
        "candidates": len(trials.tried),
        "events": round(budget.used),
        "tuned": [knob.path for knob in space.knobs],
        "progress": trials.history,
    }
    scope = f"the best of {len(trials.tried):,} settings tried"
    warnings = list(search_warnings.cautions(trials, point, run))
    return SearchOutcome(run, before, gain, scope, [*notes, *search_warnings.notes(run)], warnings, details)


def _reference(space: Space, effort: SearchEffort) -> Simulator:
    """The first guess that is least work to simulate, compiled, with the options checked against it."""
    simulators, refusals = [], []
    for point in search_stages.first_guesses(space):
        try:
            simulators.append(space.scenario(point).simulator(effort.engine))
        except InputError as refusal:
            refusals.append(refusal)
    if not simulators:
        raise refusals[0]
    simulator = min(simulators, key=lambda each: each.scales.event_rate * max(each.scales.memory, 1e-9))
    if not any(simulator.measures[name].headline for name in ("profit", "cost")):
        raise InputError("there are no prices and no costs, so no policy is better than another", "costs")
    choose_lengths(
        [simulator], effort.seed, effort.workers, effort.replications, effort.horizon, effort.warmup or 0.0
    )
    if effort.workers.executor is None:
        simulator.prepare()
    return simulator


def _best_point(trials: Trials, seed: int) -> Point:
    space = trials.space
    scouted = search_stages.scout(trials, _SCOUTED)
    if not trials.history and trials.failures:
        raise next(iter(trials.failures.values()))
    evolved = search_stages.evolve(trials, scouted, _EVOLVED, seed)
    field = [space.given, *evolved, scouted, *_shop_rivals(space, [*evolved, scouted][0])]
    return search_stages.race(trials, field, _RACED)


def _shop_rivals(space: Space, point: Point) -> Iterator[Point]:
    """Answers that no climb would find: not trading, and prices exactly at what many would just pay."""
    shop, pairs = space.model, list(zip(space.knobs, point, strict=True))
    if not isinstance(shop, Scenario):
        return
    if shop.demand.unmet == "lost":
        yield space.point(_when_closed(knob, value) for knob, value in pairs)
    valuation = shop.demand.willingness_to_pay
    if valuation is not None and (valuation.atoms is not None or valuation.is_whole):
        steps = sorted({float(v * grade.quality) for v in asking_prices(valuation) for grade in shop.grades})
        yield tuple(
            next((step for step in steps if value <= step <= k.high), value)
            if k.is_price and not k.whole
            else value
            for k, value in pairs
        )


def _when_closed(knob: Knob, value: float) -> float:
    """No supply, and a price at which nobody is disappointed."""
    if knob.is_price and knob.high < ENDLESS:
        return knob.high
    supplies = knob.path.startswith(("policy.ordering", "supply.rate", "grades"))
    return knob.low if supplies and knob.low >= -1 else value


def _estimate(model: Model, effort: SearchEffort, seed: int, events: float) -> Simulation:
    """A run of about so many events, unless the user gave its lengths."""
    scales = model.simulator(effort.engine).scales
    replications, horizon, warmup = effort.replications, effort.horizon, effort.warmup
    if not scales.history and not horizon:
        span = events / scales.event_rate
        if scales.random and not replications:
            replications = int(min(max(span / (10 * scales.memory or 1e-9), 5), REPLICATIONS))
        length = max(span / (replications or REPLICATIONS), 5 * scales.memory, 1000 / scales.event_rate)
        horizon = whole_cycles(float(f"{length:.2g}"), scales)
        if warmup is None and span < 25 * scales.memory:
            # Pilot runs to find a warm-up would cost several times the budget.
            warmup = whole_cycles(2 * scales.memory, scales)
    return _simulate(model, effort, seed, replications, horizon, warmup)


def _estimate_like(run: Simulation, model: Model, effort: SearchEffort, events: float) -> Simulation | None:
    """The same replications of another scenario, shorter if it is far more work. None if it cannot run."""
    with suppress(InputError):
        scales, own = (each.simulator(effort.engine).scales for each in (model, run.scenario))
        horizon, warmup = run.horizon, run.warmup
        if scales.event_rate > 3 * own.event_rate and not scales.history and not effort.horizon:
            warmup = whole_cycles(2 * scales.memory, scales)
            horizon = max(whole_cycles(horizon * own.event_rate / scales.event_rate, scales), warmup)
            if run.replications * (horizon + warmup) * scales.event_rate > 10 * max(events, run.events):
                return None
        return _simulate(model, effort, run.seed, run.replications, horizon, warmup)
    return None


def _simulate(
    model: Model,
    effort: SearchEffort,
    seed: int,
    count: int | None,
    horizon: float | None,
    warmup: float | None,
) -> Simulation:
    # Without control variates, the gain is exactly the difference of the two profits shown.
    return simulate(
        model,
        seed=seed,
        replications=count,
        horizon=horizon,
        warmup=warmup,
        control_variates=False,
        engine=effort.engine,
        jobs=effort.workers.jobs,
        executor=effort.workers.executor,
    )


def _gain(run: Simulation, before: Simulation | None) -> Estimate | None:
    if before is None:
        return None
    differences = run._sample.values("profit") - before._sample.values("profit")
    return Averager(len(differences)).estimate(differences)
