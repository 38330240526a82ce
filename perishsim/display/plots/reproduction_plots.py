"""Recomputed figures against the published ones."""

from __future__ import annotations

from typing import TYPE_CHECKING

from matplotlib.axes import Axes

from perishsim.display.plots.style import BLUE, GREEN, GREY, ORANGE, RED, SIZE, axes, finish
from perishsim.validation.published.published_table import Figure, Verdict

if TYPE_CHECKING:
    from perishsim.studies.reproduce import Reproduction

_MARKS = {
    Verdict.MATCHES: ("o", BLUE),
    Verdict.BETTER: ("^", GREEN),
    Verdict.ERRATUM: ("s", ORANGE),
    Verdict.UNEXPLAINED: ("X", RED),
}


def plot_reproduction(result: Reproduction, ax: Axes | None = None) -> Axes:
    """A mark for each row: on a line of its own for one table, on its table's line for several."""
    rows, numbers = result._rows, list(result._titles)
    if len(numbers) == 1:
        title, labels = f"Table {numbers[0]}", [each.row.label for each in rows]
        places = list(range(len(rows)))
    else:
        title, labels = "The published tables", [f"Table {number}" for number in numbers]
        places = [numbers.index(each.table) for each in rows]
    gaps = [_percent(each.row.figures[0]) for each in rows]

    own_figure, ax = ax is None, axes(ax)
    if own_figure and (figure := ax.get_figure(root=True)):
        figure.set_figheight(max(SIZE[1], 1 + 0.2 * len(labels)))
    for verdict, (marker, colour) in _MARKS.items():
        if chosen := [index for index, each in enumerate(rows) if each.row.verdict == verdict]:
            x, y = [gaps[index] for index in chosen], [places[index] for index in chosen]
            ax.scatter(x, y, marker=marker, color=colour, alpha=0.75, label=f"{verdict} ({len(chosen)})")
    ax.axvline(0, color=GREY, linewidth=0.8)
    ax.set_xscale("symlog", linthresh=0.1)
    reach = max(0.1, 2 * max(map(abs, gaps)))
    ax.set(xlim=(-reach, reach), ylim=(len(labels) - 0.5, -0.5))
    ax.xaxis.set_major_formatter("{x:g}%")
    ax.set_yticks(range(len(labels)), labels)
    return finish(ax, f"{title}, recomputed", "Each row's first figure: ours less published, over the larger")


def _percent(figure: Figure) -> float:
    return 100 * figure.difference / (max(abs(figure.published), abs(figure.ours)) or 1)
