"""Selecting the best scenario by the fully sequential procedure of Kim and Nelson (2001).

If the best leads the rest by at least the tolerance, it is chosen with probability 95% or more. Common random
numbers are allowed, and shorten the contest.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from perishsim.policies.views import Numbers
from perishsim.sim.runs.intervals import CONFIDENCE

FIRST_STAGE = 20
# Screening after each batch, not each replication, keeps every core busy.
GROWTH = 1.25


class Selection(NamedTuple):
    best: int
    """The one chosen or, if the budget ended first, the leader."""
    survivors: list[int]
    finished: bool


def select_best(
    first_stage: Numbers, tolerance: float, observe: Callable[[Sequence[int], int], Numbers | None]
) -> Selection:
    """Find the row with the highest mean, dropping each loser as soon as it falls clearly behind.

    `first_stage` has a row of observations for each candidate. `observe(candidates, n)` gives the first n
    observations of each of those, or None if that many cannot be afforded.
    """
    count, n = first_stage.shape
    h_squared = (n - 1) * ((2 * (1 - CONFIDENCE) / (count - 1)) ** (-2 / (n - 1)) - 1)
    variances = np.array([(first_stage - row).var(axis=1, ddof=1) for row in first_stage])
    # After this many observations of a pair, whichever is ahead wins.
    enough = h_squared * variances / tolerance**2
    alive, means = np.arange(count), first_stage.mean(axis=1)
    while True:
        allowance = np.maximum(0, tolerance / (2 * n) * (enough[np.ix_(alive, alive)] - n))
        keep = (means[:, None] >= means[None, :] - allowance).all(axis=1)
        alive, means = alive[keep], means[keep]
        best, last = int(alive[means.argmax()]), enough[np.ix_(alive, alive)].max()
        if n >= last:
            return Selection(best, alive.tolist(), True)
        n = math.ceil(min(GROWTH * n, last))
        seen = observe(alive.tolist(), n)
        if seen is None:
            return Selection(best, alive.tolist(), False)
        means = seen.mean(axis=1)
