"""The result of `compare`, and its verdict in words."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, Literal

from perishsim.display.summary import Summary, Table, number, span
from perishsim.sim.model.base_scenario import Model
from perishsim.sim.runs.intervals import Estimate
from perishsim.sim.runs.replications import MAX_REPLICATIONS
from perishsim.studies.experiments.objective import (
    Goal,
    Measures,
    frame_metrics,
    key_metrics,
    product_metrics,
)
from perishsim.studies.experiments.paired_runs import is_clear
from perishsim.studies.experiments.wording import (
    columns,
    heading,
    listed,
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

Verdict = Literal["winner", "selected", "too close", "tie"]


@dataclass(frozen=True)
class Candidate:
    """One of the scenarios compared.

    Attributes
    ----------
    scenario
        The scenario.
    metrics
        Each metric's mean and 95% interval.
    differences
        Each metric less the leader's, paired, with intervals widened for the number of comparisons.
    variance_saved
        The share of the variance of that difference that common random numbers removed.
    replications
        How many it was given.
    """

    scenario: Model
    metrics: Mapping[str, Estimate]
    differences: Mapping[str, Estimate]
    variance_saved: float | None
    replications: int


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Comparison(Result):
    """Which scenario `compare` found best, and by how much.

    Attributes
    ----------
    verdict
        "winner", "selected" (under a tolerance), "too close" or "tie".
    best
        The name of the winner or the one selected. None if it is too close to call, or a tie.
    leader
        The one that differences are measured from: ahead in this run, clearly or not.
    contenders
        Those that the run cannot tell from the leader.
    candidates
        Each scenario's figures, by name.
    metric, goal
        What they were judged by, and whether "max" or "min" is better.
    tolerance
        In the metric's unit.
    replications_needed
        To settle a close call, if the gaps are as large as they seem.
    seed, horizon, warmup, events
        The seed, the lengths of each replication, and the events simulated in all.
    """

    verdict: Verdict
    best: str | None
    leader: str
    contenders: tuple[str, ...]
    candidates: Mapping[str, Candidate]
    metric: str
    goal: Goal
    tolerance: float | None
    replications_needed: int | None
    seed: int
    horizon: float
    warmup: float
    events: int
    _measures: Measures
    _replayed: bool

    def _facts(self) -> dict[str, Any]:
        keys = ("verdict", "best", "leader", "contenders", "metric", "goal", "tolerance")
        keys_of_run = ("replications_needed", "seed", "horizon", "warmup", "events")
        candidates = {
            name: {key: value for key, value in vars(each).items() if key != "scenario"}
            for name, each in self.candidates.items()
        }
        facts = {key: getattr(self, key) for key in (*keys, *keys_of_run)}
        return {"conclusion": self._conclusion(), **facts, "candidates": candidates}

    def to_frame(self) -> pd.DataFrame:
        """The figures as a table.

        Returns
        -------
        pandas.DataFrame
            A row for each scenario: each headline metric, and the key ones' differences from the leader.
        """
        import pandas as pd

        key, rows = key_metrics(self._measures, self.metric), []
        for name, each in self.candidates.items():
            row: dict[str, Any] = {"scenario": name, "best": name == self.best}
            for metric in frame_metrics(self._measures, self.metric):
                row |= columns(metric, each.metrics[metric])
                if metric in key:
                    row |= columns(f"{metric}_difference", each.differences[metric])
            rows.append({**row, "variance_saved": each.variance_saved, "replications": each.replications})
        return pd.DataFrame(rows).astype({"variance_saved": float}).set_index("scenario")

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw each scenario's distance from the leader.

        Parameters
        ----------
        ax
            Where to draw. By default, a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            The Axes drawn on.
        """
        from perishsim.studies.experiments.experiment_charts import differences

        return differences(self, ax)

    def plot_tradeoff(self, ax: Axes | None = None) -> Axes:
        """Draw profit (or whichever metric was compared) against waste, with a point for each scenario.

        Parameters
        ----------
        ax
            Where to draw. By default, a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            The Axes drawn on.
        """
        from perishsim.studies.experiments.experiment_charts import tradeoff

        return tradeoff(self, ax)

    def _charts(self) -> list[Callable[[Axes], Any]]:
        from perishsim.studies.experiments.experiment_charts import compared_products

        parts = [
            partial(compared_products, self, name) for name in product_metrics(self._measures, self.metric)
        ]
        return [self.plot, self.plot_tradeoff, *parts]

    @property
    def _ranked(self) -> list[str]:
        """The leader, then the others from the nearest behind."""
        sign = -1 if self.goal == "max" else 1
        rest = [name for name in self.candidates if name != self.leader]
        return [self.leader, *sorted(rest, key=lambda name: sign * (self._gap(name).mean or 0))]

    def _gap(self, name: str) -> Estimate:
        return self.candidates[name].differences[self.metric]

    def _summary(self) -> Summary:
        key = [(name, self._measures[name]) for name in key_metrics(self._measures, self.metric)]
        headers = [heading(measure) for _, measure in key]
        means, gaps = [], []
        for name in self._ranked:
            each = self.candidates[name]
            runs = [f"{each.replications:,}"] if self.tolerance else []
            means.append([name, *(plus_minus(each.metrics[metric], m.unit) for metric, m in key), *runs])
            if name != self.leader:
                cells = [plus_minus(each.differences[metric], m.unit, signed=True) for metric, m in key[:2]]
                saved = "-" if each.variance_saved is None else f"{each.variance_saved:.1%}"
                gaps.append([name, *cells, saved])
        tables = [
            Table(["", *headers, *["Replications"] * bool(self.tolerance)], means),
            Table(["", *headers[:2], "Variance saved"], gaps, title=f"Difference from {self.leader}"),
            *product_tables(
                {n: self.candidates[n].metrics for n in self._ranked}, self._measures, self.metric
            ),
        ]
        titles = list(dict.fromkeys(each.scenario.name for each in self.candidates.values()))
        title = titles[0] if len(titles) == 1 else f"{len(self.candidates)} scenarios compared"
        return Summary(title, self._conclusion(), tables, self._method())

    def _conclusion(self) -> str:
        measure, second = self._measures[self.metric], self._ranked[1]
        if self.verdict == "winner":
            return f"{self.leader} is best. {self._margin(second)}"
        if self.verdict == "selected":
            tolerance = f"{number(self.tolerance, measure.unit, self.tolerance)}{unit_after(measure)}"
            near = f", or near enough at a tolerance of {tolerance}" if self.contenders else ""
            return f"{self.leader} is selected as the best{near}. {self._margin(second)}"
        close = listed([self.leader, *self.contenders])
        if self.verdict == "tie":
            return f"A tie: {close} gave the same {noun(measure)} every time."
        if not self.contenders:
            return f"No selection yet, though {self.leader} leads. {self._margin(second)}"
        margin = self._margin(self.contenders[0])
        return f"Too close to call between {close}, though {self.leader} leads. {margin} {self._advice()}"

    def _margin(self, rival: str) -> str:
        """How the leader stands against one rival, on the objective and on what it is traded against."""
        parts = []
        for name in key_metrics(self._measures, self.metric)[:2]:
            gap, measure = self.candidates[rival].differences[name], self._measures[name]
            if gap.mean and (is_clear(gap) or name == self.metric):
                size = size_of(gap, measure, self.candidates[rival].metrics[name].mean)
                parts.append(f"{noun(measure)} is {'lower' if gap.mean > 0 else 'higher'} by {size}")
            elif gap.mean is not None:
                parts.append(f"{noun(measure)} is {'not clearly different' if gap.mean else 'the same'}")
        return f"Against {rival}, its {', and its '.join(parts)}."

    def _advice(self) -> str:
        needed = self.replications_needed
        if self._replayed:
            return (
                "One stretch of this history differs too much from the next; only more history can settle it."
            )
        if self.tolerance:
            return "A wider tolerance or a larger budget of events would settle it."
        if needed is None:
            return "It takes several replications to tell."
        if needed > MAX_REPLICATIONS:
            return "No practical run would show so small a gap; give a tolerance to choose one."
        return f"If the gap is real, about {needed:,} replications would show it; or give a tolerance."

    def _method(self) -> list[str]:
        fewest, *_, most = sorted(each.replications for each in self.candidates.values())
        count = f"{fewest:,} to " * (fewest < most) + span(most, "replication")
        unit = self.candidates[self.leader].scenario.time_unit
        notes = [
            run_note(self.seed, count, self.horizon, self.warmup, unit),
            "± marks a 95% interval. The differences are paired, and widened so that all hold at once. "
            "Variance saved is what common random numbers took off the first of them.",
        ]
        if self.tolerance:
            notes.append(
                "Selected by Kim and Nelson's procedure: a scenario that leads by the tolerance is chosen at "
                "least 95% of the time. Losers stop early, so go by the differences, not the means; and as "
                "the lengths depend on the results, intervals are approximate."
            )
        return notes
