"""A stretch of a run that is short enough to draw, and long enough to show how the shelf behaves."""

from __future__ import annotations

import math
from collections.abc import Sequence

from perishsim.sim.model.base_scenario import Model
from perishsim.sim.model.scenario import Scenario
from perishsim.sim.runs.simulator import TimeScales
from perishsim.sim.shop.reference.simpy_engine import UserProcess
from perishsim.studies.tracing.trace import trace
from perishsim.studies.tracing.trace_result import Trace

# What a picture may cost in SimPy events: to reach its stretch, and to draw it.
EVENTS_SKIPPED, EVENTS_DRAWN = 100_000, 2_500
NETWORK_DAYS = 42


def telling_length(scales: TimeScales) -> float:
    """Several lives and order cycles of a shop, unless that takes too many events."""
    telling = max(8 * scales.memory, 3 * scales.cycle, 80 / scales.event_rate)
    return max(1e-6, min(telling, EVENTS_DRAWN / scales.event_rate, scales.history or math.inf))


def glimpse(
    scenario: Model,
    scales: TimeScales,
    seed: int,
    warmup: float,
    horizon: float,
    processes: Sequence[UserProcess] = (),
) -> Trace:
    """The first replication, traced from the end of its warm-up, or from as near to that as is quick."""
    start = min(warmup, math.floor(EVENTS_SKIPPED / scales.event_rate / scales.cycle) * scales.cycle)
    if isinstance(scenario, Scenario):
        length = min(horizon, telling_length(scales))
    else:
        start, length = math.floor(start), math.ceil(min(horizon, NETWORK_DAYS))
    return trace(scenario, seed=seed, start=start, horizon=length, processes=processes)
