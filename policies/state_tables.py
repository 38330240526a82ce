"""Decisions looked up by the state of the shop, as an optimal policy needs."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from perishsim.errors import InputError
from perishsim.parameters import Count, Parameters
from perishsim.policies.base import shared
from perishsim.policies.views import Numbers, Shelf


class StateTable(Parameters):
    """The rows of a table. A run that reaches a state with no row stops with an error."""

    states: tuple[tuple[Count, ...], ...] = Field(
        min_length=1, description="One row per state: stock by grade, then optionally the units on order."
    )

    def check_rows(self, key: str, answers: Sequence[object], grades: int) -> None:
        widths = {len(state) for state in self.states}
        if widths not in ({grades}, {grades + 1}):
            raise InputError(f"each needs {grades} stock level(s), and optionally units on order", "states")
        if len(set(self.states)) < len(self.states):
            raise InputError("a state is listed twice", "states")
        if math.prod(max(column) + 1 for column in zip(*self.states, strict=True)) > 2**53:
            raise InputError("these states span too many combinations to index", "states")
        if len(answers) != len(self.states):
            raise InputError(f"needs one entry for each of the {len(self.states)} states", key)

    def pack(self, answers: ArrayLike) -> Numbers:
        """[rows, columns, answers per row, each column's range, sorted state codes, answers]"""
        states = np.array(self.states)
        ranges = states.max(axis=0) + 1
        codes = np.ravel_multi_index(tuple(states.T), ranges)
        order = np.argsort(codes)
        rows = np.array(answers, dtype=float).reshape(len(states), -1)[order]
        return np.concatenate([[*states.shape, rows.shape[1]], ranges, codes[order], rows.ravel()])


@shared
def look_up(p: Numbers, shelf: Shelf, answer: int) -> float:
    """That answer in the row for the shelf's state, or NaN if there is none."""
    rows, columns, width = int(p[0]), int(p[1]), int(p[2])
    code = 0.0
    for column in range(columns):
        level = shelf.stock[column] if column < len(shelf.stock) else shelf.on_order
        if level >= p[3 + column]:
            return math.nan
        code = code * p[3 + column] + level
    first = 3 + columns
    row, span = 0, rows
    while span > 1:
        half = span // 2
        row += half if p[first + row + half] <= code else 0
        span -= half
    if p[first + row] != code or answer >= width:
        return math.nan
    return float(p[first + rows + row * width + answer])
