"""Stock over time, from a trace."""

from __future__ import annotations

import textwrap
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator
from numpy.typing import NDArray

from perishsim.display.plots.style import COLOURS, GREY, INK, PURPLE, RED, axes, finish, plain
from perishsim.display.timeline import Timeline


class Happening(Protocol):
    """What is drawn of an event of a trace."""

    @property
    def time(self) -> float: ...
    @property
    def kind(self) -> str: ...
    @property
    def stock(self) -> Mapping[str, int]: ...
    @property
    def facts(self) -> Mapping[str, Any]: ...


class StockPath(NamedTuple):
    label: str
    events: Sequence[Happening]
    end: float

    @property
    def times(self) -> list[float]:
        return [*(event.time for event in self.events), self.end]

    @property
    def levels(self) -> NDArray[np.int64]:
        """By time and layer."""
        return np.array([list(event.stock.values()) for event in (*self.events, self.events[-1])])


class _Row(NamedTuple):
    """A row of marks under the stock, one for each event that it `shows`."""

    label: str
    colour: str
    marker: str
    shows: Callable[[Happening], object]


def _of(*kinds: str, fact: str = "") -> Callable[[Happening], object]:
    return lambda event: event.kind in kinds or event.facts.get(fact)


_ROWS = (
    _Row("orders", INK, "^", _of("order")),
    _Row("markdowns", PURPLE, "v", _of("markdown")),
    _Row("donations", GREY, "D", _of("donation")),
    _Row("expiries", RED, "x", _of("expiry", fact="expired")),
    _Row("overflow", RED, "+", _of(fact="overflow")),
    _Row("discards", RED, "s", _of("discard")),
    _Row("shortages", INK, "|", _of("shortage", "backorder", fact="shortage")),
    _Row("emergencies", RED, "*", _of("emergency")),
    _Row("substitutes", GREY, ">", _of(fact="first_choice")),
)


def plot_stock(
    path: StockPath, timeline: Timeline, beside: StockPath | None = None, ax: Axes | None = None
) -> Axes:
    """The path's label is the title. Of the path `beside` it, only the total is drawn."""
    ax, events, times, stock = axes(ax), path.events, path.times, path.levels
    labels, layers = _layers(list(events[0].stock), stock)
    ax.stackplot(times, layers.T, labels=labels, colors=COLOURS, step="post", alpha=0.85, linewidth=0)
    _draw_peaks(ax, np.array(times), layers)
    waiting = [event.facts.get("backorders", 0) for event in (*events, events[-1])]
    if any(waiting):
        ax.step(times, waiting, where="post", color=RED, linewidth=1.2, label="backorders")
    top = max(1, stock.sum(axis=1).max(), *waiting)
    if beside:
        total, label = beside.levels.sum(axis=1), plain(textwrap.fill(beside.label, 28, max_lines=3))
        ax.step(beside.times, total, where="post", color=INK, linewidth=1.2, label=label)
        top = max(top, total.max())
    _mark_events(ax, events, top)
    ax.margins(x=0.01)
    _name_days(ax, timeline, path.end - events[0].time)
    return finish(ax, path.label, f"Time ({timeline.unit.removesuffix('s')}s)", "Stock (units)")


def _draw_peaks(ax: Axes, times: NDArray[np.float64], layers: NDArray[np.int64]) -> None:
    """Where a day's delivery and its customers come at one instant, the full shelf has no width."""
    total, peaks = layers.sum(axis=1), []
    for instant in np.split(np.arange(len(times)), np.flatnonzero(np.diff(times)) + 1):
        fullest = instant[total[instant].argmax()]
        if total[fullest] > max(total[instant[-1]], total[instant[0] - 1] if instant[0] else 0):
            peaks.append(fullest)
    tops = layers[peaks].cumsum(axis=1)
    for layer in range(layers.shape[1]) if peaks else ():
        top, label = tops[:, layer], "" if layer else "peak before sales"
        bottom = top - layers[peaks, layer]
        ax.vlines(times[peaks], bottom, top, COLOURS[layer], linewidth=1.5, zorder=0.9, label=label)


def _name_days(ax: Axes, timeline: Timeline, length: float) -> None:
    """Under each tick that starts a day, its weekday and date."""
    if timeline.first_weekday is None:
        return

    def label(time: float, _: int) -> str:
        day = f"{timeline.weekday(time)}\n{timeline.date(time) or ''}" if time % 1 == 0 else ""
        return f"{time:,.10g}\n{day}".rstrip()

    ticks = 4 if timeline.first_date else 10
    ax.xaxis.set_major_locator(MaxNLocator(ticks, integer=length >= 1, steps=[1, 2, 3, 5, 7, 10]))
    ax.xaxis.set_major_formatter(FuncFormatter(label))


def _layers(names: list[str], stock: NDArray[np.int64]) -> tuple[list[str], NDArray[np.int64]]:
    """A layer for each grade or, if there are more grades than colours, for each run of neighbours."""
    if len(names) == 1:
        return ["on the shelf"], stock
    runs = np.array_split(range(len(names)), min(len(names), len(COLOURS)))
    ends = [dict.fromkeys((names[run[0]], names[run[-1]])) for run in runs]
    labels = [plain(textwrap.fill(" to ".join(each), 28, max_lines=2)) for each in ends]
    return labels, np.add.reduceat(stock, [run[0] for run in runs], axis=1)


def _mark_events(ax: Axes, events: Sequence[Happening], top: float) -> None:
    level, gap = 0.0, 0.06 * top
    for row in _ROWS:
        if times := [event.time for event in events if row.shows(event)]:
            level -= gap
            style = {"color": row.colour, "marker": row.marker, "markersize": 5, "label": row.label}
            ax.plot(times, [level] * len(times), linestyle="", **style)  # type: ignore[arg-type]
    # The rows of marks lie below zero, where the scale means nothing.
    ticks = MaxNLocator(integer=True, nbins=6, steps=[1, 2, 5, 10]).tick_values(0, top)
    ax.set_yticks([tick for tick in ticks if 0 <= tick <= 1.05 * top])
    ax.set_ylim(level and level - gap, 1.05 * top)
