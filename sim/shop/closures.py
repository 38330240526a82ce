"""The reviews that remain when nothing is to be ordered for the times in `supply.closed`."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from itertools import islice, pairwise

import numpy as np

from perishsim.policies.views import Numbers
from perishsim.policies.weekdays import WEEKDAYS, ByWeekday
from perishsim.sim.model.scenario import Scenario
from perishsim.sim.model.shop_facts import review_gap

_BLOCK = 512


def reviews_around_closures(shelf: Scenario, first: int) -> tuple[int, Callable[[], Iterator[Numbers]]]:
    """The time of the first review that is kept, and a maker of blocks of the gaps after it."""
    closed, lead_time = set(shelf.supply.closed), shelf.supply.lead_time

    def kept() -> Iterator[int]:
        time = first
        while True:
            weekday = (shelf.first_weekday + time) % 7
            wait = lead_time.by_name()[WEEKDAYS[weekday]] if isinstance(lead_time, ByWeekday) else lead_time
            if time + math.ceil(wait.mean) not in closed:
                yield time
            time += round(review_gap(shelf, weekday))

    def blocks() -> Iterator[Numbers]:
        gaps = (later - earlier for earlier, later in pairwise(kept()))
        while True:
            yield np.fromiter(islice(gaps, _BLOCK), np.float64)

    return next(kept()), blocks
