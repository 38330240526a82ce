"""A small table that a person keeps, such as a list of items or a stock count."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Literal

import numpy as np

from perishsim.data.reading.dates import numeric_date, parse_dates
from perishsim.data.reading.file_formats import Source, source_name
from perishsim.data.reading.headings import words_of
from perishsim.data.reading.reading_options import ReadingOptions
from perishsim.data.reading.sales_table import Column, SalesTable
from perishsim.data.reading.table_reading import read_table
from perishsim.data.reading.text import fold, nearest, quoted
from perishsim.errors import InputError, blame

CellKind = Literal["text", "number", "date"]
Cell = str | float | date | None
# What people and failed look-ups leave in a cell that has no value yet.
_UNKNOWN = ("na", "n/a", "#n/a", "nan", "null", "?", "tbd", "unknown")


@dataclass(frozen=True)
class PlainTable:
    """The rows of a small table.

    Attributes
    ----------
    file : str
        The name of the file, for messages.
    rows : list of dict
        Each row's cells under every key that was asked for: None if blank, or if there is no such column.
    lines : list of int
        Each row's line in the file.
    warnings : list of str
        Columns that were not used, and guesses that were made.
    """

    file: str
    rows: list[dict[str, Cell]]
    lines: list[int]
    warnings: list[str]


def read_plain_table(
    source: Source,
    kinds: Mapping[str, CellKind],
    required: Sequence[str] = (),
    options: ReadingOptions | None = None,
    likely_days: range = range(0),
) -> PlainTable:
    """Read a table with known headings, and numbers and dates as people write them.

    Parameters
    ----------
    source : path or DataFrame
        In any format that a sales file may have.
    kinds : mapping
        What each known column holds. The key "unit_cost" also finds the heading "Unit cost (EUR)".
    required : sequence of str
        The keys whose column must be there.
    options : ReadingOptions, optional
        Only its `decimal` and `date_order` apply, to cells that can be read two ways.
    likely_days : range
        Ordinals of the dates to expect. They settle the order of day and month if nothing else does.

    Returns
    -------
    PlainTable
        A cell that is neither blank nor of its kind raises InputError, with its line.
    """
    options = options or ReadingOptions()
    name = source_name(source)
    with blame(source=name):
        hints = ReadingOptions(decimal=options.decimal, date_order=options.date_order)
        table = read_table(source, hints, headed=lambda cells: any(_key(cell) in kinds for cell in cells))
        found = _by_key(table, kinds, required)
        for line in table.set_aside.get("more cells than columns", ()):
            raise InputError(f"Line {line} has more cells than there are columns.")
        dated = [column for key, column in found.items() if kinds[key] == "date"]
        _settle_date_order(table, [text for column in dated for text in column.texts], likely_days)
        blank = [None] * len(table.lines)
        cells = [_READERS[kinds[key]](table, found[key]) if key in found else blank for key in kinds]
    if unused := [column.name for column in table.columns if column not in found.values()]:
        table.warnings.append(
            f"Did not use {quoted(unused)}. The columns that count are {quoted(kinds, 20)}."
        )
    rows = [dict(zip(kinds, row, strict=True)) for row in zip(*cells, strict=True)]
    return PlainTable(name, rows, table.lines.tolist(), [f"{name}: {each}" for each in table.warnings])


def _key(heading: str) -> str:
    return words_of(heading.partition("(")[0]).replace(" ", "_")


def _by_key(table: SalesTable, kinds: Mapping[str, CellKind], required: Sequence[str]) -> dict[str, Column]:
    found: dict[str, Column] = {}
    for column in table.columns:
        if (key := _key(column.heading)) in found:
            raise InputError(f'Two columns are headed "{key}". Remove one.')
        if key in kinds:
            found[key] = column
    names = [column.name for column in table.columns if column not in found.values()]
    for key in required:
        if key not in found:
            close = nearest(key, names)
            hint = f"Is it {quoted(close)}?" if close else f"The table needs {quoted(required)}."
            raise InputError(f'There is no column "{key}". {hint}')
    return found


def _settle_date_order(table: SalesTable, texts: list[str], likely_days: range) -> None:
    """A few dates seldom have a day past the 12th, so all columns are judged together, and by likelihood."""
    if table.options.date_order:
        return
    days = {order: parse_dates(texts, order) for order in ("dmy", "mdy")}
    either = [row for row, pair in enumerate(zip(*days.values(), strict=True)) if pair[0] != pair[1]]
    likely = [order for order in days if all((days[order][row] or 0) in likely_days for row in either)]
    if len(likely) == 1:
        table.options = table.options.model_copy(update={"date_order": likely[0]})
        if all(each[row] for each in days.values() for row in either):
            example = date.fromordinal(days[likely[0]][either[0]] or 0)
            table.warnings.append(f"Read {texts[either[0]]} as {example}. --date-order overrules that.")


def _texts(table: SalesTable, column: Column) -> list[Cell]:
    return [column.texts[code] or None for code in column.codes]


def _numbers(table: SalesTable, column: Column) -> list[Cell]:
    numbers = table.numbers(column)
    return _checked(table, column, [None if np.isnan(each) else float(each) for each in numbers], "number")


def _dates(table: SalesTable, column: Column) -> list[Cell]:
    written, serials = (
        parse_dates(column.texts, table.options.date_order),
        np.nan_to_num(table.numbers(column)),
    )
    days = [written[code] or numeric_date(serial) for code, serial in zip(column.codes, serials, strict=True)]
    return _checked(table, column, [date.fromordinal(day) if day else None for day in days], "date")


def _checked(table: SalesTable, column: Column, cells: list[Cell], kind: CellKind) -> list[Cell]:
    for row, cell in enumerate(cells):
        if cell is None and not column.blank[row] and fold(column.text(row)) not in _UNKNOWN:
            raise InputError(
                f'Line {table.lines[row]}: "{column.text(row)}" in "{column.name}" is not a {kind}.'
            )
    return cells


_READERS: dict[CellKind, Callable[[SalesTable, Column], list[Cell]]] = {
    "text": _texts,
    "number": _numbers,
    "date": _dates,
}
