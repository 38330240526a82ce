"""The three stages of a search: find the right region, climb in it, and race the nearest rivals."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np

from perishsim.policies.views import Numbers
from perishsim.studies.search.search_space import Point, Space
from perishsim.studies.search.trials import Trials

_LADDER = (0.25, 0.5, 0.75, 1.33, 2, 4)
LEAPS = (1.5, 2, 4, 16, 64, 256, 4096, 65536)
"""Factors that may reach the edge of a plateau, from however far out on it."""
_MOST_RUNGS = 6
_MOST_RACES = 8
_MOST_REDRAWS = 20


def scout(trials: Trials, until: float) -> Point:
    """Try rules of thumb, then scale each group of numbers up and down, so that a poor start does no harm."""
    space, budget = trials.space, trials.budget
    groups = _groups(space)
    steps, seen = 2 * len(groups) + 2, []

    def best_of(points: list[Point]) -> Point:
        scores = trials.scores(points, budget.left(until) / max(steps, 2) / len(points))
        # Selling nothing is a plateau with no way off, so all such points tie, and wait for the race.
        ranks = [
            (score > -math.inf, *((False, 0.0) if point in trials.idle else (True, score)))
            for point, score in zip(points, scores, strict=True)
        ]
        winner = ranks.index(max(ranks))
        trials.note(scores[winner])
        trials.follow(points[winner])
        seen.append(len(set(scores) - {-math.inf}))
        return points[winner]

    guesses = first_guesses(space)
    if not trials.reaches(typical := guesses[:2][-1], budget.left(until) / steps / len(guesses)):
        # Runs sized for a start that is far too small would be too short to judge the rule of thumb.
        trials.follow(typical)
    best = best_of(guesses)
    for turn, group in enumerate(groups * 2):
        steps -= 1
        if turn == len(groups) and max(seen) == 1 and budget.left(until) > 0:
            # Nothing has made any difference so far, so the start lies on a plateau.
            leaps = [leap**way for leap in LEAPS[3:] for way in (-1, 1)]
            best = best_of([best, *(far for each in groups for far in _rungs(space, best, each, leaps))])
        for _ in range(_MOST_RUNGS):
            if budget.left(until) < len(_LADDER) * trials.least_events:
                return best
            rungs = _rungs(space, best, group)
            before, best = best, best_of([best, *rungs])
            if best == before or best not in (rungs[0], rungs[-1]):
                break
    return best


def first_guesses(space: Space) -> list[Point]:
    """The given point, the typical one, and the given one with each policy in turn made typical."""
    owners = [".".join(knob.own_path.split(".")[:2]) for knob in space.knobs]
    mixes = [set(owners), *({owner} for owner in dict.fromkeys(owners))]
    guesses = [
        tuple(k.typical if o in mix else v for k, o, v in zip(space.knobs, owners, space.given, strict=True))
        for mix in mixes
    ]
    return list(dict.fromkeys([space.given, *guesses]))


def _groups(space: Space) -> list[list[int]]:
    """Numbers to scale together: prices first, then each policy's levels, then each list or number."""
    lists: dict[str, list[int]] = {}
    levels: dict[str, list[int]] = {}
    for index, knob in sorted(enumerate(space.knobs), key=lambda each: not each[1].is_price):
        lists.setdefault(knob.list_path, []).append(index)
        if knob.whole:
            levels.setdefault(knob.list_path.rpartition(".")[0], []).append(index)
    prices = [group for group in lists.values() if space.knobs[group[0]].is_price]
    return [list(group) for group in dict.fromkeys(map(tuple, [*prices, *levels.values(), *lists.values()]))]


def _rungs(
    space: Space, point: Point, group: Sequence[int], factors: Sequence[float] = _LADDER
) -> list[Point]:
    def moved(index: int, factor: float) -> float:
        knob, value = space.knobs[index], point[index]
        if knob.is_price:
            factor **= 0.35
        return value + (factor - 1) * (
            max(abs(value), 2 * knob.step) if knob.whole else space.size(point, index)
        )

    return [
        space.point(moved(index, factor) if index in group else value for index, value in enumerate(point))
        for factor in factors
    ]


def _spreads(space: Space, point: Point) -> Numbers:
    """How far from the point the first generation ranges."""
    spreads = []
    for index, (knob, value) in enumerate(zip(space.knobs, point, strict=True)):
        if knob.whole:
            spread = max(0.15 * abs(value), 1.5 * knob.step, knob.case / 2)
        else:
            spread = (0.06 if knob.is_price else 0.2) * abs(value) or space.size(point, index) / 2
        spreads.append(min(spread, (knob.high - knob.low) / 3))
    return np.array(spreads)


def evolve(trials: Trials, start: Point, until: float, seed: int) -> list[Point]:
    """CMA-ES with margin (Hamano et al. 2022). Gives its late centre, averaged, and its last one.

    Only ranks within a generation matter to it, and those are taken on common random numbers.
    """
    from cmaes import CMAwM

    space, budget = trials.space, trials.budget
    spreads = _spreads(space, start)
    free = np.flatnonzero(spreads > 0)
    if len(free) < 2 and all(space.knobs[index].whole for index in free):
        return []
    knobs, centre, spreads = (
        [space.knobs[index] for index in free],
        np.array(start, float)[free],
        spreads[free],
    )
    # Each axis is measured in its own spread, as the method starts from a sphere.
    lows = np.maximum([knob.low for knob in knobs], np.floor(centre - 25 * spreads))
    highs = np.minimum([knob.high for knob in knobs], np.ceil(centre + 25 * spreads))
    steps = np.array([max(1, spread // 100) * k.whole for k, spread in zip(knobs, spreads, strict=True)])
    size = 6 + int(3 * math.log(len(free)))
    bounds = np.column_stack([lows, highs]) / spreads[:, None]
    strategy = CMAwM(centre / spreads, 1.0, bounds, steps / spreads, seed=seed % 2**32, population_size=size)

    def point_at(position: Numbers) -> Point:
        values = np.array(start, float)
        values[free] = position * spreads
        return space.point(values)

    def draw() -> tuple[Point, Numbers]:
        for _ in range(_MOST_REDRAWS):
            position, raw = strategy.ask()
            if space.accepts(point := point_at(position)):
                break
        return point, raw

    centres: list[Numbers] = []
    for remaining in range(12 + 8 * len(free), 0, -1):
        if budget.left(until) < size * trials.least_events or strategy.should_stop():
            break
        drawn = [draw() for _ in range(size)]
        # Early generations are far apart and easy to rank, so they get shorter runs.
        share = 1 / remaining * (0.3 + 0.7 * (len(centres) + 1) / (len(centres) + remaining))
        scores = trials.scores([point for point, _ in drawn], share * budget.left(until) / size)
        strategy.tell([(raw, -score) for (_, raw), score in zip(drawn, scores, strict=True)])
        centres.append(strategy.mean.copy())
        trials.note(max(scores))
        trials.follow(drawn[int(np.argmax(scores))][0])
    if not centres:
        return []
    return [point_at(np.mean(centres[-(len(centres) // share or 1) :], axis=0)) for share in (4, 1000)]


def race(trials: Trials, field: Sequence[Point], until: float) -> Point:
    """The best of the field, then of its neighbours in whole numbers, for as long as one of them wins."""
    space, budget = trials.space, trials.budget
    rounds = any(knob.whole for knob in space.knobs)
    best = _halving(trials, field, budget.left(until) / (5 if rounds else 1))
    beaten = {best}
    for _ in range(_MOST_RACES * rounds):
        room = int(budget.left(until) / trials.least_events / 3)
        rivals = [each for each in dict.fromkeys(_neighbours(space, best)) if each not in beaten]
        if not rivals or room < 2:
            break
        best = _halving(trials, [best, *rivals[: room - 1]], budget.left(until) / 2)
        if best in beaten:
            break
        beaten.add(best)
    return best


def _halving(trials: Trials, field: Sequence[Point], events: float) -> Point:
    """Successive halving: the worse half drops out after each heat. A tie goes to the earlier point."""
    totals = dict.fromkeys(field, 0.0)
    heats = math.ceil(math.log2(len(totals)))
    for _ in range(heats):
        each = max(events / heats / len(totals), trials.least_events)
        scores = dict(zip(totals, trials.scores(list(totals), each), strict=True))
        totals = {point: total + each * scores[point] for point, total in totals.items()}
        ranked = sorted(totals, key=totals.__getitem__, reverse=True)[: math.ceil(len(totals) / 2)]
        totals = {point: total for point, total in totals.items() if point in ranked}
        trials.note(scores[ranked[0]])
    return next(iter(totals))


def _neighbours(space: Space, point: Point) -> Iterator[Point]:
    """One level up or down by a step; then, among a few, any two levels."""
    whole = [index for index, knob in enumerate(space.knobs) if knob.whole]
    moves = [{index: step} for index in whole for step in (-1, 1)]
    if len(whole) <= 4:
        moves += [{a: up, b: on} for a, b in combinations(whole, 2) for up in (-1, 1) for on in (-1, 1)]
    for move in moves:
        pairs = enumerate(zip(space.knobs, point, strict=True))
        moved = tuple(k.nearest(value + k.step * move[i]) if i in move else value for i, (k, value) in pairs)
        if space.accepts(moved):
            yield moved
