"""`simulate`: a scenario's metrics, each with an interval."""

from __future__ import annotations

import time
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from perishsim.display.summary import Summary, Table, estimate_cells, span, with_interval
from perishsim.errors import InputError
from perishsim.scenarios.scenario_files import FilePath, as_scenario
from perishsim.sim.model.base_scenario import Engine, Model
from perishsim.sim.model.scenario import Scenario
from perishsim.sim.runs import diagnostics
from perishsim.sim.runs.intervals import Estimate, Sample
from perishsim.sim.runs.metrics import measure_of
from perishsim.sim.runs.precision import BUDGET, Precision, tighten
from perishsim.sim.runs.replications import Lengths, check_number, choose_lengths, collect
from perishsim.sim.runs.simulator import Simulator
from perishsim.sim.runs.warmup import run_pilot
from perishsim.sim.runs.workers import Workers
from perishsim.sim.shop.reference.simpy_engine import UserProcess
from perishsim.sim.shop.shop_simulator import ShopSimulator, checked_processes
from perishsim.studies.result import Call, Result
from perishsim.studies.tracing.glimpse import glimpse

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Simulation(Result):
    scenario: Model
    metrics: Mapping[str, Estimate]
    seed: int
    replications: int
    horizon: float
    warmup: float
    engine: str
    events: int
    seconds: float
    """Time spent on the replications, without imports, compilation or the search for a warm-up."""
    precision: Precision | None
    control_variates: bool
    """Whether they were used."""
    rare: tuple[str, ...]
    """Metrics that rest on too few events for their intervals to hold."""
    _sample: Sample
    _lengths: Lengths
    _simulator: Simulator
    _processes: Sequence[UserProcess] = ()

    def _facts(self) -> dict[str, Any]:
        keys = ("metrics", "events", "seconds", "engine", "seed", "replications", "horizon", "warmup")
        return {key: getattr(self, key) for key in (*keys, "precision", "control_variates", "rare")}

    def to_frame(self) -> pd.DataFrame:
        """A row per metric: mean, low, high and unit."""
        import pandas as pd

        units = {name: measure.unit for name, measure in self._sample.measures.items()}
        rows = [
            {"metric": name, **each.to_dict(), "unit": units[name]} for name, each in self.metrics.items()
        ]
        return pd.DataFrame(rows).astype(dict.fromkeys(("mean", "low", "high"), float)).set_index("metric")

    def by_replication(self) -> pd.DataFrame:
        """Each replication's own metrics, with no control variates (for a replay, each stretch's)."""
        import pandas as pd

        sample = self._sample
        return pd.DataFrame(
            {
                name: pd.Series(sample.weighted(measure.top)) / sample.weighted(measure.bottom)
                for name, measure in sample.measures.items()
            }
        ).rename_axis("replication")

    def plot(self, ax: Axes | None = None) -> Axes:
        """Stock over a short stretch of the first replication."""
        scales = self._simulator.scales
        return glimpse(self.scenario, scales, self.seed, self.warmup, self.horizon, self._processes).plot(ax)

    def plot_interval(self, ax: Axes | None = None, *, metric: str | None = None) -> Axes:
        """A metric's interval as replications are added. Default: the metric in the conclusion."""
        from perishsim.display.plots.simulation_plots import plot_interval

        sample, replayed = self._sample, bool(self._simulator.scales.history)
        name = metric or (
            self.precision.metric if self.precision else diagnostics.main_metric(sample.measures)
        )
        return plot_interval(sample, name, self.metrics, replayed, ax)

    def plot_warmup(self, ax: Axes | None = None) -> Axes:
        """Stock in pilot runs from time 0, beside the warm-up that was left out."""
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
        return Summary(self.scenario.name, self._conclusion(), [table], self._method())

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
        if self.precision and self.precision.reached:
            notes.append(
                f"Reached the precision of ±{self.precision.target * 100:g}% on {self.precision.metric}."
            )
        return notes


def simulate(
    scenario: Model | FilePath,
    *,
    seed: int = 1,
    replications: int | None = None,
    horizon: float | None = None,
    warmup: float | None = None,
    precision: float | None = None,
    metric: str | None = None,
    max_events: float | None = None,
    control_variates: bool = True,
    engine: Engine = "auto",
    jobs: int | None = None,
    executor: Executor | None = None,
    processes: Sequence[UserProcess] = (),
) -> Simulation:
    """Estimate a scenario's metrics from independent replications.

    `horizon` is the measured time after `warmup`; lengths not given are chosen. With `precision` (0.01 for
    ±1%), replications are added until the interval on `metric` is that tight or `max_events` are spent.
    `processes` are SimPy generator functions of `(env, shop)` to run beside the model's own.
    """
    model, processes = as_scenario(scenario), checked_processes(processes)
    if processes and not isinstance(model, Scenario):
        raise InputError("can be added to a single shelf only", "processes")
    simulator = ShopSimulator(model, engine, processes) if processes else model.simulator(engine)
    if metric is not None:
        measure_of(simulator.measures, metric)
    check_number("precision", precision, 1e-9, 0.999)
    check_number("max_events", max_events, 1, 1e12)
    if precision and simulator.scales.history:
        raise InputError("more replications cannot make one recorded history more precise", "precision")
    workers = Workers(jobs, executor)
    lengths = choose_lengths([simulator], seed, workers, replications, horizon, warmup)
    if executor is None:
        simulator.prepare()

    started = time.perf_counter()
    (sample,) = collect([simulator], seed, workers, lengths)
    seconds = time.perf_counter() - started
    watched, outcome = metric or diagnostics.main_metric(sample.measures), None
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
        _sample=sample,
        _lengths=lengths,
        _simulator=simulator,
        _processes=processes,
        _call=Call("simulate", [model], {**options, "control_variates": control_variates, "engine": engine}),
    )
