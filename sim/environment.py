"""A SimPy environment that keeps time in ticks and breaks ties by the model's order of events."""

from __future__ import annotations

from collections.abc import Generator
from typing import Any

import simpy
from simpy.events import NORMAL, Event, EventPriority

from perishsim.sim.clock import NEVER, after

Process = Generator[Event, Any, None]

_schedule = simpy.Environment.schedule


class Environment(simpy.Environment):
    """`now` and `timeout` are in the scenario's time unit, as in plain SimPy.

    Ordinary SimPy events come before all of the model's own at the same instant.
    """

    def __init__(self, ticks: int) -> None:
        super().__init__(0)
        self.ticks = ticks

    @property
    def now(self) -> float:
        return self._now / self.ticks

    @property
    def tick(self) -> int:
        return self._now  # type: ignore[return-value]

    def schedule(self, event: Event, priority: EventPriority = NORMAL, delay: float = 0) -> None:
        _schedule(self, event, priority, after(0, delay, self.ticks))

    def peek(self) -> float:
        return super().peek() / self.ticks

    def at(self, tick: int, rank: int) -> Event:
        """An event at that tick, placed among simultaneous ones by `rank` (see `clock`)."""
        event = Event(self)
        event._ok, event._value = True, None  # as simpy.Timeout does, which has no choice of priority
        _schedule(self, event, NORMAL + 1 + rank, tick - self._now)  # type: ignore[arg-type]
        return event

    def wait(self, delay: float, rank: int) -> Event:
        return self.at(after(self._now, delay, self.ticks), rank)  # type: ignore[arg-type]


class Alarm:
    """Something one process waits for, whose time others may move."""

    def __init__(self, env: Environment, rank: int) -> None:
        self._env, self._rank = env, rank
        self._event = Event(env)
        self._due = NEVER

    @property
    def due(self) -> int:
        return NEVER if self._event.callbacks is None else self._due

    def wait(self) -> Event:
        if self._event.callbacks is None:
            self._event, self._due = Event(self._env), NEVER
        return self._event

    def set(self, tick: int) -> None:
        """Ring at this tick instead; NEVER switches it off."""
        old = self._event
        self._event = self._env.at(tick, self._rank) if tick < NEVER else Event(self._env)
        self._due = tick
        if old.callbacks:
            self._event.callbacks, old.callbacks = old.callbacks, []

    def ring_by(self, tick: int) -> None:
        if tick < self.due:
            self.set(tick)
