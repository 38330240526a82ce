"""What `optimize` returns."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from perishsim.display.summary import Summary, Table, estimate_cells, number, with_interval
from perishsim.policies.weekdays import WEEKDAYS
from perishsim.sim.model.base_scenario import Model
from perishsim.sim.runs.intervals import Estimate
from perishsim.studies.experiments.objective import Goal, Measures, key_metrics, product_names
from perishsim.studies.experiments.scenario_labels import short_paths
from perishsim.studies.experiments.wording import (
    heading,
    listed,
    noun,
    percent_of,
    sentence_start,
    size_of,
    unit_after,
)
from perishsim.studies.result import Result
from perishsim.studies.search.policy_changes import Change, shown
from perishsim.studies.search.rival_families import BetterFamily
from perishsim.studies.search.search_aim import Aim, Target, TargetCheck
from perishsim.studies.search.target_search import CurvePoint
from perishsim.validation.solvers.solution import Guarantee

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_CLAIMS = {
    "optimal": "Proved optimal",
    "best in range": "Best in range",
    "local": "A local optimum",
    "heuristic": "No guarantee",
}
_MOST_CHANGES_TOLD = 7


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Optimization(Result):
    """The best policy that `optimize` found, and what it is worth.

    Attributes
    ----------
    scenario
        The given scenario under the best policy found.
    metrics
        Each metric under that policy.
    intervals
        The metrics with their 95% intervals. Empty if the answer is exact.
    method
        How the policy was found.
    guarantee
        "optimal", "best in range", "local" or "heuristic".
    scope
        What the guarantee covers.
    changes
        Each value that changed, by path.
    start
        The given policy's metrics. Empty if the method cannot give them.
    gain
        Profit, less the given policy's. An exact gain has an interval of no width.
    metric, goal
        What was made best, and whether that means "max" or "min". Least cost is given as most profit.
    difference
        That metric, less the given policy's.
    targets
        How the policy stands against each target.
    curve
        With targets: the policy with its levels lowered and raised, from the leanest.
    better_family
        Another kind of ordering policy that is clearly better, if one was found.
    notes
        How the answer was reached.
    details
        The method's own findings, such as bounds, gaps and the number of settings tried.
    """

    scenario: Model
    metrics: Mapping[str, float | None]
    intervals: Mapping[str, Estimate]
    method: str
    guarantee: Guarantee
    scope: str
    changes: Mapping[str, Change]
    start: Mapping[str, float | None]
    gain: Estimate | None
    metric: str = "profit"
    goal: Goal = "max"
    difference: Estimate | None
    targets: tuple[TargetCheck, ...] = ()
    curve: tuple[CurvePoint, ...] = ()
    better_family: BetterFamily | None = None
    notes: tuple[str, ...]
    details: Mapping[str, Any]
    _measures: Measures
    _start_clearly_misses: bool = False

    @property
    def feasible(self) -> bool | None:
        """True if every target is met, False if one is missed, and None if it is too close to call."""
        verdicts = {check.verdict for check in self.targets}
        return False if "missed" in verdicts else None if "too close" in verdicts else True

    def _facts(self) -> dict[str, Any]:
        keys = ("metrics", "method", "guarantee", "scope", "intervals", "start", "gain", "notes", "details")
        aimed = ("metric", "goal", "difference", "feasible", "targets", "curve", "better_family")
        return {
            "conclusion": self._conclusion(),
            **{key: getattr(self, key) for key in (*keys, *aimed)},
            "changes": {path: change._asdict() for path, change in self.changes.items()},
            "scenario": self.scenario.to_dict(),
        }

    def to_frame(self) -> pd.DataFrame:
        """The metrics before and after.

        Returns
        -------
        pandas.DataFrame
            A row for each metric: its start and best values, low and high if it was simulated, and its unit.
        """
        import pandas as pd

        rows = {
            name: {
                "start": self.start.get(name),
                "best": value,
                **({"low": each.low, "high": each.high} if (each := self.intervals.get(name)) else {}),
            }
            for name, value in self.metrics.items()
        }
        frame = pd.DataFrame.from_dict(rows, orient="index").astype(float).rename_axis("metric")
        return frame.assign(unit=[self._measures[name].unit for name in rows])

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the curve against service if there were targets, and otherwise the policy that was found.

        Parameters
        ----------
        ax
            Where to draw. By default, a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            The Axes drawn on.
        """
        from perishsim.studies.search.optimum_charts import charts

        return charts(self)[0](ax)

    def _charts(self) -> list[Callable[[Axes], Any]]:
        from perishsim.studies.search.optimum_charts import charts

        return list(charts(self))

    @property
    def _aim(self) -> Aim:
        return Aim(self.metric, self.goal, tuple(Target(t.metric, t.relation, t.bound) for t in self.targets))

    @property
    def _shown(self) -> str:
        """The metric to speak of."""
        return "cost" if self.metric == "profit" and not self._measures["profit"].headline else self.metric

    @property
    def _start_meets_targets(self) -> bool:
        return all(target.slack(self.start.get(target.metric)) >= 0 for target in self._aim.targets)

    def _summary(self) -> Summary:
        changed = [(path, shown(old), shown(new)) for path, (old, new) in self.changes.items()]
        tables = [Table(("Changed", "From", "To"), changed, "lll"), self._target_table()]
        tables += [self._metric_table(), self._product_table()]
        notes = [f"Method: {self.method}.", f"{_CLAIMS[self.guarantee]}: {self.scope}.", *self.notes]
        return Summary(self.scenario.name, self._conclusion(), [each for each in tables if each.rows], notes)

    def _target_table(self) -> Table:
        rows = []
        for check in self.targets:
            measure = self._measures[check.metric]
            before = number(self.start.get(check.metric), measure.unit, check.estimate.half_width)
            target = f"{sentence_start(measure)} {check.limit(measure.unit)}"
            rows.append((target, before, *estimate_cells(check.estimate, measure.unit), check.verdict))
        return Table(("Target", "Start", "Best", "95% interval", "Verdict"), rows, "lrrll")

    def _cells(self, name: str) -> tuple[str, ...]:
        unit, estimate = self._measures[name].unit, self.intervals.get(name)
        before = number(self.start.get(name), unit, estimate.half_width if estimate else None)
        return before, *(
            estimate_cells(estimate, unit) if estimate else (number(self.metrics.get(name), unit),)
        )

    def _metric_table(self) -> Table:
        products = product_names(self._measures)
        rows = [
            (measure.label, *self._cells(name), "" if measure.unit == "share" else measure.unit)
            for name, measure in self._measures.items()
            if (measure.headline and name.partition(".")[2] not in products) or name == self._shown
            if self.metrics.get(name) is not None
        ]
        if self.intervals:
            return Table(("", "Start", "Best", "95% interval", "Unit"), rows, "lrrll")
        return Table(("", "Start", "Best", "Unit"), rows, "lrrl")

    def _product_table(self) -> Table:
        key = key_metrics(self._measures, "profit" if self._measures["profit"].headline else "cost")
        first = 0 if self.changes else 1
        rows = [
            (
                product,
                *(" to ".join(self._cells(n)[first:2]) if n in self.metrics else "-" for n in names),
            )
            for product in product_names(self._measures)
            for names in [[f"{metric}.{product}" for metric in key]]
        ]
        headers = ("", *(heading(self._measures[metric]) for metric in key))
        return Table(headers, rows, title="By product" + ", from the start to the best" * bool(self.changes))

    def _conclusion(self) -> str:
        """The decision, what it is worth, and whether another kind of policy is worth more."""
        if not (better := self.better_family):
            return self._finding()
        weekly = any(path.endswith(WEEKDAYS) for path in better.settings)
        rival = f"the family {better.family}" + ", with levels by weekday" * weekly
        if not self.feasible:
            return f"{self._finding()} But {rival}{',' * weekly} meets every target."
        measure, gap = self._measures[self._shown], better.difference
        way = "higher" if (gap.mean or 0) > 0 else "lower"
        size = size_of(gap, measure, self.metrics[self._shown])
        return f"{self._finding()} But under {rival}, {noun(measure)} is {way} by {size}."

    def _finding(self) -> str:
        wanted = [f"{noun(m := self._measures[t.metric])} {t.limit(m.unit)}" for t in self.targets]
        if self.feasible is False:
            nearest = (
                f"The nearest is to {self._decision()}" if self.changes else "The given one comes nearest"
            )
            return f"No policy found has {listed(wanted)}. {nearest}. {self._worth()}"
        decision = self._decision()
        nothing = "No other numbers beat" if self.better_family else "Nothing found beats"
        first = f"{decision[0].upper()}{decision[1:]}." if self.changes else f"{nothing} the given policy."
        if not wanted:
            return f"{first} {self._worth()}"
        kept = "This keeps" if self.feasible else "It is too close to call whether this keeps"
        unlike = ", which the given policy does not" * (self._start_clearly_misses and bool(self.feasible))
        return f"{first} {self._worth()} {kept} {listed(wanted)}{unlike}."

    def _decision(self) -> str:
        short = short_paths(list(self.changes))
        kinds = [shown(new) for path, (_, new) in self.changes.items() if path.endswith(".type")]
        values = [
            f"{short[path]} to {shown(new)}"
            for path, (_, new) in self.changes.items()
            if new is not None and not path.endswith(".type")
        ]
        if len(values) > _MOST_CHANGES_TOLD:
            values = [f"the {len(values)} values in the table below"]
        steps = [f"change to {listed(list(dict.fromkeys(kinds)))}"] if kinds else []
        return (
            ", and ".join([*steps, f"set {listed(values, _MOST_CHANGES_TOLD)}"] if values else steps)
            or "change the policy as below"
        )

    def _worth(self) -> str:
        name, change = self._shown, self.difference
        measure = self._measures[name]
        unit = measure.unit
        value = (
            with_interval(self.intervals[name], unit) if self.intervals else number(self.metrics[name], unit)
        )
        level = f"{sentence_start(measure)} is {value}{unit_after(measure)}"
        if not self.changes or change is None or change.mean is None:
            return f"{level}."
        if not change.mean:
            return f"{level}, the same as with the given policy."
        if change.low is not None and change.high is not None and change.low < 0 < change.high:
            what = "gain over" if self.metric == "profit" else "difference from"
            return (
                f"{level}. The {what} the given policy is too close to call: {with_interval(change, unit)}."
            )
        if not self.intervals and abs(change.mean) < 1e-6 * abs(self.metrics[name] or 0):
            return f"{level}, within a millionth of the given policy's."
        ends = sorted(abs(end) for end in (change.low, change.high) if end is not None)
        size = (
            with_interval(Estimate(abs(change.mean), *ends), unit) if ends else number(abs(change.mean), unit)
        )
        before = self.start.get(name) or 0.0
        share = percent_of(change.mean, measure, before) if abs(change.mean) <= before else ""
        direction = "more" if (change.mean > 0) == (name == self.metric) else "less"
        return f"{level}, which is {size} {direction} than with the given policy{share}."
