"""What `trace` returns."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from perishsim.display.animation import Film, Reel
from perishsim.display.summary import Summary, Table, span
from perishsim.display.timeline import Timeline
from perishsim.sim.model.base_scenario import Model
from perishsim.sim.model.scenario import Scenario
from perishsim.studies.result import Result
from perishsim.studies.tracing.event_sentences import listed
from perishsim.studies.tracing.story import Event

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

MAX_ROWS = 2_000
MAX_STOCK_COLUMNS = 8

_SHOP_COLUMNS = ("on_order", "backorders", "customer", "grade", "quantity", "price", "valuation", "age")
_COLUMNS_IF_USED = ("product", "class", "first_choice", "ordered")
_FLOWS = {
    "sales": "sold",
    "transfused": "transfused",
    "supplied": "supplied",
    "waste": "wasted",
    "donated": "donated",
    "shortage": "short",
}


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Trace(Result):
    """A stretch of one replication, event by event. Jupyter and `to_html` play it as an animated shelf.

    Attributes
    ----------
    scenario : Scenario or Network
        What was traced.
    events : sequence of Event
        Each has `time`, `kind`, `text`, `stock` and `facts`. The first is the state at `start`.
    metrics : mapping
        The value of each metric over this stretch alone, or None where it is undefined.
    seed, replication : int
        Which run this is.
    start, end : float
        The stretch told. It ends early if it reached the limit on events.
    beside : Trace or None
        The second scenario's trace, if one was given.
    """

    scenario: Model
    events: Sequence[Event]
    metrics: Mapping[str, float | None]
    seed: int
    replication: int
    start: float
    end: float
    beside: Trace | None = None
    _totals: Mapping[str, float | None]
    """The flows as counts, which are known even if the stretch takes no time."""
    _label: str
    """The scenario's name or, beside another, what sets it apart."""
    _reel: Reel | None

    def _facts(self) -> dict[str, Any]:
        timeline, keys = Timeline.of(self.scenario), ("metrics", "seed", "replication", "start", "end")
        return {
            "events": [each._asdict() | _day_of(each, timeline) for each in self.events],
            **{key: getattr(self, key) for key in keys},
            **({"beside": self.beside._facts()} if self.beside else {}),
        }

    def to_frame(self) -> pd.DataFrame:
        """The events as a table.

        Returns
        -------
        pandas.DataFrame
            A row for each event: its time and kind, the stock after it, its main facts and its words. The
            rows of a second scenario follow, and a first column `scenario` tells the two apart.
        """
        import pandas as pd

        if self.beside is None:
            return self._frame()
        frames = {each._label: each._frame() for each in (self, self.beside)}
        return pd.concat(frames, names=["scenario"]).reset_index(level=0).reset_index(drop=True)

    def _frame(self) -> pd.DataFrame:
        import pandas as pd

        timeline, columns = Timeline.of(self.scenario), None
        if isinstance(self.scenario, Scenario):
            used = [key for key in _COLUMNS_IF_USED if any(key in each.facts for each in self.events)]
            columns = [*_SHOP_COLUMNS, *used]
        facts = pd.DataFrame([each.facts for each in self.events], columns=columns)
        for name in facts.columns.difference(["price", "valuation", "age"]):
            facts[name] = facts[name].convert_dtypes()  # Counts stay whole beside a gap.
        when = pd.DataFrame([{"time": e.time, **_day_of(e, timeline), "kind": e.kind} for e in self.events])
        stock = pd.DataFrame([each.stock for each in self.events])
        parts = [stock.add_prefix("stock.")] if stock.shape[1] > 1 else []
        text = pd.Series([each.text for each in self.events], name="text")
        return pd.concat([when, stock.sum(axis=1).rename("stock"), *parts, facts, text], axis=1)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw stock by grade, product or site, above marks for orders, markdowns, waste and shortages.

        A second scenario's total stock is drawn as a line.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            The Axes drawn on.
        """
        from perishsim.display.plots.stock_plots import StockPath, plot_stock

        if not isinstance(self.scenario, Scenario):
            layer = "site"
        else:
            layer = "product" if self.scenario.products else "grade"
        parts = f" by {layer}" if len(self.events[0].stock) > 1 else ""
        title = f"{self._label}: stock{parts} in replication {self.replication}"
        other = StockPath(self.beside._label, self.beside.events, self.beside.end) if self.beside else None
        return plot_stock(StockPath(title, self.events, self.end), Timeline.of(self.scenario), other, ax)

    def _film(self) -> Film | None:
        traces = [self, self.beside] if self.beside else [self]
        reels = [each._reel._replace(title=each._label) for each in traces if each._reel]
        if not reels:
            return None
        end = min(reel.end for reel in reels)
        cut = end < max(each.end for each in traces)
        note = f"The animation stops early, at time {end:,.6g}: it has no room for more events." * cut
        return Film(reels, Timeline.of(self.scenario), note)

    def _summary(self) -> Summary:
        counted = "after each event" if isinstance(self.scenario, Scenario) else "at the close of each day"
        notes = [f"Seed {self.seed}, replication {self.replication}. Stock is counted {counted}."]
        traces = [self, self.beside] if self.beside else [self]
        notes += [
            f"The first {MAX_ROWS:,} of {len(each.events):,} rows; --csv or to_frame() has all."
            for each in traces
            if len(each.events) > MAX_ROWS
        ]
        if self.beside is None:
            return Summary(self.scenario.name, self._conclusion(), [self._table()], notes)
        notes.append(
            "One stretch shows how two policies differ, but not which is better: use compare for that."
        )
        return Summary(
            listed(list(dict.fromkeys(each.scenario.name for each in traces))),
            "\n".join(f"{each._label}: {each._conclusion()}" for each in traces),
            [each._table()._replace(title=each._label) for each in traces],
            notes,
        )

    def _table(self) -> Table:
        events, timeline, places = self.events[:MAX_ROWS], Timeline.of(self.scenario), self._decimals()
        names = list(events[0].stock)
        if 1 < len(names) <= MAX_STOCK_COLUMNS:
            counts = [(name, [each.stock[name] for each in events]) for name in names]
        else:
            counts = [("Stock", [sum(each.stock.values()) for each in events])]
        for key, header in (("on_order", "On order"), ("backorders", "Backorders")):
            if any(owed := [each.facts.get(key, 0) for each in events]):
                counts.append((header, owed))
        columns = [("Time", "r", [f"{each.time:,.{places}f}" for each in events])]
        if timeline.first_weekday is not None:
            columns.append(("Day", "l", [timeline.day(each.time) for each in events]))
        columns += [(header, "r", [f"{count:,}" for count in column]) for header, column in counts]
        columns.append(("What happened", "l", [each.text for each in events]))
        headers, sides, cells = zip(*columns, strict=True)
        return Table(headers, list(zip(*cells, strict=True)), "".join(sides))

    def _decimals(self) -> int:
        """Enough to tell most events' times apart."""
        times = {each.time for each in self.events}
        if all(time == int(time) for time in times):
            return 0
        return max(1, 1 + math.ceil(math.log10(len(times) / (self.end - self.start or 1))))

    def _conclusion(self) -> str:
        length, day = self.end - self.start, Timeline.of(self.scenario).day(self.start)
        counts = [(round(self._totals.get(name) or 0), word) for name, word in _FLOWS.items()]
        flows = listed([f"{count:,} {word}" for count, word in counts if count])
        stretch = f"in {span(float(f'{length:.6g}'), self.scenario.time_unit)} from" if length else "at"
        stretch += f" time {self.start:,.10g}" + (f" ({day})" if day else "")
        return f"{span(len(self.events) - 1, 'event')} {stretch}{f': {flows}' if flows else ''}."


def _day_of(event: Event, timeline: Timeline) -> dict[str, str | None]:
    known = {"weekday": timeline.first_weekday is not None, "date": timeline.first_date is not None}
    values = {"weekday": timeline.weekday(event.time), "date": timeline.date(event.time)}
    return {key: value for key, value in values.items() if known[key]}
