"""How long a model takes to forget its empty start, by the MSER rule (White, 1997) on pilot runs."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from perishsim.policies.views import Numbers
from perishsim.sim.simulator import Simulator
from perishsim.sim.workers import Job, Workers

# Numbered far from the replications that are measured, so the warm-up is independent of them.
PILOTS = range(2**31, 2**31 + 4)
BATCHES = 60
DOUBLINGS = 4


class Pilot(NamedTuple):
    times: Numbers
    """The end of each batch."""
    series: Mapping[str, Numbers]
    """Each watched metric by batch, averaged over the pilot runs."""
    truncation: float
    """Where MSER would cut."""

    @property
    def settled(self) -> bool:
        return bool(self.truncation <= self.times[-1] / 2)


def mser(series: Numbers) -> int:
    """How many leading values to drop for the least standard error of what is left."""
    spread = (series - series[-1])[::-1]
    if np.abs(spread).max() <= 1e-9 * np.abs(series).max():
        return 0
    kept = np.arange(1, len(series) + 1)
    error = (np.cumsum(spread**2) - np.cumsum(spread) ** 2 / kept) / kept**2
    # The last few values always look steady among themselves.
    return int(error[::-1][: len(series) * 3 // 4].argmin())


def run_pilot(simulator: Simulator, seed: int, horizon: float, workers: Workers) -> Pilot:
    """Lengthen the pilot until its second half is steady, or give up."""
    pace = simulator.pace
    batch = (
        max(horizon / 2, min(10 * pace.memory, 20_000 / pace.event_rate), 1000 / pace.event_rate) / BATCHES
    )
    for _ in range(DOUBLINGS + 1):
        if batch > pace.cycle / 2:
            batch = math.ceil(batch / pace.cycle) * pace.cycle
        elif pace.cycle > 1:
            batch = math.ceil(batch)
        times = np.arange(1, BATCHES + 1, dtype=np.float64) * batch
        (totals,) = workers.run([Job(simulator, seed, PILOTS, times.tolist())], "Finding the warm-up")
        rates = np.diff(totals.mean(axis=0), axis=0, prepend=0) / batch
        series = {
            name: rates
            @ np.array([simulator.measures[name].top.get(column, 0.0) for column in simulator.columns])
            for name in simulator.levels
        }
        pilot = Pilot(times, series, batch * max(map(mser, series.values()), default=0))
        if pilot.settled:
            break
        batch *= 2
    return pilot
