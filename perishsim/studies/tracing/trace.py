"""`trace`: a stretch of one replication, event by event."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from perishsim.display.summary import Summary, Table, span
from perishsim.errors import InputError
from perishsim.scenarios.scenario_files import FilePath, as_scenario
from perishsim.sim.clock import LAST_TICK
from perishsim.sim.model.base_scenario import Model
from perishsim.sim.model.scenario import Scenario
from perishsim.sim.runs import progress
from perishsim.sim.runs.metrics import TIME, evaluate
from perishsim.sim.runs.replications import check_number
from perishsim.sim.runs.simulator import Heartbeat, Simulator
from perishsim.sim.runs.workers import check_size
from perishsim.sim.shop.reference.simpy_engine import UserProcess
from perishsim.sim.shop.shop_simulator import ShopSimulator, checked_processes
from perishsim.studies.result import Call, Result
from perishsim.studies.tracing.event_sentences import listed
from perishsim.studies.tracing.shop_trace import tell_shop
from perishsim.studies.tracing.story import Event, Observer, Story, Stretch

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

USUAL_EVENTS = 40
MAX_EVENTS = 100_000
MAX_ROWS = 2_000
MAX_STOCK_COLUMNS = 8

_SHOP_COLUMNS = ("on_order", "backorders", "customer", "grade", "quantity", "price", "valuation", "age")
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
    scenario: Model
    events: Sequence[Event]
    """The first is the state at `start`."""
    metrics: Mapping[str, float | None]
    """Of this stretch alone."""
    seed: int
    replication: int
    start: float
    end: float

    def _facts(self) -> dict[str, Any]:
        keys = ("metrics", "seed", "replication", "start", "end")
        return {
            "events": [each._asdict() for each in self.events],
            **{key: getattr(self, key) for key in keys},
        }

    def to_frame(self) -> pd.DataFrame:
        """A row per event: time, kind, the stock after it, its main facts and its words."""
        import pandas as pd

        stock = pd.DataFrame([each.stock for each in self.events])
        columns = _SHOP_COLUMNS if isinstance(self.scenario, Scenario) else None
        facts = pd.DataFrame([each.facts for each in self.events], columns=columns)
        for name in facts.columns.difference(["price", "valuation", "age"]):
            facts[name] = facts[name].convert_dtypes()  # Counts stay whole beside a gap.
        frame = pd.DataFrame([each[:3] for each in self.events], columns=["time", "kind", "text"])
        parts = [stock.add_prefix("stock.")] if stock.shape[1] > 1 else []
        total = stock.sum(axis=1).rename("stock")
        return pd.concat([frame[["time", "kind"]], total, *parts, facts, frame["text"]], axis=1)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Stock by grade (or by site) over time, above marks for orders, markdowns, waste and shortages."""
        from perishsim.display.plots.stock_plots import plot_stock

        layers = " by grade" if isinstance(self.scenario, Scenario) else " by site"
        parts = layers if len(self.events[0].stock) > 1 else ""
        title = f"{self.scenario.name}: stock{parts} in replication {self.replication}"
        return plot_stock(self.events, self.end, title, self.scenario.time_unit, ax)

    def _summary(self) -> Summary:
        counted = "after each event" if isinstance(self.scenario, Scenario) else "at the close of each day"
        notes = [f"Seed {self.seed}, replication {self.replication}. Stock is counted {counted}."]
        if len(self.events) > MAX_ROWS:
            notes.append(f"The first {MAX_ROWS:,} of {len(self.events):,} rows; --csv or to_frame() has all.")
        return Summary(self.scenario.name, self._conclusion(), [self._table(self.events[:MAX_ROWS])], notes)

    def _table(self, events: Sequence[Event]) -> Table:
        names, places = list(events[0].stock), self._decimals()
        if 1 < len(names) <= MAX_STOCK_COLUMNS:
            counts = {name: [each.stock[name] for each in events] for name in names}
        else:
            counts = {"Stock": [sum(each.stock.values()) for each in events]}
        for key, header in (("on_order", "On order"), ("backorders", "Backorders")):
            if any(owed := [each.facts.get(key, 0) for each in events]):
                counts[header] = owed
        rows = [
            (f"{event.time:,.{places}f}", *(f"{count:,}" for count in state), event.text)
            for event, *state in zip(events, *counts.values(), strict=True)
        ]
        return Table(("Time", *counts, "What happened"), rows, "r" * (1 + len(counts)) + "l")

    def _decimals(self) -> int:
        """Enough to tell most events' times apart."""
        times = {each.time for each in self.events}
        if all(time == int(time) for time in times):
            return 0
        return max(1, 1 + math.ceil(math.log10(len(times) / (self.end - self.start or 1))))

    def _conclusion(self) -> str:
        length = self.end - self.start
        counts = [(round((self.metrics.get(name) or 0) * length), word) for name, word in _FLOWS.items()]
        flows = listed([f"{count:,} {word}" for count, word in counts if count])
        stretch = f"{span(float(f'{length:.6g}'), self.scenario.time_unit)} from time {self.start:,.10g}"
        return f"{span(len(self.events) - 1, 'event')} in {stretch}{f': {flows}' if flows else ''}."


def trace(
    scenario: Model | FilePath,
    *,
    seed: int = 1,
    replication: int = 0,
    start: float = 0,
    horizon: float | None = None,
    max_events: int | None = None,
    observer: Observer | None = None,
    processes: Sequence[UserProcess] = (),
) -> Trace:
    """Tell one replication from time `start` for `horizon`, or until `max_events` have been told.

    With a simulation's seed, its warm-up as `start` and its horizon, this is that replication exactly,
    whichever engine ran it. `observer` is called with each event as it is told. `processes` are SimPy
    generator functions of `(env, shop)` to run beside the model's own.
    """
    model = as_scenario(scenario)
    check_number("seed", seed, 0, 2**128, whole=True)
    check_number("replication", replication, 0, 2**31 - 1, whole=True)
    check_number("start", start, 0, 1e18)
    check_number("horizon", horizon, 1e-6, 1e18)
    check_number("max_events", max_events, 1, 100 * MAX_EVENTS, whole=True)
    if observer is not None and not callable(observer):
        raise InputError("must be a function that takes an event", "observer")
    simulator, processes = model.simulator("simpy"), checked_processes(processes)
    if processes and not isinstance(model, Scenario):
        raise InputError("can be added to a single shelf only", "processes")
    end = start + (horizon or _default_horizon(simulator, start, max_events))
    stretch = Stretch(seed, replication, start, end, max_events or MAX_EVENTS)
    _check(simulator, stretch)
    with heartbeat("Tracing") as beat:
        story = _tell(simulator, stretch, beat, observer, processes)

    warnings = list(simulator.notes)
    if story.end < end and max_events is None:
        warnings.append(
            f"Stopped at time {story.end:,.6g}, after {MAX_EVENTS:,} events. Raise max_events for more."
        )
    options: dict[str, Any] = {"seed": seed, "replication": replication, "start": start, "horizon": horizon}
    options["max_events"] = max_events
    if processes:
        options["processes"] = [getattr(process, "__name__", "?") for process in processes]
    return Trace(
        scenario=model,
        events=tuple(story.events),
        metrics=evaluate(simulator.measures, {**story.totals, TIME: story.end - start}),
        seed=seed,
        replication=replication,
        start=start,
        end=story.end,
        warnings=tuple(warnings),
        _call=Call("trace", [model], options),
    )


@contextmanager
def heartbeat(label: str) -> Iterator[Heartbeat]:
    """A progress bar for one replication."""
    shown = 0.0

    def beat(share: float) -> None:
        nonlocal shown
        advance(share - shown)
        shown = share

    with progress.task(label, 1) as advance:
        yield beat


def _default_horizon(simulator: Simulator, start: float, max_events: int | None) -> float:
    """A screenful of events or, given a limit on them, ample time to reach it."""
    scales = simulator.scales
    if isinstance(simulator, ShopSimulator):
        length = (1000 * max_events if max_events else USUAL_EVENTS) / scales.event_rate
        length = min(float(f"{max(length, 1e-6):.1g}"), LAST_TICK / simulator.setup.ticks / 2)
    else:
        length = max_events or 3
    return max(min(length, scales.history - start), 1e-6) if scales.history else length


def _check(simulator: Simulator, stretch: Stretch) -> None:
    history = simulator.scales.history
    if history and stretch.end > history:
        raise InputError(f"start and horizon together exceed the {history} recorded periods", "horizon")
    try:
        check_size(simulator, simulator.scales.event_rate * stretch.start)
    except InputError:
        raise InputError("is too far in to reach event by event; start earlier", "start") from None
    if isinstance(simulator, ShopSimulator):
        if stretch.end > (last := LAST_TICK / simulator.setup.ticks):
            raise InputError(f"the clock reaches {last:.3g} time units, not {stretch.end:.3g}", "horizon")
    elif stretch.start % 1 or stretch.end % 1:
        raise InputError("a network is told in whole days", "start" if stretch.start % 1 else "horizon")


def _tell(
    simulator: Any,
    stretch: Stretch,
    beat: Heartbeat,
    observer: Observer | None,
    processes: Sequence[UserProcess],
) -> Story:
    if isinstance(simulator, ShopSimulator):
        return tell_shop(simulator, stretch, beat, observer, processes)
    from perishsim.studies.tracing.network_trace import tell_network

    return tell_network(simulator, stretch, beat, observer)
