"""`fit`: a scenario from a sales file."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import date
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from perishsim.data.fitting.fit_warnings import cautions
from perishsim.data.fitting.scenario_draft import Draft, Facts
from perishsim.data.fitting.weekday_demand import FAMILY_NAMES, Family, fit_demand
from perishsim.data.reading.columns import ColumnNames
from perishsim.data.reading.dates import WEEKDAYS
from perishsim.data.reading.file_formats import Format
from perishsim.data.reading.sales_history import Period, read_history
from perishsim.data.reading.text import count
from perishsim.display.summary import Summary, Table
from perishsim.errors import InputError
from perishsim.scenarios.scenario_files import FilePath, loads
from perishsim.sim.inputs.distributions import Distribution
from perishsim.sim.model.scenario import Scenario
from perishsim.studies.fitting.set_aside import set_aside_tables
from perishsim.studies.result import Call, Result

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class SalesFit(Result):
    item: str
    days: int
    """Open days, over which `mean` and the sample `variance` of the file's daily quantity are taken."""
    mean: float
    variance: float
    model: Family
    scenario: Scenario
    toml: str
    """The scenario as a commented file."""
    set_aside: Mapping[str, list[int]]
    """The line numbers of the rows not used, by reason."""
    _draft: Draft

    def _facts(self) -> dict[str, Any]:
        history, label = self._draft.history, self._draft.history.calendar.label
        return {
            **{key: getattr(self, key) for key in ("item", "days", "mean", "variance", "model")},
            "p_values": self._draft.demand.p_values,
            "weekdays": self._weekdays(),
            "price": history.price,
            "first_day": label(history.days[0]),
            "last_day": label(history.days[-1]),
            "closed_days": [label(day) for day in history.closed_days],
            "days_without_sale": self._days_without_sale,
            "refunds": {"rows": history.refund_rows, "quantity": history.refunded},
            "columns": history.columns,
            "set_aside": self.set_aside,
            "assumed": self._draft.assumed,
            "scenario": self.scenario.to_dict(),
        }

    @property
    def _days_without_sale(self) -> int:
        return int((self._draft.history.quantities <= 0).sum())

    def _weekdays(self) -> dict[str, dict[str, float]]:
        history = self._draft.history
        weekdays = history.calendar.weekdays(history.days)
        groups = {WEEKDAYS[day]: history.quantities[weekdays == day] for day in range(7)}
        return {
            name: {
                "days": len(each),
                "mean": each.mean(),
                "variance": each.var(ddof=1) if len(each) > 1 else np.nan,
            }
            for name, each in groups.items()
            if len(each)
        }

    def to_frame(self) -> pd.DataFrame:
        """A row per open day: the item, its net quantity, that in the scenario's units, and the price."""
        import pandas as pd

        history = self._draft.history
        index = pd.Index(history.days, name="day")
        if history.calendar.dated:
            index = pd.DatetimeIndex([date.fromordinal(day) for day in history.days], name="date")
        columns = {"quantity": history.quantities, "units": self._draft.demand.units, "price": history.prices}
        return pd.DataFrame({"item": self.item, **columns}, index=index)

    def plot(self, ax: Axes | None = None) -> Axes:
        """The fitted distribution against the days. Without `ax`, also the weekdays and the days in order."""
        from perishsim.display.plots import fit_plots

        return fit_plots.overview(self._draft) if ax is None else fit_plots.spread(self._draft, ax)

    def _charts(self) -> list[Callable[[Axes], Any]]:
        from perishsim.display.plots import fit_plots

        return [partial(chart, self._draft) for chart in fit_plots.charts(self._draft)]

    def _summary(self) -> Summary:
        history, draft = self._draft.history, self._draft
        model = "replays the recorded days" if draft.replay else f"has {FAMILY_NAMES[self.model]} demand"
        conclusion = (
            f"Daily sales have mean {self.mean:,.6g} and variance {self.variance:,.6g} over {self.days:,} "
            f"open days. The scenario {model}."
        )
        columns = [f'{job} "{name}"' for job, name in history.columns.items() if name]
        refunds = f"{history.refunded:,.6g} in {count(history.refund_rows, 'row')}, netted"
        read = [
            (
                "Columns",
                ", ".join(columns) + ("" if history.columns["quantity"] else "; each row is one unit"),
            ),
            ("Period", history.span),
            ("Closed days", f"{len(history.closed_days):,} (no row at all; left out)"),
            ("Days with no sale", f"{self._days_without_sale:,} (open; counted)"),
            ("Refunds", refunds if history.refund_rows else "none"),
        ]
        tables = [Table(("Read from", history.file), read, "ll"), *set_aside_tables(self.set_aside)]
        if weekdays := self._weekdays():
            rows = [
                (
                    name,
                    f"{each['days']:,}",
                    f"{each['mean']:,.2f}",
                    f"{each['variance']:,.2f}".replace("nan", "-"),
                )
                for name, each in weekdays.items()
            ]
            tables.append(Table(("", "Open days", "Mean", "Variance"), rows))
        notes = [] if draft.replay else list(draft.demand.reasons)
        if assumed := [f"--{name.replace('_', '-')} {value:g}" for name, value in draft.assumed.items()]:
            notes.append(f"Assumed, as sales cannot tell: {', '.join(assumed)}. Give your own.")
        return Summary(self.item, conclusion, tables, notes)


def fit(
    file: FilePath,
    item: str | None = None,
    *,
    shelf_life: Any = None,
    lead_time: Any = None,
    unit_cost: float | None = None,
    price: float | None = None,
    willingness_to_pay: Any = None,
    unit_size: float | None = None,
    model: Family | None = None,
    replay: bool = False,
    since: str | date | int | None = None,
    until: str | date | int | None = None,
    open_every_day: bool = False,
    date_column: str | int | None = None,
    item_column: str | int | None = None,
    quantity_column: str | int | None = None,
    price_column: str | int | None = None,
    date_order: Literal["dmy", "mdy", "ymd"] | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> SalesFit:
    """Fit a scenario to one item's sales in a CSV, TSV or xlsx file, zipped or not.

    `shelf_life`, `lead_time` (both in days) and `willingness_to_pay` are numbers or distributions. Money is
    per unit, and a unit is `unit_size` of the file's quantity. With `replay`, the scenario's demand is the
    recorded days themselves. A column is given by heading, by position from 1, or as "none".
    """
    facts = Facts(
        shelf_life=shelf_life,
        lead_time=lead_time,
        unit_cost=unit_cost,
        price=price,
        willingness_to_pay=willingness_to_pay,
        unit_size=unit_size,
    )
    if replay and model is not None:
        raise InputError("A replay uses the recorded days and no model. Leave out --model or --replay.")
    names = ColumnNames(*map(_text, (date_column, item_column, quantity_column, price_column)))
    form = Format(encoding=encoding, sheet=sheet, decimal=decimal, date_order=date_order)
    period = Period(_text(since), _text(until), open_every_day)

    history = read_history(Path(file), _text(item), names, form, period)
    demand = fit_demand(history, facts.unit_size or 1, model)
    draft = Draft(history, demand, facts, replay)
    warnings = [*history.warnings, *draft.warnings, *cautions(history, facts.unit_size, steady=not replay)]
    toml = draft.text(warnings)
    options = {
        **{"file": os.fspath(file), "item": item, "model": model, "replay": replay},
        **{name: value.spec if isinstance(value, Distribution) else value for name, value in facts},
        **{f"{job}_column": name for job, name in vars(names).items()},
        **vars(period),
        **dict(form),
    }
    return SalesFit(
        item=history.item,
        days=len(history.days),
        mean=float(history.quantities.mean()),
        variance=float(history.quantities.var(ddof=1)),
        model=demand.family,
        scenario=loads(toml),
        toml=toml,
        set_aside=history.set_aside,
        warnings=tuple(warnings),
        _draft=draft,
        _call=Call("fit", [], {name: value for name, value in options.items() if value is not None}),
    )


def _text(value: object) -> str | None:
    return None if value is None else str(value)
