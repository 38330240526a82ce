"""An order list, and a back-test of the advice."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, date2num

from perishsim.display.plots.style import BLUE, GREY, INK, ORANGE, RED, axes, finish, plain
from perishsim.policies.views import Numbers

if TYPE_CHECKING:
    import pandas as pd

_MOST_ITEMS = 20


def plot_orders(orders: pd.DataFrame, title: str, ax: Axes | None = None) -> Axes:
    """`orders` goes by item, with the columns quantity, forecast, low and high."""
    ax, shown = axes(ax), orders.nlargest(_MOST_ITEMS, "forecast")
    rows = np.arange(len(shown))
    ax.barh(
        rows, shown["high"] - shown["low"], 0.6, shown["low"], color=BLUE, alpha=0.25, label="Range of demand"
    )
    ax.plot(shown["forecast"], rows, "|", color=BLUE, markersize=9, label="Expected sales")
    ax.plot(shown["quantity"], rows, "o", color=INK, markersize=4, label="Order", clip_on=False)
    _name_rows(ax, list(shown.index))
    ax.use_sticky_edges = False
    ax.set_xlim(left=0)
    return finish(
        ax, title + (f": the {len(shown)} best sellers" if len(shown) < len(orders) else ""), "Units"
    )


def plot_gain(dates: Sequence[str], gains: Numbers, ax: Axes | None = None) -> Axes:
    ax = axes(ax)
    ax.axhline(0, color=GREY, linewidth=1)
    ax.plot(_along(ax, dates), np.cumsum(gains), color=BLUE, marker="o" if len(dates) < 30 else "")
    return finish(ax, "Our advice against the moving average", y="Extra profit so far")


def plot_days(dates: Sequence[str], demand: Numbers, delivered: Numbers, ax: Axes | None = None) -> Axes:
    """Both are NaN on closed days."""
    ax = axes(ax)
    days = _along(ax, dates)
    ax.bar(days, demand, 1.0, color=ORANGE, alpha=0.55, linewidth=0, label="Demand")
    ax.plot(days, delivered, color=BLUE, linewidth=0.9, marker=".", markersize=2, label="Our order")
    return finish(ax, "Demand and orders by day", y="Units of all items")


def plot_item_gains(gains: Mapping[str, float], ax: Axes | None = None) -> Axes:
    ax = axes(ax)
    names = sorted(
        sorted(gains, key=lambda name: -abs(gains[name]))[:_MOST_ITEMS], key=lambda name: -gains[name]
    )
    values = [gains[name] for name in names]
    ax.barh(range(len(names)), values, color=[BLUE if value >= 0 else RED for value in values])
    ax.axvline(0, color=GREY, linewidth=1)
    _name_rows(ax, names)
    which = "by item" if len(names) == len(gains) else f"the {len(names)} largest differences"
    return finish(ax, f"Gain over the moving average, {which}", "Extra profit")


def _name_rows(ax: Axes, names: Sequence[str]) -> None:
    ax.set_yticks(range(len(names)), [plain(name if len(name) <= 28 else f"{name[:27]}…") for name in names])
    ax.set_ylim(len(names) - 0.5, -0.5)
    ax.grid(False, axis="y")


def _along(ax: Axes, dates: Sequence[str]) -> Numbers:
    """Where each day lies on the axis. Labels are ISO dates, or like "day 12"."""
    if dates[0].startswith("day"):
        return np.array([float(label.split()[1]) for label in dates])
    locator = AutoDateLocator(minticks=3, maxticks=9)  # type: ignore[no-untyped-call]
    ax.xaxis.set_major_locator(locator)
    ax.xaxis.set_major_formatter(ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
    return np.asarray(date2num(np.array(dates, dtype="datetime64[D]")))  # type: ignore[no-untyped-call]
