"""The compiled loops of value iteration.

They work on ragged tables. A row is some stock by age, and its columns are the orders that may be under
way, smallest total first. The more stock, the fewer columns fit under the cap on the position. Demand only
lowers stock and leaves the orders alone, so it maps a row to the first columns of rows at least as long.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, wraps
from typing import ParamSpec

import numpy as np

from perishsim.policies.count_vectors import Counts, Places
from perishsim.policies.views import Numbers

_Arguments = ParamSpec("_Arguments")


def _compiled(signature: str) -> Callable[[Callable[_Arguments, None]], Callable[_Arguments, None]]:
    """Compile on the first call, so that a scenario that is refused never waits for numba."""

    def decorate(function: Callable[_Arguments, None]) -> Callable[_Arguments, None]:
        @cache
        def kernel() -> Callable[_Arguments, None]:
            from perishsim.sim.shop.compiled.compiling import cached

            compiled: Callable[_Arguments, None] = cached(function, signature)
            return compiled

        return wraps(function)(lambda *args, **kwargs: kernel()(*args, **kwargs))

    return decorate


_PRODUCT = "void(i4[::1], i4[::1], f8[::1], i8[::1], f8[::1], i8[::1], f8[::1])"


@_compiled(_PRODUCT)
def expect(
    first_move: Counts,
    target: Counts,
    chance: Numbers,
    starts: Places,
    before: Numbers,
    later_starts: Places,
    after: Numbers,
) -> None:
    """Add to `before` the expectation of `after`, over the moves of a sparse matrix."""
    for row in range(len(starts) - 1):
        here = before[starts[row] : starts[row + 1]]
        for move in range(first_move[row], first_move[row + 1]):
            there, weight = after[later_starts[target[move]] :], chance[move]
            for column in range(len(here)):
                here[column] += weight * there[column]


@_compiled(_PRODUCT)
def spread(
    first_move: Counts,
    target: Counts,
    chance: Numbers,
    starts: Places,
    before: Numbers,
    later_starts: Places,
    after: Numbers,
) -> None:
    """Add to `after` the probabilities that flow from `before`: the transpose of `expect`."""
    for row in range(len(starts) - 1):
        here = before[starts[row] : starts[row + 1]]
        width = len(here)
        while width and here[width - 1] == 0:  # One policy visits a small part of the table.
            width -= 1
        for move in range(first_move[row], first_move[row + 1] if width else 0):
            there, weight = after[later_starts[target[move]] :], chance[move]
            for column in range(width):
                there[column] += weight * here[column]


@_compiled(f"void(i8[::1], {'i4[:, ::1], ' * 3} i8[::1], {'f8[::1], ' * 3} f8, f8[::1], i4[::1])")
def choose(
    starts: Places,
    shelf_of: Counts,
    arrival: Counts,
    still_due: Counts,
    shelf_starts: Places,
    shelf_profit: Numbers,
    order_profit: Numbers,
    future: Numbers,
    tie: float,
    values: Numbers,
    choices: Counts,
) -> None:
    """Fill in each state's best value and order. A larger order must be better by more than `tie`."""
    for carried in range(len(starts) - 1):
        for pipeline in range(starts[carried + 1] - starts[carried]):
            best, chosen, to_beat = -np.inf, 0, -np.inf
            for order in range(len(order_profit)):
                shelf, column = shelf_of[carried, arrival[pipeline, order]], still_due[pipeline, order]
                if shelf < 0 or column >= shelf_starts[shelf + 1] - shelf_starts[shelf]:
                    break  # Past the cap, as all later orders are.
                value = order_profit[order] + shelf_profit[shelf] + future[shelf_starts[shelf] + column]
                best = max(best, value)
                if value > to_beat:
                    chosen, to_beat = order, value + tie
            values[starts[carried] + pipeline], choices[starts[carried] + pipeline] = best, chosen
