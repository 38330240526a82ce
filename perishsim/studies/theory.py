"""`exact`: the steady state from theory. `validate`: simulation held against it."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from perishsim.display.summary import Summary, Table, estimate_cells, number
from perishsim.scenarios.scenario_files import FilePath, as_scenario
from perishsim.sim.model.base_scenario import Engine
from perishsim.sim.model.scenario import Scenario
from perishsim.sim.runs import progress
from perishsim.sim.shop.scenario_warnings import reading_notes
from perishsim.sim.shop.shop_metrics import shop_measures
from perishsim.studies.result import Call, Result
from perishsim.studies.simulate import Simulation, simulate
from perishsim.validation.check import FALSE_ALARM, RESOLUTION, MetricCheck, Verdict, check
from perishsim.validation.solvers.dispatch import solve
from perishsim.validation.solvers.solution import Solution

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


def exact_table(scenario: Scenario, metrics: Mapping[str, float | None]) -> Table:
    rows = [
        (measure.label, number(metrics[name], measure.unit), "" if measure.unit == "share" else measure.unit)
        for name, measure in shop_measures(scenario).items()
        if measure.headline and metrics.get(name) is not None
    ]
    return Table(("", "Exact", "Unit"), rows, "lrl")


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Exact(Result):
    scenario: Scenario
    metrics: Mapping[str, float | None]
    """None for a ratio that is undefined, or that the method cannot give."""
    method: str
    _solution: Solution

    def _facts(self) -> dict[str, Any]:
        return {"metrics": self.metrics, "method": self.method, "notes": self._solution.notes}

    def to_frame(self) -> pd.DataFrame:
        """A row per metric: value and unit."""
        import pandas as pd

        measures = shop_measures(self.scenario)
        rows = [
            {"metric": name, "value": value, "unit": measures[name].unit}
            for name, value in self.metrics.items()
        ]
        return pd.DataFrame(rows).set_index("metric")

    def plot(self, ax: Axes | None = None) -> Axes:
        """The distribution of stock or of the oldest unit's life, if the method gives one; else the flows."""
        from perishsim.display.plots.theory_plots import plot_distribution, plot_flows

        return plot_distribution(self, ax) if self._has_distribution else plot_flows(self, ax)

    @property
    def _has_distribution(self) -> bool:
        return self._solution.states is not None or self._solution.oldest is not None

    def _summary(self) -> Summary:
        table = exact_table(self.scenario, self.metrics)
        return Summary(
            self.scenario.name, f"Exact steady state: {self.method}.", [table], self._solution.notes
        )


def exact(scenario: Scenario | FilePath) -> Exact:
    """The exact steady state. Raises AssumptionError, naming the assumption, if no method applies."""
    shop = as_scenario(scenario)
    with progress.task("Solving"):
        solution = solve(shop)
    call = Call("exact", [shop], {})
    return Exact(
        scenario=shop,
        metrics=solution.metrics,
        method=solution.method,
        warnings=tuple(reading_notes(shop)),
        _solution=solution,
        _call=call,
    )


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Validation(Result):
    verdict: Verdict
    """One of pass, fail and inconclusive: the run was too short to tell."""
    metrics: Mapping[str, MetricCheck]
    detectable: float | None
    """The smallest relative error in sales, supply, revenue or cost that the run would catch."""
    exact: Exact
    simulation: Simulation

    def _facts(self) -> dict[str, Any]:
        run = self.simulation._facts()
        return {
            "verdict": self.verdict,
            "detectable": self.detectable,
            "metrics": self._rows(),
            "method": self.exact.method,
            **{
                key: run[key]
                for key in ("events", "seconds", "engine", "seed", "replications", "horizon", "warmup")
            },
        }

    def _rows(self) -> dict[str, dict[str, Any]]:
        return {
            name: {"exact": each.exact, **each.simulated.to_dict(), "z": each.z, "verdict": each.verdict}
            for name, each in self.metrics.items()
        }

    def to_frame(self) -> pd.DataFrame:
        """A row per metric: exact, the simulated mean, low and high, z and a verdict."""
        import pandas as pd

        return pd.DataFrame.from_dict(self._rows(), orient="index").rename_axis("metric")

    def plot(self, ax: Axes | None = None) -> Axes:
        """The exact distribution under a simulated one, if the method gives one; else the differences."""
        from perishsim.display.plots.theory_plots import plot_distribution

        if self.exact._has_distribution:
            return plot_distribution(self.exact, ax, self.simulation)
        return self.plot_differences(ax)

    def plot_differences(self, ax: Axes | None = None) -> Axes:
        """How far each simulated metric lies from its exact value, in standard errors."""
        from perishsim.display.plots.theory_plots import plot_differences

        return plot_differences(self, ax)

    def _charts(self) -> list[Callable[[Axes], Any]]:
        return [self.plot_differences, self.plot] if self.exact._has_distribution else [self.plot]

    def _summary(self) -> Summary:
        measures, words = self.simulation._sample.measures, {"pass": "agrees", "fail": "DIFFERS"}
        rows = [
            (
                measures[name].label,
                number(each.exact, measures[name].unit),
                *estimate_cells(each.simulated, measures[name].unit),
                "-" if each.z is None else f"{each.z:+.1f}",
                words.get(each.verdict, "cannot tell"),
            )
            for name, each in self.metrics.items()
            if measures[name].headline or each.verdict == "fail"
        ]
        table = Table(("", "Exact", "Simulated", "95% interval", "z", ""), rows, "lrrlrl")
        rule = (
            f"z is the difference in standard errors. Its limit allows for many metrics, so a correct "
            f"model fails at most {FALSE_ALARM:.0%} of the time, though one 95% interval in twenty will miss."
        )
        notes = [f"Exact method: {self.exact.method}.", *self.simulation._method(), rule]
        return Summary(self.exact.scenario.name, self._conclusion(), [table], notes)

    def _conclusion(self) -> str:
        if self.verdict == "fail":
            names = ", ".join(name for name, each in self.metrics.items() if each.verdict == "fail")
            return f"FAIL: simulation and theory differ on {names}."
        if self.verdict == "pass":
            return f"PASS: simulation agrees with theory, and would catch an error of {self.detectable:.2%}."
        if self.detectable is None:
            return "INCONCLUSIVE: one replication is too short to tell."
        return (
            f"INCONCLUSIVE: the run is too short to tell. It would miss an error of {self.detectable:.1%}. "
            f"To catch {RESOLUTION:.0%}, run about {(self.detectable / RESOLUTION) ** 2:,.1f} times as long."
        )


def validate(
    scenario: Scenario | FilePath,
    *,
    against: Scenario | FilePath | None = None,
    seed: int = 1,
    replications: int | None = None,
    horizon: float | None = None,
    warmup: float | None = None,
    engine: Engine = "auto",
    jobs: int | None = None,
    executor: Executor | None = None,
) -> Validation:
    """Test a simulation of the scenario against its exact steady state, or that of the scenario `against`."""
    shop = as_scenario(scenario)
    theory = exact(shop if against is None else against)
    # Control variates assume that the inputs are drawn correctly, which is part of what is being tested.
    run = simulate(
        shop,
        seed=seed,
        replications=replications,
        horizon=horizon,
        warmup=warmup,
        control_variates=False,
        engine=engine,
        jobs=jobs,
        executor=executor,
    )
    outcome = check(run._sample, run.metrics, theory.metrics)
    options = {key: run._call.options[key] for key in ("seed", "replications", "horizon", "warmup", "engine")}
    if against is not None:
        options["against"] = theory.scenario.to_dict()
    return Validation(
        verdict=outcome.verdict,
        metrics=outcome.metrics,
        detectable=outcome.detectable,
        exact=theory,
        simulation=run,
        warnings=run.warnings,
        _call=Call("validate", [shop], options),
    )
