"""A SimPy environment that keeps time in ticks and breaks ties by the model's order of events.

All that rests on a private part of SimPy is in this file: `_Moment` sets `_ok` and `_value`.
"""

from __future__ import annotations

from collections.abc import Generator
from typing import Any

import simpy
from simpy.events import NORMAL, Event, EventPriority

from perishsim.errors import InputError
from perishsim.sim.clock import NEVER, after

Process = Generator[Event, Any, None]

_PLACES = 2**20
_schedule_in_ticks = simpy.Environment.schedule


class _Moment(Event):
    """Like simpy.Timeout, which offers no choice of priority."""

    _ok, _value = True, None


class Environment(simpy.Environment):
    """`now` and `timeout` are in the scenario's time unit, as in plain SimPy. SimPy's own clock is `tick`.

    Ordinary SimPy events come before all of the model's own at the same instant.
    """

    tick: int = simpy.Environment.now  # type: ignore[assignment]

    def __init__(self, ticks: int) -> None:
        super().__init__(0)
        self.ticks = ticks

    @property
    def now(self) -> float:
        return self.tick / self.ticks

    def schedule(self, event: Event, priority: EventPriority = NORMAL, delay: float = 0) -> None:
        if delay != delay:
            raise InputError("a delay must be a number, not NaN", "processes")
        # Any delay takes at least a tick, or a process that waits for a moment would never reach it.
        steps = max(1, after(0, float(delay), self.ticks)) if delay else 0
        _schedule_in_ticks(self, event, priority, steps)

    def peek(self) -> float:
        return super().peek() / self.ticks

    def at(self, tick: int, rank: int, place: int = 0) -> Event:
        """An event at that tick. Simultaneous ones go by `rank` (see `clock`), and then by `place`."""
        event = _Moment(self)
        _schedule_in_ticks(self, event, (rank + 2) * _PLACES + place, tick - self.tick)  # type: ignore[arg-type]
        return event

    def wait(self, delay: float, rank: int, place: int = 0) -> Event:
        """An event that many time units from now."""
        return self.at(after(self.tick, delay, self.ticks), rank, place)


class Alarm:
    """Something one process waits for, whose time others may move."""

    def __init__(self, env: Environment, rank: int, place: int = 0) -> None:
        self._env, self._rank, self._place = env, rank, place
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
        self._event = self._env.at(tick, self._rank, self._place) if tick < NEVER else Event(self._env)
        self._due = tick
        if old.callbacks:
            self._event.callbacks, old.callbacks = old.callbacks, []

    def ring_by(self, tick: int) -> None:
        if tick < self._due or self._event.callbacks is None:
            self.set(tick)
