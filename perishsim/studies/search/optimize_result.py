"""What `optimize` returns."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

from perishsim.display.summary import Summary, Table, estimate_cells, number, with_interval
from perishsim.sim.model.base_scenario import Model
from perishsim.sim.runs.intervals import Estimate
from perishsim.sim.runs.metrics import Measure
from perishsim.studies.result import Result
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
_WIDEST_LIST = 48


class Change(NamedTuple):
    """None is an absent key. A state table is only described, as it can be very long."""

    before: Any
    after: Any


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Optimization(Result):
    scenario: Model
    """The given scenario under the best policy found."""
    metrics: Mapping[str, float | None]
    intervals: Mapping[str, Estimate]
    """The metrics with their 95% intervals; empty unless they were simulated."""
    method: str
    guarantee: Guarantee
    scope: str
    """What the guarantee covers."""
    changes: Mapping[str, Change]
    start: Mapping[str, float | None]
    """The given policy's metrics; empty if the method cannot give them."""
    gain: Estimate | None
    """Profit, less the given policy's. An exact gain has an interval of no width."""
    notes: tuple[str, ...]
    details: Mapping[str, Any]
    _measures: Mapping[str, Measure]

    def _facts(self) -> dict[str, Any]:
        keys = ("metrics", "method", "guarantee", "scope", "intervals", "start", "gain", "notes", "details")
        return {
            **{key: getattr(self, key) for key in keys},
            "changes": {path: change._asdict() for path, change in self.changes.items()},
            "scenario": self.scenario.to_dict(),
        }

    def to_frame(self) -> pd.DataFrame:
        """A row per metric: its start and best values, low and high if simulated, and unit."""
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
        """The policy found where it has a shape to show; else the search's progress, or the gain."""
        from perishsim.display.plots.optimum_plots import charts

        return charts(self)[0](ax)

    def _charts(self) -> list[Any]:
        from perishsim.display.plots.optimum_plots import charts

        return list(charts(self))

    @property
    def _aim(self) -> str:
        return "profit" if self._measures["profit"].headline else "cost"

    def _summary(self) -> Summary:
        changed = [(path, shown(old), shown(new)) for path, (old, new) in self.changes.items()]
        tables = [Table(("Changed", "From", "To"), changed, "lll")] if changed else []
        notes = [f"Method: {self.method}.", f"{_CLAIMS[self.guarantee]}: {self.scope}.", *self.notes]
        return Summary(self.scenario.name, self._conclusion(), [*tables, self._metric_table()], notes)

    def _metric_table(self) -> Table:
        rows = []
        for name, measure in self._measures.items():
            if measure.headline and self.metrics.get(name) is not None:
                unit, estimate = measure.unit, self.intervals.get(name)
                before = number(self.start.get(name), unit, estimate.half_width if estimate else None)
                after = estimate_cells(estimate, unit) if estimate else (number(self.metrics[name], unit),)
                rows.append((measure.label, before, *after, "" if unit == "share" else unit))
        if self.intervals:
            return Table(("", "Start", "Best", "95% interval", "Unit"), rows, "lrrll")
        return Table(("", "Start", "Best", "Unit"), rows, "lrrl")

    def _conclusion(self) -> str:
        aim, gain = self._aim, self.gain
        value = with_interval(self.intervals[aim]) if self.intervals else number(self.metrics[aim])
        level = f"{aim.capitalize()} is {value} {self._measures[aim].unit}"
        if not self.changes:
            return f"Nothing found beats the given policy. {level}."
        if gain is None or gain.mean is None:
            return f"{level}."
        if not gain.mean:
            return f"{level}, the same as with the given policy."
        if gain.low is not None and gain.high is not None and gain.low < 0 < gain.high:
            return f"{level}. The gain over the given policy is too close to call: {with_interval(gain)}."
        if not self.intervals and abs(gain.mean) < 1e-6 * abs(self.metrics[aim] or 0):
            return f"{level}, within a millionth of the given policy's."
        ends = sorted(abs(end) for end in (gain.low, gain.high) if end is not None)
        size = with_interval(Estimate(abs(gain.mean), *ends)) if ends else number(abs(gain.mean))
        direction = "more" if (gain.mean > 0) == (aim == "profit") else "less"
        return f"{level}, which is {size} {direction} than with the given policy."


def changes_between(before: Model, after: Model) -> dict[str, Change]:
    return dict(_differences("", before.to_dict(), after.to_dict()))


def _differences(path: str, old: Any, new: Any) -> Iterator[tuple[str, Change]]:
    if old == new:
        return
    old, new = _without_rows(old), _without_rows(new)
    if _is_tables(old) and _is_tables(new) and len(old) == len(new):
        old, new = dict(enumerate(old)), dict(enumerate(new))
    if isinstance(old or {}, dict) and isinstance(new or {}, dict) and (old or new):
        old, new = old or {}, new or {}
        for key in {**old, **new}:
            yield from _differences(f"{path}.{key}" if path else key, old.get(key), new.get(key))
    else:
        yield path, Change(old, new)


def _is_tables(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and isinstance(value[0], dict)


def _without_rows(value: Any) -> Any:
    is_table = isinstance(value, dict) and value.get("type") == "table"
    return f"a table of {len(value['states']):,} states" if is_table else value


def shown(value: Any) -> str:
    """A scenario's value in brief."""
    if isinstance(value, dict):
        keys = ", ".join(f"{key} {shown(entry)}" for key, entry in value.items() if key != "type")
        return ": ".join(filter(None, (value.get("type"), keys)))
    if isinstance(value, list):
        if _is_tables(value):
            return f"a list of {len(value)}"
        if len(text := ", ".join(map(shown, value))) > _WIDEST_LIST:
            return f"[{shown(value[0])} ... {shown(value[-1])}] ({len(value)} values)"
        return f"[{text}]"
    return "-" if value is None else f"{value:.5g}" if isinstance(value, float) else str(value)
