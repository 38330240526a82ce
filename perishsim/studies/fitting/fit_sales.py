"""`fit`: a scenario from a sales file."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from perishsim.data.fitting.day_models import Family
from perishsim.data.fitting.fit_warnings import cautions, drift
from perishsim.data.fitting.scenario_draft import Draft, Facts
from perishsim.data.fitting.weekday_demand import FAMILY_NAMES, fit_demand
from perishsim.data.reading.dates import WEEKDAYS
from perishsim.data.reading.file_formats import Source, source_name
from perishsim.data.reading.reading_options import ReadingOptions
from perishsim.data.reading.sales_history import read_history
from perishsim.data.reading.text import count, quoted
from perishsim.display.summary import Summary, Table
from perishsim.errors import InputError
from perishsim.scenarios.scenario_files import loads
from perishsim.sim.inputs.distributions import Distribution
from perishsim.sim.model.scenario import Scenario
from perishsim.studies.fitting.set_aside import set_aside_tables
from perishsim.studies.result import Call, Result

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

Uncertain = float | Mapping[str, object] | Distribution
"""A number, or a distribution as a scenario takes it."""

_USE_ORDER = "They change over time, so use `perishsim order` to decide what to order next. "


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class SalesFit(Result):
    """A scenario fitted to one item's sales, and how the file was read.

    Attributes
    ----------
    item : str
        The item, as the file spells it.
    days : int
        The number of open days.
    mean, variance : float
        The mean and sample variance of the file's daily quantity over the open days.
    demand_mean : float
        The mean demand of the fitted model, in the file's quantity. Sell-outs put it above `mean`.
    model : {"poisson", "negative_binomial", "empirical"}
        The family of the daily demand.
    scenario : Scenario
        A shop with that demand.
    toml : str
        The scenario as a commented file.
    set_aside : Mapping
        The line numbers of the rows not used, by reason.
    """

    item: str
    days: int
    mean: float
    variance: float
    demand_mean: float
    model: Family
    scenario: Scenario
    toml: str
    set_aside: Mapping[str, list[int]]
    _draft: Draft
    _drifts: bool

    def _facts(self) -> dict[str, Any]:
        history, label = self._draft.history, self._draft.history.calendar.label
        return {
            **{
                key: getattr(self, key)
                for key in ("item", "days", "mean", "variance", "demand_mean", "model")
            },
            "p_values": self._draft.demand.p_values,
            "weekdays": self._weekdays(),
            "price": history.price,
            "first_day": label(history.days[0]),
            "last_day": label(history.days[-1]),
            "closed_days": [label(day) for day in history.closed_days],
            "days_without_sale": self._days_without_sale,
            "sold_out_days": None
            if history.sold_out is None
            else [label(day) for day in history.days[history.sold_out]],
            "refunds": {"rows": history.refund_rows, "quantity": history.refunded},
            "columns": history.columns,
            "unused_columns": history.unused_columns,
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
        """The daily series that was fitted.

        Returns
        -------
        pandas.DataFrame
            A row for each open day: the item, its net quantity, that in the scenario's units, the price and,
            if the file tells, whether it sold out.
        """
        import pandas as pd

        history = self._draft.history
        index = pd.Index(history.days, name="day")
        if history.calendar.dated:
            index = pd.DatetimeIndex([date.fromordinal(day) for day in history.days], name="date")
        columns = {"quantity": history.quantities, "units": self._draft.demand.units, "price": history.prices}
        sold_out = {} if history.sold_out is None else {"sold_out": history.sold_out}
        return pd.DataFrame({"item": self.item, **columns, **sold_out}, index=index)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the fitted distribution against the recorded days.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default a new figure, which also shows the weekdays and the days in order.

        Returns
        -------
        matplotlib.axes.Axes
            The Axes of the distribution.
        """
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
            f"open days. {_USE_ORDER * self._drifts}The scenario {model}"
        )
        censored = history.sold_out is not None and history.sold_out.any() and not draft.replay
        conclusion += f" of mean {self.demand_mean:,.4g}, allowing for sell-outs." if censored else "."
        columns = [f'{job.replace("_", "-")} "{name}"' for job, name in history.columns.items() if name]
        refunds = f"{history.refunded:,.6g} in {count(history.refund_rows, 'row')}, netted"
        counted = history.columns["quantity"] or "revenue" in history.columns
        read = [
            (
                "Columns",
                ", ".join(columns) + ("" if counted else "; each row is one unit"),
            ),
            *([("Not used", quoted(history.unused_columns, 6))] if history.unused_columns else []),
            ("Period", history.span),
            ("Closed days", f"{len(history.closed_days):,} (left out)"),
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
    file: Source,
    item: str | int | None = None,
    *,
    shelf_life: Uncertain | None = None,
    lead_time: Uncertain | None = None,
    unit_cost: float | None = None,
    price: float | None = None,
    willingness_to_pay: Uncertain | None = None,
    unit_size: float | None = None,
    model: Family | None = None,
    replay: bool = False,
    since: str | date | int | None = None,
    until: str | date | int | None = None,
    where: Mapping[str, object] | Sequence[str] | None = None,
    open_every_day: bool = False,
    date_column: str | int | None = None,
    item_column: str | int | None = None,
    quantity_column: str | int | None = None,
    price_column: str | int | None = None,
    revenue_column: str | int | None = None,
    sold_out_column: str | int | None = None,
    closed_column: str | int | None = None,
    date_order: Literal["dmy", "mdy", "ymd"] | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> SalesFit:
    """Fit a scenario to one item's sales.

    A column is given by its heading, by its position from 1, or as "none" if the file has no such column.
    Columns that are not given are found from the file.

    Parameters
    ----------
    file : path or pandas.DataFrame
        Sales as CSV, TSV, xlsx, ods or Parquet; zipped or not.
    item : str, optional
        The item to fit. It may be left out if the file has only one.
    shelf_life : float or distribution, optional
        Days for which a unit can be sold. The placeholder is 2.
    lead_time : float or distribution, optional
        Days from order to delivery. The placeholder is 0.
    unit_cost : float, optional
        What a unit costs the shop. The placeholder is 40% of the price.
    price : float, optional
        What a unit sells for. By default the latest regular price in the file, or else a placeholder of 1.
    willingness_to_pay : float or distribution, optional
        What customers would pay. By default everyone buys.
    unit_size : float, optional
        For weighed goods, the quantity that counts as one unit. Money is per unit.
    model : {"poisson", "negative_binomial", "empirical"}, optional
        By default, the first of these that the days do not reject.
    replay : bool
        Makes the scenario's demand the recorded days themselves, in order.
    since, until : date, str or int, optional
        The first and last day to use.
    where : mapping or list of str, optional
        Keeps only rows with these values: ``{"Store": "Harbour"}`` or ``["Store=Harbour"]``.
    open_every_day : bool
        Counts a date with no row as a day with no sale, not as closed.
    date_column, item_column, quantity_column, price_column : str or int, optional
        The day of sale, the item, the quantity sold and the price of one.
    revenue_column : str or int, optional
        Money taken, in a file without quantities. The quantity is that over `price`.
    sold_out_column, closed_column : str or int, optional
        A yes, or a number above 0, marks a day on which the item ran out, or the shop was closed.
    date_order : {"dmy", "mdy", "ymd"}, optional
        Settles dates such as 03/04/2024.
    decimal : {".", ","}, optional
        Settles numbers such as 1,250.
    encoding : str, optional
        The encoding of a text file, such as "cp1252".
    sheet : str, optional
        The sheet of a spreadsheet. By default the largest, with any others that have its headings.

    Returns
    -------
    SalesFit
        The scenario, the figures of the sales, and how the file was read.

    Examples
    --------
    >>> import pandas as pd
    >>> import perishsim as ps
    >>> sales = pd.DataFrame({"date": pd.date_range("2025-03-03", periods=4), "quantity": [9, 12, 8, 11]})
    >>> fitted = ps.fit(sales, shelf_life=1, price=2.5, unit_cost=1)
    >>> fitted.days, fitted.mean, fitted.model
    (4, 10.0, 'poisson')
    """
    arguments = locals()
    facts = Facts(**{name: arguments[name] for name in Facts.model_fields})
    reading = ReadingOptions(**{name: arguments[name] for name in ReadingOptions.model_fields})
    if replay and model is not None:
        raise InputError("A replay uses the recorded days and no model. Leave out --model or --replay.")
    size = facts.unit_size or 1
    history = read_history(
        file, _text(item), reading, price=facts.price and facts.price / size, since=since, until=until
    )
    demand = fit_demand(replace(history, sold_out=None) if replay else history, size, model)
    draft = Draft(history, demand, facts, replay)
    drifts = [] if replay else list(drift(history))
    doubts = cautions(history, facts.unit_size, None if replay else demand.mean * size)
    warnings = [*drifts, *history.warnings, *draft.warnings, *doubts]
    toml = draft.text(warnings)
    options = {
        "file": os.fspath(file) if isinstance(file, str | os.PathLike) else source_name(file),
        **{"item": item, "model": model, "replay": replay, "open_every_day": open_every_day},
        **{name: value.spec if isinstance(value, Distribution) else value for name, value in facts},
        **{name: _text(day) for name, day in (("since", since), ("until", until))},
        **reading.given(),
    }
    return SalesFit(
        item=history.item,
        days=len(history.days),
        mean=float(history.quantities.mean()),
        variance=float(history.quantities.var(ddof=1)),
        demand_mean=demand.mean * size,
        model=demand.family,
        scenario=loads(toml),
        toml=toml,
        set_aside=history.set_aside,
        warnings=tuple(warnings),
        _draft=draft,
        _drifts=bool(drifts),
        _call=Call("fit", [], {name: value for name, value in options.items() if value is not None}),
    )


def _text(value: object) -> str | None:
    return None if value is None else date.isoformat(value) if isinstance(value, date) else str(value)
