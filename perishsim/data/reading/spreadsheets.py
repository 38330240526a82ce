"""The rows of an Excel or OpenDocument workbook, and typed cells as text."""

import io
import re
from collections.abc import Iterator
from decimal import Decimal

import numpy as np

from perishsim.data.reading.headings import role_of
from perishsim.data.reading.text import fold, quoted
from perishsim.errors import InputError

Row = tuple[int, list[str]]
"""A line number and the cells on that line."""

SHEET = "Sheet"
"""Heads the column that names each row's sheet, where several were read as one table."""

_MOST_TITLE_ROWS = 20


def sheet_rows(data: bytes, sheet: str | None, warnings: list[str]) -> Iterator[Row]:
    """The named sheet. Or else the largest, with any others that have its headings, as one a month has."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
        names = [name for name in workbook.sheet_names if sheet is None or fold(name) == fold(sheet)]
        if not names:
            raise InputError(f'There is no sheet "{sheet}". The sheets are {quoted(workbook.sheet_names)}.')
        sheets = [workbook.get_sheet_by_name(name) for name in names]
    except CalamineError as error:
        raise InputError(f"Cannot read the spreadsheet: {error}.") from None
    largest = max(sheets, key=lambda each: each.height * each.width)
    tops = {
        each.name: [list(map(cell_text, row)) for row in each.to_python(False, nrows=_MOST_TITLE_ROWS)]
        for each in sheets
        if each.height
    }
    header = next((row for row in tops.get(largest.name, []) if "date" in map(role_of, row)), None)
    alike = [
        each for each in sheets if header in tops.get(each.name, []) and sum(map(bool, header or [])) > 1
    ]
    read = alike if len(alike) > 1 else [largest]
    said = f"the sheets {quoted(each.name for each in read)} as one table"
    said = said if len(read) > 1 else f'the largest sheet, "{largest.name}"'
    others = [name for name in tops if name not in [each.name for each in read]]
    if others or len(read) > 1:
        warnings.append(f"Read {said}{f', and not {quoted(others)}' if others else ''}. Choose with --sheet.")

    def rows() -> Iterator[Row]:
        for each in read:
            stacked = header is not None and len(read) > 1
            start = tops[each.name].index(header) + 1 if header and stacked else 0
            if header and stacked and each is read[0]:
                yield start, [*header, SHEET]
            for line, row in enumerate(each.to_python(skip_empty_area=False)[start:], start + 1):
                cells = [cell_text(cell) for cell in row]
                yield line, [*cells, each.name] if stacked and any(cells) else cells

    return rows()


def cell_text(cell: object) -> str:
    """A typed cell as text that can be read back only one way."""
    if not isinstance(cell, float | np.floating | Decimal):
        return str(cell)
    number = float(str(cell))
    if number.is_integer():
        return str(int(number))
    # A fourth decimal keeps the number 1.234 from looking like a thousand and more.
    return re.sub(r"(\.\d{3})$", r"\g<1>0", f"{number:.15g}")
