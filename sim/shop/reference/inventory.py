"""The units on the shelf in the SimPy engine: by grade and age, and by who moves next."""

from __future__ import annotations

import heapq
from array import array
from bisect import bisect_left, insort
from collections.abc import Iterator
from dataclasses import dataclass
from operator import attrgetter

import numpy as np

from perishsim.sim.clock import NEVER
from perishsim.sim.environment import Environment

_serial = attrgetter("serial")


@dataclass(slots=True)
class Unit:
    serial: int
    delivered: int
    leaves: list[int]
    """The tick at which it leaves each grade; the last is its expiry."""
    grade: int = -1
    """-1 while off the shelf."""


class Stock:
    def __init__(self, env: Environment, grades: int, in_order: bool) -> None:
        self._env, self.in_order = env, in_order
        self.grades: list[list[Unit]] = [[] for _ in range(grades)]
        """Oldest first."""
        self.total = 0
        self._levels = array("q", [0] * grades)
        self.levels = np.frombuffer(memoryview(self._levels).toreadonly(), dtype=np.int64)
        # The ticks at which units left each grade, less those at which they came.
        self._stays = [0] * grades
        # Older grades move first at one instant, which makes room for the fresher ones.
        self._moves: list[tuple[int, int, int, Unit]] = []

    def __iter__(self) -> Iterator[Unit]:
        return (unit for units in self.grades for unit in units)

    def add(self, unit: Unit, grade: int) -> None:
        self._stays[grade] -= self._env.tick
        self._levels[grade] += 1
        self.total += 1
        unit.grade = grade
        units = self.grades[grade]
        if units and units[-1].serial > unit.serial:
            insort(units, unit, key=_serial)
        else:
            units.append(unit)
        if not self.in_order and unit.leaves[grade] < NEVER:
            if len(self._moves) > 2 * self.total + 64:
                self._moves = sorted(move for move in self._moves if move[3].grade == -move[1])
            heapq.heappush(self._moves, (unit.leaves[grade], -grade, unit.serial, unit))

    def take(self, grade: int, number: int) -> Unit:
        self._stays[grade] += self._env.tick
        self._levels[grade] -= 1
        self.total -= 1
        unit = self.grades[grade].pop(number)
        unit.grade = -1
        return unit

    def remove(self, unit: Unit) -> None:
        self.take(unit.grade, bisect_left(self.grades[unit.grade], unit.serial, key=_serial))

    def next_to_move(self) -> Unit | None:
        if self.in_order:
            oldest = (units[0] for units in reversed(self.grades) if units)
            return min(oldest, key=lambda unit: unit.leaves[unit.grade], default=None)
        moves = self._moves
        while moves and moves[0][3].grade != -moves[0][1]:
            heapq.heappop(moves)
        return moves[0][3] if moves else None

    def unit_ticks(self, grade: int) -> int:
        """The grade's stock integrated over time, up to now."""
        return self._stays[grade] + len(self.grades[grade]) * self._env.tick


class GradeView:
    """The `Units` that an issuing policy sees."""

    __slots__ = ("_env", "_in_order", "_sees_expiry", "_units", "chance", "grade")

    def __init__(self, env: Environment, stock: Stock, grade: int, sees_expiry: bool) -> None:
        self._env, self._units = env, stock.grades[grade]
        self._sees_expiry, self._in_order = sees_expiry, stock.in_order
        self.grade, self.chance = grade, 0.0

    @property
    def size(self) -> int:
        return len(self._units)

    @property
    def first_to_expire(self) -> int:
        if not self._sees_expiry:
            return -1
        return 0 if self._in_order else min(range(self.size), key=lambda n: self._units[n].leaves[-1])

    def age_of(self, number: int) -> float:
        if not 0 <= number < len(self._units):
            raise IndexError("no unit has that number")
        return (self._env.tick - self._units[number].delivered) / self._env.ticks
