"""How much a metric varies from one stretch of time to another, such as from month to month."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from perishsim.errors import InputError
from perishsim.sim.runs.intervals import Sample
from perishsim.sim.runs.metrics import TIME
from perishsim.sim.runs.replications import Lengths
from perishsim.sim.runs.simulator import Simulator
from perishsim.sim.runs.workers import Job, Workers

# Enough to place a 5th percentile, and few enough totals to keep memory flat in the horizon.
FEWEST_STRETCHES, MOST_TOTALS = 400, 4_000_000


@dataclass(frozen=True)
class Spread:
    """Percentiles of a metric over stretches of equal length: 5% fall below `p5`, and 5% above `p95`.

    Attributes
    ----------
    p5, p50, p95 : float or None
        None if the metric is undefined in every stretch.
    """

    p5: float | None
    p50: float | None
    p95: float | None


def spread_over(
    simulator: Simulator, seed: int, workers: Workers, lengths: Lengths, per: float, may_lengthen: bool
) -> tuple[dict[str, Spread], int]:
    """Each metric's spread over stretches of `per` after the warm-up, and the number of stretches."""
    each, replications = math.floor(lengths.horizon / per + 1e-9), lengths.replications
    if may_lengthen and simulator.scales.history is None and simulator.scales.sell_down is None:
        each = max(each, math.ceil(FEWEST_STRETCHES / replications))
    if not each:
        raise InputError(f"must not be longer than the horizon of {lengths.horizon:g}", "per")
    most = max(FEWEST_STRETCHES, MOST_TOTALS // len(simulator.columns))
    replications = min(replications, most)
    marks = lengths.warmup + per * np.arange(min(each, most // replications) + 1)
    (totals,) = workers.run([Job(simulator, seed, range(replications), marks.tolist())], "Finding the spread")
    rows = np.diff(totals, axis=1).reshape(-1, len(simulator.columns))
    stretches = Sample(
        simulator.measures, [*simulator.columns, TIME], np.c_[rows, np.full(len(rows), per)], None, 0
    )
    spreads = {}
    for name, measure in simulator.measures.items():
        top, bottom = stretches.weighted(measure.top), stretches.weighted(measure.bottom)
        values = top[bottom > 0] / bottom[bottom > 0]
        spreads[name] = Spread(*(np.percentile(values, [5, 50, 95]).tolist() if len(values) else [None] * 3))
    return spreads, len(rows)
