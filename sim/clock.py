"""Time as whole ticks, so that three periods of 0.1 end exactly when a life of 0.3 does."""

from __future__ import annotations

import math
from collections.abc import Iterable
from fractions import Fraction

from perishsim.policies.base import shared
from perishsim.sim.inputs.distributions import Distribution

# The order of events at one instant. A mark is where a run's totals are read.
AGEING, COUNT, MARK, DELIVERY, REVIEW, DEMAND, SWITCH, DONATION = range(8)

NEVER = 2**59
LAST_TICK = NEVER // 2
_FAR = float(NEVER)

# Divides into millionths, and into the hours, minutes and seconds of a day or the days of a week.
TICKS = 2**9 * 3**3 * 5**6 * 7
SHORTEST_TIME = 1e-8


def ticks_per_unit(times: Iterable[Distribution]) -> int:
    """A resolution that holds these times' simple fractions exactly and is fine beside the shortest."""
    used = [time for time in times if 0 < time.mean < math.inf]
    shortest = min((time.mean for time in used), default=1.0)
    ticks = TICKS
    while ticks * shortest < 1e5 and ticks < 1e15:
        ticks *= 10
    while ticks * shortest > 1e12 and ticks % 10 == 0:
        ticks //= 10
    for value in sorted({float(value) for time in used if time.atoms for value in time.atoms[0][:100]}):
        fraction = Fraction(value).limit_denominator(1000)
        finer = math.lcm(ticks, fraction.denominator)
        if math.isclose(fraction, value, rel_tol=1e-12) and finer * min(shortest, 1) <= 1000 * TICKS:
            ticks = finer
    return ticks


@shared
def after(now: int, delay: float, ticks: float) -> int:
    """The tick that lies `delay` time units after `now`."""
    steps = delay * ticks + 0.5
    tick = now + int(steps) if steps < _FAR else NEVER
    return tick if tick < NEVER else NEVER


@shared
def remaining_life(expiry: int, now: int, ticks: float) -> float:
    return (expiry - now) / ticks if expiry < NEVER else math.inf
