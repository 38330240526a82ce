"""Which columns hold the date and the item, and which the user named."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from perishsim.data.reading.cell_contents import has_currency, is_days, is_like_price, is_weekdays, is_whole
from perishsim.data.reading.headings import is_bare_quantity, says
from perishsim.data.reading.sales_table import Column, SalesTable
from perishsim.data.reading.text import fold, quoted
from perishsim.errors import InputError

_JOBS = ("date", "item", "quantity", "price", "revenue", "sold_out", "closed")


@dataclass
class ColumnRoles:
    """The columns of a sales table by job.

    With an `item` column, each row is a sale of that item, of one unit if there is no `quantity`. Without
    one, each column in `series` is the quantity of an item. `takings` is price times quantity, read for the
    price; `revenue` is the same, read for the quantity.
    """

    date: Column | None = None
    item: Column | None = None
    quantity: Column | None = None
    price: Column | None = None
    revenue: Column | None = None
    sold_out: Column | None = None
    closed: Column | None = None
    takings: Column | None = None
    series: list[Column] = field(default_factory=list)
    stacked: bool = False  # the quantities were in several columns, where a blank is no sale
    chosen: list[Column] = field(default_factory=list)  # named by --where
    marks: list[Column] = field(default_factory=list)  # found to mark refunds, voids or subtotals

    def by_job(self) -> dict[str, Column | None]:
        """Each job that has a column of its own."""
        return {job: getattr(self, job) for job in (*_JOBS, "takings")}

    def free(self, table: SalesTable) -> list[Column]:
        """The columns without such a job."""
        taken = set(self.by_job().values())
        return [column for column in table.columns if column not in taken]


def find_roles(table: SalesTable, wanted: Sequence[str], values: Column | None) -> ColumnRoles:
    """Take the columns that the user named, then go by headings, and last by what the cells hold.

    `wanted` are items that the file should have. `values` holds the quantities, if the layout showed that.
    """
    options = table.options
    names = {job: getattr(options, f"{job}_column") for job in _JOBS}
    given = {job: table.column(name) for job, name in names.items() if name and fold(name) != "none"}
    if len(set(given.values())) < len(given):
        raise InputError(
            "One column is named for two jobs. Check the --date-column, --item-column, ... flags."
        )
    if {"quantity", "revenue"} <= given.keys():
        raise InputError("--revenue-column stands in for a quantity. Leave out that or --quantity-column.")
    roles = ColumnRoles(
        stacked=values is not None, chosen=[table.column(name) for name in options.where or ()]
    )
    vars(roles).update(given)
    if not options.date_column:
        roles.date = _date_column(table, roles.free(table))
    if not options.item_column:
        roles.item = _item_column(table, roles, wanted)
    if values and not roles.revenue and not options.quantity_column:
        roles.quantity = values
    if not (roles.item or roles.revenue or roles.quantity or options.quantity_column):
        roles.series = _series([each for each in roles.free(table) if each not in roles.chosen], wanted)
    return roles


def _date_column(table: SalesTable, columns: list[Column]) -> Column | None:
    dates = [column for column in columns if column.kind == "date"]
    if dates:
        dates.sort(key=lambda each: (each.role != "date", says(each.heading, "other_date"), bool(each.role)))
        if others := [each.name for each in dates[1:] if each.role in ("date", "other", None)]:
            table.warnings.append(
                f'Took "{dates[0].name}" as the date of sale, not {quoted(others)}. Choose with '
                "--date-column."
            )
        return dates[0]
    numbers = [column for column in columns if column.kind == "number"]
    for column in numbers:
        if column.role == "date":
            return column
    if not any(column.heading for column in table.columns) and len(table.columns) > 1:
        for column in filter(is_days, numbers):
            return column
    if len(table.columns) == 1 and numbers:
        return None
    for column in columns:
        if column.role == "date" and not is_weekdays(column):
            return column  # reading it will say what is wrong with its cells
    periods = [column.name for column in columns if column.role == "period"]
    if periods and not any(map(is_weekdays, columns)):
        raise InputError(
            f"Found no column of dates, only {quoted(periods, 3)}. Weekly or monthly totals cannot show how "
            "demand varies from day to day. Export the sales by day."
        )
    raise InputError(
        f"Found no column of dates among {quoted((column.name for column in table.columns), 20)}. "
        "Name it with --date-column, or give --date-column none if each row is the next day."
    )


def _item_column(table: SalesTable, roles: ColumnRoles, wanted: Sequence[str]) -> Column | None:
    columns, keys = roles.free(table), set(map(fold, wanted))
    dates_repeat = roles.date is not None and len(roles.date.cells) < len(table)
    texts = [column for column in columns if column.kind == "text" and not is_weekdays(column)]
    headed = [column for column in columns if column.role in ("item", "name") and column.sample]
    headed.sort(key=lambda each: (each.kind != "text", says(each.heading, "code"), each.role == "name"))
    # A ticket number is a code too, but does not come back day after day.
    codes = [each for each in columns if each.role == "code" and dates_repeat and _recurs(each, roles.date)]
    if wanted:
        if not any(column.kind == "text" for column in headed) and _headings_for(keys, columns):
            return None
        others = [each for each in texts if not (headed and each.role)]
        found = {each: len(keys & set(map(fold, each.texts))) for each in headed + others + codes}
        if any(found.values()):
            return max(found, key=found.__getitem__)
    codes = [column for column in codes if not (wanted and column in roles.chosen)]
    if headed:
        return headed[0]
    unknown = [each for each in texts if each.role is None and each not in roles.chosen and not _marks(each)]
    if unknown and (dates_repeat or not unknown[0].heading):
        # Ticket references are text too, but hardly ever repeat.
        return max(unknown, key=lambda column: (len(column.cells) < len(table) / 2, len(column.cells)))
    return codes[0] if codes else None


def _recurs(column: Column, dates: Column | None) -> bool:
    days = column.codes if dates is None else dates.codes
    pairs = np.unique(days.astype(np.int64) * len(column.cells) + column.codes)
    return len(column.cells) > 1 and len(pairs) >= 2 * len(column.cells)


def _marks(column: Column) -> bool:
    """Whether its words mark kinds of row, as "yes" and "refund" do."""
    return all(meaning or not text for text, meaning in zip(column.texts, column.meanings, strict=True))


def _headings_for(keys: set[str], columns: list[Column]) -> list[Column]:
    return [column for column in columns if fold(column.name) in keys and column.kind in ("number", "empty")]


def _series(columns: list[Column], wanted: Sequence[str]) -> list[Column]:
    """The columns that each hold the quantity of one item."""
    keys = set(map(fold, wanted))
    asked = {column for column in columns if fold(column.name) in keys}
    numbers = [column for column in columns if column.kind == "number" and not has_currency(column)]
    if not any(column.heading for column in columns):
        prices = [column for column in numbers if not is_whole(column) and is_like_price(column, None)]
        return [column for column in numbers if column in asked or column not in prices] or numbers
    numbers = [column for column in numbers if column.heading]
    bare = [column for column in numbers if is_bare_quantity(column.heading)]
    bare = [column for column in bare if column.role == "quantity"] or bare
    named = [
        column
        for column in numbers
        if column.role in (None, "quantity", "sales") and not is_bare_quantity(column.heading)
    ]
    if len(bare) == 1 and asked <= set(bare) and not (named and says(bare[0].heading, "total")):
        return bare
    if len(named) > 1:
        # An item may be called anything, "Chicken stock" included.
        loose = ("other", "date", "item", "period", "type", "supply", "ticket", "time", "code")
        named += [column for column in numbers if column.role in loose and " " in column.heading]
    if not named and not asked:
        return []  # several kinds of quantity of one item, if any
    series = asked | set(named or bare)
    return [column for column in columns if column in series]
