"""Rough scales of a shop, read from its scenario before anything runs."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction

from perishsim.policies.base import Policy, is_built_in
from perishsim.policies.weekdays import ByWeekday
from perishsim.sim.model.demand_section import Demand
from perishsim.sim.runs.simulator import TimeScales
from perishsim.sim.shop.setup import ClassSetup, Setup, ShelfSetup

_LEVELS = ("r", "Q", "s", "S", "S1", "S2", "b")


def time_scales_of(setup: Setup) -> TimeScales:
    demands = [each.demand for each in setup.classes]
    wanted, in_baskets = [0.0] * len(setup.shelves), [False] * len(setup.shelves)
    for customers in setup.classes:
        for shelf in customers.reach:
            wanted[shelf.number] += _units_wanted(customers.demand) / len(customers.reach)
            in_baskets[shelf.number] |= customers.demand.is_counted
    events = sum(map(_customer_rate, setup.classes))
    steps = sum(1 if _come_as_one(each) else _customer_rate(each) for each in setup.classes)
    for shelf in setup.shelves:
        arriving, other = _supply_rate(shelf), _other_rate(shelf, in_baskets[shelf.number])
        events = events + arriving + other
        steps += other + (arriving if shelf.scenario.supply.mode == "stream" or not shelf.whole_lots else 0)

    times = [time for shelf in setup.shelves for time in _own_times(shelf, wanted[shelf.number])]
    times += [demand.drift.memory for demand in demands if demand.drift]
    cycle = _cycle(setup, demands)
    laws = [law for demand in demands for law in (*(demand.per_period or ()), demand.gaps) if law]
    histories = [len(demand.replay) for demand in demands if demand.replay]
    return TimeScales(
        event_rate=events or 1.0,
        memory=max(cycle if cycle > 1 else 0, *(time for time in times if time < math.inf)),
        cycle=cycle,
        history=min(histories, default=None),
        random=any(source.blocks for source in setup.sources) or not all(law.is_constant for law in laws),
        steps=steps,
        sell_down=_sell_down(setup.shelves),
    )


def _units_wanted(demand: Demand) -> float:
    return demand.mean_rate * max(demand.size.mean, 0)


def _customer_rate(customers: ClassSetup) -> float:
    """Each unit of a basket is work too, though not an event."""
    demand = customers.demand
    return max(demand.mean_rate / customers.reach[0].scenario.share_counted(demand), _units_wanted(demand))


def _come_as_one(customers: ClassSetup) -> bool:
    return (
        customers.together
        and customers.demand.is_counted
        and all(each.whole_lots for each in customers.reach)
    )


def _room(shelf: ShelfSetup) -> float:
    ordering = shelf.scenario.policy.ordering
    return min(float(ordering.storage()) if hasattr(ordering, "storage") else 0, shelf.capacity)


def _supply_rate(shelf: ShelfSetup) -> float:
    supply = shelf.scenario.supply
    return supply.mean_rate if supply.mode == "stream" else _room(shelf) / shelf.life


def _other_rate(shelf: ShelfSetup, counted_demand: bool) -> float:
    """Pick-ups, reviews and the ends of periods."""
    supply = shelf.scenario.supply
    rate = sum(charity.mean_rate for charity in shelf.scenario.donations)
    rate += 1 / supply.review.mean if supply.review else len(supply.order_days or ()) / 7
    return rate + (shelf.counted or shelf.calendar or counted_demand)


def _own_times(shelf: ShelfSetup, wanted: float) -> Iterator[float]:
    supply = shelf.scenario.supply
    yield from (time.mean for time in (*supply.lead_times, supply.review) if time)
    yield from (order.due for order in supply.initial_orders)
    if supply.mode == "stream" or not wanted:
        yield shelf.life
    else:
        lot = max(_room(shelf), sum(supply.opening_stock), shelf.order_limits.least, supply.case_size - 1)
        yield min(shelf.life, lot / wanted)


def _sell_down(shelves: Sequence[ShelfSetup]) -> float | None:
    ends = []
    for shelf in shelves:
        supply = shelf.scenario.supply
        if shelf.policies["ordering"] is not None if supply.mode == "orders" else supply.gaps:
            return None
        if any(supply.opening_stock) or supply.initial_orders:
            longest = sum(grade.life.high if grade.life else math.inf for grade in shelf.scenario.grades)
            ends.append(longest + max((order.due for order in supply.initial_orders), default=0))
    return max(ends, default=None)


def _cycle(setup: Setup, demands: Sequence[Demand]) -> float:
    """The time after which every calendar pattern repeats, if that is reasonably short."""
    lengths = [Fraction(len(demand.profile or demand.per_period or (1,))) for demand in demands]
    longest = max(1000, *(length.numerator for length in lengths))
    lengths += [Fraction(len(demand.season)) for demand in demands if demand.season]
    for shelf in setup.shelves:
        lengths += _patterns(shelf, Fraction(shelf.period, setup.ticks))
    cycle = 1
    for length in lengths:
        if (longer := math.lcm(cycle, length.numerator)) <= longest:
            cycle = longer
    daily = any(demand.is_counted for demand in demands) or any(
        s.counted or s.periodic for s in setup.shelves
    )
    if cycle == 1 and not daily and (rate := sum(demand.mean_rate for demand in demands)) > 1e4:
        return 10.0 ** -math.ceil(math.log10(rate / 1e4))
    return float(cycle)


def _patterns(shelf: ShelfSetup, period: Fraction) -> Iterator[Fraction]:
    supply, ordering = shelf.scenario.supply, shelf.scenario.policy.ordering
    yield period
    if supply.order_days or isinstance(supply.lead_time, ByWeekday):
        yield Fraction(7)
    for key, levels in ordering if isinstance(ordering, Policy) and is_built_in(ordering) else ():
        if isinstance(levels, ByWeekday):
            yield Fraction(7)
        elif key in _LEVELS and isinstance(levels, tuple):
            reviews = len(supply.order_days or ())
            yield Fraction(7 * math.lcm(len(levels), reviews), reviews) if reviews else period * len(levels)
