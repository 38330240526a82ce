"""Pictures of comparisons, sweeps and robustness studies."""

from __future__ import annotations

import textwrap
from collections.abc import Collection, Mapping, Sequence
from typing import Literal, NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from perishsim.display.plots import style
from perishsim.policies.views import Numbers
from perishsim.sim.runs.intervals import Estimate

# Here colour shows the CV, so every family needs a marker of its own.
_SHAPE_MARKERS = (*style.MARKERS, "<", ">", "d", "p", "h", "+", "x")


class Scale(NamedTuple):
    """What an axis measures."""

    name: str
    unit: str = ""

    def label(self, axis: Axis) -> str:
        """The axis's label. A share also gets its ticks as percentages."""
        if self.unit == "share":
            axis.set_major_formatter(PercentFormatter(1))
        return self.name + f" ({self.unit})" * (self.unit not in ("share", ""))


class ShapeMark(NamedTuple):
    family: str
    cv: float
    change: Estimate


class Varied(NamedTuple):
    """One path of a sweep."""

    path: str
    names: Sequence[str]
    numbers: Sequence[float] | None
    """Its values, rising, if they are all numbers."""


def plot_differences(
    title: str, gaps: Mapping[str, Estimate], leading: Collection[str], scale: Scale, ax: Axes | None
) -> Axes:
    ax = named_rows(ax, list(gaps))
    for row, (name, gap) in enumerate(gaps.items()):
        style.intervals(ax, [row], [gap], across=True, color=style.BLUE if name in leading else style.GREY)
    return style.finish(ax, title, f"{scale.label(ax.xaxis)}, with joint 95% intervals")


def plot_groups(
    title: str, rows: Sequence[str], series: Mapping[str, Sequence[Estimate]], scale: Scale, ax: Axes | None
) -> Axes:
    """A row for each name, and in it a mark for each series."""
    ax = named_rows(ax, rows, height=0.15 * max(len(series), 2), zero=False)
    for number, (name, estimates) in enumerate(series.items()):
        at = [row + 0.7 * ((number + 0.5) / len(series) - 0.5) for row in range(len(rows))]
        looks = {"color": style.colour(number), "marker": style.marker(number), "label": style.plain(name)}
        style.intervals(ax, at, estimates, across=True, **looks)
    return style.finish(ax, title, scale.label(ax.xaxis))


def plot_tradeoff(
    title: str, points: Mapping[str, tuple[Estimate, Estimate]], across: Scale, up: Scale, ax: Axes | None
) -> Axes:
    ax = style.axes(ax)
    for number, (name, (x, y)) in enumerate(points.items()):
        looks = {"color": style.colour(number), "marker": style.marker(number), "markersize": 7}
        style.crosses(ax, [x], [y], label=style.plain(name), **looks)
    return style.finish(ax, title, across.label(ax.xaxis), up.label(ax.yaxis))


def plot_shapes(
    title: str, rows: Sequence[tuple[str, Sequence[ShapeMark]]], scale: Scale, ax: Axes | None
) -> Axes:
    """A row per input, and in it a mark per shape, coloured by its spread."""
    ax = named_rows(ax, [name for name, _ in rows], height=0.6, least=4.8)
    every = [mark for _, marks in rows for mark in marks]
    families = list(dict.fromkeys(mark.family for mark in every))
    spread, colours = Normalize(0, max(mark.cv for mark in every) * 1.1 or 1), colormaps[style.COLOUR_MAP]
    for row, (_, marks) in enumerate(rows):
        ax.axhspan(row - 0.5, row + 0.5, color=style.FAINT, alpha=0.4 * (row % 2), linewidth=0, zorder=0)
        for mark, offset in zip(marks, np.linspace(-0.42, 0.42, len(marks) + 2)[1:-1], strict=True):
            looks = {"color": colours(spread(mark.cv)), "marker": _SHAPE_MARKERS[families.index(mark.family)]}
            style.intervals(ax, [row + offset], [mark.change], across=True, capsize=0, **looks)
    for number, family in enumerate(families):
        ax.plot([], [], _SHAPE_MARKERS[number], color=style.GREY, label=family)
    ax.grid(False, axis="y")
    key = ax.inset_axes((1.05, 0.0, 0.025, 0.28))
    ax.figure.colorbar(ax.scatter([], [], c=[], cmap=colours, norm=spread), cax=key, label="CV")
    return style.finish(ax, title, scale.label(ax.xaxis))


def plot_lines(
    title: str, across: Varied, lines: Mapping[str, Sequence[Estimate]], scale: Scale, ax: Axes | None
) -> Axes:
    """Each line has an estimate for each of the path's values."""
    ax, count = style.axes(ax), len(across.names)
    for number, (name, estimates) in enumerate(lines.items()):
        colour, marker, label = style.colour(number), style.marker(number), style.plain(name) or None
        if across.numbers:
            size = 4 * (count <= 30)
            style.band(
                ax, across.numbers, estimates, markersize=size, color=colour, marker=marker, label=label
            )
        else:
            at = [place + 0.5 * ((number + 0.5) / len(lines) - 0.5) for place in range(count)]
            style.intervals(ax, at, estimates, color=colour, marker=marker, label=label)
    if not across.numbers:
        _name_ticks(ax.xaxis, across.names)
        ax.set_xlim(-0.5, count - 0.5)
    elif all(isinstance(value, int) for value in across.numbers):
        ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    return style.finish(ax, title, across.path, scale.label(ax.yaxis))


def plot_heat_map(
    title: str,
    across: Varied,
    up: Varied,
    cells: Numbers,
    scale: Scale,
    star: Literal["max", "min"] | None,
    ax: Axes | None,
) -> Axes:
    ax = style.axes(ax)
    mesh = ax.imshow(cells, origin="lower", aspect="auto", cmap=style.COLOUR_MAP, interpolation="nearest")
    bar = ax.figure.colorbar(mesh, ax=ax)
    bar.set_label(style.plain(scale.label(bar.ax.yaxis)))
    if star and not np.isnan(cells).all():
        row, column = divmod(int(np.nanargmax(cells if star == "max" else -cells)), len(across.names))
        ax.plot(column, row, "*", markersize=13, color="white", markeredgecolor=style.INK)
        title += " (the star is the best)"
    ax.grid(False)
    _name_ticks(ax.xaxis, across.names)
    _name_ticks(ax.yaxis, up.names)
    return style.finish(ax, title, across.path, up.path)


def named_rows(
    ax: Axes | None, names: Sequence[str], height: float = 0.3, least: float = 3, zero: bool = True
) -> Axes:
    """Axes with a row for each name from the top, and with `zero` a line at 0. A new figure grows to fit."""
    made = style.axes(ax)
    if ax is None and isinstance(made.figure, Figure):
        made.figure.set_figheight(min(40, max(least, 1.2 + height * len(names))))
    made.set_yticks(range(len(names)), [style.plain(textwrap.fill(name, 36)) for name in names])
    made.set_ylim(len(names) - 0.5, -0.5)
    if zero:
        made.axvline(0, color=style.INK, linewidth=0.8)
    return made


def _name_ticks(axis: Axis, names: Sequence[str]) -> None:
    places = range(0, len(names), 1 + len(names) // 16)
    axis.set_ticks(places, [style.plain(textwrap.fill(names[at], 18)) for at in places])
