"""What `exact` and `validate` return."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from perishsim.display.summary import Summary, Table, estimate_cells, number
from perishsim.sim.model.scenario import Scenario
from perishsim.sim.runs.diagnostics import main_metric
from perishsim.sim.shop.shop_metrics import shop_measures
from perishsim.studies.result import Result
from perishsim.studies.simulation_result import Simulation
from perishsim.validation.check import FALSE_ALARM, RESOLUTION, MetricCheck, Verdict
from perishsim.validation.solvers.solution import Optimum, Solution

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
    """A scenario's steady state, from theory.

    Attributes
    ----------
    scenario : Scenario
        The shop that was solved.
    metrics : mapping of str to float or None
        The long-run averages, under the names that a simulation uses. None stands for a ratio that is
        undefined, or that the method cannot give.
    method : str
        How they were found.
    """

    scenario: Scenario
    metrics: Mapping[str, float | None]
    method: str
    _solution: Solution

    def _facts(self) -> dict[str, Any]:
        return {"metrics": self.metrics, "method": self.method, "notes": self._solution.notes}

    def to_frame(self) -> pd.DataFrame:
        """The metrics as a table.

        Returns
        -------
        pandas.DataFrame
            A row for each metric, with its value and unit.
        """
        import pandas as pd

        measures = shop_measures(self.scenario)
        rows = [
            {"metric": name, "value": value, "unit": measures[name].unit}
            for name, value in self.metrics.items()
        ]
        return pd.DataFrame(rows).set_index("metric")

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the distribution of stock or of the oldest unit's life, or else the flows of units.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            The Axes drawn on.
        """
        from perishsim.display.plots.theory_plots import plot_distribution, plot_flows

        if self._has_distribution:
            return plot_distribution(self.scenario, self._solution, ax)
        return plot_flows(self.scenario, self.metrics, ax)

    @property
    def _has_distribution(self) -> bool:
        return self._solution.states is not None or self._solution.oldest is not None

    def _summary(self) -> Summary:
        measures, shop = shop_measures(self.scenario), self.scenario
        name, conclusion = main_metric(measures), f"Exact steady state: {self.method}."
        if (value := self.metrics.get(name)) is not None:
            label, unit = measures[name].label, measures[name].unit
            conclusion = f"{label} is {number(value, unit)}{f' {unit}' * (unit != 'share')}. {conclusion}"
        tables = [exact_table(shop, self.metrics)]
        if shop.products:
            shown = dict.fromkeys((name, "sales", "waste", "shortage", "fill_rate"))
            rows = [
                (each.name, *(number(self.metrics.get(f"{n}.{each.name}"), measures[n].unit) for n in shown))
                for each in shop.products
            ]
            headers = ("", *(measures[n].label for n in shown))
            tables.append(Table(headers, rows, title=f"By product, per {shop.time_unit}"))
        return Summary(shop.name, conclusion, tables, self._solution.notes)


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Validation(Result):
    """A simulation held against theory.

    Attributes
    ----------
    verdict : {"pass", "fail", "inconclusive"}
        "pass" needs both agreement and a run long enough to have shown a difference. "inconclusive" means
        that the run cannot tell.
    metrics : mapping of str to MetricCheck
        For each metric: `exact`, `simulated`, `z`, its own `verdict`, and a `reason` if inconclusive.
    detectable : float or None
        The smallest relative error in sales, supply, revenue or cost that the run would catch.
    exact : Exact
        The theory.
    simulation : Simulation
        The run.
    miblp : mapping or None
        With `miblp=True`: the programme's `objective`, its proven `bound` and relative `gap`, the `solver`,
        and the best `policy`.
    """

    verdict: Verdict
    metrics: Mapping[str, MetricCheck]
    detectable: float | None
    exact: Exact
    simulation: Simulation
    miblp: Mapping[str, Any] | None = None
    _doubts: tuple[str, ...] = ()
    _limit: float = math.inf
    _optimum: Optimum | None = None

    def _facts(self) -> dict[str, Any]:
        run = self.simulation._facts()
        return {
            "verdict": self.verdict,
            "detectable": self.detectable,
            "metrics": self._rows(),
            "unchecked": self._unchecked,
            "method": self.exact.method,
            **({"miblp": self.miblp} if self.miblp else {}),
            **{
                key: run[key]
                for key in ("events", "seconds", "engine", "seed", "replications", "horizon", "warmup")
            },
        }

    def _rows(self) -> dict[str, dict[str, Any]]:
        return {
            name: {"exact": each.exact, **each.simulated.to_dict()}
            | {"z": each.z, "verdict": each.verdict, "reason": each.reason}
            for name, each in self.metrics.items()
        }

    def to_frame(self) -> pd.DataFrame:
        """The comparison as a table.

        Returns
        -------
        pandas.DataFrame
            A row for each metric: exact, the simulated mean, low and high, z, verdict and reason.
        """
        import pandas as pd

        return pd.DataFrame.from_dict(self._rows(), orient="index").rename_axis("metric")

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the exact distribution under a simulated one or, if the method gives none, the differences.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            The Axes drawn on.
        """
        from perishsim.display.plots.theory_plots import plot_distribution

        if self.exact._has_distribution:
            return plot_distribution(self.exact.scenario, self.exact._solution, ax, self.simulation)
        return self.plot_differences(ax)

    def plot_differences(self, ax: Axes | None = None) -> Axes:
        """Draw how far each simulated metric lies from its exact value.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            The Axes drawn on.
        """
        from perishsim.display.plots.theory_plots import plot_differences

        return plot_differences(
            self.exact.scenario.name, self._shown, self.simulation._sample.averager.degrees, self._limit, ax
        )

    @property
    def _unchecked(self) -> list[str]:
        simulated = self.simulation.metrics
        return [name for name in simulated if name not in self.metrics and simulated[name].mean is not None]

    @property
    def _shown(self) -> dict[str, MetricCheck]:
        measures = self.simulation._sample.measures
        return {
            name: each
            for name, each in self.metrics.items()
            if measures[name].headline or each.verdict == "fail" or name in self._doubts
        }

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
            for name, each in self._shown.items()
        ]
        table = Table(("", "Exact", "Simulated", "95% interval", "z", ""), rows, "lrrlrl")
        notes = [*self._miblp_notes(), f"Exact method: {self.exact.method}.", *self.simulation._method()]
        if unchecked := self._unchecked:
            notes.append(f"Not checked, for lack of an exact value: {', '.join(unchecked)}.")
        if any(each.z is not None for each in self.metrics.values()):
            notes.append(
                f"z is the difference in standard errors. Its limit allows for many metrics, so a correct "
                f"model fails at most {FALSE_ALARM:.0%} of the time, though one 95% interval in twenty "
                "will miss."
            )
        return Summary(self.exact.scenario.name, self._conclusion(), [table], notes)

    def _miblp_notes(self) -> list[str]:
        if (found := self._optimum) is None:
            return []
        policy = found.details["policy"]
        levels = ", ".join(f"{name} {policy[name]:g}" for name in ("r", "Q", "S", "beta"))
        prices = " and ".join(f"{price:g}" for price in policy["prices"])
        return [
            f"The MIBLP's optimum is {policy['profit']:.7g}, with {levels} and prices {prices}. "
            "That policy was simulated in place of the scenario's own.",
            f"Method: {found.method}, {found.scope}.",
            *found.notes,
        ]

    def _conclusion(self) -> str:
        theory = "the MIBLP" if self.miblp else "theory"
        if self.verdict == "fail":
            names = ", ".join(name for name, each in self.metrics.items() if each.verdict == "fail")
            return f"FAIL: simulation and {theory} differ on {names}."
        if self.verdict == "pass":
            power = f"an error of {max(self.detectable, 1e-4):.2%}" if self.detectable else "any error"
            return f"PASS: simulation agrees with {theory}, and would catch {power}."
        if self._optimum and not self._optimum.details["finished"]:
            return "CANNOT TELL: the MIBLP's optimum was not proved within the time limit."
        if self._optimum and self._optimum.guarantee == "heuristic":
            return "CANNOT TELL: SCIP and branch and bound differ on the MIBLP's optimum."
        if self.detectable is None:
            return "CANNOT TELL: the run is too short to test. Give it more replications or a longer horizon."
        if self.detectable <= RESOLUTION:
            return (
                f"CANNOT TELL: the run is too short to explain the difference in {', '.join(self._doubts)}. "
                "Give it a longer warm-up and horizon."
            )
        longer = (self.detectable / RESOLUTION) ** (2 if self.simulation._simulator.scales.random else 1)
        return (
            f"CANNOT TELL: the run is too short. It would miss an error of {self.detectable:.1%}. "
            f"To catch {RESOLUTION:.0%}, run about {longer:,.1f} times as long."
        )
