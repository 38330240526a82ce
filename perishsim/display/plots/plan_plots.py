"""A blood network's plan, day by day."""

from __future__ import annotations

from typing import TYPE_CHECKING

from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from perishsim.display.plots.style import BLUE, GREEN, GREY, ORANGE, RED, axes, finish

if TYPE_CHECKING:
    import pandas as pd


def plot_plan(title: str, days: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Each day's demand as a bar, split by how it is met, under lines for production, stock and waste."""
    ax = axes(ax)
    own_type = days["transfused"] - days["mismatches"]
    ax.bar(days.index, own_type, color=BLUE, alpha=0.35, label="Given own type")
    ax.bar(days.index, days["mismatches"], bottom=own_type, color=BLUE, label="Given a substitute")
    ax.bar(days.index, days["shortage"], bottom=days["transfused"], color=RED, label="Short")
    ax.plot(days["made"], color=GREEN, marker="o", label="Made")
    ax.plot(days["stock"], color=GREY, marker="s", linestyle="--", label="Kept overnight")
    ax.plot(days["waste"], color=ORANGE, marker="^", label="Wasted", clip_on=False)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.set_ylim(bottom=0)
    return finish(ax, title, "Day", "Units")
