"""The bare shelf written five other ways, for `engines.py` to measure against.

Each function simulates `days` days and returns (events, units wasted).
"""

import random
from collections import deque

import numba
import numpy as np
import simpy

RATE, LIFE = 26.1, 7.0


def process_per_unit(days: float) -> tuple[float, float]:
    """The usual style: each unit is a process that waits for its expiry or its sale, whichever is first."""
    env, shelf, rng = simpy.Environment(), deque(), random.Random(1)
    count = {"events": 0, "waste": 0}

    def unit(sold):
        yield env.timeout(LIFE) | sold
        if not sold.triggered:
            shelf.popleft()
            count["events"] += 1
            count["waste"] += 1

    def arrive():
        shelf.append(env.event())
        env.process(unit(shelf[-1]))

    env.process(_poisson(env, rng, count, arrive))
    env.process(_poisson(env, rng, count, lambda: shelf and shelf.popleft().succeed()))
    env.run(days)
    return count["events"], count["waste"]


def _poisson(env, rng, count, action):
    while True:
        yield env.timeout(rng.expovariate(RATE))
        count["events"] += 1
        action()


def interrupted_units(days: float) -> tuple[float, float]:
    """A leaner process per unit, which a sale interrupts."""
    env, shelf, rng = simpy.Environment(), deque(), random.Random(1)
    count = {"events": 0, "waste": 0}

    def unit():
        try:
            yield env.timeout(LIFE)
        except simpy.Interrupt:
            return
        shelf.popleft()
        count["events"] += 1
        count["waste"] += 1

    env.process(_poisson(env, rng, count, lambda: shelf.append(env.process(unit()))))
    env.process(_poisson(env, rng, count, lambda: shelf and shelf.popleft().interrupt()))
    env.run(days)
    return count["events"], count["waste"]


def lean_simpy(days: float) -> tuple[float, float]:
    """Three processes and a queue of expiry dates; no policies, money or statistics."""
    env, shelf, rng = simpy.Environment(), deque(), random.Random(1)
    events = waste = 0

    def supply():
        nonlocal events
        while True:
            yield env.timeout(rng.expovariate(RATE))
            events += 1
            shelf.append(env.now + LIFE)

    def demand():
        nonlocal events
        while True:
            yield env.timeout(rng.expovariate(RATE))
            events += 1
            if shelf:
                shelf.popleft()

    def expiry():
        nonlocal events, waste
        while True:
            due = shelf[0] if shelf else None
            yield env.timeout(LIFE if due is None else max(0.0, due - env.now))
            if shelf and shelf[0] == due:
                shelf.popleft()
                events, waste = events + 1, waste + 1

    for process in (supply, demand, expiry):
        env.process(process())
    env.run(days)
    return events, waste


@numba.njit
def _loop(days, rng):
    shelf, head, tail, events, waste = np.empty(4096), 0, 0, 0, 0
    customer, delivery = rng.standard_exponential() / RATE, rng.standard_exponential() / RATE
    while min(customer, delivery) < days:
        events += 1
        if head < tail and shelf[head & 4095] <= min(customer, delivery):
            head, waste = head + 1, waste + 1
        elif delivery < customer:
            shelf[tail & 4095] = delivery + LIFE
            tail += 1
            delivery += rng.standard_exponential() / RATE
        else:
            head += head < tail
            customer += rng.standard_exponential() / RATE
    return events, waste


def bare_loop(days: float) -> tuple[float, float]:
    """One numba loop for this model alone: about as fast as it can go."""
    return _loop(float(days), np.random.default_rng(1))


try:
    import cimba
except ImportError:
    on_cimba = None
else:

    class Shelf(cimba.Model):
        supply_gap: cimba.Input[float] = cimba.inputs.dist.exponential(mean=1 / RATE)
        demand_gap: cimba.Input[float] = cimba.inputs.dist.exponential(mean=1 / RATE)
        dates: cimba.Array[float] = cimba.Array(4096)
        head: int = 0
        tail: int = 0
        events: cimba.Output[float]
        waste: cimba.Output[float]

        @cimba.on_start
        def open(self):
            self.events = 0.0
            self.waste = 0.0

        @cimba.process
        def supply(self):
            while True:
                cimba.hold(self.supply_gap.next())
                self.events += 1
                self.dates[self.tail & 4095] = cimba.now() + LIFE
                self.tail += 1

        @cimba.process
        def demand(self):
            while True:
                cimba.hold(self.demand_gap.next())
                self.events += 1
                if self.head < self.tail:
                    self.head += 1

        @cimba.process
        def expiry(self):
            while True:
                oldest, stocked = self.head, self.head < self.tail
                cimba.hold(max(0.0, self.dates[oldest & 4095] - cimba.now()) if stocked else LIFE)
                if stocked and self.head == oldest:
                    self.head += 1
                    self.events += 1
                    self.waste += 1

    def on_cimba(days: float) -> tuple[float, float]:
        """The lean three-process model on cimba's C engine."""
        model = Shelf()
        window = cimba.Window(warmup=0, duration=days)
        found = cimba.Experiment(model, replications=1, window=window, seed=1).run(workers=1)[model]
        return float(np.ravel(found.events.values)[0]), float(np.ravel(found.waste.values)[0])
