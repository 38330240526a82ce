"""Reasons not to trust a run's numbers, and intervals for what it never saw."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from perishsim.sim.runs.intervals import CONFIDENCE, ENOUGH_EVENTS, Averager, Estimate, Sample
from perishsim.sim.runs.metrics import Measure
from perishsim.sim.runs.replications import Lengths
from perishsim.sim.runs.simulator import Simulator


def main_metric(measures: Mapping[str, Measure]) -> str:
    """What a user most wants to know: profit, or cost without prices, or waste without money."""
    return next((name for name in ("profit", "cost", "waste") if measures[name].headline), "fill_rate")


def rare_metrics(simulator: Simulator, sample: Sample) -> list[str]:
    if not simulator.scales.random or simulator.scales.history:
        return []
    return [name for name in sample.measures if sample.is_rare(name)]


def estimates(simulator: Simulator, sample: Sample) -> dict[str, Estimate]:
    """Every metric. One whose events were never seen gets a Poisson bound, never 0 +- 0."""
    found = {name: sample.estimate(name) for name in sample.measures}
    for name in rare_metrics(simulator, sample):
        measure, mean = sample.measures[name], found[name].mean
        if sample.seen(name) == 0 and mean is not None:
            size = max(abs(measure.top.get(event, 1.0)) for event in measure.events)
            reach = -math.log((1 - CONFIDENCE) / 2) * size / float(sample.weighted(measure.bottom).sum())
            top = min(mean + reach, 1.0) if measure.unit == "share" else mean + reach
            found[name] = Estimate(mean, max(mean - reach, 0.0) if mean >= 0 else mean - reach, top)
    return found


def cautions(simulator: Simulator, sample: Sample, lengths: Lengths) -> list[str]:
    """The warnings that a result carries."""
    found = [*simulator.notes, *_unsteady(simulator, sample, lengths)]
    told: set[tuple[str, ...]] = set()
    for name in rare_metrics(simulator, sample):
        measure = sample.measures[name]
        if measure.headline and measure.events not in told and not measure.label.startswith(" "):
            told.add(measure.events)
            found.append(_too_few(sample, name))
    if simulator.scales.history and len(sample) == 1:
        found.append("One recorded history of under four weeks gives no interval.")
    elif simulator.scales.history:
        found.append(
            f"This is one recorded history. Intervals come from differences among {len(sample)} stretches "
            "of it, not from replications, and say nothing of seasons it did not see."
        )
    elif len(sample) == 1:
        found.append("One replication gives no interval.")
    return found


def _too_few(sample: Sample, name: str) -> str:
    seen = sample.seen(name)
    if seen < ENOUGH_EVENTS:
        return f"Too few events to estimate {name}: " + (
            f"{seen:,.0f} seen, too rare for its interval to hold. Run longer."
            if seen
            else "none seen. Its upper bound assumes they would come one at a time."
        )
    return (
        f"Too few independent events to estimate {name}: the {seen:,.0f} seen came in bursts, and count as "
        f"{int(sample.independent_events(name))} where its interval needs {ENOUGH_EVENTS}. Run longer."
    )


def _unsteady(simulator: Simulator, sample: Sample, lengths: Lengths) -> Iterator[str]:
    advice = "so these averages depend on the length of the run"
    if sample.first_half is None:
        return
    early = replace(sample, totals=sample.first_half, controls=())
    late = replace(early, totals=sample.totals - sample.first_half)
    # Stock is expected to move in a finite-horizon study, and within a calendar pattern.
    moving = lengths.warmup == 0 or lengths.horizon < 10 * simulator.scales.cycle
    for name in simulator.levels:
        first, second = early.values(name), late.values(name)
        change = Averager(len(sample)).estimate(second - first, confidence=0.999)
        clear = change.low is not None and change.high is not None and change.low * change.high > 0
        runaway = bool(np.all(second > 1.5 * first + 20))
        large = abs(change.mean or 0) > 0.1 * first.mean()
        if (runaway and not (moving and "backorder" not in name)) or (clear and large and not moving):
            yield (
                f"No steady state: {name} averaged {first.mean():,.4g} in the first half of the run and "
                f"{second.mean():,.4g} in the second, {advice}."
            )
            return
    if lengths.pilot and not lengths.pilot.settled:
        yield f"No steady state was found in pilot runs of length {lengths.pilot.times[-1]:,.4g}, {advice}."
    elif lengths.pilot and lengths.warmup < 4 * lengths.pilot.memory:
        yield (
            f"The warm-up of {lengths.warmup:,.4g} may leave a bias: stock takes at least "
            f"{lengths.pilot.memory:,.4g} to forget its start. Give a longer horizon or warm-up."
        )
