"""Simulating a search's answer, and the policy it started from, on random numbers that it never saw."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

from perishsim.errors import InputError
from perishsim.sim.model.base_scenario import Model
from perishsim.sim.runs.intervals import CONFIDENCE, Averager, Estimate
from perishsim.sim.runs.replications import REPLICATIONS
from perishsim.studies.search.trials import SET_UP, SearchEffort, whole_cycles
from perishsim.studies.simulate import UNCONDITIONED, simulate
from perishsim.studies.simulation_result import Simulation

# A stretch with fewer events than this is mostly luck, so it gets as many replications as can be paid for.
_SHORT_STRETCH = 1000
_MOST_REPLICATIONS = 20_000


def estimate(model: Model, effort: SearchEffort, seed: int, events: float) -> Simulation:
    """A run of about so many events, unless the user gave its lengths."""
    simulator = effort.simulator(model)
    scales, replications, horizon, warmup = (
        simulator.scales,
        effort.replications,
        effort.horizon,
        effort.warmup,
    )
    if not scales.history and not horizon:
        span = events / scales.event_rate
        if scales.random and not replications:
            replications = int(min(max(span / (10 * scales.memory or 1e-9), 5), REPLICATIONS))
        length = max(span / (replications or REPLICATIONS), 5 * scales.memory, 1000 / scales.event_rate)
        horizon = whole_cycles(float(f"{length:.2g}"), scales)
        if warmup is None and span < 25 * scales.memory:
            # Pilot runs to find a warm-up would cost several times the budget.
            warmup = whole_cycles(2 * scales.memory, scales)
    elif horizon and scales.random and not replications and not scales.history:
        each = scales.event_rate * (horizon + (warmup or 0))
        if effort.aims_at_stretch(scales) and each < _SHORT_STRETCH:
            affordable = events / (each + SET_UP[simulator.engine] / 10)
            replications = int(min(max(float(f"{affordable:.1g}"), REPLICATIONS), _MOST_REPLICATIONS))
    return run(model, effort, seed, replications, horizon, warmup)


def estimate_like(other: Simulation, model: Model, effort: SearchEffort, events: float) -> Simulation | None:
    """The same replications of another scenario, shorter if it is far more work. None if it cannot run."""
    with suppress(InputError):
        scales, own = (effort.simulator(each).scales for each in (model, other.scenario))
        horizon, warmup = other.horizon, other.warmup
        if scales.event_rate > 3 * own.event_rate and not scales.history and not effort.horizon:
            warmup = whole_cycles(2 * scales.memory, scales)
            horizon = max(whole_cycles(horizon * own.event_rate / scales.event_rate, scales), warmup)
            if other.replications * (horizon + warmup) * scales.event_rate > 10 * max(events, other.events):
                return None
        return run(model, effort, other.seed, other.replications, horizon, warmup)
    return None


def run(
    model: Model,
    effort: SearchEffort,
    seed: int,
    count: int | None,
    horizon: float | None,
    warmup: float | None,
) -> Simulation:
    # Without control variates, the gain is exactly the difference of the two profits shown.
    found = simulate(
        model,
        seed=seed,
        replications=count,
        horizon=horizon,
        warmup=warmup,
        control_variates=False,
        engine=effort.engine,
        jobs=effort.workers.jobs,
        executor=effort.workers.executor,
        processes=effort.processes,
        conditioning=effort.conditioned or None,
    )
    return replace(found, warnings=tuple(each for each in found.warnings if each != UNCONDITIONED))


def difference(
    after: Simulation, before: Simulation | None, metric: str, confidence: float = CONFIDENCE
) -> Estimate | None:
    """One run's metric less the other's, paired by replication."""
    if before is None or metric not in before.metrics:
        return None
    gaps = after._sample.values(metric) - before._sample.values(metric)
    return Averager(len(gaps)).estimate(gaps, confidence)
