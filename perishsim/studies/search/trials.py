"""Simulating candidates on common random numbers, within a budget."""

from __future__ import annotations

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from perishsim.errors import InputError
from perishsim.policies.views import Numbers
from perishsim.sim.model.base_scenario import Engine, Model
from perishsim.sim.model.scenario import Scenario
from perishsim.sim.runs import progress
from perishsim.sim.runs.intervals import Sample
from perishsim.sim.runs.replications import MAX_REPLICATIONS, Lengths, check_number, collect
from perishsim.sim.runs.simulator import Simulator, TimeScales
from perishsim.sim.runs.workers import Workers
from perishsim.sim.shop.reference.simpy_engine import UserProcess
from perishsim.sim.shop.shop_simulator import ShopSimulator, simulator_for
from perishsim.studies.experiments.run_options import is_opening_stretch
from perishsim.studies.search.search_aim import Aim
from perishsim.studies.search.search_space import Point, Space
from perishsim.validation.solvers.sham_prices import fair_shortage

# The search's replications are numbered beyond any that a final estimate can use.
FIRST_REPLICATION = 10 * MAX_REPLICATIONS
_LONGEST_RUN = {"fast": 2e6, "simpy": 1e5}
_MOST_REPLICATIONS = 200
_PAIRED_REPLICATIONS, _FEWEST_PAIRED = 12, 4
# Setting up a candidate or a run takes about as long as this many events.
SET_UP = {"fast": 5_000, "simpy": 300}
# A candidate that is this many times more work than the best so far is left for a later step.
_REACH = 30
# Scores a point that misses a target below any that does not.
_MISSED = -1e100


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
    processes: Sequence[UserProcess] = ()
    conditioned: bool = False
    """Whether to count waste and shortage by their expectations. The search sets it, from its aim."""

    def check(self) -> None:
        check_number("seed", self.seed, 0, 2**128, whole=True)
        check_number("replications", self.replications, 1, MAX_REPLICATIONS, whole=True)
        check_number("horizon", self.horizon, 1e-6, 1e18)
        check_number("warmup", self.warmup, 0, 1e18)
        check_number("time_limit", self.time_limit, 1e-3, 1e9)
        check_number("max_events", self.max_events, 1, 1e12)

    def simulator(self, model: Model) -> Simulator:
        if self.conditioned and isinstance(model, Scenario):
            return ShopSimulator(model, self.engine, self.processes, conditioning=True)
        return simulator_for(model, self.engine, self.processes)

    def run_options(self) -> dict[str, Any]:
        """Those that matter only if something is simulated, as `simulate` takes them."""
        names = ("replications", "horizon", "warmup", "engine", "seed", "max_events")
        return {name: getattr(self, name) for name in names} | {"executor": self.workers.executor}

    def opens(self, model: Model) -> bool:
        """Whether the lengths ask about the stretch that follows this model's opening stock."""
        given = self.horizon is not None and self.warmup is not None
        return given and is_opening_stretch(self.horizon, self.warmup, model.simulator("simpy").scales)

    def aims_at_stretch(self, scales: TimeScales) -> bool:
        """Whether the aim is one stretch of time, and not the steady state."""
        return bool(scales.history) or is_opening_stretch(self.horizon, self.warmup, scales)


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

    @property
    def afforded(self) -> float:
        """The whole budget, or what the time limit left of it."""
        return self.used if self.hurried else self.events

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

    def __init__(
        self,
        space: Space,
        aim: Aim,
        effort: SearchEffort,
        budget: Budget,
        reference: Simulator,
        first_replication: int = FIRST_REPLICATION,
    ) -> None:
        self.space, self.aim, self.budget, self._effort = space, aim, budget, effort
        self._engine, self.scales = reference.engine, reference.scales
        self._next = first_replication
        self._stretch = effort.aims_at_stretch(reference.scales)
        self._sets_prices = any(knob.sets_prices for knob in space.knobs)
        # Each target is missed by a share of its bound, or for a share near 1, of what is left to 1.
        bounds = [(each.bound, reference.measures[each.metric].unit == "share") for each in aim.targets]
        self._yardsticks = np.array(
            [max(min(abs(b), 1 - b) if share else abs(b), 1e-3) for b, share in bounds]
        )
        self.tried: set[Point] = set()
        self.idle: set[Point] = set()
        """Points at which nothing was sold."""
        self.failures: dict[Point, InputError] = {}
        """Points that the scenario accepted, but whose run stopped with an error."""
        self.history: list[tuple[int, float]] = []
        """Candidates tried so far, and the leader's value of the aim's metric on that step's runs."""

    def simulator(self, point: Point) -> Simulator | None:
        """None if the scenario refuses these values."""
        try:
            return self._effort.simulator(self.space.scenario(point))
        except InputError:
            return None

    def follow(self, point: Point) -> None:
        """Size the runs from now on for points like this one."""
        if simulator := self.simulator(point):
            self.scales = simulator.scales

    @property
    def noisy(self) -> bool:
        """Whether other replications could tell another story."""
        return self.scales.random and not self.scales.history

    @property
    def least_events(self) -> float:
        """What the shortest useful trial of one point costs."""
        return self.work(self._lengths(0))

    def scores(self, points: Sequence[Point], events: float) -> list[float]:
        """Each point's merit, from about so many events; minus infinity for one that is no answer."""
        lengths = self._lengths(events)
        used = self.budget.used
        samples = self.samples(points, lengths, self.fresh_numbers(lengths))
        if self.budget.used == used:
            self.budget.spend(events)
        found = {point: self._score(sample) for point, sample in samples.items()}
        return [found.get(point, -math.inf) for point in points]

    def samples(self, points: Sequence[Point], lengths: Lengths, numbers: range) -> dict[Point, Sample]:
        """These replications of each point that can be run."""
        ready = {point: each for point in dict.fromkeys(points) if (each := self.simulator(point))}
        ready = {point: each for point, each in ready.items() if self._in_reach(each.scales, lengths)}
        samples = self._run(ready, lengths, numbers)
        self.tried.update(ready)
        self.idle.update(
            p for p, each in samples.items() if "sales" in each.measures and not each.seen("sales")
        )
        self.budget.spend(sum(self.work(lengths, each.scales) for each in ready.values()))
        return {
            point: fair for point, each in samples.items() if (fair := self._with_all_shortage(point, each))
        }

    def fresh_numbers(self, lengths: Lengths) -> range:
        numbers = range(self._next, self._next + lengths.replications)
        self._next = numbers.stop
        return numbers

    def note(self, score: float) -> None:
        if score > _MISSED:
            self.history.append((len(self.tried), self.aim.sign * score))

    def shortfall(self, slacks: Numbers) -> Numbers:
        """How far the targets are missed in all: 0 if none is. The last axis runs over the targets."""
        return np.asarray((np.maximum(-slacks, 0) / self._yardsticks).sum(axis=-1))

    def reaches(self, point: Point, events: float) -> bool:
        """False if trials of so many events are too short, or too long, for this point."""
        simulator = self.simulator(point)
        return simulator is None or self._in_reach(simulator.scales, self._lengths(events))

    def spans(self, point: Point, lengths: Lengths) -> bool:
        """Whether runs of these lengths can judge this point and those a step away."""
        simulator = self.simulator(point)
        return simulator is None or self._stretch or 3 * simulator.scales.memory <= lengths.horizon

    def paired_lengths(self, events: float) -> Lengths:
        """About so many events, in enough replications to judge the noise."""
        scales = self.scales
        if self._stretch or not self.noisy:
            lengths = self._lengths(events, most=MAX_REPLICATIONS // 100)
            return Lengths(
                max(lengths.replications, _FEWEST_PAIRED * self.noisy), lengths.horizon, lengths.warmup
            )
        count = int(min(max(events / self.least_events / 3, _FEWEST_PAIRED), _PAIRED_REPLICATIONS))
        count = max(count, math.ceil(events / _LONGEST_RUN[self._engine]))
        each = self._lengths(events / count)
        # A target is judged by a level, not a difference, so the empty start must have faded further.
        warmup = max(each.warmup / 2, (3 if self.aim.targets else 1) * scales.memory)
        return Lengths(count, each.horizon, whole_cycles(warmup, scales))

    def work(self, lengths: Lengths, scales: TimeScales | None = None) -> float:
        """What a trial of one point costs, in events."""
        set_up, rate = SET_UP[self._engine], (scales or self.scales).event_rate
        return set_up + lengths.replications * (set_up + rate * (lengths.horizon + lengths.warmup))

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

    def _with_all_shortage(self, point: Point, sample: Sample) -> Sample | None:
        """With the shortage that a high regular price hides put back. None if that price is a sham."""
        shop = self.space.scenario(point)
        if not self._sets_prices or not isinstance(shop, Scenario):
            return sample
        totals = dict(zip(sample.columns, sample.totals.sum(axis=0).tolist(), strict=True))
        if (factors := fair_shortage(shop, totals)) is None:
            return None
        return replace(sample, totals=sample.totals * [factors.get(name, 1.0) for name in sample.columns])

    def _score(self, sample: Sample) -> float:
        aim = self.aim
        if (value := sample.estimate(aim.metric).mean) is None:
            return -math.inf
        slacks = np.array([target.slack(sample.estimate(target.metric).mean) for target in aim.targets])
        missed = float(self.shortfall(slacks))
        return _MISSED * (1 + missed) if missed else aim.sign * value

    def _lengths(self, events: float, most: int = _MOST_REPLICATIONS) -> Lengths:
        scales, effort = self.scales, self._effort
        if self._stretch:
            warmup = effort.warmup or 0.0
            horizon = effort.horizon or (scales.history or 0) - warmup
            count = events / self.work(Lengths(1, horizon, warmup)) if scales.random else 1
            return Lengths(
                int(min(max(count, 1), most if self.noisy else _MOST_REPLICATIONS)), horizon, warmup
            )
        events = events if scales.random else min(events, _LONGEST_RUN[self._engine] / 10)
        count = math.ceil(events / _LONGEST_RUN[self._engine]) or 1
        horizon = max(0.95 * events / count / scales.event_rate, 4 * scales.memory, 1000 / scales.event_rate)
        return Lengths(
            count, whole_cycles(horizon, scales), whole_cycles(max(scales.memory, horizon / 20), scales)
        )

    def _in_reach(self, scales: TimeScales, lengths: Lengths) -> bool:
        # A run shorter than an order cycle would sell stock that was paid for in the warm-up.
        spans_cycles = self._stretch or 2 * scales.memory <= lengths.horizon
        return spans_cycles and scales.event_rate <= _REACH * self.scales.event_rate
