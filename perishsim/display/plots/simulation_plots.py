"""Pictures of a simulation: a stretch of it, its warm-up, and how its interval narrowed."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from perishsim.display.plots.style import BLUE, GREY, INK, axes, band, finish, plain
from perishsim.display.summary import span, with_interval
from perishsim.errors import InputError, suggestion
from perishsim.sim.model.scenario import Scenario
from perishsim.sim.runs.diagnostics import main_metric
from perishsim.sim.runs.intervals import Estimate, Sample
from perishsim.sim.runs.warmup import run_pilot
from perishsim.sim.runs.workers import Workers
from perishsim.studies.simulate import Simulation
from perishsim.studies.tracing.trace import trace

# What a picture may cost in SimPy events: to reach its stretch, and to draw it.
EVENTS_SKIPPED, EVENTS_DRAWN = 100_000, 2_500
NETWORK_DAYS = 42


def plot_stretch(run: Simulation, ax: Axes | None = None) -> Axes:
    """The first replication, traced from the end of its warm-up, or from as near to that as is quick."""
    scales = run._simulator.scales
    start = min(run.warmup, math.floor(EVENTS_SKIPPED / scales.event_rate / scales.cycle) * scales.cycle)
    if isinstance(run.scenario, Scenario):
        telling = max(8 * scales.memory, 3 * scales.cycle, 80 / scales.event_rate)
        length = min(run.horizon, max(1e-6, min(telling, EVENTS_DRAWN / scales.event_rate)))
    else:
        start, length = math.floor(start), math.ceil(min(run.horizon, NETWORK_DAYS))
    return trace(run.scenario, seed=run.seed, start=start, horizon=length, processes=run._processes).plot(ax)


def plot_warmup(run: Simulation, ax: Axes | None = None) -> Axes:
    simulator, unit = run._simulator, run.scenario.time_unit
    if simulator.scales.history:
        raise InputError("a recorded history is replayed from its first day, so it has no warm-up to plot")
    pilot = run._lengths.pilot or run_pilot(simulator, run.seed, run.horizon, Workers(1, None))
    ax = axes(ax)
    for number, (name, series) in enumerate(pilot.series.items()):
        if number == 0 or series.any():
            label = plain(simulator.measures[name].label.lower())
            ax.stairs(series, [0, *pilot.times], baseline=None, linewidth=1.5, label=label)
    if run.warmup:
        ax.axvspan(0, run.warmup, color=GREY, alpha=0.15, linewidth=0, label="left out as warm-up")
    if pilot.settled:
        ax.axvline(pilot.truncation, color=INK, linestyle="--", linewidth=1, label="MSER's cut")
    ax.set_ylim(0, 1.15 * max(each.max() for each in pilot.series.values()) or 1)
    warmup = f"A warm-up of {span(run.warmup, unit)}" if run.warmup else "No warm-up"
    title = f"{warmup}, against pilot runs from time 0{'' if pilot.settled else ' that never settle'}"
    return finish(ax, title, f"Time ({unit.removesuffix('s')}s)", "Average over pilot runs (units)")


def plot_interval(run: Simulation, ax: Axes | None = None, metric: str | None = None) -> Axes:
    sample = run._sample
    name = metric or (run.precision.metric if run.precision else main_metric(sample.measures))
    if name not in sample.measures:
        raise InputError(f"unknown metric '{name}'; {suggestion(name, sample.measures)}", "metric")
    rows = "stretches of the history" if run._simulator.scales.history else "replications"
    if len(sample) < 3:
        raise InputError(f"it takes three {rows} or more to show an interval narrowing")
    # The very first intervals are so wide that they would flatten the rest.
    fewest = min(len(sample) - 1, len(sample.controls) + (4 if len(sample) >= 10 else 2))
    counts = np.unique(np.geomspace(fewest, len(sample), 200).round().astype(int)).tolist()
    estimates = [*(_first(sample, count, name) for count in counts[:-1]), run.metrics[name]]
    ax, measure = axes(ax), sample.measures[name]
    band(ax, counts, estimates, color=BLUE, label="mean so far")
    ax.collections[-1].set_label("95% interval")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.ticklabel_format(axis="y", useOffset=False)
    label = measure.label.strip().capitalize()
    title = f"{label}, from all {len(sample):,} {rows}: {with_interval(run.metrics[name], measure.unit)}"
    return finish(ax, title, f"Number of {rows}", f"{label} ({measure.unit})")


def _first(sample: Sample, count: int, metric: str) -> Estimate:
    return replace(sample, totals=sample.totals[:count], first_half=None).estimate(metric)
