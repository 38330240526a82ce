"""What `simulate` found, as tables and plots."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import asdict, astuple, dataclass
from typing import TYPE_CHECKING, Any

from perishsim.display.summary import Summary, Table, estimate_cells, number, span, with_interval
from perishsim.errors import InputError
from perishsim.sim.model.base_scenario import Model
from perishsim.sim.runs import diagnostics
from perishsim.sim.runs.intervals import Estimate, Sample
from perishsim.sim.runs.precision import Precision
from perishsim.sim.runs.replications import Lengths
from perishsim.sim.runs.simulator import Simulator
from perishsim.sim.runs.spread import Spread
from perishsim.sim.runs.warmup import run_pilot
from perishsim.sim.runs.workers import Workers
from perishsim.sim.shop.reference.simpy_engine import UserProcess
from perishsim.studies.result import Result
from perishsim.studies.tracing.glimpse import glimpse

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Simulation(Result):
    """What `simulate` found.

    Attributes
    ----------
    metrics : mapping of str to Estimate
        Each metric's mean and 95% interval.
    spread : mapping of str to Spread, or None
        With `per`: each metric's percentiles over stretches of that length.
    scenario, seed, replications, horizon, warmup, engine
        As used, whether given or chosen.
    events : int
        Customers, deliveries, grade changes, expiries and pick-ups, warm-up included.
    seconds : float
        Time spent on the replications, without imports, compilation or the search for a warm-up.
    precision : Precision or None
        What was asked for and reached.
    control_variates : bool
        Whether they were used.
    rare : tuple of str
        Metrics that rest on too few events for their intervals to hold.
    """

    scenario: Model
    metrics: Mapping[str, Estimate]
    seed: int
    replications: int
    horizon: float
    warmup: float
    engine: str
    events: int
    seconds: float
    precision: Precision | None
    control_variates: bool
    rare: tuple[str, ...]
    spread: Mapping[str, Spread] | None = None
    _stretches: int = 0
    _sample: Sample
    _lengths: Lengths
    _simulator: Simulator
    _processes: Sequence[UserProcess] = ()

    def _facts(self) -> dict[str, Any]:
        keys = ("metrics", "events", "seconds", "engine", "seed", "replications", "horizon", "warmup")
        facts = {key: getattr(self, key) for key in (*keys, "precision", "control_variates", "rare")}
        return facts | ({"spread": self.spread, "stretches": self._stretches} if self.spread else {})

    def to_frame(self) -> pd.DataFrame:
        """The metrics as a table.

        Returns
        -------
        pandas.DataFrame
            A row for each metric: mean, low, high and unit, and with `per` also p5, p50 and p95.
        """
        import pandas as pd

        rows = [
            {"metric": name, **each.to_dict(), "unit": self._sample.measures[name].unit}
            | (asdict(self.spread[name]) if self.spread else {})
            for name, each in self.metrics.items()
        ]
        frame = pd.DataFrame(rows).set_index("metric")
        return frame.astype(dict.fromkeys(frame.columns.drop("unit"), float))

    def by_replication(self) -> pd.DataFrame:
        """Each replication's own metrics, with no control variates (for a replay, each stretch's).

        Returns
        -------
        pandas.DataFrame
            A row for each replication, and a column for each metric.
        """
        import pandas as pd

        sample = self._sample
        return pd.DataFrame(
            {
                name: pd.Series(sample.weighted(measure.top)) / sample.weighted(measure.bottom)
                for name, measure in sample.measures.items()
            }
        ).rename_axis("replication")

    def plot(self, ax: Axes | None = None) -> Axes:
        """Stock over a short stretch of the first replication.

        Parameters
        ----------
        ax
            Where to draw. By default, a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            The Axes drawn on.
        """
        scales = self._simulator.scales
        return glimpse(self.scenario, scales, self.seed, self.warmup, self.horizon, self._processes).plot(ax)

    def plot_interval(self, ax: Axes | None = None, *, metric: str | None = None) -> Axes:
        """A metric's interval as replications are added.

        Parameters
        ----------
        ax
            Where to draw. By default, a new figure.
        metric
            By default, the one in the conclusion.

        Returns
        -------
        matplotlib.axes.Axes
            The Axes drawn on.
        """
        from perishsim.display.plots.simulation_plots import plot_interval

        sample, replayed = self._sample, bool(self._simulator.scales.history)
        name = metric or (
            self.precision.metric if self.precision else diagnostics.main_metric(sample.measures)
        )
        return plot_interval(sample, name, self.metrics, replayed, ax)

    def plot_warmup(self, ax: Axes | None = None) -> Axes:
        """Stock in pilot runs from time 0, beside the warm-up that was left out.

        Parameters
        ----------
        ax
            Where to draw. By default, a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            The Axes drawn on.
        """
        from perishsim.display.plots.simulation_plots import plot_warmup

        simulator = self._simulator
        if simulator.scales.history:
            raise InputError(
                "a recorded history is replayed from its first day, so it has no warm-up to plot"
            )
        pilot = self._lengths.pilot or run_pilot(simulator, self.seed, self.horizon, Workers(1))
        return plot_warmup(pilot, simulator.measures, self.warmup, self.scenario.time_unit, ax)

    def _charts(self) -> list[Callable[[Axes], Any]]:
        return [self.plot, self.plot_interval, self.plot_warmup]

    def _summary(self) -> Summary:
        rows = []
        for name, measure in self._sample.measures.items():
            if measure.headline:
                mean, interval = estimate_cells(self.metrics[name], measure.unit)
                if name in self.rare:
                    mean = mean if self._sample.seen(name) or self.metrics[name].mean else "none seen"
                    interval += " (few events)"
                rows.append((measure.label, mean, interval, "" if measure.unit == "share" else measure.unit))
        table = Table(("", "Mean", "95% interval", "Unit"), rows, "lrll")
        tables = [table, *self._by_product(), *self._good_and_bad_stretches()]
        return Summary(self.scenario.name, self._conclusion(), tables, self._method())

    def _by_product(self) -> Iterator[Table]:
        measures = self._sample.measures
        names = [diagnostics.main_metric(measures), "sales", "waste", "shortage", "fill_rate"]
        shown = {name: measures[name] for name in names if name in measures}
        rows = [
            (product.name, *(_with_margin(self.metrics[f"{n}.{product.name}"], shown[n].unit) for n in shown))
            for product in getattr(self.scenario, "products", ())
        ]
        if rows:
            title = f"By product, per {self.scenario.time_unit}, with 95% margins"
            yield Table(("", *(each.label for each in shown.values())), rows, title=title)

    def _good_and_bad_stretches(self) -> Iterator[Table]:
        rows = []
        for name, spread in (self.spread or {}).items():
            if (measure := self._sample.measures[name]).headline:
                error = ((spread.p95 or 0) - (spread.p5 or 0)) / 2
                cells = (number(value, measure.unit, error) for value in astuple(spread))
                rows.append((measure.label, *cells, "" if measure.unit == "share" else measure.unit))
        if rows:
            length = span(self._call.options["per"], self.scenario.time_unit)
            title = f"Averages over {length}, in {self._stretches:,} such stretches"
            yield Table(("", "1 in 20 below", "Median", "1 in 20 above", "Unit"), rows, "lrrrl", title)

    def _conclusion(self) -> str:
        name = self.precision.metric if self.precision else diagnostics.main_metric(self._sample.measures)
        measure = self._sample.measures[name]
        unit = "" if measure.unit == "share" else f" {measure.unit}"
        value = with_interval(self.metrics[name], measure.unit)
        return f"{measure.label.strip().capitalize()} is {value}{unit}."

    def _method(self) -> list[str]:
        unit = self.scenario.time_unit
        start = f"after a warm-up of {span(self.warmup, unit)}" if self.warmup else "from the opening stock"
        runs = f"{span(self.replications, 'replication')} of {span(self.horizon, unit)}"
        notes = [
            f"Seed {self.seed}: {runs}, {start}.",
            f"{self.events:,} events in {self.seconds:.2f} s on the {self.engine} engine"
            + (", with control variates." if self.control_variates else "."),
        ]
        if not self._simulator.scales.random and not self._simulator.scales.history:
            notes.append(
                "Nothing is random. A cycle cut short by the horizon can still move the last digits."
            )
        if self._sample.expectations:
            notes.append("Each day's shortage, and waste where possible, is its expectation given the stock.")
        if self.precision and self.precision.reached:
            notes.append(
                f"Reached the precision of ±{self.precision.target * 100:g}% on {self.precision.metric}."
            )
        return notes


def _with_margin(estimate: Estimate, unit: str) -> str:
    mean, margin = (number(each, unit, estimate.half_width) for each in (estimate.mean, estimate.half_width))
    return f"{mean} ± {margin}" if estimate.half_width else mean
