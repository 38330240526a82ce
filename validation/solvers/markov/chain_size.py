"""How large a chain will be, told before it is built."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from perishsim.errors import AssumptionError
from perishsim.validation.solvers.markov.policy_decisions import Manager
from perishsim.validation.solvers.markov.stockroom import State

MAX_STATES = 300_000


def too_large(states: float | None = None, advice: str = "simulate it instead") -> AssumptionError:
    """The refusal of a chain with at least that many states."""
    count = "" if states is None else f" (at least {states:,.0f})" if states < 1e12 else f" ({states:.0e})"
    return AssumptionError(f"this shop has more states{count} than the limit of {MAX_STATES:,}; {advice}")


def count_shelves(room: Sequence[float], total: int) -> float:
    """The ways to hold at most `total` units in grades with this much room."""
    ways = np.zeros(total + 1)
    ways[0] = 1.0
    for units in room:
        ways = np.minimum(np.cumsum(ways), 1e290)
        if units < total:
            ways[int(units) + 1 :] -= ways[: total - int(units)].copy()
    return float(ways.sum())


@lru_cache(maxsize=64)
def most_units(room: tuple[float, ...], states: float) -> int:
    """The largest total stock that fits in so many states, or all there is room for."""
    low, high = 0, int(min(states, sum(room)))
    while low < high:
        middle = (low + high + 1) // 2
        low, high = (middle, high) if count_shelves(room, middle) <= states else (low, middle - 1)
    return low


def peak_stock(manager: Manager, start: State, enough: float) -> int:
    """The stock that supply builds up while nothing leaves, counted until it passes `enough`."""
    if manager.stockroom.stream_rate:
        return int(min(manager.stockroom.capacity, manager.stockroom.room[0], enough + 1))
    state = start
    seen: set[State] = set()
    while state not in seen and sum(state.stock) <= enough and len(seen) < MAX_STATES:
        seen.add(state)
        state, _ = manager.settle(state)
        event = next(manager.stockroom.arrivals(state), None) or next(manager.supplies(state), None)
        state = event.state if event else state
    return sum(state.stock)
