"""Recomputed tables against the published ones, and recomputed figures."""

from __future__ import annotations

import math
from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from perishsim.display.plots.style import BLUE, GREEN, GREY, ORANGE, RED, SIZE, axes, finish, marker
from perishsim.validation.published.published_figure import Panel
from perishsim.validation.published.published_table import Figure, Row, Verdict

_MARKS = {
    Verdict.MATCHES: ("o", BLUE),
    Verdict.BETTER: ("^", GREEN),
    Verdict.ERRATUM: ("s", ORANGE),
    Verdict.NOT_REPRODUCED: ("X", RED),
}
_PANEL_SIZE = (5.6, 3.2)
# A parameter whose values span more than this factor is drawn on a logarithmic axis.
_WIDE_RANGE = 30


def plot_reproduction(rows: Sequence[tuple[str, Row]], ax: Axes | None = None) -> Axes:
    """A mark for each (table, row): on a line of its own for one table, on its table's line for several."""
    numbers = list(dict.fromkeys(table for table, _ in rows))
    if len(numbers) == 1:
        title, labels = f"Table {numbers[0]}", [row.label for _, row in rows]
        places = list(range(len(rows)))
    else:
        title, labels = "The published tables", [f"Table {number}" for number in numbers]
        places = [numbers.index(table) for table, _ in rows]
    gaps = [_percent(row.figures[0]) for _, row in rows]

    own_figure, ax = ax is None, axes(ax)
    if own_figure and (figure := ax.get_figure(root=True)):
        figure.set_figheight(max(SIZE[1], 1 + 0.2 * len(labels)))
    for verdict, (shape, colour) in _MARKS.items():
        if chosen := [index for index, (_, row) in enumerate(rows) if row.verdict == verdict]:
            x, y = [gaps[index] for index in chosen], [places[index] for index in chosen]
            ax.scatter(x, y, marker=shape, color=colour, alpha=0.75, label=f"{verdict} ({len(chosen)})")
    ax.axvline(0, color=GREY, linewidth=0.8)
    ax.set_xscale("symlog", linthresh=0.1)
    reach = max(0.1, 2 * max(map(abs, gaps)))
    ax.set(xlim=(-reach, reach), ylim=(len(labels) - 0.5, -0.5))
    ax.xaxis.set_major_formatter("{x:g}%")
    ax.set_yticks(range(len(labels)), labels)
    return finish(ax, f"{title}, recomputed", "Each row's first figure: ours less published, over the larger")


def _percent(figure: Figure) -> float:
    return 100 * figure.difference / (max(abs(figure.published), abs(figure.ours)) or 1)


def plot_panel(title: str, panel: Panel, ax: Axes | None = None) -> Axes:
    """One panel of a recomputed figure."""
    ax = axes(ax)
    for number, (name, values) in enumerate(panel.lines.items()):
        ax.plot(panel.x, values, marker=marker(number), markersize=4, label=name)
    if len(panel.x) > 2 and 0 < _WIDE_RANGE * min(panel.x) < max(panel.x):
        ax.set_xscale("log")
        ax.set_xticks(panel.x, [f"{value:g}" for value in panel.x])
        ax.minorticks_off()
    elif all(float(value).is_integer() for value in panel.x):
        ax.xaxis.set_major_locator(MaxNLocator(nbins=6, steps=[1, 2, 2.5, 5, 10], integer=True))
    if all(value.is_integer() for values in panel.lines.values() for value in values):
        ax.yaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    return finish(ax, title, panel.x_label, panel.y_label)


def plot_panels(title: str, panels: Sequence[tuple[str, Panel]]) -> Axes:
    """Titled panels on one new figure, three abreast. Returns the first one's Axes."""
    from matplotlib import pyplot

    columns = 2 if len(panels) == 4 else min(3, len(panels))
    rows = math.ceil(len(panels) / columns)
    figure = pyplot.figure(
        figsize=(_PANEL_SIZE[0] * columns, _PANEL_SIZE[1] * rows + 0.4), layout="constrained"
    )
    figure.suptitle(title, x=0.01, ha="left", fontweight="bold")
    drawn = [
        plot_panel(name, panel, figure.add_subplot(rows, columns, place))
        for place, (name, panel) in enumerate(panels, 1)
    ]
    return drawn[0]
