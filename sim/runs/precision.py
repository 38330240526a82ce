"""Adding replications until an interval is tight enough, or a budget ends."""

from __future__ import annotations

import math
from dataclasses import dataclass

from perishsim.errors import InputError
from perishsim.sim.runs.intervals import Sample
from perishsim.sim.runs.replications import MAX_REPLICATIONS, Lengths, collect
from perishsim.sim.runs.simulator import Simulator
from perishsim.sim.runs.workers import Workers

# In events, not seconds, so that a result does not depend on the machine.
BUDGET = {"fast": 5e9, "simpy": 2e7}


@dataclass(frozen=True)
class Precision:
    metric: str
    target: float
    """The half-width wanted, as a share of the mean."""
    achieved: float | None
    reached: bool
    budget: float
    """Events."""


def parse_share(name: str, value: float | str | None) -> float | None:
    """0.01 from 0.01, "0.01" or "1%"."""
    if not isinstance(value, str):
        return value
    try:
        return float(value.strip().removesuffix("%")) / (100 if value.strip().endswith("%") else 1)
    except ValueError:
        raise InputError(f"must be a share such as 0.01 or 1% (got '{value}')", name) from None


def is_waste_or_shortage(simulator: Simulator, metric: str) -> bool:
    return any(
        event.endswith(("expired", "overflow", "shortage", "emergency"))
        for event in simulator.measures[metric].events
    )


def relative_half_width(sample: Sample, metric: str) -> float:
    estimate = sample.estimate(metric)
    if estimate.mean is None or estimate.half_width is None or sample.is_rare(metric):
        return math.inf
    if estimate.half_width == 0:
        return 0.0
    return estimate.half_width / abs(estimate.mean) if estimate.mean else math.inf


def tighten(
    simulator: Simulator,
    seed: int,
    workers: Workers,
    lengths: Lengths,
    sample: Sample,
    metric: str,
    target: float,
    budget: float,
    controls: bool,
) -> tuple[Sample, Precision]:
    """Grow the sample in a few large steps, since stopping at the first lucky moment spoils coverage."""
    while True:
        choices = [sample.controlled(simulator.controls if controls else (), metric)]
        # A control that some replications lack altogether is too far from normal.
        sharper = [
            name for name in simulator.sharper_controls if controls and sample.weighted({name: 1.0}).all()
        ]
        enough = 4 * len([*sharper, *simulator.controls]) if sharper else 0
        if sharper and len(sample) >= enough:
            choices.append(sample.controlled([*sharper, *simulator.controls], metric))
        sample = min(choices, key=lambda choice: relative_half_width(choice, metric))
        n, width = len(sample), relative_half_width(sample, metric)
        each = max(
            sample.events / n, simulator.scales.event_rate * (lengths.warmup + lengths.horizon) / 10, 1000
        )
        affordable = min(int(budget / each), MAX_REPLICATIONS)
        # A spread judged from a handful of replications is no ground for stopping.
        reached = (width <= target and n >= 10) or not simulator.scales.random
        if reached or n >= affordable:
            return sample, Precision(metric, target, width if width < math.inf else None, reached, budget)
        wanted = min(max(10, math.ceil(n * min(16, 1.1 * (width / target) ** 2))), affordable)
        wanted = min(wanted, enough) if n < enough else wanted
        (more,) = collect([simulator], seed, workers, lengths, range(n, wanted))
        sample = sample.joined(more)
