"""Relative value iteration over whole cycles, with the bounds that every sweep proves.

If one more cycle raises every state's value by between `low` and `high`, then no policy earns more than
`high` a cycle, and the policy of that sweep earns at least `low`. With discounting these gains fade
geometrically, and their sums bound the value. The bounds hold after any sweep, converged or not.
"""

from __future__ import annotations

import math
import time
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from perishsim.policies.count_vectors import Counts
from perishsim.sim.runs import progress
from perishsim.validation.solvers.periodic.day_model import DayModel

TOLERANCE = 1e-7
"""The widest gap between the bounds, relative to the profit."""
DAMPING = 0.85
"""The share of each sweep's change that is kept. Below 1, even a periodic chain converges."""
_ROUNDING = 1e-13


class OrderPlan(NamedTuple):
    """The best order for each state, and what it is proved to earn."""

    choices: list[Counts]
    """By day and state: a row of that day's `orders`."""
    low: float
    """The plan earns at least this: a day on average or, if discounted, in all from the start."""
    high: float
    """No policy within the limits earns more."""
    sweeps: int
    converged: bool


def best_plan(
    days: Sequence[DayModel], discount: float, start: int, most_sweeps: int, deadline: float
) -> OrderPlan:
    """Sweep until the bounds meet, or the sweeps or the time run out."""
    values, per_cycle = np.zeros(days[0].states.starts[-1]), discount ** len(days)
    profits = max(float(np.abs(day.shelf_profit).max() - day.order_profit.min()) for day in days)
    label = f"Value iteration on {sum(day.states.starts[-1] for day in days):,} states"
    first_gap, shown, sweeps = 0.0, 0.0, 0
    with progress.task(label, 1.0) as advance:
        while True:
            sweeps += 1
            noise = _ROUNDING * max(profits, float(np.abs(values).max()))
            later, choices = values, []
            for day in reversed(days):
                later, chosen = day.best(later, noise)
                choices.append(chosen)
            change = later - values
            low, high = float(change.min()) - 2 * noise * len(days), float(change.max()) + noise * len(days)
            wanted = max(TOLERANCE * abs(high + (1 - per_cycle) * values[start]), 100 * noise * len(days))
            if high - low <= wanted or sweeps >= most_sweeps or time.monotonic() > deadline:
                break
            # The gap shrinks geometrically, so its logarithm measures the work done.
            first_gap = max(first_gap, high - low)
            done = max(shown, math.log(first_gap / (high - low)) / math.log(first_gap / wanted))
            advance(done - shown)
            shown = done
            values += DAMPING * change
            values -= values[start]
    converged = high - low <= wanted
    if discount == 1:
        return OrderPlan(choices[::-1], low / len(days), high / len(days), sweeps, converged)
    low, high = (
        float(later[start]) - noise * sign + per_cycle / (1 - per_cycle) * end
        for sign, end in ((len(days), low), (0, high))
    )
    return OrderPlan(choices[::-1], low, high, sweeps, converged)
