"""What a column's cells say about its job, for when its heading does not."""

import re

import numpy as np

from perishsim.data.reading.dates import numeric_date, parse_weekday, time_of_day
from perishsim.data.reading.sales_table import Column, Floats, SalesTable

_COMPARED_ROWS = 50_000


def is_weekdays(column: Column) -> bool:
    """Whether it holds the names of weekdays."""
    named = sum(parse_weekday(text) is not None for text in column.sample)
    return named > 0.9 * len(column.sample)


def is_days(column: Column) -> bool:
    """Whether its numbers are dates, or count the days in the first column."""
    values = _values(column)
    counts_up = column.position == 1 and values[0] in (0, 1) and all(np.diff(values) >= 0)
    return counts_up or all(map(numeric_date, values))


def has_currency(column: Column) -> bool:
    """Whether its heading or its cells have a currency."""
    in_heading = re.search(r"[$£€¥￥元円]|\b(eur|usd|gbp|chf)\b", column.heading.lower().replace("_", " "))
    return bool(in_heading) or any(number.currency for number in column.sample_numbers)


def has_cents(column: Column) -> float:
    """The share of its cells that are written with two decimals."""
    return float(np.mean([bool(re.search(r"\d[.,]\d\d$", text)) for text in column.sample]))


def is_whole(column: Column) -> bool:
    """Whether it holds whole numbers only."""
    return all(value.is_integer() for value in _values(column))


def is_serial(column: Column) -> bool:
    """Row and ticket numbers are whole, many, and run one way."""
    steps = np.diff(_values(column))
    one_way = max((steps > 0).sum(), (steps < 0).sum())
    return is_whole(column) and bool(one_way >= max(5, 0.9 * np.count_nonzero(steps), len(steps) / 5))


def is_till_lines(table: SalesTable) -> bool:
    """Whether the rows are single sales, as times of day and ticket numbers show, and not daily totals."""
    for column in table.columns:
        clocks = {time_of_day(text) for text in column.sample if column.kind in ("date", "time")}
        if len(clocks) > 1 or (column.role == "ticket" and len(column.cells) > len(table) / 50 + 2):
            return True
    return False


def is_like_price(column: Column, item: Column | None) -> bool:
    """Whether it has a currency, or is nearly always what it was when the same item last sold."""
    if has_currency(column):
        return True
    if is_whole(column) and 2 * _values(column).count(1) > len(column.sample):
        return False
    items = np.zeros_like(column.codes) if item is None else item.codes
    order = np.argsort(items, kind="stable")
    same_item, same_cell = np.diff(items[order]) == 0, np.diff(column.codes[order]) == 0
    return bool(same_item.any() and same_cell[same_item].mean() > 0.9)


def unsteadiness(money: Column, quantity: Column, item: Column | None) -> tuple[float, float]:
    """How much `money` moves, and how much money per unit does, when an item sells another quantity.

    Each is the median change in the logarithm from one of an item's rows to its next. A unit price has the
    smaller first figure, and a line total the smaller second. Both are NaN if the quantity never changes.
    """
    amounts, units = (np.abs(top_numbers(column)) for column in (money, quantity))
    rows = np.flatnonzero((amounts > 0) & (units > 0))
    items = np.zeros(len(rows), np.int32) if item is None else item.codes[rows]
    order = np.argsort(items, kind="stable")
    rows, items = rows[order], items[order]
    changes, steps = np.diff(np.log(amounts[rows])), np.diff(np.log(units[rows]))
    telling = (np.diff(items) == 0) & (steps != 0)
    if not telling.any():
        return np.nan, np.nan
    return float(np.median(np.abs(changes[telling]))), float(np.median(np.abs((changes - steps)[telling])))


def top_numbers(column: Column) -> Floats:
    """The numbers in the first rows, which are enough to compare columns by."""
    if len(column.codes) <= _COMPARED_ROWS:
        return column.rough_numbers
    top = Column(column.heading, column.position, column.cells, column.codes)
    top.recode(column.codes[:_COMPARED_ROWS])
    return top.rough_numbers


def _values(column: Column) -> list[float]:
    return [number.with_point for number in column.sample_numbers]
