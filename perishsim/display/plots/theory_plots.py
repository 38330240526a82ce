"""Pictures of an exact steady state, alone or beside simulation."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, PercentFormatter
from numpy.typing import NDArray

from perishsim.display.plots.snapshots import FinishedRun, Snapshots, take_snapshots
from perishsim.display.plots.style import BLUE, GREY, INK, ORANGE, RED, SKY, axes, finish, intervals, plain
from perishsim.display.summary import number, span
from perishsim.policies.views import Numbers
from perishsim.sim.model.scenario import Scenario
from perishsim.sim.runs.intervals import t_quantile
from perishsim.sim.shop.shop_metrics import shop_measures
from perishsim.validation.check import MetricCheck
from perishsim.validation.solvers.solution import LifeDensity, Solution, StockStates

MAX_STATES, MAX_LEVELS = 30, 80
BINS = 30
# The oldest unit's life wanders slowly, so it takes a longer run than stock does.
STATE_EVENTS, LIFE_EVENTS = 80_000, 250_000

_FLOWS = ("supplied", "sales", "waste", "donated", "shortage")
_VERDICTS = {
    "pass": ("agrees", BLUE, "o"),
    "fail": ("differs", RED, "X"),
    "inconclusive": ("cannot tell", GREY, "s"),
}


def plot_distribution(
    shop: Scenario, solution: Solution, ax: Axes | None = None, run: FinishedRun | None = None
) -> Axes:
    """Whichever distribution the exact method gives and, given a run, its simulated twin."""
    ax = axes(ax)
    if solution.oldest is not None:
        return _plot_oldest(ax, shop, solution.oldest, take_snapshots(run, LIFE_EVENTS) if run else None)
    assert solution.states is not None
    return _plot_states(ax, shop, solution.states, take_snapshots(run, STATE_EVENTS) if run else None)


def _plot_oldest(ax: Axes, shop: Scenario, oldest: LifeDensity, seen: Snapshots | None) -> Axes:
    lives, density, unit = *oldest, shop.time_unit.removesuffix("s")
    # A busy shelf's oldest unit keeps to a narrow range of its life.
    occupied = lives[_likely(density)]
    low, high = (occupied[0], occupied[-1]) if len(occupied) > 1 else (lives[0], lives[-1])
    if seen:
        found = seen.oldest[np.isfinite(seen.oldest)]
        low, high = found.min(initial=low), found.max(initial=high)
        edges = np.linspace(low, high, BINS + 1)
        counts = np.array([np.histogram(batch, edges)[0] for batch in seen.oldest])
        heights, middles = seen.shares(counts / np.diff(edges)), (edges[1:] + edges[:-1]) / 2
        ax.stairs(
            [each.mean or 0 for each in heights], edges, fill=True, color=SKY, alpha=0.6, label=_label(seen)
        )
        intervals(ax, middles.tolist(), heights, color=BLUE, marker="", capsize=0, elinewidth=0.8)
    ax.plot(lives, density, color=INK, label="exact (level crossing)")
    cutoffs = [cutoff for cutoff in shop.cutoffs if low <= cutoff <= high]
    for stage, cutoff in enumerate(cutoffs):
        ax.axvline(cutoff, color=ORANGE, linestyle="--", label=None if stage else "markdown starts")
    ax.set_xlim(low, high)
    ax.set_ylim(bottom=0)
    title = f"{shop.name}: life left in the oldest unit"
    return finish(ax, title, f"Remaining life ({unit}s)", f"Density (per {unit})")


def _plot_states(ax: Axes, shop: Scenario, states: StockStates, seen: Snapshots | None) -> Axes:
    names, title = shop.grade_names, f"{shop.name}: time spent at each level of stock"
    stock, probability, step = *states, 1
    if len(names) == 1:
        step = int(np.ptp(stock[_likely(probability)])) // MAX_LEVELS + 1
        stock, bar = np.unique(stock // step, axis=0, return_inverse=True)
        probability = np.bincount(bar.ravel(), probability).astype(float)
        shown = np.flatnonzero(_likely(probability))
        at = stock[shown, 0] * step + (step - 1) / 2
        label = "Stock (units)" if step == 1 else f"Stock (units, {step:,} levels to a bar)"
        ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    else:
        shown = np.sort(np.argsort(-probability)[:MAX_STATES])
        at, label = np.arange(len(shown), dtype=float), f"Stock ({', '.join(names)})"
        ax.set_xticks(at, [", ".join(map(str, row)) for row in stock[shown]], rotation=90)
        if len(shown) < len(stock):
            share = probability[shown].sum()
            title += f"\n(the {len(shown)} likeliest of {len(stock):,} states, {share:.0%} of the time)"
    ax.bar(at, probability[shown], width=0.8 * step, color=SKY, label="exact")
    if seen and seen.stock.shape[2] == len(names):
        counts = np.array([(seen.stock // step == state).all(axis=2).sum(axis=1) for state in stock[shown]])
        shares = seen.shares(counts.T)
        intervals(ax, at.tolist(), shares, color=INK, markersize=3, capsize=0, label=_label(seen))
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    ax.set_ylim(bottom=0)
    ax.grid(False, axis="x")
    return finish(ax, title, label, "Share of the time")


def _likely(heights: Numbers) -> NDArray[np.bool_]:
    """Which are tall enough to be seen."""
    return heights >= 1e-4 * float(heights.max())


def _label(seen: Snapshots) -> str:
    return plain(f"simulated for {span(seen.length, seen.time_unit)},\nwith 95% intervals")


def plot_flows(shop: Scenario, metrics: Mapping[str, float | None], ax: Axes | None = None) -> Axes:
    """Where the units go: what every exact method can show."""
    ax, measures = axes(ax), shop_measures(shop)
    flows = {name: value for name in _FLOWS if (value := metrics.get(name)) is not None}
    flows = {name: value for name, value in flows.items() if value or measures[name].headline}
    bars = ax.barh([measures[name].label for name in flows], list(flows.values()), color=BLUE, height=0.6)
    ax.bar_label(bars, [number(value) for value in flows.values()], padding=4, fontsize=9)
    ax.invert_yaxis()
    ax.margins(x=0.15)
    ax.grid(False, axis="y")
    return finish(ax, f"{shop.name}: exact flows", measures["sales"].unit.capitalize())


def plot_differences(
    name: str, checks: Mapping[str, MetricCheck], degrees: int, limit: float, ax: Axes | None = None
) -> Axes:
    """Each metric's z, against the range that chance gives one metric 19 times in 20, and the test's limit.

    A run with no spread has no z, and shows its differences as shares of the exact values.
    """
    ax = axes(ax)
    gaps = {metric: each.z for metric, each in checks.items() if each.z is not None}
    if gaps:
        usual, label = t_quantile(degrees), "Difference (standard errors)"
        ax.axvspan(-usual, usual, color=SKY, alpha=0.25, linewidth=0, label="95% interval")
        ax.axvline(-limit, color=GREY, linestyle="--", linewidth=1, label="limit")
        ax.axvline(limit, color=GREY, linestyle="--", linewidth=1)
    else:
        means = {metric: each.simulated.mean for metric, each in checks.items() if each.exact}
        gaps = {metric: mean / checks[metric].exact - 1 for metric, mean in means.items() if mean is not None}
        label = "Difference (share of the exact value)"
        ax.xaxis.set_major_formatter(PercentFormatter(1))
    ax.axvline(0, color=GREY, linewidth=1)
    for verdict, (words, colour, marker) in _VERDICTS.items():
        marks = [
            (gap, row) for row, (metric, gap) in enumerate(gaps.items()) if checks[metric].verdict == verdict
        ]
        if marks:
            ax.plot(*zip(*marks, strict=True), marker, color=colour, label=words)
    ax.set_yticks(range(len(gaps)), [plain(metric) for metric in gaps])
    ax.invert_yaxis()
    return finish(ax, f"{name}: simulated less exact", label)
