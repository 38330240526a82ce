"""Pictures of how a simulation was run: its warm-up, and how its interval narrowed."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from perishsim.display.plots.style import BLUE, GREY, INK, axes, band, finish, plain
from perishsim.display.summary import span, with_interval
from perishsim.errors import InputError
from perishsim.sim.runs.intervals import Estimate, Sample
from perishsim.sim.runs.metrics import Measure, measure_of
from perishsim.sim.runs.warmup import Pilot


def plot_warmup(
    pilot: Pilot, measures: Mapping[str, Measure], warmup: float, time_unit: str, ax: Axes | None = None
) -> Axes:
    ax = axes(ax)
    for number, (name, series) in enumerate(pilot.series.items()):
        if number == 0 or series.any():
            label = plain(measures[name].label.lower())
            ax.stairs(series, [0, *pilot.times], baseline=None, linewidth=1.5, label=label)
    if warmup:
        ax.axvspan(0, warmup, color=GREY, alpha=0.15, linewidth=0, label="left out as warm-up")
    if pilot.settled:
        ax.axvline(pilot.truncation, color=INK, linestyle="--", linewidth=1, label="MSER's cut")
    ax.set_ylim(0, 1.15 * max(each.max() for each in pilot.series.values()) or 1)
    chosen = f"A warm-up of {span(warmup, time_unit)}" if warmup else "No warm-up"
    title = f"{chosen}, against pilot runs from time 0{'' if pilot.settled else ' that never settle'}"
    return finish(ax, title, f"Time ({time_unit.removesuffix('s')}s)", "Average over pilot runs (units)")


def plot_interval(
    sample: Sample, name: str, final: Mapping[str, Estimate], replayed: bool, ax: Axes | None = None
) -> Axes:
    """The interval of the metric `name` as the sample grows, ending at the run's `final` estimate."""
    measure = measure_of(sample.measures, name)
    rows = "stretches of the history" if replayed else "replications"
    if len(sample) < 3:
        raise InputError(f"it takes three {rows} or more to show an interval narrowing")
    # The very first intervals are so wide that they would flatten the rest.
    fewest = min(len(sample) - 1, len(sample.controls) + (4 if len(sample) >= 10 else 2))
    counts = np.unique(np.geomspace(fewest, len(sample), 200).round().astype(int)).tolist()
    estimates = [*(_first(sample, count, name) for count in counts[:-1]), final[name]]
    ax = axes(ax)
    band(ax, counts, estimates, color=BLUE, label="mean so far")
    ax.collections[-1].set_label("95% interval")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.ticklabel_format(axis="y", useOffset=False)
    label = measure.label.strip().capitalize()
    title = f"{label}, from all {len(sample):,} {rows}: {with_interval(final[name], measure.unit)}"
    return finish(ax, title, f"Number of {rows}", f"{label} ({measure.unit})")


def _first(sample: Sample, count: int, metric: str) -> Estimate:
    return replace(sample, totals=sample.totals[:count], first_half=None).estimate(metric)
