"""The look that all plots share. It is set on each Axes, so a user's own rcParams stay as they are.

A plot starts with `ax = axes(ax)`, passes users' names through `plain`, and ends with `finish(ax, ...)`.
"""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from perishsim.display.terminal import printable
from perishsim.sim.runs.intervals import Estimate

# Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness.
BLUE, ORANGE, GREEN, RED = "#0072B2", "#E69F00", "#009E73", "#D55E00"
PURPLE, SKY, YELLOW = "#CC79A7", "#56B4E9", "#F0E442"
COLOURS = (BLUE, ORANGE, GREEN, RED, PURPLE, SKY, YELLOW)
INK, GREY, FAINT = "#222222", "#777777", "#E5E5E5"
MARKERS = ("o", "s", "^", "D", "v", "P", "X", "*")
COLOUR_MAP = "viridis"
SIZE = (8.0, 4.2)


def axes(ax: Axes | None = None) -> Axes:
    """The given Axes, styled, or a new one that Jupyter and `pyplot.show` will display."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.figure(figsize=SIZE, layout="constrained").add_subplot()
    if not ax.has_data():
        ax.set_prop_cycle(color=COLOURS)
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["left", "bottom"]].set_color(GREY)
    ax.tick_params(color=GREY, labelsize=9)
    ax.grid(color=FAINT, linewidth=0.7)
    ax.set_axisbelow(True)
    return ax


def colour(number: int) -> str:
    return COLOURS[number % len(COLOURS)]


def marker(number: int) -> str:
    """Shapes repeat on another cycle than colours, so 56 series stay distinct."""
    return MARKERS[number % len(MARKERS)]


def plain(text: str) -> str:
    """Text as written: Matplotlib reads $...$ as mathematics, and leaves _names out of a legend."""
    text = printable(text).replace("$", r"\$")
    return f" {text}" if text.startswith("_") else text


def finish(ax: Axes, title: str, x: str = "", y: str = "") -> Axes:
    """Add the title and axis labels, made `plain` here, and a legend of whatever has a label."""
    lines = "\n".join(textwrap.fill(line, 72, max_lines=3) for line in title.splitlines())
    ax.set_title(plain(lines), loc="left", fontsize=11, fontweight="bold")
    ax.set_xlabel(plain(x), fontsize=10)
    ax.set_ylabel(plain(textwrap.fill(y, 48)), fontsize=10)
    if labels := ax.get_legend_handles_labels()[1]:
        # Beside the plot, where it can hide no data.
        ax.legend(
            loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False, fontsize=9, ncols=1 + len(labels) // 20
        )
    return ax


def intervals(
    ax: Axes, at: Sequence[float], estimates: Sequence[Estimate], *, across: bool = False, **style: Any
) -> None:
    """Means as marks and intervals as bars, at these x (y if `across`). What is undefined is left out."""
    mean, reach = _spread(estimates)
    where: dict[str, Any] = (
        {"x": mean, "y": at, "xerr": reach} if across else {"x": at, "y": mean, "yerr": reach}
    )
    ax.errorbar(**where, **_MARKS | style)


def crosses(ax: Axes, xs: Sequence[Estimate], ys: Sequence[Estimate], **style: Any) -> None:
    """Marks with an interval in each direction."""
    (x, x_reach), (y, y_reach) = _spread(xs), _spread(ys)
    ax.errorbar(x, y, xerr=x_reach, yerr=y_reach, **_MARKS | style)


def band(ax: Axes, at: Sequence[float], estimates: Sequence[Estimate], **style: Any) -> None:
    """Means as a line, inside a band of their intervals."""
    mean, (below, above) = _spread(estimates)
    (line,) = ax.plot(at, mean, **style)
    ax.fill_between(at, mean - below, mean + above, color=line.get_color(), alpha=0.2, linewidth=0)


_MARKS: dict[str, Any] = {"marker": "o", "markersize": 5, "linestyle": "", "capsize": 3, "elinewidth": 1.2}


def _spread(estimates: Sequence[Estimate]) -> tuple[Any, Any]:
    rows = [(each.mean, each.low, each.high) for each in estimates]
    mean, low, high = np.array(rows, dtype=float).reshape(-1, 3).T
    return mean, np.maximum([mean - low, high - mean], 0)
