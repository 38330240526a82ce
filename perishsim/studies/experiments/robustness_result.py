"""The result of `robustness`."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

from perishsim.display.summary import Summary, Table, number, span
from perishsim.sim.model.base_scenario import Model
from perishsim.sim.runs.intervals import Estimate
from perishsim.studies.experiments.distribution_shapes import TOGETHER
from perishsim.studies.experiments.objective import Measures, by_product, frame_metrics, key_metrics
from perishsim.studies.experiments.paired_runs import is_clear
from perishsim.studies.experiments.policy_settings import settings_text
from perishsim.studies.experiments.wording import (
    columns,
    heading,
    noun,
    plus_minus,
    product_tables,
    run_note,
    size_of,
    unit_after,
)
from perishsim.studies.result import Result

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

GIVEN = "as given"
_MOST_PRODUCT_CHARTS = 4


@dataclass(frozen=True)
class Regret:
    """What tuning the policy again would gain under one shape.

    Attributes
    ----------
    gain
        The tuned policy's profit less the kept one's. Below 0, the search found nothing better.
    settings
        The numbers that tuning changed, by path.
    scenario
        The scenario under the tuned policy.
    """

    gain: Estimate
    settings: Mapping[str, float]
    scenario: Model


@dataclass(frozen=True)
class Outcome:
    """The scenario's own policy under one shape.

    Attributes
    ----------
    input, label
        A path, "together" or "as given", and the same in words.
    shape, cv
        The family of distribution, and its standard deviation over its mean.
    scenario
        The scenario with that shape.
    metrics
        Each metric's mean and 95% interval.
    changes
        Each metric less that of the scenario as given, with intervals widened for the number of cases.
    exact
        The exact metrics, where a solver gives them.
    regret
        What tuning again would gain, if that was asked for.
    """

    input: str
    label: str
    shape: str
    cv: float
    scenario: Model
    metrics: Mapping[str, Estimate]
    changes: Mapping[str, Estimate]
    exact: Mapping[str, float | None] | None = None
    regret: Regret | None = None

    @property
    def shape_text(self) -> str:
        name = self.shape.capitalize() if self.shape in ("erlang", "weibull", "poisson") else self.shape
        return name if self.shape in ("", "constant", "exponential") else f"{name}, CV {self.cv:.2g}"

    @property
    def name(self) -> str:
        return f"{self.label} ({self.shape_text})" if self.shape else self.label

    def to_dict(self) -> dict[str, Any]:
        regret = self.regret and {"gain": self.regret.gain, "settings": self.regret.settings}
        return {**{key: value for key, value in vars(self).items() if key != "scenario"}, "regret": regret}


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Robustness(Result):
    """How far `robustness` found the metrics to depend on the shapes of the distributions.

    Attributes
    ----------
    scenario
        The scenario as given.
    given
        Its figures: simulated like the rest, and exact if a solver applies.
    outcomes
        The figures for each input and shape.
    metric
        What the inputs are ranked by.
    method
        The exact method that changes are measured from. None if they are from the simulation.
    seed, replications, horizon, warmup, events
        The seed, the lengths that every case shared, and the events simulated in all.
    """

    scenario: Model
    given: Outcome
    outcomes: tuple[Outcome, ...]
    metric: str
    method: str | None
    seed: int
    replications: int
    horizon: float
    warmup: float
    events: int
    _measures: Measures

    @property
    def matters_most(self) -> str | None:
        """The path of the input whose shape moves the metric furthest. None if none clearly does."""
        return next(
            (each.input for each in self._extremes if each.input != TOGETHER and self._moved(each)), None
        )

    @property
    def _extremes(self) -> list[Outcome]:
        """Each input's largest move, largest first. A clear move outranks one that may be noise."""
        ranked = sorted(
            self.outcomes, key=lambda each: (not self._moved(each), -abs(each.changes[self.metric].mean or 0))
        )
        extremes: dict[str, Outcome] = {}
        for each in ranked:
            extremes.setdefault(each.input, each)
        return list(extremes.values())

    def _moved(self, outcome: Outcome) -> bool:
        return is_clear(outcome.changes[self.metric])

    def _reference(self, metric: str) -> float | None:
        exact = (self.given.exact or {}).get(metric)
        return self.given.metrics[metric].mean if exact is None else exact

    def _facts(self) -> dict[str, Any]:
        keys = ("matters_most", "metric", "method", "seed", "replications", "horizon", "warmup", "events")
        return {
            "conclusion": self._conclusion(),
            **{key: getattr(self, key) for key in keys},
            "given": self.given.to_dict(),
            "outcomes": [each.to_dict() for each in self.outcomes],
        }

    def to_frame(self) -> pd.DataFrame:
        """The figures as a table.

        Returns
        -------
        pandas.DataFrame
            A row for each input and shape, the scenario as given first: metrics, changes and any regret.
        """
        import pandas as pd

        key, rows = key_metrics(self._measures, self.metric), []
        for each in (self.given, *self.outcomes):
            row: dict[str, Any] = {"input": each.input, "shape": each.shape or GIVEN, "cv": each.cv}
            for metric in frame_metrics(self._measures, self.metric):
                row |= columns(metric, each.metrics[metric])
                if metric in key:
                    row |= columns(f"{metric}_change", each.changes[metric])
                    exact = (each.exact or {}).get(metric)
                    row[f"{metric}_exact"] = math.nan if exact is None else exact
            rows.append(row | (columns("regret", each.regret.gain) if each.regret else {}))
        return pd.DataFrame(rows)

    def plot(self, ax: Axes | None = None, metric: str | None = None) -> Axes:
        """Draw how far each input's shape moves a metric.

        Parameters
        ----------
        ax
            Where to draw. By default, a new figure.
        metric
            What to draw. By default, the metric that the study ranks by.

        Returns
        -------
        matplotlib.axes.Axes
            The Axes drawn on.
        """
        from perishsim.studies.experiments.experiment_charts import shapes

        return shapes(self, metric or self.metric, ax)

    def _charts(self) -> list[Callable[[Axes], Any]]:
        parts = list(by_product(self._measures, self.metric).values())[:_MOST_PRODUCT_CHARTS]
        return [
            partial(self.plot, metric=name) for name in (*key_metrics(self._measures, self.metric), *parts)
        ]

    def _summary(self) -> Summary:
        key = {name: self._measures[name] for name in key_metrics(self._measures, self.metric)}
        headers, given = [heading(measure) for measure in key.values()], self.given
        base = [["simulated", *(plus_minus(given.metrics[name], m.unit) for name, m in key.items())]]
        if given.exact:
            base.insert(0, ["exact", *(number(given.exact.get(name), m.unit) for name, m in key.items())])
        rows: list[list[str]] = []
        order = [each.input for each in self._extremes]
        for each in sorted(self.outcomes, key=lambda each: order.index(each.input)):
            cells = [
                plus_minus(each.changes[name], m.unit, signed=True)
                + (" *" if is_clear(each.changes[name]) else "  ")
                for name, m in key.items()
            ]
            rows.append([each.label * (each.label not in (row[0] for row in rows)), each.shape_text, *cells])
        tables = [
            Table(["", *headers], base, title=given.name.capitalize()),
            Table(["Input", "Shape", *headers], rows, "ll" + "r" * len(key), "Change under other shapes"),
            *product_tables(
                {o.name: o.changes for o in self._extremes}, self._measures, self.metric, signed=True
            ),
        ]
        return Summary(self.scenario.name, self._conclusion(), [*tables, *self._regrets()], self._method())

    def _regrets(self) -> list[Table]:
        rows = [
            (each.name, plus_minus(each.regret.gain, signed=True), settings_text(each.regret.settings))
            for each in (self.given, *self.outcomes)
            if each.regret
        ]
        return [Table(("", "Gain", "Tuned to"), rows, "lrl", "Regret: what tuning again would gain")] * bool(
            rows
        )

    def _conclusion(self) -> str:
        measure = self._measures[self.metric]
        moved = [each for each in self._extremes if self._moved(each)]
        # With only one input that can take a shape, all together is that same case again.
        alone = [each.scenario for each in moved if each.input == self.matters_most]
        moved = [each for each in moved if each.input != TOGETHER or each.scenario not in alone]
        sentences = [
            f"{_opening(each)}: {noun(measure)} {'rises' if (change.mean or 0) > 0 else 'falls'} by "
            f"{size_of(change, measure, self._reference(self.metric))} when {each.shape_text}."
            for path in (self.matters_most, TOGETHER)
            for each in moved
            if each.input == path
            for change in [each.changes[self.metric]]
        ]
        if not moved:
            ends = [end for each in self.outcomes for end in each.changes[self.metric].to_dict().values()]
            if None in ends:
                return f"This run gives no interval for {noun(measure)}, so it cannot say what matters."
            bound = max(abs(end or 0) for end in ends)
            within = f": any effect is within {number(bound, measure.unit, bound)}{unit_after(measure)}"
            sentences.append(f"No shape clearly moves {noun(measure)}{within * bool(bound)}.")
        gains = [(each, each.regret.gain) for each in self.outcomes if each.regret]
        if clear := [(each, gain) for each, gain in gains if (gain.low or 0) > 0]:
            each, gain = max(clear, key=lambda pair: pair[1].mean or 0)
            size = size_of(gain, self._measures["profit"], each.metrics["profit"].mean)
            sentences.append(f"Tuning again gains most under {each.name}: {size}.")
        elif gains:
            sentences.append("Tuning again gains nothing clear under any of these shapes.")
        return " ".join(sentences)

    def _method(self) -> list[str]:
        count = span(self.replications, "replication")
        source = "paired with the simulation as given"
        if self.method:
            source = f"from the exact values ({self.method}), or paired where that is tighter"
        notes = [
            run_note(self.seed, count, self.horizon, self.warmup, self.scenario.time_unit),
            f"Every mean is kept. Changes are {source}. Their 95% intervals are widened so that all hold at "
            "once; * marks those that leave out 0. CV is the standard deviation over the mean.",
        ]
        inputs, varied = self.scenario.random_inputs(), {each.input for each in self.outcomes}
        if any(each.kind == "valuation" and each.path in varied for each in inputs):
            notes.append("Willingness to pay keeps its spread as well, and is no part of all together.")
        if TOGETHER in varied and any(each.kind == "count" for each in inputs):
            notes.append("In all together, a count's spread is its own times the CV shown.")
        lead_times = any(path.endswith("supply.lead_time") for path in varied)
        if lead_times and not any("demand" in each.path and each.kind == "gap" for each in inputs):
            notes.append("Customers come at whole times, so a delivery even slightly late misses a period's.")
        if self.given.regret:
            notes.append(
                "A gain with no ± is exact. Others are measured on other seeds than the search used."
            )
        return notes


def _opening(outcome: Outcome) -> str:
    if outcome.input == TOGETHER:
        return "All together"
    *owners, what = outcome.label.split(": ")
    return f"The shape of {' of '.join(['the ' * bool(owners) + what, *reversed(owners)])} matters most"
