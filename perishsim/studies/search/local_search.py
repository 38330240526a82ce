"""A local search whose steps adapt to the scale of the problem, and which can follow a target's boundary.

Each round moves every number up and down, fits a parabola along each, and tries the combined moves that the
parabolas favour. When a sample has no more to tell, the search goes on with a larger one, as in the
retrospective approximation of Chen and Schmeiser (2001).
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations, product

import numpy as np

from perishsim.policies.views import Numbers
from perishsim.studies.search.fixed_sample import FixedSample
from perishsim.studies.search.search_space import Point, Space
from perishsim.studies.search.trials import Trials

CAUTION = 2.0
"""The standard errors by which a point must clear a target."""

_GROWTH = 3
# The first sample is this many times smaller than one that would spend the budget in a single round.
_FIRST_SAMPLE = 100
_MOST_ROUNDS = 40
_COMBINATIONS = 4000


def refine(trials: Trials, field: list[Point], until: float, seed: int) -> tuple[Point, FixedSample]:
    """The best point found from the best of the field, and the last sample, which holds its rivals."""
    space, budget, random = trials.space, trials.budget, np.random.default_rng(seed)
    per_round = 2 * len(space.knobs) + _tries(space)
    centre, events = field[0], budget.left(until) / per_round / _FIRST_SAMPLE
    steps: Numbers | None = None
    while True:
        sample = FixedSample(trials, centre, events)
        if trials.aim.targets:
            sample.anchor(centre, min(max(4, per_round / 2) * sample.events, budget.left(until) / 4))
        sample.read([centre, *field])
        centre = sample.best(CAUTION, centre)
        if centre not in sample.readings:
            return centre, sample
        steps = _first_steps(space, centre) if steps is None else steps
        centre, steps = _descend(trials, sample, centre, steps, until, random)
        field = sample.ranked(0, centre)[: _tries(space)]
        events = min(_GROWTH * sample.events, budget.left(until) / (3 * per_round))
        larger = trials.noisy and trials.work(trials.paired_lengths(events)) > 1.2 * sample.events
        if budget.left(until) < per_round * sample.events or (sample.suits(centre) and not larger):
            return centre, sample


def _descend(
    trials: Trials,
    sample: FixedSample,
    centre: Point,
    steps: Numbers,
    until: float,
    random: np.random.Generator,
) -> tuple[Point, Numbers]:
    """Move on one sample until it shows no better point, at the finest steps that it can tell apart."""
    space = trials.space
    for _ in range(_MOST_ROUNDS):
        sides = [
            (space.moved(centre, i, -step), space.moved(centre, i, step)) for i, step in enumerate(steps)
        ]
        unread = sample.unread(point for pair in sides for point in pair)
        if trials.budget.left(until) < len(unread) * sample.events or not sample.suits(centre):
            break
        sample.read(unread)
        room = int(trials.budget.left(until) / sample.events)
        sample.read(
            _promising(trials, sample, centre, sides, steps, random)[: min(_tries(space), max(room, 0))]
        )
        best = sample.best(CAUTION, centre)
        if not sample.shortfall(best, 0):
            trials.note(float(sample.readings[best].means[0]))
        distance = np.abs(np.subtract(best, centre))
        distinct = np.array([_distinct(sample, centre, pair) for pair in sides])
        # A number that is still travelling takes longer steps. One at rest takes shorter ones.
        factors = np.where(distance > 1.5 * steps, 2, np.where((distance < steps / 2) & distinct, 0.4, 1))
        resized = _within_limits(space, best, steps * factors)
        if best == centre and (resized >= steps).all():
            # Two numbers can work together in ways that neither shows alone.
            pairs = sample.unread(_pair_moves(space, centre, steps))
            if len(pairs) * sample.events <= trials.budget.left(until) / 5:
                sample.read(pairs)
            if (best := sample.best(CAUTION, centre)) == centre:
                break
        centre, steps = best, resized
    return centre, steps


def _pair_moves(space: Space, centre: Point, steps: Numbers) -> Iterator[Point]:
    for first, second in combinations(range(len(steps)), 2):
        for up, on in product((-1, 1), repeat=2):
            yield space.moved(space.moved(centre, first, up * steps[first]), second, on * steps[second])


def _tries(space: Space) -> int:
    """Combined moves to simulate in a round."""
    return min(2 * len(space.knobs), 12)


def _first_steps(space: Space, point: Point) -> Numbers:
    shares = [0.04 if knob.is_price else 0.1 for knob in space.knobs]
    return _within_limits(space, point, np.array([s * space.size(point, i) for i, s in enumerate(shares)]))


def _within_limits(space: Space, point: Point, steps: Numbers) -> Numbers:
    """No finer than a number can change, and no more than a third of its size."""
    limited = []
    for index, (knob, step) in enumerate(zip(space.knobs, steps, strict=True)):
        size = space.size(point, index)
        step = min(step, size / 3)
        limited.append(max(round(step / knob.step), 1) * knob.step if knob.whole else max(step, size / 500))
    return np.array(limited, dtype=float)


def _distinct(sample: FixedSample, centre: Point, sides: tuple[Point, Point]) -> bool:
    """Whether a step either way makes a difference that stands out from the noise."""
    gaps = [sample.gaps(side, centre, 0.9) for side in sides if side != centre and side in sample.readings]
    return all((np.abs(mean) > reach).any() for mean, reach in gaps)


def _promising(
    trials: Trials,
    sample: FixedSample,
    centre: Point,
    sides: list[tuple[Point, Point]],
    steps: Numbers,
    random: np.random.Generator,
) -> list[Point]:
    """Points not yet read, from the most promising, were the effects of the numbers to add up."""
    space, here = trials.space, sample.standing(centre, CAUTION)
    slopes, bends = _parabolas(sample, centre, sides)
    moves = _moves(space, centre, steps, random)
    # Each number at the top of its own parabola: with many numbers, chance would never draw that move.
    peaks = np.divide(
        -slopes[:, 0], 2 * bends[:, 0], out=np.sign(slopes[:, 0]) * steps, where=bends[:, 0] < 0
    )
    moves = np.vstack(
        [moves, *(_allowed(space, centre, peaks.clip(-2 * steps, 2 * steps) / k) for k in (1, 2))]
    )
    moves = np.unique(moves, axis=0)
    expected = here + moves @ slopes + moves**2 @ bends
    order = np.lexsort((-expected[:, 0], trials.shortfall(expected[:, 1:])))[: 10 * _tries(space)]
    found = sample.unread(space.point(np.add(centre, moves[index])) for index in order)
    # Parabolas along single numbers miss a ridge, such as that on which s and S rise together.
    together = [space.point(np.add(centre, sign * steps)) for sign in (-1, 1) if len(steps) > 1]
    return [point for point in sample.unread([*found[:1], *together, *found[1:]]) if space.accepts(point)]


def _parabolas(
    sample: FixedSample, centre: Point, sides: list[tuple[Point, Point]]
) -> tuple[Numbers, Numbers]:
    """The linear and quadratic effect of each number (a row) on each reading (a column)."""
    here = sample.readings[centre].means
    slopes, bends = np.zeros((2, len(sides), len(here)))
    for index, pair in enumerate(sides):
        known = [side for side in pair if side != centre and side in sample.readings]
        gaps = [side[index] - centre[index] for side in known]
        rises = [(sample.readings[side].means - here) / gap for side, gap in zip(known, gaps, strict=True)]
        if len(known) == 2:
            bends[index] = (rises[1] - rises[0]) / (gaps[1] - gaps[0])
        if known:
            slopes[index] = rises[0] - bends[index] * gaps[0]
    return slopes, bends


def _moves(space: Space, centre: Point, steps: Numbers, random: np.random.Generator) -> Numbers:
    """Random moves of up to two steps, some in a few of the numbers and some in all."""
    shape = (_COMBINATIONS, len(steps))
    reach = random.choice([1.0, 2.0], (_COMBINATIONS, 1))
    moving = random.random(shape) < len(steps) ** -random.random((_COMBINATIONS, 1))
    return _allowed(space, centre, random.uniform(-1, 1, shape) * reach * steps * moving)


def _allowed(space: Space, centre: Point, moves: Numbers) -> Numbers:
    """The moves, rounded where a number is whole and kept within its limits."""
    units = np.array([knob.step for knob in space.knobs])
    moves = np.where([knob.whole for knob in space.knobs], np.round(moves / units) * units, moves)
    lows, highs = np.array([(knob.low, knob.high) for knob in space.knobs]).T
    return np.asarray(moves.clip(lows - centre, highs - centre))
