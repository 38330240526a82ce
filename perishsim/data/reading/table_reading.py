"""From an opened file or a DataFrame to a table: finding the header, and gathering the columns."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from itertools import chain, count, islice
from typing import TYPE_CHECKING

import numpy as np

from perishsim.data.reading.file_formats import SalesFile, Source, open_source, source_name
from perishsim.data.reading.headings import role_of
from perishsim.data.reading.reading_options import ReadingOptions
from perishsim.data.reading.report_layouts import day_headings
from perishsim.data.reading.sales_table import SAMPLE_ROWS, Column, Ints, SalesTable, kind_of, usual_kind
from perishsim.data.reading.spreadsheets import Row, cell_text
from perishsim.data.reading.text import tidy
from perishsim.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

_BATCH_ROWS = 500  # small enough to be freed before the garbage collector looks at it twice
_MOST_TITLE_ROWS = 20


def read_table(
    source: Source,
    options: ReadingOptions,
    expected: str | None = None,
    headed: Callable[[list[str]], bool] | None = None,
) -> SalesTable:
    """Read a table. `expected` is a name that it should contain, and `headed` recognises its header."""
    opened, name = open_source(source, options, expected), source_name(source)
    table = (
        _table_in_rows(opened, name, options, headed)
        if isinstance(opened, SalesFile)
        else _table_in_frame(opened, options)
    )
    if not len(table):
        raise InputError(f"{name} has a header and no rows under it.")
    table.columns = [column for column in table.columns if column.heading or column.sample]
    return table


def _table_in_frame(frame: pd.DataFrame, options: ReadingOptions) -> SalesTable:
    """Lines are numbered as in the CSV file that the frame would make."""
    import pandas as pd

    numbered = list(frame.columns) == list(range(frame.shape[1]))
    labels = [label[-1] or label[0] if isinstance(label, tuple) else label for label in frame.columns]
    named = [("" if numbered else label, frame.iloc[:, at]) for at, label in enumerate(labels)]
    levels = [frame.index.get_level_values(level) for level in range(frame.index.nlevels)]
    index = [
        (each.name or "", each.to_series()) for each in levels if each.name or each.dtype.kind not in "iu"
    ]
    columns = []
    for position, (label, values) in enumerate(index + named, 1):
        try:
            codes, distinct = pd.factorize(values)
        except (TypeError, NotImplementedError):  # lists in the cells
            codes, distinct = pd.factorize(values.map(str))
        cells = distinct.astype(str) if values.dtype.kind == "M" else distinct.to_numpy()
        heading = "" if str(label).startswith("Unnamed: ") else tidy(cell_text(label))
        columns.append(Column.of(heading, [*map(cell_text, cells), ""], codes))  # a missing value has code -1
        columns[-1].position = position
    table = SalesTable(columns, np.arange(len(frame)) + 2, None, options)
    table.drop(np.all([np.ones(len(frame), bool), *(column.blank for column in columns)], axis=0))
    return table


def _table_in_rows(
    file: SalesFile, name: str, options: ReadingOptions, headed: Callable[[list[str]], bool] | None
) -> SalesTable:
    rows = (row for row in file.rows if "".join(row[1]).strip())
    top = list(islice(rows, SAMPLE_ROWS))
    if not top:
        raise InputError(f"{name} is empty.")
    tidied = [[tidy(cell) for cell in cells] for _, cells in top]
    known = (at for at, cells in enumerate(tidied) if headed and headed(cells))
    header = next(chain(known, _rows_of_days(tidied)), None)
    header = _find_header(tidied) if header is None else header

    headings = [] if header is None else tidied[header]
    # A row that spills past the header has a separator inside a value, and its cells are out of place.
    width = len(headings) or Counter(map(len, tidied)).most_common(1)[0][0]
    spilt: list[int] = []
    body = chain(top[0 if header is None else header + 1 :], rows)
    lines, columns = _gather(body, headings or [""] * width, spilt)
    if len(spilt) > len(lines) / 10:
        raise InputError(
            f"Line {spilt[0]} and {len(spilt) - 1:,} more have more cells than the table's {width} columns. "
            f'A value that contains "{file.separator}" must be in quotation marks.'
        )
    aside = {"above the header": [line for line, _ in top[: header or 0]], "more cells than columns": spilt}
    aside = {reason: at for reason, at in aside.items() if at}
    return SalesTable(columns, lines, file.separator, options, aside, file.warnings, tidied[: header or 0])


def _rows_of_days(rows: Sequence[list[str]]) -> Iterator[int]:
    """Rows that head a column of numbers with each day."""
    for at, row in enumerate(rows[:_MOST_TITLE_ROWS]):
        if days := day_headings(row):
            below = [cells[place] for cells in rows[at + 1 : at + 11] for place in days if place < len(cells)]
            if usual_kind(map(kind_of, below)) == "number" and not any(
                map(day_headings, rows[at + 1 : at + 2])
            ):
                yield at


def _find_header(rows: Sequence[list[str]]) -> int | None:
    """The row above the data that reads most like headings, if any does."""
    width = max(map(len, rows))
    known = {cell: kind_of(cell) for cell in {"", *chain(*rows)}}
    kinds = [[known[cell] for cell in row + [""] * (width - len(row))] for row in rows]
    usual = [usual_kind(column) for column in zip(*kinds[len(kinds) // 3 :], strict=True)]
    keys = [at for at, kind in enumerate(usual) if kind == "date"][:1]
    keys = keys or [at for at, kind in enumerate(usual) if kind == "number"]
    is_data = [2 * sum(row[at] == usual[at] for at in keys) > len(keys) for row in kinds]
    end = next((at for at in range(len(rows)) if all(is_data[at : at + 3])), len(rows))

    columns = sum(kind != "empty" for kind in usual)
    candidates = []
    for at, row in enumerate(rows[:end]):
        roles = {role_of(cell) for cell in row if known[cell] == "text"} - {None}
        filled = len(set(row) - {""})
        # Item codes can head columns, but only beside a heading such as "Date".
        worded = "date" in roles or not {"date", "number"} & set(kinds[at])
        title = (filled == 1 and columns > 1 and row[0] != "") or (len(row) < columns and len(roles) < 2)
        if worded and not title and 2 * filled >= columns and not (is_data[at] and "date" in usual):
            candidates.append(
                (len(roles - {"other", "shop", "period", "weekday", "time", "ticket", "code"}), filled, at)
            )
    return rows.index(rows[max(candidates)[-1]]) if candidates else None  # a report may repeat its header


def _gather(rows: Iterator[Row], headings: list[str], spilt: list[int]) -> tuple[Ints, list[Column]]:
    width = len(headings)
    indexes: list[defaultdict[str, int]] = [defaultdict(count().__next__) for _ in headings]
    pieces = [[np.empty(0, np.int32)] for _ in headings]
    lines = [np.empty(0, np.int64)]

    def squared() -> Iterator[Row]:
        for line, cells in rows:
            if len(cells) == width:
                yield line, cells
            elif "".join(cells[width:]).strip():
                spilt.append(line)
            else:
                yield line, (cells + [""] * width)[:width]

    remaining = squared()
    while batch := list(islice(remaining, _BATCH_ROWS)):
        numbers, cells = zip(*batch, strict=True)
        lines.append(np.array(numbers))
        for index, codes, column in zip(indexes, pieces, zip(*cells, strict=True), strict=True):
            codes.append(np.fromiter(map(index.__getitem__, column), np.int32, len(batch)))
    return np.concatenate(lines), [
        Column(heading, at + 1, list(indexes[at]), np.concatenate(pieces[at]))
        for at, heading in enumerate(headings)
    ]
