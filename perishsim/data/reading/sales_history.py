"""One item's sales, day by day."""

from dataclasses import dataclass

import numpy as np

from perishsim.data.reading.daily_sales import read_daily_sales
from perishsim.data.reading.file_formats import Source
from perishsim.data.reading.item_names import ItemNeeded, is_collapsed
from perishsim.data.reading.reading_options import ReadingOptions
from perishsim.data.reading.row_days import Calendar, Day
from perishsim.data.reading.sales_table import Floats, Ints, Mask
from perishsim.data.reading.text import count
from perishsim.errors import InputError

_MOST_A_DAY = 1e9


@dataclass(frozen=True, eq=False)
class History:
    """An item's quantity on each open day, net of refunds, and what was done to the file to get it."""

    file: str
    item: str
    calendar: Calendar
    start: int  # day 0 of a scenario: the first day, or the closed day before it that was asked for
    days: Ints
    quantities: Floats
    sold_out: Mask | None  # None if the file does not tell
    closed_days: Ints
    unknown_days: Ints  # open, but with no readable quantity for the item
    prices: Floats  # the usual price on each open day; NaN without one
    price: float | None  # the latest regular one
    refund_rows: int
    refunded: float
    columns: dict[str, str | None]
    unused_columns: list[str]
    set_aside: dict[str, list[int]]
    warnings: list[str]

    @property
    def span(self) -> str:
        """The first and last open day."""
        return f"{self.calendar.label(self.days[0])} to {self.calendar.label(self.days[-1])}"


def read_history(
    source: Source,
    item: str | None,
    options: ReadingOptions,
    *,
    price: float | None = None,
    since: Day | None = None,
    until: Day | None = None,
) -> History:
    """The named item of a sales file, or its only one. `price` turns a column of revenue into quantities."""
    wanted = None if item is None else [item]
    sales = read_daily_sales(source, options, wanted, prices=price, since=since, until=until, listing=True)
    if len(sales.items) > 1:
        totals = np.nansum(sales.quantities, axis=1).tolist()
        raise ItemNeeded(dict(zip(sales.items, totals, strict=True)), len(sales.days), sales.warnings)
    row = 0 if item is None else sales.row(item)
    known = ~np.isnan(sales.quantities[row])
    first = int(sales.days[known.argmax()]) if len(known) else 0
    asked = first if since is None else sales.calendar.parse(since, "--since")
    history = History(
        file=sales.file,
        item=sales.items[row],
        calendar=sales.calendar,
        start=first - (first - asked) % 7,
        days=sales.days[known],
        quantities=sales.quantities[row, known],
        sold_out=None if sales.sold_out is None else sales.sold_out[row, known],
        closed_days=sales.closed_days,
        unknown_days=sales.days[~known],
        prices=sales.daily_prices[row, known],
        price=sales.prices[row],
        refund_rows=int(sales.refund_rows[row]),
        refunded=float(sales.refunded[row]),
        columns=sales.columns,
        unused_columns=sales.unused_columns,
        set_aside=sales.set_aside,
        warnings=sales.warnings,
    )
    _check(history)
    return history


def _check(history: History) -> None:
    item, days, totals = history.item, history.days, history.quantities
    if history.columns["item"] and is_collapsed(item):
        raise InputError(f"A spreadsheet has collapsed the code {item}, which may stand for several items.")
    if len(days) < 2:
        raise InputError(
            f'"{item}" has a readable quantity on one day at most. A fit needs two at the least.'
        )
    if totals.max() <= 0:
        raise InputError(f'"{item}" has no sales, net of refunds, on any of the {count(len(days), "day")}.')
    if np.abs(totals).max() > _MOST_A_DAY:
        worst = int(np.abs(totals).argmax())
        raise InputError(
            f'"{item}" adds up to {totals[worst]:g} on {history.calendar.label(days[worst])}, which cannot '
            "be a quantity. Look for a barcode in that column, or name the right one with --quantity-column."
        )
