"""A search over a scenario's numbers that needs no derivatives."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from itertools import combinations

from perishsim.parameters import MAX_STOCK
from perishsim.sim.model.base_scenario import Tunable
from perishsim.validation.solvers.lattice_search import Lattice, Point, describe

Setting = dict[str, float]

OUT_OF_TIME = "The time limit ended the search early."

# How far the final sweep reaches on each side, by the number of things swept.
_REACH = {1: 6, 2: 3, 3: 2, 4: 1, 5: 1}
_RATE_HALVINGS = 12
_THRESHOLD_HALVINGS = 2


def search(
    knobs: Sequence[Tunable], value: Callable[[Setting, float], float], deadline: float, reach: int = 6
) -> str:
    """Maximise `value(setting, to_beat)`, which remembers its own best. Returns the box swept, in words.

    A number that need not be whole moves on a grid that is halved again and again. Profit is smooth in
    a rate, which is found to five digits, but moves in steps with a threshold, which is swept like a level.
    """
    centre = [knob.value for knob in knobs]
    halvings = [
        0 if knob.whole else _RATE_HALVINGS if knob.path.startswith("supply") else _THRESHOLD_HALVINGS
        for knob in knobs
    ]
    steps = [1.0 if knob.whole else _first_step(knob) for knob in knobs]
    swept = [each < _RATE_HALVINGS for each in halvings]
    reach = min(reach, _REACH.get(sum(swept), 0))
    known: dict[tuple[float, ...], float] = {}

    def numbers(point: Point) -> tuple[float, ...]:
        return tuple(round(x + step * k, 12) for x, step, k in zip(centre, steps, point, strict=True))

    def value_at(point: Point, to_beat: float) -> float:
        at = numbers(point)
        if at not in known:
            setting = {knob.path: round(x) if knob.whole else x for knob, x in zip(knobs, at, strict=True)}
            known[at] = value(setting, to_beat)
        return known[at]

    box: list[range] = []
    for halving in range(max(halvings, default=0) + 1):
        lattice = Lattice(value_at, (-2 * MAX_STOCK,) * len(knobs), deadline)
        lattice.visit([(0,) * len(knobs)])
        if lattice.best_value == -math.inf:
            return ""
        lattice.climb(_directions(len(knobs)))
        if halving <= _THRESHOLD_HALVINGS or halving == max(halvings):
            while lattice.sweep(tuple(reach * each for each in swept)) and _climbs(lattice):
                pass
        centre = list(numbers(lattice.best))
        steps = [step / 2 if halving < most else step for step, most in zip(steps, halvings, strict=True)]
        box = [range(round(x) - reach, round(x) + reach + 1) for x in centre]
    named = [(_name(knob), side) for knob, side in zip(knobs, box, strict=True) if knob.whole]
    return describe([name for name, _ in named], [_from_zero(side) for _, side in named])


def _climbs(lattice: Lattice) -> bool:
    before = lattice.best
    lattice.climb(_directions(len(before)))
    return lattice.best != before


def _first_step(knob: Tunable) -> float:
    if knob.path.startswith("supply"):
        return (knob.value or 1.0) / 4
    return float(2.0 ** math.floor(math.log2(max(abs(knob.value), 4.0) / 16)))


def _directions(count: int) -> list[Point]:
    """Each number alone, then each pair together and in opposition."""
    moves = [{one: 1} for one in range(count)]
    moves += [{one: 1, other: sign} for one, other in combinations(range(count), 2) for sign in (1, -1)]
    return [tuple(move.get(index, 0) for index in range(count)) for move in moves]


def _name(knob: Tunable) -> str:
    return knob.path.removeprefix("policy.").removeprefix("ordering.")


def _from_zero(side: range) -> range:
    """Without its negative part, unless the best lies there."""
    return side if side[len(side) // 2] < 0 else range(max(side.start, 0), side.stop)
