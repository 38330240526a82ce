"""A SimPy environment that keeps time in ticks and breaks ties by the model's order of events."""

from __future__ import annotations

from collections.abc import Generator
from heapq import heappush
from operator import attrgetter
from typing import TYPE_CHECKING, Any

import simpy
from simpy.events import NORMAL, Event, EventPriority

from perishsim.sim.clock import NEVER, after

Process = Generator[Event, Any, None]


class _Moment(Event):
    """Like simpy.Timeout, which offers no choice of priority."""

    _ok, _value = True, None


class Environment(simpy.Environment):
    """`now` and `timeout` are in the scenario's time unit, as in plain SimPy.

    Ordinary SimPy events come before all of the model's own at the same instant.
    """

    if TYPE_CHECKING:
        tick: int
    else:
        tick = property(attrgetter("_now"))  # read several times an event, and quicker than a method

    def __init__(self, ticks: int) -> None:
        super().__init__(0)
        self.ticks = ticks

    @property
    def now(self) -> float:
        return self._now / self.ticks

    def schedule(self, event: Event, priority: EventPriority = NORMAL, delay: float = 0) -> None:
        super().schedule(event, priority, after(0, delay, self.ticks))

    def peek(self) -> float:
        return super().peek() / self.ticks

    def at(self, tick: int, rank: int) -> Event:
        """An event at that tick, placed among simultaneous ones by `rank` (see `clock`)."""
        event = _Moment(self)
        heappush(self._queue, (tick, rank + 2, next(self._eid), event))  # type: ignore[misc]
        return event

    def wait(self, delay: float, rank: int) -> Event:
        return self.at(after(self.tick, delay, self.ticks), rank)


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
        if tick < self._due or self._event.callbacks is None:
            self.set(tick)
