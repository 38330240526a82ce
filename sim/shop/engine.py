"""Run one replication on SimPy."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

from perishsim.sim.clock import MARK
from perishsim.sim.environment import Environment, Process
from perishsim.sim.shop import processes
from perishsim.sim.shop.setup import Setup
from perishsim.sim.shop.shop import Event, Shop
from perishsim.sim.simulator import Heartbeat

UserProcess = Callable[[Environment, Shop], Process]


def replicate(
    setup: Setup,
    seed: int,
    replication: int,
    marks: Sequence[int],
    beat: Heartbeat,
    extra: Sequence[UserProcess] = (),
    observer: Callable[[Event], Any] | None = None,
) -> list[list[float]]:
    """The totals at each mark, given in ticks."""
    env = Environment(setup.ticks)
    shop = Shop(env, setup, seed, replication)
    shop.observer = observer
    processes.start(env, shop)
    for process in extra:
        env.process(process(env, shop))
    rows, steps = [], 0
    for mark in marks:
        reached = env.at(mark, MARK)
        while reached.callbacks is not None:
            env.step()
            steps += 1
            if steps % 8192 == 0:
                beat(env.tick / marks[-1])
        rows.append(shop.read_totals())
    return rows
