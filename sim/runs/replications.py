"""Choosing the lengths of a run, and gathering its replications into a sample."""

from __future__ import annotations

import math
import numbers
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from perishsim.errors import InputError
from perishsim.policies.views import Numbers
from perishsim.sim.runs.intervals import Sample
from perishsim.sim.runs.metrics import TIME
from perishsim.sim.runs.simulator import Simulator
from perishsim.sim.runs.warmup import AFFORDABLE_EVENTS, Pilot, longest_lead_in, run_pilot
from perishsim.sim.runs.workers import Job, Workers, check_size

REPLICATIONS, FEW_REPLICATIONS = 40, 10
MAX_REPLICATIONS = 1_000_000
EVENTS_PER_REPLICATION = {"fast": 250_000, "simpy": 10_000}


@dataclass(frozen=True)
class Lengths:
    replications: int
    horizon: float
    """Measured time, after the warm-up."""
    warmup: float
    pilot: Pilot | None = None
    """What the warm-up was found from, unless it was given."""


def choose_lengths(
    simulators: Sequence[Simulator],
    seed: int,
    workers: Workers,
    replications: int | None = None,
    horizon: float | None = None,
    warmup: float | None = None,
) -> Lengths:
    """Check what is given and choose the rest, to suit all of these scenarios at once."""
    check_number("seed", seed, 0, 2**128, whole=True)
    check_number("replications", replications, 1, MAX_REPLICATIONS, whole=True)
    check_number("horizon", horizon, 1e-6, 1e18)
    check_number("warmup", warmup, 0, 1e18)
    random = any(simulator.scales.random for simulator in simulators)
    histories = {simulator.scales.history for simulator in simulators}
    if len(histories) > 1:
        raise InputError("these scenarios must all replay histories of one length, or none", "demand.replay")
    if history := histories.pop():
        warmup = warmup or 0.0
        if warmup + (horizon or 1) > history:
            raise InputError(f"warm-up and horizon together exceed the {history} recorded periods", "horizon")
        return Lengths(
            replications or (FEW_REPLICATIONS if random else 1), horizon or history - warmup, warmup
        )

    cycles = [simulator.scales.cycle for simulator in simulators]
    cycle = math.lcm(*map(math.ceil, cycles)) if max(cycles) >= 1 else max(cycles)
    usual = REPLICATIONS if random else 2
    if ends := [each.scales.sell_down for each in simulators if each.scales.sell_down is not None]:
        if horizon is None and max(ends) == math.inf:
            raise InputError(
                "is needed: nothing is restocked, so there is no steady state to measure", "horizon"
            )
        horizon, warmup = horizon or max(ends), warmup or 0.0
    if horizon is None:
        horizon = _rounded_up(max(map(_default_horizon, simulators)), cycle)
        # A model so slow to forget that each replication must be very long gets fewer of them.
        if any(
            horizon * each.scales.event_rate > 6 * EVENTS_PER_REPLICATION[each.engine] for each in simulators
        ):
            usual = min(usual, FEW_REPLICATIONS)
    replications = replications or usual
    for simulator in simulators:
        check_size(simulator, simulator.scales.work_rate * (horizon + (warmup or 0)) * replications)
    if warmup is not None:
        return Lengths(replications, horizon, warmup)
    pilots = [run_pilot(simulator, seed, horizon, workers) for simulator in simulators]
    pilot = max(pilots, key=lambda each: (not each.settled, each.truncation))
    pilot = pilot._replace(memory=max(each.memory for each in pilots))
    # MSER weighs bias against the pilot's noise. The whole run is far less noisy, so it needs a margin.
    warmup = 2 * pilot.truncation + horizon / 10 if pilot.settled else horizon
    for each, found in zip(simulators, pilots, strict=True):
        expected = min(2 * each.scales.memory, AFFORDABLE_EVENTS / each.scales.event_rate)
        # Six memories leave 0.25% of the start's effect. MSER often stops at one or two.
        warmup = max(warmup, expected, min(6 * found.memory, longest_lead_in(each, horizon)))
    return Lengths(replications, horizon, _rounded_up(warmup, cycle), pilot)


def check_number(name: str, value: Any, low: float, high: float, whole: bool = False) -> None:
    kind: Any = numbers.Integral if whole else numbers.Real
    if value is not None and (
        isinstance(value, bool) or not isinstance(value, kind) or not low <= value <= high
    ):
        raise InputError(f"must be a {'whole ' * whole}number from {low:g} to {high:g} (got {value!r})", name)


def _default_horizon(simulator: Simulator) -> float:
    """A fixed amount of work, stretched within reason to span many of the model's slowest times."""
    scales = simulator.scales
    usual = EVENTS_PER_REPLICATION[simulator.engine] / scales.event_rate
    return max(usual, min(50 * scales.memory, 4 * usual), min(5 * scales.memory, 100 * usual))


def _rounded_up(time: float, cycle: float) -> float:
    """Two significant digits, then a whole number of cycles."""
    step = 10.0 ** (math.floor(math.log10(time)) - 1)
    return round(math.ceil(math.ceil(time / step - 1e-9) * step / cycle - 1e-9) * cycle, 12)


def collect(
    simulators: Sequence[Simulator],
    seed: int,
    workers: Workers,
    lengths: Lengths,
    replications: range | None = None,
) -> list[Sample]:
    """Run the same replications (default: the first `lengths.replications`) of each scenario."""
    numbers = range(lengths.replications) if replications is None else replications
    replayed = simulators[0].scales.history is not None
    marks = _stretches(lengths) if replayed else lengths.warmup + lengths.horizon * np.array([0, 0.5, 1])
    totals = workers.run([Job(simulator, seed, numbers, marks.tolist()) for simulator in simulators])
    return [_sample(*each, marks, replayed) for each in zip(simulators, totals, strict=True)]


def _stretches(lengths: Lengths) -> Numbers:
    """Up to twelve runs of whole weeks: long ones, as neighbouring weeks of a history resemble each other."""
    weeks = int(lengths.horizon // 7)
    count = min(12, weeks) if weeks >= 4 else 1
    starts = [7.0 * (stretch * weeks // count) for stretch in range(count)]
    return np.array([lengths.warmup + time for time in (*starts, lengths.horizon)])


def _sample(simulator: Simulator, totals: Numbers, marks: Numbers, replayed: bool) -> Sample:
    columns = [*simulator.columns, TIME]
    events = int(totals[:, -1, columns.index("events")].sum())
    totals = np.concatenate([totals, np.broadcast_to(marks[:, None], (len(totals), len(marks), 1))], axis=2)
    sample = Sample(
        simulator.measures,
        columns,
        totals[:, -1] - totals[:, 0],
        None,
        events,
        (),
        simulator.side_columns,
        simulator.expectations,
    )
    if replayed:
        # Every replication meets the same customers, so only the history's own stretches count as evidence.
        return replace(sample, totals=np.diff(totals.mean(axis=0), axis=0))
    return replace(sample, first_half=totals[:, 1] - totals[:, 0])
