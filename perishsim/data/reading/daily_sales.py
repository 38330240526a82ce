"""Every item's sales, day by day."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np

from perishsim.data.reading.columns import ColumnNames, find_layout
from perishsim.data.reading.file_formats import Source, source_name
from perishsim.data.reading.item_names import _match
from perishsim.data.reading.reading_options import ReadingOptions
from perishsim.data.reading.refunds import net_quantities, voided
from perishsim.data.reading.row_days import Calendar, read_days
from perishsim.data.reading.sales_history import Period, _daily_prices, _unit_prices, _within
from perishsim.data.reading.sales_table import Floats, Ints, Mask, read_table
from perishsim.data.reading.text import fold
from perishsim.errors import InputError

__all__ = ["DailySales", "ReadingOptions", "Source", "read_daily_sales"]

_PRICE_DAYS = 7


@dataclass(frozen=True, eq=False)
class DailySales:
    """Each item's quantity on each open day, net of refunds, and how the file was read to get it.

    Attributes
    ----------
    file : str
        The name of the file, for messages.
    calendar : Calendar
        Whether `days` are dates (as `date.toordinal()`) or a mere count; gives their weekdays and labels.
    days : array of int
        The open days, in order.
    closed_days : array of int
        The other days from the file's first to its last.
    items : list of str
        The names as the file spells them, one for each row of the arrays.
    all_items : list of str
        Every item in the file, asked for or not.
    quantities : array of float, items by days
        0 where the item did not sell, and NaN where its quantity is unreadable. Refunds can make it negative.
    sold_out : array of bool, items by days, or None
        The days on which each item ran out, if the file tells.
    daily_prices : array of float, items by days
        The usual unit price of each day's sales, and NaN without one.
    columns : dict
        The heading of the column that was used for each job, such as "date" and "quantity".
    set_aside : dict
        The line numbers of the rows not used, by reason.
    warnings : list of str
        What the user should check.
    """

    file: str
    calendar: Calendar
    days: Ints
    closed_days: Ints
    items: list[str]
    all_items: list[str]
    quantities: Floats
    sold_out: Mask | None
    daily_prices: Floats
    columns: dict[str, str | None]
    set_aside: dict[str, list[int]]
    warnings: list[str]

    @cached_property
    def prices(self) -> list[float | None]:
        """Each item's latest regular price: the middle one of its last days with a sale."""
        recent = (np.sort(prices[~np.isnan(prices)][-_PRICE_DAYS:]) for prices in self.daily_prices)
        return [float(each[len(each) // 2]) if len(each) else None for each in recent]

    @cached_property
    def _rows(self) -> dict[str, int]:
        return {fold(name): row for row, name in enumerate(self.items)}

    def find(self, item: str) -> int | None:
        """The row of an item, whatever its letter case and spacing, or None."""
        return self._rows.get(fold(item))

    def row(self, item: str) -> int:
        """The row of an item. If there is none, raises InputError with the nearest names."""
        return self._rows[fold(_match(item, self.all_items))]


def read_daily_sales(
    source: Source,
    options: ReadingOptions | None = None,
    items: Sequence[str] | None = None,
    *,
    prices: Mapping[str, float] | float | None = None,
    since: str | date | int | None = None,
    until: str | date | int | None = None,
) -> DailySales:
    """Read a sales file, and add up each item by day. A day is open if the file has any row for it.

    Parameters
    ----------
    source : path or DataFrame
        CSV, TSV, a spreadsheet or Parquet; zipped or not.
    options : ReadingOptions, optional
        What the file does not say itself.
    items : sequence of str, optional
        The items wanted; by default all. Those that the file lacks are left out: see `DailySales.find`.
    prices : mapping or float, optional
        The unit price of each item, or of all. It turns `options.revenue_column` into quantities.
    since, until : date, str or int, optional
        The first and last day to use.

    Returns
    -------
    DailySales
    """
    options = options or ReadingOptions()
    if options.where or options.revenue_column or options.sold_out_column or options.closed_column:
        raise InputError("--where and the revenue, sold-out and closed columns cannot be read yet.")
    hint = items[0] if items else None
    table = read_table(source, options, hint)
    names = options.date_column, options.item_column, options.quantity_column, options.price_column
    layout = find_layout(table, ColumnNames(*names), hint)
    row_days, calendar = read_days(table, layout.date)
    period = Period(*(None if day is None else str(day) for day in (since, until)))
    usable = _within(table, row_days, calendar, period)
    every_day = np.arange(row_days[usable].min(), row_days[usable].max() + 1)
    days = every_day if options.open_every_day else np.unique(row_days[usable])
    usable &= ~voided(table, layout)
    if layout.item is None:
        raise InputError("Found no column of items. Name it with --item-column.")
    usable &= ~layout.item.blank
    spelt = {fold(text): text for text in reversed(layout.item.texts) if text}
    kept = list(spelt) if items is None else [key for key in dict.fromkeys(map(fold, items)) if key in spelt]
    index = {key: row for row, key in enumerate(kept)}
    row_items = np.array([index.get(fold(text), -1) for text in layout.item.texts])[layout.item.codes]
    usable &= row_items >= 0
    amounts = net_quantities(table, layout, layout.quantity, usable)
    slots, shape = (row_items * len(days) + np.searchsorted(days, row_days))[usable], (len(kept), len(days))
    size = shape[0] * shape[1]
    unit_prices = _unit_prices(table, layout, amounts, usable)
    taken = {"date": layout.date, "item": layout.item, "quantity": layout.quantity, "price": layout.price}
    return DailySales(
        file=source_name(source),
        calendar=calendar,
        days=days,
        closed_days=np.setdiff1d(every_day, days),
        items=[spelt[key] for key in kept],
        all_items=list(spelt.values()),
        quantities=np.bincount(slots, amounts[usable], size).astype(float).round(9).reshape(shape),
        sold_out=None,
        daily_prices=_daily_prices(unit_prices, amounts[usable], slots, size).reshape(shape),
        columns={job: column.name if column else None for job, column in taken.items()},
        set_aside=table.set_aside,
        warnings=table.warnings,
    )
