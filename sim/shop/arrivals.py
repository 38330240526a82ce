"""Every way of describing customers, turned into one stream of gaps between them."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from perishsim.errors import InputError
from perishsim.policies.views import Numbers
from perishsim.sim.clock import NEVER
from perishsim.sim.inputs.distributions import Distribution
from perishsim.sim.inputs.streams import BLOCK, Control, Source, block_sizes, sibling, whole
from perishsim.sim.model.shop_sections import Demand

MAX_EMPTY_PERIODS = 50_000_000


def customer_gaps(demand: Demand, ticks: int, controls: tuple[Control, ...]) -> Source:
    name, gaps, profile = "customers", demand.gaps, demand.profile
    if replay := demand.replay:
        return Source(name, lambda _: _at_whole_times(iter([np.array(replay, dtype=np.float64)])))
    if pattern := demand.per_period:
        if all(count.high < 0.5 for count in pattern):
            return Source(name)
        return Source(name, lambda rng: _at_whole_times(_counts(pattern, rng)))
    if gaps is None or profile is None:
        return Source.of(name, gaps, controls)
    if not any(profile):
        return Source(name)
    return Source(name, lambda rng: _profiled(gaps, np.array(profile), ticks, rng))


def with_passers_by(buyers: Source, valuations: Source, buys: Callable[[Numbers], Any]) -> Source:
    """Turn gaps between buyers into gaps between customers: those who will not pay come with the next buyer.

    Valuations stay independent, and the number who would pay is exactly the number given.
    """
    buyer_blocks, valuation_blocks = buyers.blocks, valuations.blocks
    if buyer_blocks is None or valuation_blocks is None:
        return buyers

    def blocks(rng: np.random.Generator) -> Iterator[Numbers]:
        source, waiting, after_buyer = buyer_blocks(rng), np.empty(0), True
        for values in valuation_blocks(sibling(rng, valuations.name)):
            bought = buys(values)
            leads = np.flatnonzero(np.append(after_buyer, bought[:-1]))
            while len(waiting) < len(leads):
                waiting = np.append(waiting, next(source))
            gaps = np.zeros(len(values))
            gaps[leads], waiting, after_buyer = waiting[: len(leads)], waiting[len(leads) :], bought[-1]
            yield gaps

    return Source(buyers.name, blocks)


def _counts(pattern: Sequence[Distribution], rng: np.random.Generator) -> Iterator[Numbers]:
    for size in block_sizes():
        cycles = max(1, size // len(pattern))
        yield whole(np.column_stack([count.sample(rng, cycles) for count in pattern]).ravel())


def _at_whole_times(counts: Iterator[Numbers]) -> Iterator[Numbers]:
    """The first customer of a period brings the whole gap; the others follow at once."""
    start = previous = 0
    for block in counts:
        busy = np.flatnonzero(block)
        if len(busy):
            steps = np.diff(start + busy, prepend=previous)
            ends = np.cumsum(block[busy]).astype(np.int64)
            firsts = np.append(0, ends[:-1])
            for offset in range(0, ends[-1], BLOCK):
                gaps = np.zeros(min(BLOCK, ends[-1] - offset))
                inside = slice(*np.searchsorted(firsts, [offset, offset + BLOCK]))
                gaps[firsts[inside] - offset] = steps[inside]
                yield gaps
            previous = start + int(busy[-1])
        start += len(block)
        if start - previous > MAX_EMPTY_PERIODS:
            raise InputError(f"no customer came in {MAX_EMPTY_PERIODS:,} periods", "demand.per_period")
    while True:
        yield np.full(256, math.inf)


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
