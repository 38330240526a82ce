"""Simulating candidates on common random numbers, within a budget."""

from __future__ import annotations

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass

from perishsim.errors import InputError
from perishsim.sim.model.base_scenario import Engine
from perishsim.sim.runs import progress
from perishsim.sim.runs.intervals import Sample
from perishsim.sim.runs.replications import MAX_REPLICATIONS, Lengths, collect
from perishsim.sim.runs.simulator import Simulator, TimeScales
from perishsim.sim.runs.workers import Workers
from perishsim.studies.search.hidden_shortage import hidden_shortage
from perishsim.studies.search.search_space import Point, Space

# The search's replications are numbered beyond any that a final estimate can use.
_FIRST_REPLICATION = 10 * MAX_REPLICATIONS
_LONGEST_RUN = {"fast": 2e6, "simpy": 1e5}
_MOST_REPLICATIONS = 200
# Setting up a candidate or a run takes about as long as this many events.
_SET_UP = {"fast": 5_000, "simpy": 300}
# A candidate that is this many times more work than the best so far is left for a later step.
_REACH = 30


@dataclass(frozen=True)
class SearchEffort:
    """The options of `optimize` that reach a search by simulation."""

    seed: int
    workers: Workers
    engine: Engine = "auto"
    replications: int | None = None
    horizon: float | None = None
    warmup: float | None = None
    max_events: float | None = None
    time_limit: float | None = None


def whole_cycles(length: float, scales: TimeScales) -> float:
    """Rounded up, so that a weekly pattern is covered evenly."""
    return round(math.ceil(length / scales.cycle) * scales.cycle, 12)


class Budget:
    """Events to spend. Counting events keeps a search repeatable; only a time limit that binds does not."""

    def __init__(self, events: float, seconds: float | None, advance: progress.Advance) -> None:
        self.events, self.used, self.hurried = events, 0.0, False
        self._seconds, self._started, self._advance = seconds, time.monotonic(), advance

    def spend(self, events: float) -> None:
        self.used += events
        self._advance(events / self.events)

    @property
    def overran(self) -> bool:
        return self._seconds is not None and time.monotonic() - self._started > 1.5 * self._seconds

    def left(self, share: float) -> float:
        """The events that can be spent before this share of the budget is gone."""
        events = share * self.events - self.used
        if self._seconds is None:
            return events
        elapsed = time.monotonic() - self._started
        # Until the speed is known, the first trials are as short as they can be.
        in_time = (share * self._seconds - elapsed) * self.used / max(elapsed, 1e-9)
        self.hurried |= bool(self.used) and in_time < events
        return min(events, in_time)


class Trials:
    """Scores points. Those of one call meet the same customers; each call draws new ones."""

    def __init__(self, space: Space, effort: SearchEffort, budget: Budget, reference: Simulator) -> None:
        self.space, self.budget, self._effort = space, budget, effort
        self._engine, self.scales = reference.engine, reference.scales
        self._next = _FIRST_REPLICATION
        self._sets_prices = any(knob.path.startswith("policy.pricing") for knob in space.knobs)
        self.tried: set[Point] = set()
        self.idle: set[Point] = set()
        """Points at which nothing was sold."""
        self.failures: dict[Point, InputError] = {}
        """Points that the scenario accepted, but whose run stopped with an error."""
        self.history: list[tuple[int, float]] = []
        """Candidates tried so far, and the leader's profit on that step's runs."""

    def simulator(self, point: Point) -> Simulator | None:
        """None if the scenario refuses these values."""
        try:
            return self.space.scenario(point).simulator(self._effort.engine)
        except InputError:
            return None

    def follow(self, point: Point) -> None:
        """Size the runs from now on for points like this one."""
        if simulator := self.simulator(point):
            self.scales = simulator.scales

    @property
    def least_events(self) -> float:
        """What the shortest useful trial of one point costs."""
        return self._work(self.scales, self._lengths(0))

    def profits(self, points: Sequence[Point], events: float) -> list[float]:
        """Each point's profit from about so many events; minus infinity for one that is no answer."""
        lengths = self._lengths(events)
        ready = {point: each for point in dict.fromkeys(points) if (each := self.simulator(point))}
        ready = {point: each for point, each in ready.items() if self._in_reach(each.scales, lengths)}
        numbers = range(self._next, self._next + lengths.replications)
        self._next = numbers.stop
        samples = self._run(ready, lengths, numbers)
        self.tried.update(ready)
        self.budget.spend(sum(self._work(each.scales, lengths) for each in ready.values()) or events)
        found = {point: self._profit(point, sample) for point, sample in samples.items()}
        return [found.get(point, -math.inf) for point in points]

    def note(self, profit: float) -> None:
        if math.isfinite(profit):
            self.history.append((len(self.tried), profit))

    def _run(self, ready: dict[Point, Simulator], lengths: Lengths, numbers: range) -> dict[Point, Sample]:
        if not ready:
            return {}
        try:
            samples = collect(list(ready.values()), self._effort.seed, self._effort.workers, lengths, numbers)
        except InputError as error:
            if len(ready) == 1:
                self.failures[next(iter(ready))] = error
                return {}
            alone = (self._run({point: each}, lengths, numbers) for point, each in ready.items())
            return {point: sample for found in alone for point, sample in found.items()}
        return dict(zip(ready, samples, strict=True))

    def _profit(self, point: Point, sample: Sample) -> float:
        profit = sample.estimate("profit").mean or 0.0
        if "sales" in sample.measures and not sample.estimate("sales").mean:
            self.idle.add(point)
        return profit - hidden_shortage(self.space.scenario(point), sample) if self._sets_prices else profit

    def _lengths(self, events: float) -> Lengths:
        scales, effort = self.scales, self._effort
        if self._fixed_window:
            warmup = effort.warmup or 0.0
            horizon = effort.horizon or (scales.history or 0) - warmup
            count = events / self._work(scales, Lengths(1, horizon, warmup)) if scales.random else 1
            return Lengths(int(min(max(count, 1), _MOST_REPLICATIONS)), horizon, warmup)
        events = events if scales.random else min(events, _LONGEST_RUN[self._engine] / 10)
        count = math.ceil(events / _LONGEST_RUN[self._engine]) or 1
        horizon = max(0.95 * events / count / scales.event_rate, 4 * scales.memory, 1000 / scales.event_rate)
        return Lengths(
            count, whole_cycles(horizon, scales), whole_cycles(max(scales.memory, horizon / 20), scales)
        )

    @property
    def _fixed_window(self) -> bool:
        """Whether the aim is the profit of one stretch of time, not of the steady state."""
        return bool(self.scales.history or (self._effort.horizon and self._effort.warmup == 0))

    def _in_reach(self, scales: TimeScales, lengths: Lengths) -> bool:
        # A run shorter than an order cycle would sell stock that was paid for in the warm-up.
        spans_cycles = self._fixed_window or 2 * scales.memory <= lengths.horizon
        return spans_cycles and scales.event_rate <= _REACH * self.scales.event_rate

    def _work(self, scales: TimeScales, lengths: Lengths) -> float:
        set_up = _SET_UP[self._engine]
        return set_up + lengths.replications * (
            set_up + scales.event_rate * (lengths.horizon + lengths.warmup)
        )
