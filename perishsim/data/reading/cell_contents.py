"""What a column's cells say about its job, for when its heading does not."""

import re

import numpy as np

from perishsim.data.reading.dates import numeric_date, parse_weekday
from perishsim.data.reading.sales_table import Column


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
    in_heading = re.search(r"[$£€¥]|\b(eur|usd|gbp)\b", column.heading.lower().replace("_", " "))
    return bool(in_heading) or any(number.currency for number in column.sample_numbers)


def is_whole(column: Column) -> bool:
    return all(value.is_integer() for value in _values(column))


def is_serial(column: Column) -> bool:
    """Row and ticket numbers are whole, many, and run one way."""
    steps = np.diff(_values(column))
    one_way = max((steps > 0).sum(), (steps < 0).sum())
    return is_whole(column) and bool(one_way >= max(5, 0.9 * np.count_nonzero(steps), len(steps) / 5))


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


def _values(column: Column) -> list[float]:
    return [number.with_point for number in column.sample_numbers]
