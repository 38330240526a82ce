"""Rough scales of a shop, read from its scenario before anything runs."""

from __future__ import annotations

import math
from fractions import Fraction

from perishsim.policies import RQ, SS, BaseStock
from perishsim.sim.runs.simulator import TimeScales
from perishsim.sim.shop.setup import Setup


def time_scales_of(setup: Setup) -> TimeScales:
    scenario = setup.scenario
    demand, supply, ordering = scenario.demand, scenario.supply, scenario.policy.ordering
    wanted = demand.mean_rate * max(demand.size.mean, 0)
    life = sum(grade.life.mean if grade.life else math.inf for grade in scenario.grades)
    room = ordering.storage() if hasattr(ordering, "storage") else 0
    room = min(room, setup.capacity)
    arriving = supply.mean_rate if supply.mode == "stream" else room / life
    # Each unit of a basket or a delivery is work too, though not an event.
    rate = (
        max(demand.mean_rate / scenario.counted_share, wanted)
        + arriving
        + sum(charity.mean_rate for charity in scenario.donations)
    )
    rate += 1 / supply.review.mean if supply.review else 0
    rate += 1 if setup.counted or setup.calendar or demand.per_period or demand.replay else 0

    times = [supply.lead_time.mean, supply.review.mean if supply.review else 0]
    if supply.mode == "stream" or not wanted:
        times.append(life)
    else:
        times.append(min(life, max(room, supply.initial_stock) / wanted))
    cycle = _cycle(setup)
    random = any(source.blocks for source in setup.sources[1:]) or any(
        not law.is_constant for law in (*(demand.per_period or ()), *filter(None, [demand.gaps]))
    )
    return TimeScales(
        event_rate=rate or 1.0,
        memory=max(cycle if cycle > 1 else 0, *(time for time in times if time < math.inf)),
        cycle=cycle,
        history=len(demand.replay) if demand.replay else None,
        random=random,
    )


def _cycle(setup: Setup) -> float:
    """The time after which every calendar pattern repeats, if that is reasonably short."""
    demand, ordering = setup.scenario.demand, setup.scenario.policy.ordering
    period = Fraction(setup.period, setup.ticks)
    lengths = [Fraction(len(demand.profile or demand.per_period or (1,))), period]
    if isinstance(ordering, RQ | SS | BaseStock):
        lengths += [period * len(levels) for key, levels in ordering if key != "weights"]
    cycle = 1
    for length in lengths:
        if (longer := math.lcm(cycle, length.numerator)) <= max(1000, lengths[0].numerator):
            cycle = longer
    if (
        cycle == 1
        and demand.mean_rate > 1e4
        and not (demand.per_period or demand.replay or setup.counted or setup.periodic)
    ):
        return 10.0 ** -math.ceil(math.log10(demand.mean_rate / 1e4))
    return float(cycle)
