"""Every item's sales, day by day."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from perishsim.data.reading.blank_labels import fill_labels
from perishsim.data.reading.columns import ColumnRoles, find_roles
from perishsim.data.reading.day_marks import drop_closed, sold_out_rows
from perishsim.data.reading.file_formats import Source, source_name
from perishsim.data.reading.item_names import collapsed_codes, keep_items, no_such_item
from perishsim.data.reading.mixed_rows import refuse_mixtures
from perishsim.data.reading.reading_options import ReadingOptions
from perishsim.data.reading.report_layouts import rearrange
from perishsim.data.reading.row_days import Calendar, Day, keep_period, read_days, refuse_period_totals
from perishsim.data.reading.row_kinds import net_of_refunds, refuse_other_kinds
from perishsim.data.reading.sale_rows import (
    blank_is_no_sale,
    find_amounts,
    given_prices,
    keep_chosen,
    read_amounts,
)
from perishsim.data.reading.sales_table import Floats, Ints, Mask, SalesTable
from perishsim.data.reading.subtotals import drop_subtotals, drop_total_items
from perishsim.data.reading.table_reading import read_table
from perishsim.data.reading.text import fold
from perishsim.data.reading.unit_prices import daily_prices, row_prices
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
    refund_rows, refunded : array
        For each item, the number of rows that are refunds, and their quantity.
    columns : dict
        The heading of the column that was used for each job, such as "date" and "quantity".
    unused_columns : list of str
        The headings of the columns that had no bearing on the figures.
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
    refund_rows: Ints
    refunded: Floats
    columns: dict[str, str | None]
    unused_columns: list[str]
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
        if (row := self.find(item)) is None:
            raise no_such_item(item, self.all_items)
        return row


def read_daily_sales(
    source: Source,
    options: ReadingOptions | None = None,
    items: Sequence[str] | None = None,
    *,
    prices: Mapping[str, float] | float | None = None,
    since: Day | None = None,
    until: Day | None = None,
    listing: bool = False,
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
    listing : bool
        If the file has several items, they are only to be listed, so shops may be added up.

    Returns
    -------
    DailySales
    """
    wanted = list(items or ())
    table = read_table(source, options or ReadingOptions(), _telling_name(wanted))
    roles = find_roles(table, wanted, rearrange(table))
    fill_labels(table, roles)
    calendar = read_days(table, roles.date)
    keep_period(table, calendar, since, until)
    also_open = keep_chosen(table, roles)
    refuse_period_totals(table, roles.date, calendar)
    _refuse_useless(roles, np.union1d(table.days, also_open), calendar)
    find_amounts(table, roles, wanted)
    drop_total_items(table, roles, wanted)
    days, closed_days = _open_days(table, roles, also_open)
    blank_is_no_sale(table, roles)

    file = source_name(source)
    names, all_names = keep_items(table, roles, items, unnamed=file.partition(".")[0])
    shape, size = (len(names), len(days)), len(names) * len(days)

    def slots() -> Ints:
        return table.items * len(days) + np.searchsorted(days, table.days)

    def unit_prices() -> Floats:
        given = given_prices(names, prices if roles.revenue else None)[table.items]
        return np.where(np.isnan(given), row_prices(table, roles), given)

    sold_out = None
    if len(table):
        refuse_other_kinds(table, roles)
        if (marked := sold_out_rows(table, roles, names)) is not None:
            sold_out = (np.bincount(slots()[marked], minlength=size) > 0).reshape(shape)
        read_amounts(table, roles, names, unit_prices() if roles.revenue else table.amounts)
        net_of_refunds(table, roles)
        drop_subtotals(table, roles)
        if not (listing and len(names) > 1):
            refuse_mixtures(table, roles)
    unreadable = slots()[np.isnan(table.amounts)]
    table.drop(np.isnan(table.amounts), "no readable quantity")
    at, refunds = slots(), table.amounts < 0
    # Rounding clears what is left when weights and their refunds cancel.
    quantities = np.bincount(at, table.amounts, size).astype(float).round(9)
    quantities[unreadable[np.bincount(at, minlength=size)[unreadable] == 0]] = np.nan
    return DailySales(
        file=file,
        calendar=calendar,
        days=days,
        closed_days=closed_days,
        items=names,
        all_items=all_names,
        quantities=quantities.reshape(shape),
        sold_out=sold_out,
        daily_prices=daily_prices(unit_prices(), table.amounts, at, size).reshape(shape),
        refund_rows=np.bincount(table.items[refunds], minlength=len(names)),
        refunded=np.bincount(table.items[refunds], -table.amounts[refunds], len(names)).astype(float),
        columns=_headings(roles, names),
        unused_columns=[each.name for each in roles.free(table) if each not in roles.chosen + roles.marks],
        set_aside=table.set_aside,
        warnings=table.warnings,
    )


def _telling_name(wanted: Sequence[str]) -> str | None:
    """A name that shows the encoding, since it reads as it should only in the right one."""
    return next((name for name in wanted if not name.isascii()), None)


def _refuse_useless(roles: ColumnRoles, days: Ints, calendar: Calendar) -> None:
    faults = [collapsed_codes(roles.item)]
    if len(days) == 1:
        faults.append(
            f"The sales cover one day only ({calendar.label(days[0])}), which cannot show how demand "
            "varies. That needs two days at the least, and several weeks to be of use."
        )
    if any(faults):
        raise InputError(" ".join(filter(None, faults)))


def _open_days(table: SalesTable, roles: ColumnRoles, also_open: Ints) -> tuple[Ints, Ints]:
    """The open days, and the closed ones from the first row to the last."""
    if not len(table):
        raise InputError("The file has totals only, and no row for an item.")
    with_rows = np.union1d(np.flatnonzero(np.bincount(table.days)), also_open)
    every_day = np.arange(with_rows[0], with_rows[-1] + 1)
    days = np.setdiff1d(every_day if table.options.open_every_day else with_rows, drop_closed(table, roles))
    if not len(table):
        raise InputError("Every row is marked as closed. Check --closed-column.")
    return days, np.setdiff1d(every_day, days)


def _headings(roles: ColumnRoles, names: list[str]) -> dict[str, str | None]:
    always = ("date", "item", "quantity", "price")
    headings = {
        job: each.name if each else None for job, each in roles.by_job().items() if each or job in always
    }
    if len(roles.series) > 1:
        headings |= {"item": None, "quantity": names[0] if len(names) == 1 else "a column for each item"}
    return headings
