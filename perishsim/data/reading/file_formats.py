"""The rows of a CSV, TSV or spreadsheet file, zipped or not."""

import codecs
import csv
import gzip
import io
import os
import re
import zipfile
import zlib
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import IO, TYPE_CHECKING, TypeAlias

from perishsim.data.reading.reading_options import ReadingOptions
from perishsim.data.reading.text import find_encoding, fold, quoted, tidy
from perishsim.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

MAX_BYTES = 250_000_000
MAX_CELLS = 50_000_000

Row = tuple[int, list[str]]
"""A line number and the cells on that line."""

_GZIP, _ZIP, _OLD_EXCEL = b"\x1f\x8b", b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_TABLE_SUFFIXES = (".csv", ".tsv", ".tab", ".txt", ".xlsx")
_FILLED_CELL = re.compile(rb'<c r="([A-Z]+)(\d+)"[^>/]*>')


Source: TypeAlias = "str | os.PathLike[str] | pd.DataFrame"
Format = ReadingOptions


def source_name(source: Source) -> str:
    """What to call a file or a DataFrame in messages."""
    return tidy(Path(source).name) if isinstance(source, str | os.PathLike) else "the DataFrame"


@dataclass(frozen=True)
class SalesFile:
    """An opened file. `separator` is None for a spreadsheet."""

    rows: Iterator[Row]
    separator: str | None
    warnings: list[str]


def open_source(source: Source, form: Format, expected: str | None = None) -> SalesFile:
    """Open a file by what it holds, whatever its name. `expected` is a name that it should contain."""
    warnings: list[str] = []
    if not isinstance(source, str | os.PathLike):
        return SalesFile(_text_rows(io.StringIO(source.to_csv(index=False)), ","), ",", warnings)
    path = Path(source)
    try:
        with path.open("rb") as file:
            data = _read_limited(file)
        if data.startswith(_GZIP):
            with gzip.open(io.BytesIO(data)) as unzipped:
                data = _read_limited(unzipped)
        if data.startswith(_ZIP) and not _is_workbook(data):
            data = _only_table(data)
        if data.startswith(_OLD_EXCEL) or (data.startswith(_ZIP) and _is_workbook(data)):
            return SalesFile(_sheet_rows(data, form.sheet, warnings), None, warnings)
    except (gzip.BadGzipFile, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise InputError(f"Cannot unzip {path}: {error}.") from None
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror or error}.") from None
    if form.sheet is not None:
        raise InputError(f"--sheet is for spreadsheets, and {path.name} is text.")

    encoding, guessed = (form.encoding, False) if form.encoding else find_encoding(data, expected)
    if guessed:
        warnings.append(
            f"The file is not UTF-8 and was read as {encoding}. If names look wrong, give --encoding."
        )
    top = list(islice(_lines(data, encoding), 200))
    if len(re.findall("[\x01-\x08\x0e-\x1a]", start := "".join(top)[:2000])) > len(start) / 50:
        raise InputError(f"{path.name} is not a table. Fit reads CSV, TSV and xlsx, zipped or not.")
    separator = _find_separator(top, form)
    return SalesFile(_text_rows(_lines(data, encoding), separator), separator, warnings)


def _read_limited(file: IO[bytes] | gzip.GzipFile) -> bytes:
    """Count bytes as they come, since the size that an archive declares may be wrong."""
    buffer = io.BytesIO()
    while piece := file.read(1 << 20):
        buffer.write(piece)
        _check_size(buffer.tell())
    return buffer.getvalue()


def _check_size(size: int) -> None:
    if size > MAX_BYTES:
        raise InputError(
            f"The file holds more than {MAX_BYTES / 1e6:g} MB (once unzipped), the most that fit reads. "
            "Export fewer items or dates, or one row per item and day."
        )


def _is_workbook(data: bytes) -> bool:
    return "xl/workbook.xml" in zipfile.ZipFile(io.BytesIO(data)).namelist()


def _only_table(data: bytes) -> bytes:
    archive = zipfile.ZipFile(io.BytesIO(data))
    files = [name for name in archive.namelist() if not re.search(r"(^|/)(\.|__MACOSX|$)", name)]
    tables = [name for name in files if name.lower().endswith(_TABLE_SUFFIXES)]
    tables = [name for name in tables if not name.lower().endswith(".txt")] or tables
    if len(tables) != 1:
        raise InputError(
            "The zip file must hold one CSV, TSV or xlsx file, but it holds "
            f"{quoted(map(ascii, files)) or 'nothing'}. Unzip it and name the one to read."
        )
    with archive.open(tables[0]) as member:
        return _read_limited(member)


def _lines(data: bytes, encoding: str) -> Iterator[str]:
    try:
        if codecs.lookup(encoding).name == "utf-8":
            encoding = "utf-8-sig"
        yield from io.TextIOWrapper(io.BytesIO(data), encoding, newline="")
    except LookupError:
        raise InputError(f'There is no text encoding "{encoding}". Try utf-8, utf-16 or cp1252.') from None
    except UnicodeError as error:
        raise InputError(
            f"The file is not valid {encoding} ({error}). Name its encoding with --encoding."
        ) from None


def _find_separator(lines: list[str], form: Format) -> str:
    lines = [line for line in lines if line.strip()]
    if lines and (declared := re.fullmatch(r'"?sep=(.)"?[\r\n]*', lines[0], re.IGNORECASE)):
        return declared[1]
    unquoted = [re.sub(r'"[^"]*"', "", line) for line in lines]
    # Commas come last, as they also turn up inside numbers and names.
    for separator in "\t;|":
        if sum(separator in line for line in unquoted) > len(lines) / 2:
            return separator
    one_heading = (
        bool(lines)
        and "," not in unquoted[0]
        and all(re.fullmatch(r"-?\d+(,\d+)?\s*", line) for line in lines[1:])
    )
    if one_heading or (form.decimal == "," and all(re.fullmatch(r"-?\d+(,\d+)?\s*", line) for line in lines)):
        return ";"  # a single column with decimal commas
    counts = Counter({separator: sum(separator in line for line in unquoted) for separator in ",;\t|"})
    return counts.most_common(1)[0][0]


def _text_rows(lines: Iterator[str], separator: str) -> Iterator[Row]:
    # Strict, or one stray quote would swallow the lines after it without a word.
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    line = 1
    try:
        for cells in reader:
            yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"Line {line} is not valid CSV ({error}). Look for a stray quotation mark."
        ) from None


def _sheet_rows(data: bytes, sheet: str | None, warnings: list[str]) -> Iterator[Row]:
    from python_calamine import CalamineError, CalamineWorkbook

    if data.startswith(_ZIP):
        _check_workbook_size(data)
    try:
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
        names = [name for name in workbook.sheet_names if sheet is None or fold(name) == fold(sheet)]
        if not names:
            raise InputError(f'There is no sheet "{sheet}". The sheets are {quoted(workbook.sheet_names)}.')
        sheets = [workbook.get_sheet_by_name(name) for name in names]
    except CalamineError as error:
        raise InputError(f"Cannot read the spreadsheet: {error}.") from None
    largest = max(sheets, key=lambda each: each.height * each.width)
    if others := [each.name for each in sheets if each is not largest and each.height]:
        warnings.append(
            f'Read the largest sheet, "{largest.name}", and not {quoted(others)}. Choose with --sheet.'
        )
    rows = largest.to_python(skip_empty_area=False)
    return ((line, [_cell_text(cell) for cell in row]) for line, row in enumerate(rows, 1))


def _check_workbook_size(data: bytes) -> None:
    """A sheet is loaded as a full rectangle, so one far-off cell can ask for all the memory there is."""
    archive = zipfile.ZipFile(io.BytesIO(data))
    size = 0
    for name in archive.namelist():
        with archive.open(name) as member:
            part = _read_limited(member)
        _check_size(size := size + len(part))
        letters, height = set(), 0
        for cell in _FILLED_CELL.finditer(part):
            letters.add(cell[1])
            height = max(height, int(cell[2]))
        last = max(letters, key=lambda column: (len(column), column), default=b"")
        width = sum((letter - 64) * 26**place for place, letter in enumerate(reversed(last)))
        if width * height > MAX_CELLS:
            raise InputError(
                f"A sheet reaches to cell {last.decode()}{height}, past the {MAX_CELLS:,} cells that fit "
                "reads. Delete stray cells far from the table, or save the table as CSV."
            )


def _cell_text(cell: object) -> str:
    if not isinstance(cell, float):
        return str(cell)
    if cell.is_integer():
        return str(int(cell))
    # A fourth decimal keeps the number 1.234 from looking like a thousand and more.
    return re.sub(r"(\.\d{3})$", r"\g<1>0", repr(cell))
