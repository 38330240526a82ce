"""One item's sales, day by day."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from perishsim.data.reading.columns import ColumnNames, ColumnRoles, find_layout
from perishsim.data.reading.file_formats import Format
from perishsim.data.reading.item_names import Item, collapsed_codes, find_item, is_collapsed
from perishsim.data.reading.refunds import net_quantities, voided
from perishsim.data.reading.row_days import UNREADABLE, Calendar, read_days, refuse_if_many
from perishsim.data.reading.sales_table import Floats, Ints, Mask, SalesTable, read_table
from perishsim.data.reading.text import count, quoted, tidy
from perishsim.errors import InputError

_MOST_A_DAY = 1e9
_PRICE_DAYS = 7


@dataclass(frozen=True)
class Period:
    """The days to use. With `open_every_day`, a date missing from the file is a day with no sale."""

    since: str | None = None
    until: str | None = None
    open_every_day: bool = False


@dataclass(frozen=True, eq=False)
class History:
    """An item's quantity on each open day, net of refunds, and what was done to the file to get it."""

    file: str
    item: str
    calendar: Calendar
    days: Ints
    quantities: Floats
    closed_days: Ints
    unknown_days: Ints  # open, but with no readable quantity for the item
    prices: Floats  # the usual price on each open day; NaN without one
    refund_rows: int
    refunded: float
    columns: dict[str, str | None]
    set_aside: dict[str, list[int]]
    warnings: list[str]

    @property
    def price(self) -> float | None:
        """The latest regular price: the middle one of the last days with a sale."""
        recent = np.sort(self.prices[~np.isnan(self.prices)][-_PRICE_DAYS:])
        return float(recent[len(recent) // 2]) if len(recent) else None

    @property
    def span(self) -> str:
        """The first and last open day."""
        return f"{self.calendar.label(self.days[0])} to {self.calendar.label(self.days[-1])}"


def read_history(path: Path, wanted: str | None, names: ColumnNames, form: Format, period: Period) -> History:
    """Read a sales file and add up one item by day. A day is open if the file has any row for it."""
    table = read_table(path, form, wanted)
    layout = find_layout(table, names, wanted)
    row_days, calendar = read_days(table, layout.date)
    usable = _within(table, row_days, calendar, period)
    open_days = np.unique(row_days[usable])
    _refuse_useless(layout, open_days, calendar)
    void = usable & voided(table, layout)
    table.put_aside(void, "marked void or cancelled")
    item = find_item(table, layout, wanted, usable & ~void, unnamed=tidy(path.name.partition(".")[0]))
    if layout.item and is_collapsed(item.name):
        raise InputError(
            f"A spreadsheet has collapsed the code {item.name}, which may stand for several items."
        )
    amounts = net_quantities(table, layout, item.quantity, item.rows)
    rows = _readable(table, item, amounts)
    _warn_of_mixtures(table, layout, item, row_days)

    every_day = np.arange(open_days[0], open_days[-1] + 1)
    if period.open_every_day:
        open_days = every_day
    unknown = np.setdiff1d(row_days[item.rows & ~rows], row_days[rows])
    days = np.setdiff1d(open_days, unknown)
    slots = np.searchsorted(days, row_days[rows])
    # Rounding clears what is left when weights and their refunds cancel.
    totals = np.bincount(slots, amounts[rows], len(days)).astype(float).round(9)
    _check_totals(item, days, totals, calendar)
    refunds = amounts[rows & (amounts < 0)]
    taken = {"date": layout.date, "item": layout.item, "quantity": item.quantity, "price": layout.price}
    taken |= {"takings": layout.takings} if layout.takings else {}
    return History(
        file=tidy(path.name),
        item=item.name,
        calendar=calendar,
        days=days,
        quantities=totals,
        closed_days=np.setdiff1d(every_day, open_days),
        unknown_days=unknown,
        prices=_daily_prices(_unit_prices(table, layout, amounts, rows), amounts[rows], slots, len(days)),
        refund_rows=len(refunds),
        refunded=float(np.abs(refunds).sum()),
        columns={job: column.name if column else None for job, column in taken.items()},
        set_aside=table.set_aside,
        warnings=table.warnings,
    )


def _within(table: SalesTable, days: Ints, calendar: Calendar, period: Period) -> Mask:
    dated = days != UNREADABLE
    first = calendar.parse(period.since, "--since") if period.since else days.min()
    last = calendar.parse(period.until, "--until") if period.until else days.max()
    inside: Mask = dated & (days >= first) & (days <= last)
    if not inside.any():
        span = f"{calendar.label(days[dated].min())} to {calendar.label(days.max())}"
        raise InputError(f"No day is left by --since and --until. The file runs from {span}.")
    table.put_aside(dated & ~inside, "outside --since and --until")
    return inside


def _refuse_useless(layout: ColumnRoles, open_days: Ints, calendar: Calendar) -> None:
    faults = [collapsed_codes(layout.item)]
    if len(open_days) == 1:
        faults.append(
            f"The sales cover one day only ({calendar.label(open_days[0])}), which cannot show how demand "
            "varies. A fit needs two days at the least, and several weeks to be of use."
        )
    if any(faults):
        raise InputError(" ".join(filter(None, faults)))


def _readable(table: SalesTable, item: Item, amounts: Floats) -> Mask:
    unreadable = item.rows & np.isnan(amounts)
    if item.quantity is not None:
        # A daily sheet may well have no figure for its closed days, however many they are.
        daily = item.rows.sum() > len(table.lines) / 2 and (item.rows & ~unreadable).any()
        excused = item.quantity.blank | item.quantity.holds("na", "n/a", "#n/a", "nan", "null", "closed")
        suspect = unreadable & ~excused if daily else unreadable
        refuse_if_many(table, item.quantity, suspect, int(item.rows.sum()), "quantity")
    table.put_aside(unreadable, "no readable quantity")
    return item.rows & ~unreadable


def _warn_of_mixtures(table: SalesTable, layout: ColumnRoles, item: Item, row_days: Ints) -> None:
    """Say when rows were added up that the user may think of as separate."""
    for column in table.columns:
        if column.role == "shop" and column not in layout.series:
            shops = sorted({column.texts[code] for code in np.unique(column.codes[item.rows])} - {""})
            if len(shops) > 1:
                table.warnings.append(
                    f'Added up {quoted(shops, 3)} of "{column.name}" as if they were one shop.'
                )
    rows, days = int(item.rows.sum()), len(np.unique(row_days[item.rows]))
    if layout.item is None and days < rows < 1.5 * days:
        table.warnings.append(f"Added up {count(rows - days, 'row')} with the same date as an earlier one.")


def _check_totals(item: Item, days: Ints, totals: Floats, calendar: Calendar) -> None:
    if len(days) < 2:
        raise InputError(
            f'"{item.name}" has a readable quantity on one day only. A fit needs two at the least.'
        )
    if totals.max() <= 0:
        raise InputError(
            f'"{item.name}" has no sales, net of refunds, on any of the {count(len(days), "day")}.'
        )
    if np.abs(totals).max() > _MOST_A_DAY:
        worst = int(np.abs(totals).argmax())
        raise InputError(
            f'"{item.name}" adds up to {totals[worst]:g} on {calendar.label(days[worst])}, which cannot be a '
            "quantity. Look for a barcode in that column, or name the right one with --quantity-column."
        )


def _unit_prices(table: SalesTable, layout: ColumnRoles, amounts: Floats, rows: Mask) -> Floats:
    if layout.price is not None:
        return table.numbers(layout.price, rows)[rows]
    if layout.takings is not None:
        return table.numbers(layout.takings, rows)[rows] / np.where(amounts[rows] > 0, amounts[rows], np.nan)
    return np.full(rows.sum(), np.nan)


def _daily_prices(prices: Floats, amounts: Floats, slots: Ints, days: int) -> Floats:
    """The median price of each day's sales, which the odd markdown does not move."""
    sold = (amounts > 0) & (prices > 0)
    prices, slots = prices[sold], slots[sold]
    order = np.lexsort((prices, slots))
    priced, starts, sizes = np.unique(slots[order], return_index=True, return_counts=True)
    daily = np.full(days, np.nan)
    daily[priced] = prices[order][starts + sizes // 2].round(9)
    return daily
