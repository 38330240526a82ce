"""A SimPy environment that keeps time in ticks and breaks ties by the model's order of events."""

from __future__ import annotations

from collections.abc import Generator
from heapq import heappush
from typing import Any

import simpy
from simpy.events import NORMAL, Event, EventPriority

from perishsim.sim.clock import NEVER, after

Process = Generator[Event, Any, None]
_new, _FAR = object.__new__, float(NEVER)


class _Moment(Event):
    """Like simpy.Timeout, which offers no choice of priority."""

    _ok, _value = True, None


class Environment(simpy.Environment):
    """`now` and `timeout` are in the scenario's time unit, as in plain SimPy.

    Ordinary SimPy events come before all of the model's own at the same instant.
    """

    __slots__ = ("_now",)
    tick: int

    def __init__(self, ticks: int) -> None:
        super().__init__(0)
        self.ticks, self._scale = ticks, float(ticks)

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
        """The event at `after(tick, delay)`, written out because nearly every event comes this way."""
        steps = delay * self._scale + 0.5
        event = _new(_Moment)
        event.env, event.callbacks = self, []
        tick = self.tick + int(steps) if steps < _FAR else NEVER
        heappush(self._queue, (tick, rank + 2, next(self._eid), event))  # type: ignore[misc]
        return event


# A second name for SimPy's own clock: it is read several times an event, and a property is slower.
Environment.tick = vars(Environment)["_now"]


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
