"""Run one replication on SimPy."""

from __future__ import annotations

from collections.abc import Callable, Generator, Sequence
from typing import Any

from perishsim.errors import InputError
from perishsim.sim.clock import MARK
from perishsim.sim.environment import Environment, Process
from perishsim.sim.model.support import REAL_SHELF_KEYS, TEXTBOOK_KEYS
from perishsim.sim.runs.simulator import Heartbeat
from perishsim.sim.shop.reference import processes
from perishsim.sim.shop.reference.shop import Shop, ShopEvent
from perishsim.sim.shop.setup import Setup

UserProcess = Callable[[Environment, Shop], Process]

UNDERSTOOD = TEXTBOOK_KEYS | REAL_SHELF_KEYS | {"supply.closed"}

_BEATS = 25


def replicate(
    setup: Setup,
    seed: int,
    replication: int,
    marks: Sequence[int],
    beat: Heartbeat,
    extra: Sequence[UserProcess] = (),
    observer: Callable[[ShopEvent], Any] | None = None,
) -> list[list[float]]:
    """The totals at each mark, given in ticks."""
    env = Environment(setup.ticks)
    shop = Shop(env, setup, seed, replication)
    shop.observer = observer
    processes.start(env, shop)
    for process in extra:
        if not isinstance(started := process(env, shop), Generator):
            raise InputError("each must yield SimPy events, such as env.timeout(1)", "processes")
        env.process(started)
    env.process(_heartbeat(env, max(marks, default=0), beat))
    rows = []
    for mark in marks:
        env.run(until=env.at(mark, MARK))
        rows.append(shop.read_totals())
    return rows


def _heartbeat(env: Environment, end: int, beat: Heartbeat) -> Process:
    for step in range(1, _BEATS):
        yield env.at(end * step // _BEATS, MARK)
        beat(step / _BEATS)
