"""Every way of describing customers, turned into a stream of gaps between them or of counts."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import accumulate, chain, repeat

import numpy as np

from perishsim.policies.views import Numbers
from perishsim.sim.clock import NEVER
from perishsim.sim.inputs.distributions import Distribution
from perishsim.sim.inputs.streams import BLOCK, Control, Source, block_sizes, sibling, whole
from perishsim.sim.model.demand_section import Demand, Drift


def customer_gaps(
    demand: Demand, ticks: int, controls: tuple[Control, ...], name: str = "customers"
) -> Source:
    """The times between customers who come one by one."""
    gaps, profile = demand.gaps, demand.profile
    if gaps is None or profile is None:
        return Source.of(name, gaps, controls)
    if not any(profile):
        return Source(name)
    speeds = np.array(profile)
    if gaps.is_constant:
        return Source(name, fixed=lambda: _profiled(gaps, speeds, ticks, np.random.default_rng(0)))
    return Source(name, lambda rng: _profiled(gaps, speeds, ticks, rng))


def customer_counts(demand: Demand, name: str) -> Source:
    """The number of customers at each whole time from 0."""
    pattern = demand.per_period or ()
    if demand.replay:
        history = np.array(demand.replay, dtype=np.float64)
        parts = np.split(history, range(BLOCK, len(history), BLOCK))
        return Source(name, fixed=lambda: chain(parts, repeat(np.zeros(256))))
    if all(count.is_constant for count in pattern) and not demand.drift:
        return Source(name, fixed=lambda: _counts(demand, name, np.random.default_rng(0)))
    if len(pattern) == 1 and pattern[0].is_divisible and not (demand.season or demand.drift):
        return Source(name, lambda rng: (whole(pattern[0].sample(rng, n)) for n in block_sizes(512, 2)))
    return Source(name, lambda rng: _counts(demand, name, rng))


def _counts(demand: Demand, name: str, rng: np.random.Generator) -> Iterator[Numbers]:
    pattern, start = demand.per_period or (), 0
    season = np.array(demand.season or (1.0,))
    drift = demand.drift and _Wandering(demand.drift, sibling(rng, f"{name} drift"))
    for size in block_sizes():
        cycles = max(1, size // len(pattern))
        draws = np.empty((cycles, len(pattern)))
        if demand.season or drift:
            factors = season[np.arange(start, start + draws.size) % len(season)]
            factors = factors * drift.levels(draws.size) if drift else factors
            for period, count in enumerate(pattern):
                draws[:, period] = count.sample_scaled(rng, factors[period :: len(pattern)])
        else:
            for period, count in enumerate(pattern):
                draws[:, period] = count.sample(rng, cycles)
        counts, start = whole(draws.ravel()), start + draws.size
        yield from (counts[offset : offset + BLOCK] for offset in range(0, len(counts), BLOCK))


class _Wandering:
    """A lognormal level with mean 1, which starts from its long-run distribution."""

    def __init__(self, drift: Drift, rng: np.random.Generator) -> None:
        self._rng, self._kept = rng, math.exp(-1 / drift.memory)
        self._spread = math.sqrt(math.log1p(drift.sd**2))
        self._last = rng.standard_normal()

    def levels(self, count: int) -> Numbers:
        shocks = self._rng.standard_normal(count) * math.sqrt(1 - self._kept**2)
        path = list(
            accumulate(shocks.tolist(), lambda was, shock: self._kept * was + shock, initial=self._last)
        )
        self._last = path[-1]
        return np.asarray(np.exp(self._spread * np.array(path[1:]) - self._spread**2 / 2))


def _profiled(
    gaps: Distribution, profile: Numbers, ticks: int, rng: np.random.Generator
) -> Iterator[Numbers]:
    """Customers arrive steadily on a clock that runs `profile` times as fast as the real one."""
    open_periods = np.flatnonzero(profile)
    speeds = profile[open_periods]
    starts, cycle = np.cumsum(speeds) - speeds, speeds.sum()
    # Both are kept within one cycle, so that precision does not fall as the run goes on.
    phase, last = 0.0, 0
    for size in block_sizes():
        if gaps.is_constant:
            steady = phase + gaps.mean * np.arange(1, size + 1)
        else:
            steady = phase + np.cumsum(gaps.sample(rng, size))
        # An arrival on a boundary belongs to the period that starts there, rounding error or not.
        cycles, within = np.divmod(steady + 1e-11 * cycle, cycle)
        index = np.searchsorted(starts, within, side="right") - 1
        part = np.clip((within - 1e-11 * cycle - starts[index]) / speeds[index], 0, None)
        periods = np.minimum(cycles * len(profile) + open_periods[index], NEVER // ticks).astype(np.int64)
        times = periods * ticks + np.minimum(np.rint(part * ticks).astype(np.int64), ticks - 1)
        yield np.maximum(np.diff(times, prepend=last), 0) / ticks
        phase, last = steady[-1] - cycles[-1] * cycle, int(times[-1]) - int(cycles[-1]) * len(profile) * ticks
