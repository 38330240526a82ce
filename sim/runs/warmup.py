"""How long a model takes to forget its empty start, by the MSER rule (White, 1997) on pilot runs."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from perishsim.policies.views import Numbers
from perishsim.sim.runs.simulator import Simulator
from perishsim.sim.runs.workers import Job, Workers

# Numbered far from the replications that are measured, so the warm-up is independent of them.
PILOTS = range(2**31, 2**31 + 4)
BATCHES = 60
DOUBLINGS = 4
# What a warm-up may always cost, in events, however short the horizon.
AFFORDABLE_EVENTS = 1e5


class Pilot(NamedTuple):
    times: Numbers
    """The end of each batch."""
    series: Mapping[str, Numbers]
    """Each watched metric by batch, averaged over the pilot runs."""
    truncation: float
    """Where MSER would cut."""
    memory: float
    """How long a chance rise or fall takes to fade to 1/e of its size. The empty start fades as slowly."""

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


def fading_lag(runs: Numbers) -> int:
    """The lag at which the rows' autocorrelation falls below 1/e, or 0 if it is below from the first."""
    # Differences between the runs are free of the start and the calendar, which they share.
    noise = runs - runs.mean(axis=0)
    variance, length = (noise**2).mean(), runs.shape[1]
    if math.sqrt(variance) <= 1e-3 * np.abs(runs).mean():
        return 0
    faded = (lag for lag in range(1, length) if (noise[:, lag:] * noise[:, :-lag]).mean() < variance / math.e)
    lag = next(faded, length)
    return lag if lag > 1 else 0


def longest_lead_in(simulator: Simulator, horizon: float) -> float:
    """A bound on the cost of outlasting a pilot's memory, which is endless if there is no steady state."""
    return max(horizon, AFFORDABLE_EVENTS / simulator.scales.event_rate)


def run_pilot(simulator: Simulator, seed: int, horizon: float, workers: Workers) -> Pilot:
    """Lengthen the pilot until its second half is steady and it spans its memory ten times, or give up."""
    scales = simulator.scales
    batch = (
        max(horizon / 2, min(10 * scales.memory, 20_000 / scales.event_rate), 1000 / scales.event_rate)
        / BATCHES
    )
    settled = False
    for _ in range(DOUBLINGS + 1):
        if batch > scales.cycle / 2:
            batch = math.ceil(batch / scales.cycle) * scales.cycle
        elif scales.cycle > 1:
            batch = math.ceil(batch)
        times = np.arange(1, BATCHES + 1, dtype=np.float64) * batch
        (totals,) = workers.run([Job(simulator, seed, PILOTS, times.tolist())], "Finding the warm-up")
        rates = np.diff(totals, axis=1, prepend=0) / batch
        runs = {
            name: rates
            @ np.array([simulator.measures[name].top.get(column, 0.0) for column in simulator.columns])
            for name in simulator.levels
        }
        series = {name: each.mean(axis=0) for name, each in runs.items()}
        # The first cut that settled stands: by chance alone, a longer pilot is cut later.
        if not settled:
            cut = batch * max(map(mser, series.values()), default=0)
        pilot = Pilot(times, series, cut, batch * max(map(fading_lag, runs.values()), default=0))
        settled = pilot.settled
        if settled and times[-1] >= min(10 * pilot.memory, longest_lead_in(simulator, horizon)):
            break
        batch *= 2
    return pilot
