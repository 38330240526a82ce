"""The stock of one product in the SimPy engine, as lots. It knows nothing of customers or money."""

from __future__ import annotations

import heapq
from array import array
from bisect import bisect_left, insort
from collections.abc import Iterator
from dataclasses import dataclass, field
from operator import attrgetter

import numpy as np

from perishsim.sim.clock import NEVER
from perishsim.sim.environment import Environment

_serial = attrgetter("serial")


@dataclass(slots=True, order=True)
class Lot:
    """Units that share a delivery and an expiry."""

    serial: int
    """Older lots have lower numbers."""
    units: int = field(compare=False)
    grade: int = field(compare=False)
    delivered: int = field(compare=False)
    leaves: list[int] = field(compare=False)
    """The tick at which it leaves each grade; the last is its expiry."""


class Inventory:
    def __init__(self, env: Environment, grades: int, in_order: bool) -> None:
        self._env, self._in_order = env, in_order
        self.grades: list[list[Lot]] = [[] for _ in range(grades)]
        """Each grade's lots, oldest first."""
        self.units = array("q", [0] * grades)
        """By grade."""
        self.levels = np.frombuffer(memoryview(self.units).toreadonly(), dtype=np.int64)
        """`units` again, read-only, for policies."""
        self.total = 0
        # The ticks at which units left each grade, less those at which they came.
        self._stays = [0] * grades
        # With random lives: who moves next. Older grades go first, which makes room for the fresher ones.
        self._moves: list[tuple[int, int, Lot]] = []

    def __iter__(self) -> Iterator[Lot]:
        return (lot for lots in self.grades for lot in lots)

    def add(self, lot: Lot) -> None:
        self._count(lot.grade, lot.units)
        lots = self.grades[lot.grade]
        if lots and lots[-1].serial > lot.serial:
            insort(lots, lot, key=_serial)
        else:
            lots.append(lot)
        if not self._in_order and lot.leaves[lot.grade] < NEVER:
            if len(self._moves) > 2 * self.total + 64:
                self._moves = sorted(move for move in self._moves if move[2].units)
            heapq.heappush(self._moves, (lot.leaves[lot.grade], -lot.grade, lot))

    def take(self, lot: Lot, units: int) -> None:
        self._count(lot.grade, -units)
        lot.units -= units
        if not lot.units:
            lots = self.grades[lot.grade]
            position = 0 if lots[0] is lot else bisect_left(lots, lot.serial, key=_serial)
            while lots[position] is not lot:
                position += 1
            del lots[position]

    def _count(self, grade: int, change: int) -> None:
        self._stays[grade] -= change * self._env.tick
        self.units[grade] += change
        self.total += change

    def oldest(self) -> Lot:
        """The first lot of the oldest grade in stock."""
        return next(lots[0] for lots in reversed(self.grades) if lots)

    def next_to_move(self) -> Lot | None:
        """The next lot to leave its grade."""
        if self._in_order:
            oldest = (lots[0] for lots in reversed(self.grades) if lots)
            return min(oldest, key=lambda lot: lot.leaves[lot.grade], default=None)
        moves = self._moves
        while moves and not moves[0][2].units:
            heapq.heappop(moves)
        return moves[0][2] if moves else None

    def unit_ticks(self, grade: int) -> int:
        """The grade's stock integrated over time, up to now."""
        return self._stays[grade] + self.units[grade] * self._env.tick
