"""Pictures of comparisons, sweeps and robustness studies."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.ticker import MaxNLocator, PercentFormatter

from perishsim.display.plots import style
from perishsim.sim.runs.metrics import Measure, measure_of
from perishsim.studies.experiments.objective import key_metrics
from perishsim.studies.experiments.scenario_labels import changes_text, value_text
from perishsim.studies.experiments.wording import heading, noun

if TYPE_CHECKING:
    from matplotlib.axis import Axis

    from perishsim.studies.experiments.compare_result import Comparison
    from perishsim.studies.experiments.robustness_result import Robustness
    from perishsim.studies.experiments.sweep_result import Point, Sweep

# Beyond this, a second path reads better as a heat map.
_MOST_LINES = 4
# Here colour shows the CV, so every family needs a marker of its own.
_SHAPE_MARKERS = (*style.MARKERS, "<", ">", "d", "p", "h", "+", "x")


def plot_differences(result: Comparison, ax: Axes | None) -> Axes:
    names, measure = result._ranked, result._measures[result.metric]
    ax = _rows(ax, names)
    for row, name in enumerate(names):
        colour = style.BLUE if name in (result.leader, *result.contenders) else style.GREY
        style.intervals(ax, [row], [result._gap(name)], across=True, color=colour)
    title = f"{result.best} is best" if result.best else f"No clear winner; {result.leader} leads"
    label = _label(ax.xaxis, measure, f"{heading(measure)} less the leader's")
    return style.finish(ax, title, f"{label}, with joint 95% intervals")


def plot_tradeoff(result: Comparison, ax: Axes | None) -> Axes:
    ax = style.axes(ax)
    up, across = [*key_metrics(result._measures, result.metric), "stock"][:2]
    for number, (name, each) in enumerate(result.candidates.items()):
        looks = {"color": style.colour(number), "marker": style.marker(number), "markersize": 7}
        style.crosses(ax, [each.metrics[across]], [each.metrics[up]], label=style.plain(name), **looks)
    x, y = result._measures[across], result._measures[up]
    return style.finish(ax, f"{heading(y)} against {noun(x)}", _label(ax.xaxis, x), _label(ax.yaxis, y))


def plot_shapes(result: Robustness, ax: Axes | None, metric: str) -> Axes:
    """A row per input, and in it a mark per shape, coloured by its spread."""
    measure = measure_of(result._measures, metric)
    inputs = {each.input: each.label for each in result._extremes}
    ax = _rows(ax, list(inputs.values()), height=0.6, least=4.8)
    families = list(dict.fromkeys(each.shape for each in result.outcomes))
    scale = Normalize(0, max(each.cv for each in result.outcomes) * 1.1 or 1)
    colours = colormaps[style.COLOUR_MAP]
    for row, path in enumerate(inputs):
        own = [each for each in result.outcomes if each.input == path]
        ax.axhspan(row - 0.5, row + 0.5, color=style.FAINT, alpha=0.4 * (row % 2), linewidth=0, zorder=0)
        for each, offset in zip(own, np.linspace(-0.42, 0.42, len(own) + 2)[1:-1], strict=True):
            looks = {"color": colours(scale(each.cv)), "marker": _SHAPE_MARKERS[families.index(each.shape)]}
            style.intervals(ax, [row + offset], [each.changes[metric]], across=True, capsize=0, **looks)
    for number, family in enumerate(families):
        ax.plot([], [], _SHAPE_MARKERS[number], color=style.GREY, label=family)
    ax.grid(False, axis="y")
    key = ax.inset_axes((1.05, 0.0, 0.025, 0.28))
    ax.figure.colorbar(ax.scatter([], [], c=[], cmap=colours, norm=scale), cax=key, label="CV")
    label = _label(ax.xaxis, measure, f"Change in {noun(measure)}")
    return style.finish(ax, f"{heading(measure)} with the same means in other shapes", label)


def plot_sweep(result: Sweep, ax: Axes | None, metric: str) -> Axes:
    ax, measure = style.axes(ax), measure_of(result._measures, metric)
    paths = [path for path, values in result.vary.items() if len(values) > 1] or list(result.vary)[:1]
    # Numbers make the better axis; names make the better legend.
    paths.sort(key=lambda path: not _are_numbers(result.vary[path]))
    if len(paths) == 2 and min(len(result.vary[path]) for path in paths) > _MOST_LINES:
        return _heat_map(result, ax, metric, *paths)
    across = max(paths, key=lambda path: (_are_numbers(result.vary[path]), len(result.vary[path])))
    values = result.vary[across]
    lines: dict[str, list[Point]] = {}
    for point in result.points:
        lines.setdefault(changes_text({p: point.values[p] for p in paths if p != across}), []).append(point)
    for number, (name, points) in enumerate(lines.items()):
        looks: dict[str, Any] = {"color": style.colour(number), "marker": style.marker(number)}
        looks["label"] = style.plain(name) or None
        if _are_numbers(values):
            points.sort(key=lambda point: point.values[across])
            at, size = [point.values[across] for point in points], 4 * (len(points) <= 30)
            style.band(ax, at, [point.estimate(metric) for point in points], markersize=size, **looks)
        else:
            shift = 0.5 * ((number + 0.5) / len(lines) - 0.5)
            at = [values.index(point.values[across]) + shift for point in points]
            style.intervals(ax, at, [point.estimate(metric) for point in points], **looks)
    if not _are_numbers(values):
        _name_ticks(ax.xaxis, values)
        ax.set_xlim(-0.5, len(values) - 0.5)
    elif all(isinstance(value, int) for value in values):
        ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    return style.finish(ax, result.scenario.name, across, _label(ax.yaxis, measure))


def _heat_map(result: Sweep, ax: Axes, metric: str, across: str, up: str) -> Axes:
    xs, ys = (sorted(each) if _are_numbers(each) else each for each in (result.vary[across], result.vary[up]))
    cells = np.full((len(ys), len(xs)), np.nan)
    for point in result.points:
        cells[ys.index(point.values[up]), xs.index(point.values[across])] = point.estimate(metric).mean
    mesh = ax.imshow(cells, origin="lower", aspect="auto", cmap=style.COLOUR_MAP, interpolation="nearest")
    bar = ax.figure.colorbar(mesh, ax=ax)
    bar.set_label(style.plain(_label(bar.ax.yaxis, result._measures[metric])))
    title = result.scenario.name
    if metric == result.metric and result._goal and not np.isnan(cells).all():
        row, column = divmod(int(np.nanargmax(cells if result._goal == "max" else -cells)), len(xs))
        ax.plot(column, row, "*", markersize=13, color="white", markeredgecolor=style.INK)
        title += " (the star is the best)"
    ax.grid(False)
    _name_ticks(ax.xaxis, xs)
    _name_ticks(ax.yaxis, ys)
    return style.finish(ax, title, across, up)


def _rows(ax: Axes | None, names: Sequence[str], height: float = 0.3, least: float = 3) -> Axes:
    """Axes with a row for each name from the top, and a line at 0. A new figure grows to fit."""
    made = style.axes(ax)
    if ax is None:
        figure: Any = made.figure
        figure.set_figheight(min(40, max(least, 1.2 + height * len(names))))
    made.set_yticks(range(len(names)), [style.plain(textwrap.fill(name, 36)) for name in names])
    made.set_ylim(len(names) - 0.5, -0.5)
    made.axvline(0, color=style.INK, linewidth=0.8)
    return made


def _name_ticks(axis: Axis, values: Sequence[Any]) -> None:
    places = range(0, len(values), 1 + len(values) // 16)
    axis.set_ticks(places, [style.plain(textwrap.fill(value_text(values[at]), 18)) for at in places])


def _are_numbers(values: Sequence[Any]) -> bool:
    return all(isinstance(value, int | float) for value in values)


def _label(axis: Axis, measure: Measure, name: str | None = None) -> str:
    """An axis's label. A share also gets its ticks as percentages."""
    if measure.unit == "share":
        axis.set_major_formatter(PercentFormatter(1))
    return (name or heading(measure)) + f" ({measure.unit})" * (measure.unit != "share")
