"""Stock over time, from a trace."""

from __future__ import annotations

import textwrap
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from perishsim.display.plots.style import COLOURS, GREY, INK, PURPLE, RED, axes, finish, plain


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
)


def plot_stock(
    events: Sequence[Happening], end: float, title: str, time_unit: str, ax: Axes | None = None
) -> Axes:
    ax, names = axes(ax), list(events[0].stock)
    times = [*(event.time for event in events), end]
    stock = np.array([list(event.stock.values()) for event in (*events, events[-1])])
    labels, layers = _layers(names, stock)
    ax.stackplot(times, layers.T, labels=labels, colors=COLOURS, step="post", alpha=0.85, linewidth=0)
    waiting = [event.facts.get("backorders", 0) for event in (*events, events[-1])]
    if any(waiting):
        ax.step(times, waiting, where="post", color=RED, linewidth=1.2, label="backorders")
    _mark_events(ax, events, top=max(1, stock.sum(axis=1).max(), *waiting))
    ax.margins(x=0.01)
    return finish(ax, title, f"Time ({time_unit.removesuffix('s')}s)", "Stock (units)")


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
