"""Search over whole-number levels: climb to a peak, then try every point in a box around it."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterable, Sequence
from itertools import product

Point = tuple[int, ...]

# Smaller gains are rounding error, and chasing them would walk for ever along a flat ridge.
_WORTH_A_MOVE = 1e-10


class Lattice:
    """Remembers the best point tried so far, and tries no point twice.

    `value(point, to_beat)` is maximised. It may stop early, returning anything up to `to_beat`,
    once it knows that the point does no better. Points below `lowest` are never tried, and after
    the `deadline` only a first point is.
    """

    def __init__(
        self, value: Callable[[Point, float], float], lowest: Point, deadline: float = math.inf
    ) -> None:
        self._value = value
        self._lowest = lowest
        self._deadline = deadline
        self._tried: set[Point] = set()
        self.cut_short = False
        self.best = lowest
        self.best_value = -math.inf

    def __len__(self) -> int:
        return len(self._tried)

    def visit(self, points: Iterable[Point]) -> bool:
        """Try the points, and say whether one of them became the best."""
        before = self.best_value
        for point in points:
            if point in self._tried or any(x < low for x, low in zip(point, self._lowest, strict=True)):
                continue
            if self._tried and time.monotonic() > self._deadline:
                self.cut_short = True
                break
            self._tried.add(point)
            margin = _WORTH_A_MOVE * abs(self.best_value) if math.isfinite(self.best_value) else 0
            value = self._value(point, self.best_value + margin)
            if value > self.best_value + margin:
                self.best, self.best_value = point, value
        return self.best_value > before

    def climb(self, directions: Sequence[Point]) -> None:
        """Move along the directions, both ways, with longer strides while they pay."""
        both_ways = [*directions, *(tuple(-step for step in each) for each in directions)]
        moved = True
        while moved:
            start = self.best
            for direction in both_ways:
                self._stride(direction)
            moved = self.best != start
            # Repeating a whole round's move follows a ridge that runs between the directions.
            self._stride(tuple(new - old for new, old in zip(self.best, start, strict=True)))

    def _stride(self, direction: Point) -> None:
        length = 1
        while self.visit([tuple(x + length * step for x, step in zip(self.best, direction, strict=True))]):
            length *= 2

    def sweep(self, reach: Point) -> tuple[range, ...]:
        """Try every point within `reach` of the best, following the best until it stays put.

        Returns the last box. The best point is at its centre, unless `lowest` cuts it off.
        """
        while True:
            box = tuple(
                range(max(low, x - far), x + far + 1)
                for x, far, low in zip(self.best, reach, self._lowest, strict=True)
            )
            if not self.visit(product(*box)):
                return box


def deadline_after(seconds: float | None) -> float:
    """The deadline for a time limit that starts now."""
    return math.inf if seconds is None else time.monotonic() + seconds


def describe(names: Sequence[str], box: Sequence[range]) -> str:
    """A box in words, such as "r 0 to 7, Q 4 to 16". Levels that were held still are left out."""
    return ", ".join(
        f"{name} {side[0]} to {side[-1]}" for name, side in zip(names, box, strict=True) if len(side) > 1
    )
