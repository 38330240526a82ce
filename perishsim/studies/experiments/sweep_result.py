"""The result of `sweep`."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Any

from perishsim.display.summary import Summary, Table, number
from perishsim.errors import InputError
from perishsim.sim.model.base_scenario import Model
from perishsim.sim.runs.intervals import Estimate
from perishsim.studies.experiments.objective import (
    Goal,
    Measures,
    frame_metrics,
    key_metrics,
    product_metrics,
)
from perishsim.studies.experiments.policy_settings import rounded
from perishsim.studies.experiments.scenario_labels import changes_text, short_paths, value_text
from perishsim.studies.experiments.wording import (
    columns,
    heading,
    listed,
    plus_minus,
    product_tables,
    sentence_start,
    unit_after,
)
from perishsim.studies.result import Result, strict

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

UNKNOWN = Estimate(None, None, None)
_MOST_SETTINGS_SHOWN = 8


@dataclass(frozen=True)
class Point:
    """One combination of values in a sweep.

    Attributes
    ----------
    values
        The varied values, by path.
    metrics
        An exact value has an interval of no width. Empty if the values make no valid scenario.
    method
        How the metrics were found.
    exact
        Whether by an exact solver.
    settings, tuned, guarantee
        After optimising: the policy's numbers by path, the whole scenario as `to_dict` gives it, and how
        far the optimum is proved.
    warnings
        Reasons to doubt this point.
    """

    values: Mapping[str, Any]
    metrics: Mapping[str, Estimate]
    method: str | None
    exact: bool = False
    settings: Mapping[str, float] = field(default_factory=dict)
    tuned: Mapping[str, Any] | None = None
    guarantee: str | None = None
    warnings: Sequence[str] = ()

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Point:
        metrics = {name: Estimate(**each) for name, each in data["metrics"].items()}
        return cls(**{**data, "metrics": metrics, "warnings": tuple(data["warnings"])})

    @property
    def name(self) -> str:
        return changes_text(self.values)

    def estimate(self, metric: str) -> Estimate:
        return self.metrics.get(metric, UNKNOWN)


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Sweep(Result):
    """The metrics that `sweep` found at each combination of values.

    Attributes
    ----------
    scenario
        The scenario before any value was varied.
    vary
        The values tried, by path.
    points
        The figures of each combination. The last path varies fastest.
    complete
        False only in the output file of a sweep that was stopped.
    metric
        What the points are ranked by.
    seed
        The seed of every point that was simulated.
    """

    scenario: Model
    vary: Mapping[str, Sequence[Any]]
    points: tuple[Point, ...]
    complete: bool
    metric: str
    seed: int
    _goal: Goal | None
    _measures: Measures

    def _facts(self) -> dict[str, Any]:
        return {key: getattr(self, key) for key in ("complete", "metric", "seed", "vary", "points")}

    @property
    def _settings(self) -> list[str]:
        paths = (path for point in self.points for path in point.settings if path not in self.vary)
        return list(dict.fromkeys(paths))

    def to_frame(self) -> pd.DataFrame:
        """The figures as a table.

        Returns
        -------
        pandas.DataFrame
            A row for each point: the varied values, any tuned ones, then each headline metric.
        """
        import pandas as pd

        names, settings, rows = frame_metrics(self._measures, self.metric), self._settings, []
        for point in self.points:
            row = {
                path: v if isinstance(v, int | float) else value_text(v) for path, v in point.values.items()
            }
            row |= {path: point.settings.get(path, float("nan")) for path in settings}
            for name in names:
                row |= columns(name, point.estimate(name))
            rows.append({**row, "method": point.method})
        return pd.DataFrame(rows)

    def plot(self, ax: Axes | None = None, metric: str | None = None) -> Axes:
        """Draw lines with bands along one path, or a heat map of two paths that each have many values.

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
        from perishsim.studies.experiments.experiment_charts import swept

        return swept(self, metric or self.metric, ax)

    def _charts(self) -> list[Callable[[Axes], Any]]:
        from perishsim.studies.experiments.experiment_charts import swept_products, varied_paths

        totals = [partial(self.plot, metric=name) for name in key_metrics(self._measures, self.metric)]
        wholes = product_metrics(self._measures, self.metric) if len(varied_paths(self)) == 1 else []
        return [*totals, *(partial(swept_products, self, name) for name in wholes)]

    def _summary(self) -> Summary:
        key = {name: self._measures[name] for name in key_metrics(self._measures, self.metric)}
        settings = self._settings[:_MOST_SETTINGS_SHOWN]
        short = short_paths([*self.vary, *settings])
        rows = [
            [
                *map(value_text, point.values.values()),
                *(value_text(rounded(point.settings[p])) if p in point.settings else "-" for p in settings),
                *(plus_minus(point.estimate(name), measure.unit) for name, measure in key.items()),
            ]
            for point in self.points
        ]
        headers = [*short.values(), *map(heading, key.values())]
        table = Table(headers, rows, "l" * len(self.vary) + "r" * (len(headers) - len(self.vary)))
        parts = product_tables(
            {point.name: point.metrics for point in self.points}, self._measures, self.metric
        )
        return Summary(self.scenario.name, self._conclusion(), [table, *parts], self._method())

    def _conclusion(self) -> str:
        measure, sign = self._measures[self.metric], -1 if self._goal == "min" else 1
        known = [(point, point.estimate(self.metric)) for point in self.points]
        known = [(point, each) for point, each in known if each.mean is not None]
        if not known:
            return f"{sentence_start(measure)} is undefined at every point."
        top, best = max(known, key=lambda pair: sign * (pair[1].mean or 0))
        value = plus_minus(best, measure.unit) + unit_after(measure)
        if len(known) > 1 and all(each.mean == best.mean for _, each in known):
            return f"{sentence_start(measure)} is the same at every point: {value}."
        found = f"{sentence_start(measure)} is {'highest' if sign > 0 else 'lowest'} at {top.name}: {value}."
        found += self._worth(best, sign, known)
        close = [
            point.name
            for point, each in known
            if point is not top
            and (reach := (best.half_width or 0) + (each.half_width or 0))
            and abs((best.mean or 0) - (each.mean or 0)) < reach
        ]
        return found + (
            f" Within noise of it: {listed(close)}; the compare command can tell them apart." if close else ""
        )

    def _worth(self, best: Estimate, sign: int, known: Sequence[tuple[Point, Estimate]]) -> str:
        """The best point against the scenario's own values, if those are among the points."""
        with suppress(InputError):
            own = {path: strict(self.scenario.get(path)) for path in self.vary}
            for point, now in known:
                if point.values == own and (gap := abs((best.mean or 0) - (now.mean or 0))):
                    measure = self._measures[self.metric]
                    size = number(gap, measure.unit, best.half_width)
                    way = "more" if sign > 0 else "less"
                    return f" That is {size} {way} than at the scenario's own {point.name}."
        return ""

    def _method(self) -> list[str]:
        done = [point for point in self.points if point.method]
        exact, notes = sum(point.exact for point in done), []
        if exact:
            notes.append("Exact steady states." if exact == len(done) else "Values with no ± are exact.")
        if exact < len(done):
            notes.append(f"Simulated on seed {self.seed} at every point. ± marks a 95% interval.")
        if guarantees := list(dict.fromkeys(point.guarantee for point in done if point.guarantee)):
            notes.append(f"The policy is tuned at each point (guarantee: {', '.join(guarantees)}).")
        if len(self._settings) > _MOST_SETTINGS_SHOWN:
            notes.append(f"The CSV and JSON have all {len(self._settings)} tuned numbers.")
        return notes
