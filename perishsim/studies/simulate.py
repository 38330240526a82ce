"""`simulate`: a scenario's metrics, each with an interval."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import asdict, astuple, dataclass
from typing import TYPE_CHECKING, Any

from perishsim.display.summary import Summary, Table, estimate_cells, number, span, with_interval
from perishsim.errors import InputError
from perishsim.scenarios.scenario_files import FilePath, as_scenario
from perishsim.sim.model.base_scenario import Engine, Model
from perishsim.sim.runs import diagnostics
from perishsim.sim.runs.intervals import Estimate, Sample
from perishsim.sim.runs.metrics import measure_of
from perishsim.sim.runs.precision import BUDGET, Precision, is_waste_or_shortage, parse_share, tighten
from perishsim.sim.runs.replications import Lengths, check_number, choose_lengths, collect
from perishsim.sim.runs.simulator import Simulator
from perishsim.sim.runs.spread import Spread, spread_over
from perishsim.sim.runs.warmup import run_pilot
from perishsim.sim.runs.workers import Workers
from perishsim.sim.shop.reference.simpy_engine import UserProcess
from perishsim.sim.shop.shop_simulator import checked_processes, simulator_for
from perishsim.studies.result import Call, Result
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


def simulate(
    scenario: Model | FilePath,
    *,
    seed: int = 1,
    replications: int | None = None,
    horizon: float | None = None,
    warmup: float | None = None,
    precision: float | str | None = None,
    metric: str | None = None,
    max_events: float | None = None,
    control_variates: bool = True,
    conditioning: bool = True,
    per: float | None = None,
    engine: Engine = "auto",
    jobs: int | None = None,
    executor: Executor | None = None,
    processes: Sequence[UserProcess] = (),
) -> Simulation:
    """Estimate a scenario's metrics from independent replications.

    Parameters
    ----------
    scenario
        A scenario, a file or a bundled name.
    seed
        The same seed gives the same figures.
    replications, horizon, warmup
        The number of runs, the time measured in each, and the time left out before it.
        Any that is not given is chosen.
    precision
        Add replications until the interval on `metric` is this tight: 0.01 or "1%".
    metric
        What `precision` and control variates aim at. Default: profit, else cost, else waste.
    max_events
        The budget for `precision`. Default: 5e9, or 2e7 on SimPy.
    control_variates
        Tighten intervals with the inputs' known means, where that helps.
    conditioning
        With `precision` on waste or shortage, use what could be expected from the stock at each moment.
    per
        Also give each metric's spread over stretches of this length, such as 30 days.
    engine
        "fast", "simpy", or "auto" for the fast one where it can run. Both follow the same path.
    jobs, executor
        How many cores to use (default: all), or a `concurrent.futures` or Dask executor.
    processes
        SimPy generator functions of `(env, shop)` to run beside the model's own.

    Returns
    -------
    Simulation
        Each metric with its 95% interval, and any warnings.

    Examples
    --------
    >>> import perishsim as ps
    >>> run = ps.simulate("milk", horizon=7000, per=28)
    >>> round(run.metrics["profit"].mean, 1)
    3.0
    >>> run.spread["profit"].p5 < 2.7
    True
    """
    model, processes = as_scenario(scenario), checked_processes(processes)
    simulator, precision = simulator_for(model, engine, processes), parse_share("precision", precision)
    watched, outcome = metric or diagnostics.main_metric(simulator.measures), None
    measure_of(simulator.measures, watched)
    check_number("precision", precision, 1e-9, 0.999)
    check_number("per", per, 1e-6, 1e18)
    check_number("max_events", max_events, 1, 1e12)
    if precision and simulator.scales.history:
        raise InputError("more replications cannot make one recorded history more precise", "precision")
    workers = Workers(jobs, executor)
    lengths = choose_lengths([simulator], seed, workers, replications, horizon, warmup)
    spread, stretches = (
        spread_over(simulator, seed, workers, lengths, per, horizon is None) if per else (None, 0)
    )
    if precision and conditioning and is_waste_or_shortage(simulator, watched):
        simulator = simulator.conditioned()
    if executor is None:
        simulator.prepare()

    started = time.perf_counter()
    (sample,) = collect([simulator], seed, workers, lengths)
    seconds = time.perf_counter() - started
    controls = control_variates and not simulator.scales.history
    if precision:
        budget = max_events or BUDGET[simulator.engine]
        sample, outcome = tighten(
            simulator, seed, workers, lengths, sample, watched, precision, budget, controls
        )
        seconds = time.perf_counter() - started
    elif controls:
        sample = sample.controlled(simulator.controls, watched)

    warnings = diagnostics.cautions(simulator, sample, lengths)
    if 0 < stretches < 100 and (simulator.scales.random or simulator.scales.history):
        warnings.append(
            f"The spread rests on {stretches} stretches only, so its outer percentiles are rough."
        )
    if not precision and (max_events or not conditioning):
        warnings.append(
            f"{'max_events' if max_events else 'conditioning'} has no effect without a precision."
        )
    if outcome and not outcome.reached:
        got = (
            "cannot be estimated yet" if outcome.achieved is None else f"is known to ±{outcome.achieved:.3%}"
        )
        warnings.append(
            f"Precision not reached: the budget of {outcome.budget:,.0f} events ended first, "
            f"and {watched} {got}."
        )
    options: dict[str, Any] = {
        "seed": seed,
        "replications": lengths.replications,
        "horizon": lengths.horizon,
        "warmup": warmup,
    }
    options |= {"precision": precision, "metric": metric, "max_events": outcome and outcome.budget}
    options |= {"conditioning": conditioning} if precision else {}
    options |= {"per": per} if per else {}
    if processes:
        options["processes"] = [getattr(process, "__name__", "?") for process in processes]
    return Simulation(
        scenario=model,
        metrics=diagnostics.estimates(simulator, sample),
        seed=seed,
        replications=lengths.replications if simulator.scales.history else len(sample),
        horizon=lengths.horizon,
        warmup=lengths.warmup,
        engine=simulator.engine,
        events=sample.events,
        seconds=seconds,
        precision=outcome,
        control_variates=bool(sample.controls),
        rare=tuple(diagnostics.rare_metrics(simulator, sample)),
        warnings=tuple(warnings),
        spread=spread,
        _stretches=stretches,
        _sample=sample,
        _lengths=lengths,
        _simulator=simulator,
        _processes=processes,
        _call=Call("simulate", [model], {**options, "control_variates": control_variates, "engine": engine}),
    )
