"""Checking that a search stopped on a peak, and not on a slope or a plateau."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from perishsim.studies.experiments.paired_runs import joint_confidence
from perishsim.studies.search.fixed_sample import FixedSample
from perishsim.studies.search.search_space import Point, Space
from perishsim.studies.search.search_stages import LEAPS
from perishsim.studies.search.trials import Trials

# A smaller gain than this share of the objective is not worth a longer search.
_WORTHWHILE = 0.002


class Ground(NamedTuple):
    """What lies around a point."""

    uphill: Point | None = None
    """A clearly better point, if there is one."""
    flat: tuple[int, ...] = ()
    """The numbers that made no difference at all when moved."""
    checked: bool = True
    """False if the budget could not pay for a look."""
    plainer: Point | None = None
    """The point with its flat numbers as they were given, if that makes no difference either."""


def survey(trials: Trials, point: Point) -> Ground:
    """Move each number up and down, by large steps and small ones, on the budget of these trials."""
    space = trials.space
    around = [list(_nearby(space, point, index)) for index in range(len(point))]
    sample = FixedSample(trials, point, trials.budget.events / (1 + sum(map(len, around))))
    if sample.events * (1 + sum(map(len, around))) > 4 * trials.budget.events:
        return Ground(checked=False)
    sample.read([point, *(each for points in around for each in points)])
    if point not in sample.readings:
        return Ground(checked=False)

    def ties(points: list[Point]) -> list[bool]:
        read = (sample.readings[each] for each in points if each in sample.readings)
        return [bool((each.rows == sample.readings[point].rows).all()) for each in read]

    level = [index for index, points in enumerate(around) if any(ties(points))]
    flat = tuple(index for index in level if all(ties(around[index])))
    for index in level[: max(1, int(trials.budget.events / sample.events / len(LEAPS)))]:
        size = space.size(point, index)
        sample.read(space.moved(point, index, size * (leap**way - 1)) for leap in LEAPS for way in (-1, 1))
    uphill = _uphill(trials, sample, point)
    plainer = tuple(space.given[index] if index in flat else value for index, value in enumerate(point))
    sample.read([plainer])
    return Ground(uphill, flat, plainer=plainer if any(ties([plainer])) else None)


def _nearby(space: Space, point: Point, index: int) -> Iterator[Point]:
    knob, size = space.knobs[index], space.size(point, index)
    # Orders come in cases, so a step of less than a case may well change nothing.
    steps = [max(size / 10, knob.case if knob.whole else 0)]
    while steps[-1] / 5 >= (1.5 * knob.step if knob.whole else size / 60 if knob.is_price else size):
        steps.append(steps[-1] / 5)
    moved = (space.moved(point, index, sign * step) for step in steps for sign in (-1, 1))
    yield from (each for each in dict.fromkeys(moved) if each != point)


def _uphill(trials: Trials, sample: FixedSample, point: Point) -> Point | None:
    confidence, here = joint_confidence(len(sample.readings) - 1), sample.readings[point].means
    gains = {}
    for other in sample.readings:
        gaps, reach = sample.gaps(other, point, confidence)
        keeps_targets = (gaps - reach >= 0)[1:] | (sample.standing(other, 4)[1:] >= 0)
        if gaps[0] > max(reach[0], _WORTHWHILE * abs(here[0])) and keeps_targets.all():
            gains[other] = gaps[0]
    return max(gains, key=gains.__getitem__, default=None)
