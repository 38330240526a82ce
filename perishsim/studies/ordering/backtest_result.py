"""The result of `backtest`."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from perishsim.data.reading.sales_table import Floats, Mask
from perishsim.data.reading.text import count
from perishsim.display.summary import Summary, Table
from perishsim.display.summary import _rounded as _on_a_page
from perishsim.sim.runs.intervals import Estimate, t_quantile
from perishsim.studies.ordering.order_list import skipped_facts, skipped_table, with_weekday
from perishsim.studies.ordering.replay import ReplayedUnits
from perishsim.studies.result import Call, Result

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

METHODS = {
    "advice": "Our advice",
    "moving_average": "Moving average",
    "last_week": "Same as last week",
    "foresight": "Perfect foresight",
}
_ADVICE, _AVERAGE = 0, 1
_LEAST_WEEKS = 4


class ItemDays(NamedTuple):
    """One item by day. The last two go by method first."""

    item: str
    demand: Floats
    forecast: Floats
    low: Floats
    high: Floats
    units: ReplayedUnits
    profit: Floats

    @property
    def held(self) -> Mask:
        """For each day with a forecast and a known demand: whether that lay in its range."""
        demand = np.floor(self.demand + 0.5)
        return np.asarray(((demand >= self.low) & (demand <= self.high))[~np.isnan(demand + self.low)])


@dataclass(frozen=True)
class ItemRecord:
    """How one item fared.

    Attributes
    ----------
    item : str
        The name, as the sales file spells it.
    profit : mapping
        The total by method, as in `Backtest.profit`.
    waste, shortage : int
        Under the advice: units that expired, and units asked for in vain.
    sell_outs : int
        Under the advice: days on which some demand was not met.
    ranges_held : float or None
        The share of days on which demand lay in the forecast's range.
    """

    item: str
    profit: Mapping[str, float]
    waste: int
    shortage: int
    sell_outs: int
    ranges_held: float | None


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Backtest(Result):
    """What the advice and its rivals would have earned.

    Attributes
    ----------
    days : int
        The open days replayed.
    profit : mapping
        The total of each method: "advice", "moving_average", "last_week" and "foresight".
    gain : Estimate
        The advice's profit less the moving average's. Its 95% interval comes from the spread between weeks,
        and needs four of them.
    ranges_held : float or None
        The share of days and items on which demand lay in the forecast's range, which aims at 0.9.
    items : tuple of ItemRecord
        The same for each item.
    skipped : mapping
        The reason why each other item was not tested.
    """

    days: int
    profit: Mapping[str, float]
    gain: Estimate
    ranges_held: float | None
    items: tuple[ItemRecord, ...]
    skipped: Mapping[str, str]
    _by_item: Sequence[ItemDays]
    _dates: Sequence[str]
    _opened: Mask
    _file: str
    _sell_outs: int | None

    @classmethod
    def _of(
        cls,
        by_item: Sequence[ItemDays],
        *,
        dates: Sequence[str],
        opened: Mask,
        skipped: Mapping[str, str],
        file: str,
        sell_outs: int | None,
        warnings: Sequence[str],
        call: Call,
    ) -> Backtest:
        profit = np.sum([each.profit for each in by_item], axis=0)
        gain = _with_interval(profit[_ADVICE] - profit[_AVERAGE], opened)
        if (gain.mean or 0) < 0:
            warnings = ["The advice loses money against the moving average on these days.", *warnings]
        return cls(
            days=int(opened.sum()),
            profit=_by_method(profit),
            gain=gain,
            ranges_held=_share(np.concatenate([each.held for each in by_item])),
            items=tuple(map(_record, by_item)),
            skipped=skipped,
            warnings=tuple(warnings),
            _by_item=by_item,
            _dates=dates,
            _opened=opened,
            _file=file,
            _sell_outs=sell_outs,
            _call=call,
        )

    def _facts(self) -> dict[str, Any]:
        orders = self.orders
        return {
            **{"since": self._dates[0], "until": self._dates[-1], "days": self.days, "profit": self.profit},
            **{"gain": self.gain, "ranges_held": self.ranges_held, "items": self.items},
            **{"skipped": skipped_facts(self.skipped), "orders": orders},
        }

    @property
    def orders(self) -> list[dict[str, str | int]]:
        """The advice's `quantity` for each open `date` and `item`, dated by the day it goes on sale."""
        open_days = np.flatnonzero(self._opened)
        # A delivery on a closed day goes on sale on the next open one.
        arrived = [np.cumsum(each.units.delivered[_ADVICE])[open_days] for each in self._by_item]
        by_day = np.diff(arrived, prepend=0).astype(int).T.tolist()
        return [
            {"date": self._dates[day], "item": each.item, "quantity": quantity}
            for day, quantities in zip(open_days.tolist(), by_day, strict=True)
            for each, quantity in zip(self._by_item, quantities, strict=True)
        ]

    def _total(self, field: str) -> Floats:
        """By method and day."""
        parts = [each.profit if field == "profit" else getattr(each.units, field) for each in self._by_item]
        return np.asarray(np.sum(parts, axis=0))

    def _summary(self) -> Summary:
        period = f"{self._dates[0]} to {self._dates[-1]}"
        title = f"Back-test of {self._file}: {count(len(self.items), 'item')}, {period}"
        tables = [self._method_table(), self._item_table(), *skipped_table(self.skipped)]
        if _on_a_page.get():
            tables.append(self._day_table())
        return Summary(title, self._verdict(), tables, list(self._notes()))

    def _verdict(self) -> str:
        gain, average = self.gain, self.profit["moving_average"]
        mean, over = gain.mean or 0.0, f"Over {count(self.days, 'open day')}, our advice would have earned"
        if mean == 0:
            return f"{over} the same as a moving average."
        share = f" ({abs(mean) / average:.1%})" if average > 0 else ""
        verdict = f"{over} {_money(abs(mean))}{share} {'more' if mean > 0 else 'less'} than a moving average."
        if gain.low is None or gain.high is None:
            return f"{verdict} That is too few weeks to tell skill from luck."
        doubt = ", so the difference may be luck" if gain.low <= 0 <= gain.high else ""
        return f"{verdict} The 95% interval of the gain is {_money(gain.low)} to {_money(gain.high)}{doubt}."

    def _method_table(self) -> Table:
        average = self.profit["moving_average"]
        delivered, sold, wasted, short = (self._total(field).sum(axis=1) for field in ReplayedUnits._fields)
        rows = [
            [
                *(label, _money(self.profit[key]), _change(self.profit[key], average)),
                *(
                    _percent(wasted[place], delivered[place]),
                    _percent(sold[place], sold[place] + short[place]),
                ),
            ]
            for place, (key, label) in enumerate(METHODS.items())
        ]
        return Table(["Method", "Profit", "Against moving average", "Wasted", "Demand met"], rows)

    def _item_table(self) -> Table:
        rows = [
            [
                *(each.item, _money(each.profit["advice"])),
                _change(each.profit["advice"], each.profit["moving_average"]),
                *(f"{each.waste:,}", f"{each.sell_outs:,}"),
                "-" if each.ranges_held is None else f"{each.ranges_held:.0%}",
            ]
            for each in self.items
        ]
        headers = ["Item", "Profit", "Against moving average", "Units wasted", "Days sold out", "Range held"]
        return Table(headers, rows, title="Our advice by item")

    def _day_table(self) -> Table:
        units, profit = (
            [self._total(field)[_ADVICE] for field in ReplayedUnits._fields],
            self._total("profit"),
        )
        rows = [
            [
                with_weekday(date, "%a") + ("" if self._opened[day] else ", closed"),
                *(f"{each[day]:,.0f}" for each in units),
                *(f"{profit[method, day]:z,.2f}" for method in (_ADVICE, _AVERAGE)),
            ]
            for day, date in enumerate(self._dates)
        ]
        headers = ["Day", "Delivered", "Sold", "Wasted", "Short", "Profit", "Moving average's profit"]
        return Table(headers, rows, title="Our advice by day")

    def _notes(self) -> Iterator[str]:
        if worse := sum(each.profit["advice"] < each.profit["moving_average"] for each in self.items):
            yield f"The moving average earned more on {worse:,} of {count(len(self.items), 'item')}."
        if self.ranges_held is not None:
            yield f"Demand lay in its range on {self.ranges_held:.1%} of days; the aim is 90% or more."
        if self._sell_outs is None:
            yield (
                "The file does not say when an item sold out, so its sales were replayed as its demand. "
                "The test cannot see customers who found nothing, and so undervalues larger orders than the "
                "shop's own."
            )
        else:
            yield (
                f"On the {count(self._sell_outs, 'item-day')} that the file marks as sold out, the demand "
                "replayed is our forecast's estimate, which may favour our advice."
            )
        yield "Prices are fixed. Units are paid for on delivery, and stock left at the end is worth nothing."

    def to_frame(self) -> pd.DataFrame:
        """Give the advice's units and forecast, and each method's profit, for every day and item.

        Returns
        -------
        pandas.DataFrame
            Indexed by date and item. Closed days are included, since stock can expire on them.
        """
        import pandas as pd

        rows = [
            {
                **{"demand": each.demand, "forecast": each.forecast, "low": each.low, "high": each.high},
                **{name: units[_ADVICE].astype(int) for name, units in each.units._asdict().items()},
                **{f"profit_{name}": each.profit[place].round(9) for place, name in enumerate(METHODS)},
            }
            for each in self._by_item
        ]
        index = pd.MultiIndex.from_product(
            [self._dates, [each.item for each in self.items]], names=["date", "item"]
        )
        return pd.DataFrame(
            {name: np.column_stack([row[name] for row in rows]).ravel() for name in rows[0]}, index
        )

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw how the gain over the moving average built up, day by day.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            The Axes drawn on.
        """
        from perishsim.display.plots.ordering_plots import plot_gain

        profit = self._total("profit")
        return plot_gain(self._dates, profit[_ADVICE] - profit[_AVERAGE], ax)

    def _charts(self) -> list[Callable[[Axes], Any]]:
        from perishsim.display.plots.ordering_plots import plot_days, plot_item_gains

        delivered, sold, _, short = (
            np.where(self._opened, self._total(field)[_ADVICE], np.nan) for field in ReplayedUnits._fields
        )
        gains = {each.item: each.profit["advice"] - each.profit["moving_average"] for each in self.items}
        charts = [self.plot, lambda ax: plot_days(self._dates, sold + short, delivered, ax)]
        return [*charts, lambda ax: plot_item_gains(gains, ax)] if len(gains) > 1 else charts


def _with_interval(by_day: Floats, opened: Mask) -> Estimate:
    """The total. Days of one week share their luck, so the spread is taken between whole weeks."""
    total, weeks = float(by_day.sum().round(9)), np.arange(len(by_day)) // 7
    sums, days = np.bincount(weeks, by_day), np.bincount(weeks, opened)
    if (traded := int(np.count_nonzero(days))) < _LEAST_WEEKS:
        return Estimate(total, None, None)
    residuals = sums - days * total / days.sum()
    reach = t_quantile(traded - 1) * math.sqrt(residuals @ residuals * traded / (traded - 1))
    return Estimate(total, total - reach, total + reach)


def _record(days: ItemDays) -> ItemRecord:
    wasted, short = days.units.wasted[_ADVICE], days.units.short[_ADVICE]
    counts = int(wasted.sum()), int(short.sum()), int(np.count_nonzero(short))
    return ItemRecord(days.item, _by_method(days.profit), *counts, _share(days.held))


def _by_method(profit: Floats) -> dict[str, float]:
    return dict(zip(METHODS, profit.sum(axis=1).round(9).tolist(), strict=True))


def _share(flags: Mask) -> float | None:
    return float(flags.mean()) if len(flags) else None


def _money(amount: float) -> str:
    return f"{amount:z,.{0 if abs(amount) >= 100 else 2}f}"


def _percent(part: float, whole: float) -> str:
    return f"{part / whole:.1%}" if whole else "-"


def _change(profit: float, baseline: float) -> str:
    """As a share where the baseline made money, and else as an amount."""
    return f"{profit / baseline - 1:+z.1%}" if baseline > 0 else f"{profit - baseline:+z,.2f}"
