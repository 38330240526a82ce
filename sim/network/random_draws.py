"""What chance decides in one replication. Each source has its own stream, so policies meet the same draws."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Mapping
from functools import cache, partial

import numpy as np

from perishsim.policies.views import Numbers
from perishsim.sim.clock import ticks_per_unit
from perishsim.sim.inputs.streams import generator, whole
from perishsim.sim.model.demand_section import Demand
from perishsim.sim.network.blood_products import Catalogue
from perishsim.sim.network.network_scenario import Network
from perishsim.sim.network.network_sections import DailyArrivals
from perishsim.sim.shop.arrivals import customer_gaps

_CYCLES_PER_BLOCK = _DAYS_PER_BLOCK = 32
# Poisson counts come out the same in blocks of any length, so theirs is chosen for speed.
_POISSON_DAYS = 160


class RandomDraws:
    """Ask for each stream of donors or demand once."""

    def __init__(self, network: Network, catalogue: Catalogue, seed: int, replication: int) -> None:
        self._network, self._catalogue = network, catalogue
        self._stream = cache(partial(generator, seed, replication))
        self._tests = {
            kind: (donors.rejected, self._stream(f"tests.{kind}").binomial)
            for kind, donors in network.donors.items()
        }

    def donors(self, kind: str) -> Iterator[dict[str, int]]:
        donors = self._network.donors[kind]
        shares = self._catalogue.group_shares(donors.blood_groups)
        return map(dict, map(zip, itertools.repeat(shares), self._days(f"donors.{kind}", donors, shares)))

    def demand(self, hospital: str, component: str) -> Iterator[list[int]]:
        visits = self._network.hospitals[hospital].demand[component]
        shares = self._catalogue.shares(component, visits.blood_groups)
        return self._days(f"demand.{hospital}.{component}", visits, shares)

    def _days(self, path: str, visits: DailyArrivals, shares: Mapping[str, float]) -> Iterator[list[int]]:
        split = self._stream(f"{path} groups").multinomial
        return itertools.chain.from_iterable(
            split(counts.astype(np.int64), list(shares.values())).tolist()
            for counts in _daily_counts(visits, self._stream(path))
        )

    def accepted(self, kind: str, donations: float) -> float:
        rejected, draw = self._tests[kind]
        return donations - draw(int(donations), rejected) if rejected else donations

    def chance(self, site: str) -> float:
        return self._stream(f"issuing.{site}").random()


def _daily_counts(visits: DailyArrivals, rng: np.random.Generator) -> Iterator[Numbers]:
    """Blocks of successive days' counts, without end."""
    if visits.gap:
        yield from _renewal_counts(visits, rng)
    while visits.per_period:
        yield whole(
            np.column_stack([law.sample(rng, _CYCLES_PER_BLOCK) for law in visits.per_period])
        ).ravel()
    means = np.tile(
        [visits.mean(day) for day in range(visits.cycle)], math.ceil(_POISSON_DAYS / visits.cycle)
    )
    while True:
        yield rng.poisson(means).astype(np.float64)


def _renewal_counts(visits: DailyArrivals, rng: np.random.Generator) -> Iterator[Numbers]:
    """Count, by day, the customers that a single shelf with these gaps would see."""
    assert visits.gap is not None
    ticks = ticks_per_unit([visits.gap])
    source = customer_gaps(Demand(gap=visits.gap, profile=visits.profile), ticks, ())
    regular = source.fixed() if source.fixed else itertools.repeat(np.full(256, source.constant))
    blocks = source.blocks(rng) if source.blocks else regular
    times, span = np.zeros(0), _DAYS_PER_BLOCK * ticks
    while True:
        drawn = [times]
        while (last := drawn[-1][-1] if len(drawn[-1]) else 0) < span:
            drawn.append(last + np.cumsum(np.rint(next(blocks) * ticks)))
        times = np.concatenate(drawn)
        inside = int(np.searchsorted(times, span))
        yield np.bincount((times[:inside] // ticks).astype(np.int64), minlength=_DAYS_PER_BLOCK).astype(
            np.float64
        )
        times = times[inside:] - span
