"""The shelf at random moments. A run keeps only totals, so its distributions take a run of their own."""

from __future__ import annotations

import math
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from perishsim.policies.views import Numbers
from perishsim.sim.clock import MARK, after
from perishsim.sim.environment import Environment, Process
from perishsim.sim.model.base_scenario import Model
from perishsim.sim.model.scenario import Scenario
from perishsim.sim.runs import progress
from perishsim.sim.runs.intervals import Averager, Estimate
from perishsim.sim.shop.reference.shop import Shop
from perishsim.sim.shop.reference.simpy_engine import replicate
from perishsim.sim.shop.setup import Setup

BATCHES, PER_BATCH = 10, 4_000


class FinishedRun(Protocol):
    """What a simulation tells of how it was made."""

    @property
    def scenario(self) -> Model: ...
    @property
    def seed(self) -> int: ...
    @property
    def replications(self) -> int: ...
    @property
    def horizon(self) -> float: ...
    @property
    def warmup(self) -> float: ...


class Snapshots(NamedTuple):
    """From one replication on SimPy, in consecutive batches whose differences give the intervals."""

    stock: NDArray[np.int64]
    """By batch, moment and grade."""
    oldest: Numbers
    """The remaining life of the oldest unit, by batch and moment; NaN for an empty shelf."""
    length: float
    time_unit: str

    def shares(self, counts: Numbers) -> list[Estimate]:
        """From counts of moments, with a row for each batch: each column's share of the time."""
        return [Averager(BATCHES).estimate(column / PER_BATCH) for column in counts.T]


def take_snapshots(run: FinishedRun, events: float) -> Snapshots:
    """After the run's warm-up, for as long as the run measured. Each is cut to about this many events."""
    assert isinstance(run.scenario, Scenario)
    setup, affordable = Setup(run.scenario), events / run.scenario.simulator().scales.event_rate
    start, length = (
        min(run.warmup, affordable),
        float(f"{min(run.replications * run.horizon, affordable):.2g}"),
    )
    stock, oldest = [], []

    def look(env: Environment, shop: Shop) -> Process:
        (shelf,) = shop.shelves
        # One moment at random in each equal slice of time, so that no regular pattern is favoured.
        slices = np.arange(BATCHES * PER_BATCH) + shop.random("snapshots").random(BATCHES * PER_BATCH)
        for time in (start + length * slices / len(slices)).tolist():
            yield env.at(after(0, time, env.ticks), MARK)
            stock.append(shop.view().stock.tolist())
            lot = next(iter(shelf.stock), None)
            oldest.append(shelf.remaining_life(lot) if lot else math.nan)

    with progress.task("Sampling the shelf"):
        replicate(setup, run.seed, 0, [after(0, start + length, setup.ticks) + 1], lambda _: None, [look])
    shape = (BATCHES, PER_BATCH)
    return Snapshots(
        np.reshape(stock, (*shape, -1)), np.reshape(oldest, shape), length, run.scenario.time_unit
    )
