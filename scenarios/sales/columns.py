"""Which column is the date, the item, the quantity and the price."""

import re
from dataclasses import dataclass, field

import numpy as np

from perishsim.policies.spec import InputError
from perishsim.scenarios.sales.dates import numeric_date, parse_weekday
from perishsim.scenarios.sales.headings import words_of
from perishsim.scenarios.sales.table import Column, Table, kind_of
from perishsim.scenarios.sales.text import fold, quoted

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
class Layout:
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


def find_layout(table: Table, names: ColumnNames, item: str | None) -> Layout:
    """Take the columns that the user named, then go by headings, and last by what the cells hold."""
    given = {job: table.column(name) for job, name in vars(names).items() if name and fold(name) != NONE}
    if len(set(given.values())) < len(given):
        raise InputError(
            "One column is named for two jobs. Check the --date-column, --item-column, ... flags."
        )
    layout = Layout(date=given.get("date"), item=given.get("item"), quantity=given.get("quantity"))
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
    if not names.quantity and layout.quantity is None:
        layout.quantity = _headed(table, free(), "quantity")
    if not names.price:
        layout.price = _headed(table, free(), "price")
    if not names.quantity and layout.quantity is None:
        _find_by_content(table, layout, free(), find_price=not names.price)
    if not names.price and layout.price is None:
        money = [column for column in free() if column.kind == "number" and _is_takings(column)]
        layout.takings = money[0] if money else None
    return layout


def _date_column(table: Table, columns: list[Column]) -> Column | None:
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
        for column in numbers:
            values = [number.with_point for number in column.sample_numbers]
            counts_up = values[0] in (0, 1) and all(np.diff(values) >= 0) and column.position == 1
            if counts_up or all(map(numeric_date, values)):
                return column
    if len(table.columns) == 1 and numbers:
        return None
    for column in columns:
        if column.role == "date" and column.sample and parse_weekday(column.sample[0]) is None:
            return column  # reading it will say what is wrong with its cells
    if sum(kind_of(column.heading or column.text(0)) == "date" for column in columns) > 1:
        raise InputError("The dates run across the columns. Transpose the table, so that each row is a day.")
    raise InputError(
        f"Found no column of dates among {quoted((column.name for column in table.columns), 20)}. "
        "Name it with --date-column, or give --date-column none if each row is the next day."
    )


def _is_other_date(column: Column) -> bool:
    return bool(re.search("ship|deliver|due|export|print|updat|birth", words_of(column.heading)))


def _item_column(table: Table, columns: list[Column], date: Column | None, item: str | None) -> Column | None:
    texts = [column for column in columns if column.kind == "text" and not is_weekdays(column)]
    headed = [column for column in columns if column.role == "item" and column.sample]
    # Names before codes; and a column of numbers may be "Items sold" as well as "Item".
    headed.sort(key=lambda column: (column.kind != "text", _is_code(column)))
    if item is not None:
        if not any(column.kind == "text" for column in headed) and _heading_for(item, columns):
            return None
        for column in headed + [
            column for column in texts if column.role != "shop" and not (headed and column.role)
        ]:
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


def is_weekdays(column: Column) -> bool:
    """Whether a column holds the names of weekdays."""
    return column.kind == "text" and sum(
        parse_weekday(text) is not None for text in column.sample
    ) > 0.9 * len(column.sample)


def _heading_for(item: str, columns: list[Column]) -> bool:
    return any(fold(column.name) == fold(item) and column.kind in ("number", "empty") for column in columns)


def _series(columns: list[Column], item: str | None) -> list[Column]:
    """The columns that each hold the quantity of one item."""
    numbers = [column for column in columns if column.kind == "number"]
    wanted = [column for column in columns if item is not None and fold(column.name) == fold(item)]
    quantities = [column for column in numbers if column.role == "quantity"]
    quantities = quantities or [
        column for column in numbers if column.role == "sales" and not _has_currency(column)
    ]
    headed = any(column.heading for column in columns)
    others = [column for column in numbers if column.role is None and (column.heading or not headed)]
    others = [column for column in others if not _has_currency(column)]
    if len(quantities) == 1 and set(wanted) <= set(quantities):
        is_total = words_of(quantities[0].heading) == "total"
        if quantities[0].role == "quantity" or (len(others) <= 1 and not is_total):
            return quantities
    # An item may be called anything, "Chicken stock" included.
    if len(others) > 1:
        others += [
            column for column in numbers if column.role in ("other", "date", "item") and " " in column.heading
        ]
    if others:
        quantities = [column for column in quantities if words_of(column.heading) != "total"]
    return [column for column in columns if column in wanted + quantities + others]


def _headed(table: Table, columns: list[Column], role: str) -> Column | None:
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


def _find_by_content(table: Table, layout: Layout, columns: list[Column], find_price: bool) -> None:
    """Tell a quantity from a price and a ticket number where the headings do not."""
    assert layout.item is not None
    numbers = [column for column in columns if column.kind == "number" and column.role in (None, "sales")]
    numbers = [column for column in numbers if not _is_serial(column)]
    prices = [column for column in numbers if _has_currency(column) or _is_set_by(column, layout.item)]
    quantities = [column for column in numbers if column not in prices]
    doubtful = [column for column in prices if not _has_currency(column) and _is_whole(column)]
    if len(quantities) > 1 or (doubtful and not quantities):
        raise InputError(
            "Cannot tell whether the quantity is "
            f"{' or '.join(quoted([each.name]) for each in quantities or doubtful)}. Name it with "
            "--quantity-column, or give --quantity-column none if each row is one unit."
        )
    if quantities:
        layout.quantity = quantities[0]
        table.warnings.append(
            f'No heading says "quantity", so "{layout.quantity.name}" was taken for it. If that is money or '
            "anything else, give --quantity-column (none, if each row is one unit)."
        )
    prices = [column for column in prices if column.role is None]
    if find_price and layout.price is None and prices:
        # Of a unit price and a line total, the price has the fewer values.
        layout.price = min(prices, key=lambda column: len(column.cells))


def _has_currency(column: Column) -> bool:
    in_heading = re.search(r"[$£€¥]|\b(eur|usd|gbp)\b", column.heading.lower().replace("_", " "))
    return bool(in_heading) or any(number.currency for number in column.sample_numbers)


def _is_takings(column: Column) -> bool:
    return column.role == "takings" or (
        column.role == "sales"
        and (_has_currency(column) or words_of(column.heading) in ("total", "amount", "sales"))
    )


def _is_whole(column: Column) -> bool:
    return all(number.with_point.is_integer() for number in column.sample_numbers)


def _is_serial(column: Column) -> bool:
    """Row and ticket numbers are whole, many, and run one way."""
    steps = np.diff([number.with_point for number in column.sample_numbers])
    one_way = max((steps > 0).sum(), (steps < 0).sum())
    return _is_whole(column) and one_way >= max(5, 0.9 * np.count_nonzero(steps), len(steps) / 5)


def _is_set_by(column: Column, item: Column) -> bool:
    """Whether, like a price, the cell is nearly always what it was when the same item last sold."""
    if all(number.with_point == 1 for number in column.sample_numbers):
        return False
    order = np.argsort(item.codes, kind="stable")
    same_item, same_cell = (np.diff(each.codes[order]) == 0 for each in (item, column))
    mostly_ones = sum(number.with_point == 1 for number in column.sample_numbers) > len(column.sample) / 2
    return bool(
        same_item.any() and same_cell[same_item].mean() > 0.9 and not (mostly_ones and _is_whole(column))
    )
