"""The rows of a text file or spreadsheet, or the frame in a Parquet file; zipped or not."""

from __future__ import annotations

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
from perishsim.data.reading.spreadsheets import Row, sheet_rows
from perishsim.data.reading.text import find_encoding, quoted, tidy
from perishsim.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

MAX_BYTES = 500_000_000
MAX_LINES = 10_000_000
MAX_CELLS = 100_000_000
MAX_COLUMNS = 20_000

Source: TypeAlias = "str | os.PathLike[str] | pd.DataFrame"

_GZIP, _ZIP, _OLD_EXCEL, _PARQUET = b"\x1f\x8b", b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"PAR1"
_TABLE_SUFFIXES = (".csv", ".tsv", ".tab", ".txt", ".xlsx", ".xls", ".ods", ".parquet")
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_FILLED_CELL = re.compile(rb'<c r="([A-Z]+)(\d+)"[^>/]*>')
_SMALLER = "Export fewer items or dates, or one row per item and day."


@dataclass(frozen=True)
class SalesFile:
    """An opened file. `separator` is None for a spreadsheet."""

    rows: Iterator[Row]
    separator: str | None
    warnings: list[str]


def source_name(source: Source) -> str:
    """What to call a file or a DataFrame in messages."""
    return tidy(Path(source).name) if isinstance(source, str | os.PathLike) else "the DataFrame"


def open_source(source: Source, options: ReadingOptions, expected: str | None) -> SalesFile | pd.DataFrame:
    """Open a file by what it holds, whatever its name. `expected` is a name that it should contain."""
    name = source_name(source)
    if not isinstance(source, str | os.PathLike):
        import pandas as pd

        if not isinstance(source, pd.DataFrame):
            raise InputError(
                f"Sales must be a file's path or a pandas DataFrame, not {type(source).__name__}."
            )
        _refuse_options(options, name, "sheet", "encoding")
        return source
    try:
        data = _unpacked(Path(source))
        if data.startswith((_OLD_EXCEL, _ZIP)):
            _refuse_options(options, name, "encoding")
            if data.startswith(_ZIP):
                _check_workbook_size(data)
            warnings: list[str] = []
            return SalesFile(sheet_rows(data, options.sheet, warnings), None, warnings)
    except (gzip.BadGzipFile, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise InputError(f"Cannot unzip {source}: {error}.") from None
    except OSError as error:
        raise InputError(f"Cannot read {source}: {error.strerror or error}.") from None
    if data.startswith(_PARQUET):
        _refuse_options(options, name, "sheet", "encoding")
        return _parquet_frame(data, name)
    _refuse_options(options, name, "sheet")
    return _text_file(data, name, options, expected)


def _refuse_options(options: ReadingOptions, name: str, *unused: str) -> None:
    for option in unused:
        if getattr(options, option) is not None:
            suited = "a spreadsheet" if option == "sheet" else "a text file"
            raise InputError(f"--{option} is for {suited}, and {name} is not one.")


def _unpacked(path: Path) -> bytes:
    with path.open("rb") as file:
        data = _read_limited(file)
    if data.startswith(_GZIP):
        with gzip.open(io.BytesIO(data)) as unzipped:
            data = _read_limited(unzipped)
    if data.startswith(_ZIP) and _WORKBOOK_PARTS.isdisjoint(zipfile.ZipFile(io.BytesIO(data)).namelist()):
        data = _only_table(data)
    return data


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
            f"The file holds more than {MAX_BYTES / 1e6:g} MB (once unzipped), the most that can be read. "
            + _SMALLER
        )


def _check_count(number: int, most: int, things: str) -> None:
    if number > most:
        raise InputError(
            f"The file has {number:,} {things}, and {most:,} is the most that can be read. {_SMALLER}"
        )


def _only_table(data: bytes) -> bytes:
    archive = zipfile.ZipFile(io.BytesIO(data))
    files = [name for name in archive.namelist() if not re.search(r"(^|/)(\.|__MACOSX|$)", name)]
    tables = [name for name in files if name.lower().endswith(_TABLE_SUFFIXES)]
    tables = [name for name in tables if not name.lower().endswith(".txt")] or tables
    if len(tables) != 1:
        raise InputError(
            "The zip file must hold one CSV, TSV, spreadsheet or Parquet file, but it holds "
            f"{quoted(map(ascii, files)) or 'nothing'}. Unzip it and name the one to read."
        )
    with archive.open(tables[0]) as member:
        return _read_limited(member)


def _parquet_frame(data: bytes, name: str) -> pd.DataFrame:
    import pyarrow
    from pyarrow import parquet

    try:
        shape = parquet.read_metadata(pyarrow.BufferReader(data))
        _check_count(shape.num_rows, MAX_LINES, "rows")
        _check_count(shape.num_rows * shape.num_columns, MAX_CELLS, "cells")
        file = parquet.ParquetFile(pyarrow.BufferReader(data), read_dictionary=range(shape.num_columns))
        frame: pd.DataFrame = file.read().to_pandas()
    except (pyarrow.ArrowException, OSError) as error:
        raise InputError(f"Cannot read {name} as Parquet: {error}") from None
    return frame


def _text_file(data: bytes, name: str, options: ReadingOptions, expected: str | None) -> SalesFile:
    if not re.search(rb'[^\s,;|"]', data):
        raise InputError(f"{name} is empty.")
    _check_count(max(data.count(b"\n"), data.count(b"\r")), MAX_LINES, "lines")
    encoding, guessed = (options.encoding, False) if options.encoding else find_encoding(data, expected)
    guess = f"The file is not UTF-8 and was read as {encoding}. If names look wrong, give --encoding."
    top = list(islice(filter(str.strip, _lines(data, encoding)), 200))
    if len(re.findall("[\x01-\x08\x0e-\x1a]", start := "".join(top)[:2000])) > len(start) / 50:
        raise InputError(f"{name} is not a table in CSV, TSV, xlsx, ods or Parquet, zipped or not.")
    _check_count(
        max((line.count(each) for line in top for each in ",;\t|"), default=0), MAX_COLUMNS, "columns"
    )
    separator = _find_separator(top, options)
    _check_count(data.count(separator.encode()), MAX_CELLS, "cells")
    return SalesFile(_text_rows(_lines(data, encoding), separator), separator, [guess] if guessed else [])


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


def _find_separator(lines: list[str], options: ReadingOptions) -> str:
    if lines and (declared := re.fullmatch(r'"?sep=(.)"?[\r\n]*', lines[0], re.IGNORECASE)):
        return declared[1]
    unquoted = [re.sub(r'"[^"]*"', "", line) for line in lines]
    # Commas come last, as they also turn up inside numbers and names, unless only they are in every line.
    regular = len({line.count(",") for line in unquoted}) == 1 and "," in unquoted[0]
    for separator in "\t;|":
        having = sum(separator in line for line in unquoted)
        if having > len(lines) / 2 and (separator in unquoted[0] or not regular):
            return separator
    one_heading = (
        bool(lines)
        and "," not in unquoted[0]
        and all(re.fullmatch(r"-?\d+(,\d+)?\s*", line) for line in lines[1:])
    )
    if one_heading or (
        options.decimal == "," and all(re.fullmatch(r"-?\d+(,\d+)?\s*", line) for line in lines)
    ):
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
        if width * height > MAX_CELLS / 2:
            raise InputError(
                f"A sheet reaches to cell {last.decode()}{height}, past the {MAX_CELLS // 2:,} cells that "
                "can be read. Delete stray cells far from the table, or save the table as CSV."
            )
