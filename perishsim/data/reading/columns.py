"""Which column is the date, the item, the quantity and the price."""

import re
from dataclasses import dataclass, field

from perishsim.data.reading.cell_contents import (
    has_currency,
    is_days,
    is_like_price,
    is_serial,
    is_weekdays,
    is_whole,
)
from perishsim.data.reading.headings import is_bare_quantity, words_of
from perishsim.data.reading.sales_table import Column, SalesTable, kind_of
from perishsim.data.reading.text import fold, quoted, tidy
from perishsim.errors import InputError

NONE = "none"
"""Given for a column, says that the file has no such column."""


@dataclass(frozen=True)
class ColumnNames:
    """The columns that the user named, by heading or position. The rest are found."""

    date: str | None = None
    item: str | None = None
    quantity: str | None = None
    price: str | None = None


@dataclass
class ColumnRoles:
    """The columns of a sales table by job.

    With an `item` column, each row is a sale of that item, of one unit if there is no `quantity`.
    Without one, each column in `series` is the quantity of an item. `takings` is price times quantity.
    """

    date: Column | None = None
    item: Column | None = None
    quantity: Column | None = None
    price: Column | None = None
    takings: Column | None = None
    series: list[Column] = field(default_factory=list)


def find_layout(table: SalesTable, names: ColumnNames, item: str | None) -> ColumnRoles:
    """Take the columns that the user named, then go by headings, and last by what the cells hold."""
    given = {job: table.column(name) for job, name in vars(names).items() if name and fold(name) != NONE}
    if len(set(given.values())) < len(given):
        raise InputError(
            "One column is named for two jobs. Check the --date-column, --item-column, ... flags."
        )
    layout = ColumnRoles(date=given.get("date"), item=given.get("item"), quantity=given.get("quantity"))
    layout.price = given.get("price")

    def free() -> list[Column]:
        taken = (layout.date, layout.item, layout.quantity, layout.price, layout.takings)
        return [column for column in table.columns if column not in taken]

    if not names.date:
        layout.date = _date_column(table, free())
    if not names.item:
        layout.item = _item_column(table, free(), layout.date, item)
    if layout.item is None and not names.quantity:
        layout.series = _series(free(), item)
        if len(layout.series) != 1:
            return layout  # a price beside several items belongs to none of them
        layout.quantity = layout.series[0]
        if item and not names.item and not _heading_for(item, layout.series):
            _refuse_till_lines(table, layout, item)
    if not names.quantity and layout.quantity is None:
        layout.quantity = _headed(table, free(), "quantity")
    if not names.price:
        layout.price = _headed(table, free(), "price")
    if not names.quantity and layout.quantity is None:
        layout.quantity = _quantity_by_content(table, free(), layout.item)
    if not names.price and layout.price is None:
        layout.price = _price_by_content(free(), layout)
    if not names.price and layout.price is None:
        money = [column for column in free() if column.kind == "number" and _is_takings(column)]
        layout.takings = money[0] if money else None
    return layout


def _date_column(table: SalesTable, columns: list[Column]) -> Column | None:
    dates = [column for column in columns if column.kind == "date"]
    if dates:
        dates.sort(key=lambda column: (column.role != "date", _is_other_date(column), column.role == "other"))
        if len(dates) > 1:
            table.warnings.append(
                f'Took "{dates[0].name}" as the date of sale, not {quoted(each.name for each in dates[1:])}. '
                "Choose with --date-column."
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
    if sum(kind_of(column.heading or column.text(0)) == "date" for column in columns) > 1:
        raise InputError("The dates run across the columns. Transpose the table, so that each row is a day.")
    raise InputError(
        f"Found no column of dates among {quoted((column.name for column in table.columns), 20)}. "
        "Name it with --date-column, or give --date-column none if each row is the next day."
    )


def _is_other_date(column: Column) -> bool:
    return bool(re.search("ship|deliver|due|export|print|updat|birth", words_of(column.heading)))


def _item_column(
    table: SalesTable, columns: list[Column], date: Column | None, item: str | None
) -> Column | None:
    texts = [column for column in columns if column.kind == "text" and not is_weekdays(column)]
    headed = [column for column in columns if column.role == "item" and column.sample]
    headed.sort(key=lambda column: (column.kind != "text", _is_code(column)))  # names before codes
    if item is not None:
        if not any(column.kind == "text" for column in headed) and _heading_for(item, columns):
            return None
        others = [column for column in texts if column.role != "shop" and not (headed and column.role)]
        for column in headed + others:
            if fold(item) in map(fold, column.texts):
                return column
    if headed:
        return headed[0]
    unknown = [column for column in texts if column.role is None]
    dates_repeat = date is not None and len(date.cells) < len(table.lines)
    if unknown and (dates_repeat or not unknown[0].heading):
        # Ticket references are text too, but hardly ever repeat.
        return max(unknown, key=lambda column: (len(column.cells) < len(table.lines) / 2, len(column.cells)))
    return None


def _is_code(column: Column) -> bool:
    return bool(
        re.search(r"\b(id|code|no|nr|number|sku|plu|ean|upc|barcode)\b|编码", words_of(column.heading))
    )


def _refuse_till_lines(table: SalesTable, layout: ColumnRoles, item: str) -> None:
    """Many rows a day and no item column: the whole shop's sales must not pass for one item's."""
    if layout.date is not None and 1.5 * len(layout.date.cells) < len(table.lines):
        raise InputError(
            f'Found no column of items to look for "{tidy(item)}" in. Name it with --item-column, or '
            "give --item-column none if every row is that item."
        )


def _heading_for(item: str, columns: list[Column]) -> bool:
    return any(fold(column.name) == fold(item) and column.kind in ("number", "empty") for column in columns)


def _series(columns: list[Column], item: str | None) -> list[Column]:
    """The columns that each hold the quantity of one item."""
    wanted = [column for column in columns if item is not None and fold(column.name) == fold(item)]
    numbers = [column for column in columns if column.kind == "number" and not has_currency(column)]
    if not any(column.heading for column in columns):
        prices = [column for column in numbers if not is_whole(column) and is_like_price(column, None)]
        return [column for column in numbers if column in wanted or column not in prices] or numbers
    numbers = [column for column in numbers if column.heading]
    bare = [column for column in numbers if is_bare_quantity(column.heading)]
    bare = [column for column in bare if column.role == "quantity"] or bare
    named = [
        column
        for column in numbers
        if column.role in (None, "quantity", "sales") and not is_bare_quantity(column.heading)
    ]
    if len(bare) == 1 and set(wanted) <= set(bare) and not (named and "total" in words_of(bare[0].heading)):
        return bare
    if len(named) > 1:
        # An item may be called anything, "Chicken stock" included.
        named += [
            column for column in numbers if column.role in ("other", "date", "item") and " " in column.heading
        ]
    return [column for column in columns if column in wanted + (named or bare)]


def _headed(table: SalesTable, columns: list[Column], role: str) -> Column | None:
    found = [
        column
        for column in columns
        if column.role == role and (column.kind == "number" or role == "quantity")
    ]
    found = [column for column in found if column.kind == "number"] or found
    if len(found) > 1:
        table.warnings.append(
            f'Took "{found[0].name}" as the {role}, not {quoted(each.name for each in found[1:])}. '
            f"Choose with --{role}-column."
        )
    return found[0] if found else None


def _quantity_by_content(table: SalesTable, columns: list[Column], item: Column | None) -> Column | None:
    """Tell a quantity from a price and a ticket number where the headings do not."""
    numbers = [column for column in columns if column.kind == "number" and column.role in (None, "sales")]
    # Tills put their row and ticket numbers before the item.
    numbers = [each for each in numbers if not (item and each.position < item.position and is_serial(each))]
    likely = [
        each for each in numbers if not is_like_price(each, item) and (each.role or not is_serial(each))
    ]
    possible = likely or [column for column in numbers if is_whole(column) and not has_currency(column)]
    if not possible:
        return None
    if len(likely) != 1:
        raise InputError(
            f"Cannot tell whether the quantity is {' or '.join(quoted([each.name]) for each in possible)}. "
            "Name it with --quantity-column, or give --quantity-column none if each row is one unit."
        )
    table.warnings.append(
        f'No heading says "quantity", so "{likely[0].name}" was taken for it. If that is money or '
        "anything else, give --quantity-column (none, if each row is one unit)."
    )
    return likely[0]


def _price_by_content(columns: list[Column], layout: ColumnRoles) -> Column | None:
    unknown = [column for column in columns if column.kind == "number" and column.role is None]
    # Under a heading, whole numbers that never change are more likely a code than a price.
    unknown = [each for each in unknown if not each.heading or has_currency(each) or not is_whole(each)]
    prices = [column for column in unknown if is_like_price(column, layout.item)]
    # Of a unit price and a line total, the price has the fewer values.
    return min(prices, key=lambda column: len(column.cells), default=None)


def _is_takings(column: Column) -> bool:
    is_money = has_currency(column) or words_of(column.heading) in ("total", "amount", "sales")
    return column.role == "takings" or (column.role == "sales" and is_money)
