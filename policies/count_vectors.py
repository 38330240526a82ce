"""A numbering of all rows of counts within limits, so that a table need not list its states."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, NDArray

Counts = NDArray[np.int32]
Places = NDArray[np.int64]

MOST_CELLS = 5_000_000
"""The most columns times units in all that can be numbered."""


class CountVectors:
    """Every row whose counts keep to their limits and steps and total at most `cap`, in dictionary order.

    Attributes
    ----------
    size : float
        The number of rows, which is known without listing them. Infinite if they cannot be numbered.
    running : ndarray
        With `room` left under the cap, a count of `n` in a column passes over
        ``running[column, room] - running[column, room - n]`` rows.
    """

    def __init__(self, limits: ArrayLike, steps: ArrayLike = 1, cap: int | None = None) -> None:
        most = np.asarray(limits, dtype=np.int64)
        self.steps = np.broadcast_to(steps, most.shape).ravel().astype(np.int64)
        self.limits = (most if cap is None else np.minimum(most, cap)).ravel() // self.steps * self.steps
        self.cap = int(self.limits.sum() if cap is None else min(cap, self.limits.sum()))
        self.size = np.inf
        if len(self.limits) * self.cap > MOST_CELLS:
            return
        self.running = np.zeros((len(self.limits), self.cap + 1))
        ways = np.ones(self.cap + 1)  # to fill the later columns, by the room left
        for column in reversed(range(len(self.limits))):
            step, past = self.steps[column], self.limits[column] + self.steps[column]
            in_steps = np.pad(ways, (0, -len(ways) % step)).reshape(-1, step)
            self.running[column] = in_steps.cumsum(axis=0).ravel()[: len(ways)]
            if self.running[column].max() > 2**53:
                return
            ways = self.running[column] - np.pad(self.running[column], (past, 0))[: len(ways)]
        self.size = float(ways[-1])

    def rows(self) -> Counts:
        """All the rows, in order."""
        rows, room = np.zeros((1, len(self.limits)), dtype=np.int32), np.array([self.cap])
        for column in np.flatnonzero(self.limits):
            choices = np.minimum(self.limits[column], room) // self.steps[column] + 1
            rows = np.repeat(rows, choices, axis=0)
            rows[:, column] = positions_within(choices) * self.steps[column]
            room = np.repeat(room, choices) - rows[:, column]
        return rows

    def index(self, rows: Counts) -> Places:
        """Where each of these rows stands among all of them."""
        rows = rows.reshape(len(rows), len(self.limits))
        place, room = np.zeros(len(rows)), np.full(len(rows), self.cap)
        for column in np.flatnonzero(self.limits):
            place += self.running[column, room]
            room -= rows[:, column]
            place -= self.running[column, room]
        return place.astype(np.int64)

    def holds(self, row: Counts) -> bool:
        """Whether this is one of the rows."""
        counts = row.ravel()
        return bool(counts.sum() <= self.cap and np.all((counts <= self.limits) & (counts % self.steps == 0)))


def positions_within(lengths: Places) -> Places:
    """0, 1, 2... within each of several runs laid end to end."""
    return np.arange(lengths.sum()) - np.repeat(np.cumsum(lengths) - lengths, lengths)
