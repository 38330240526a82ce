"""The table in a file: its header, its columns, and the rows that are no part of it."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain, count, islice
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from perishsim.data.reading.dates import parse_date, without_time
from perishsim.data.reading.file_formats import Format, Row, Source, open_source, source_name
from perishsim.data.reading.headings import Role, role_of, words_of
from perishsim.data.reading.text import fold, nearest, quoted, tidy
from perishsim.data.reading.written_numbers import Number, parse_number, proven_decimal
from perishsim.errors import InputError

Kind = Literal["empty", "date", "time", "number", "text"]
Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]

_SAMPLE_ROWS = 200
_BATCH_ROWS = 500  # small enough to be freed before the garbage collector looks at it twice


def kind_of(text: str) -> Kind:
    """What one tidied cell holds."""
    if not text:
        return "empty"
    if parse_number(text):
        return "number"
    if parse_date(text):
        return "date"
    return "text" if without_time(text) else "time"


def _usual_kind(kinds: Iterable[Kind]) -> Kind:
    """The commonest kind among filled cells. Text loses a tie: it is what a header looks like."""
    counts = Counter(kind for kind in kinds if kind != "empty")
    return max(counts, key=lambda kind: (counts[kind], kind != "text"), default="empty")


@dataclass(eq=False)
class Column:
    """A column as its distinct cells and each row's index into them, so that a cell is parsed once."""

    heading: str
    position: int
    cells: list[str]
    codes: NDArray[np.int32]

    @property
    def name(self) -> str:
        """The heading, or for want of one the position."""
        return self.heading or f"column {self.position}"

    @property
    def role(self) -> Role | None:
        """The job that the heading names."""
        return role_of(self.heading)

    @cached_property
    def texts(self) -> list[str]:
        """The distinct cells, tidied."""
        return [tidy(cell) for cell in self.cells]

    @cached_property
    def sample(self) -> list[str]:
        """Cells from evenly spaced rows, in the file's order, without the empty ones."""
        blank = [code for code, cell in enumerate(self.cells[:_SAMPLE_ROWS]) if not cell.strip()]
        codes = self.codes[~np.isin(self.codes, blank)]
        return [tidy(self.cells[code]) for code in codes[:: len(codes) // _SAMPLE_ROWS + 1]]

    @cached_property
    def sample_numbers(self) -> list[Number]:
        """The numbers in the sample."""
        return [number for number in map(parse_number, self.sample) if number]

    @cached_property
    def kind(self) -> Kind:
        """What most of the column holds."""
        kinds = {text: kind_of(text) for text in set(self.sample)}
        return _usual_kind(kinds[text] for text in self.sample)

    @cached_property
    def blank(self) -> Mask:
        """The rows whose cell is empty, or a dash in its place."""
        return self.holds("", "-", "\u2013", "\u2014")

    def holds(self, *words: str) -> Mask:
        """The rows whose cell is one of these lower-case words, with or without a colon."""
        return np.array([text.lower().rstrip(":") in words for text in self.texts], bool)[self.codes]

    def text(self, row: int) -> str:
        """The cell in one row."""
        return tidy(self.cells[self.codes[row]])


@dataclass
class SalesTable:
    """Columns of equal length. `lines` has each row's line in the file; `set_aside`, lines by reason."""

    columns: list[Column]
    lines: Ints
    separator: str | None
    form: Format
    set_aside: dict[str, list[int]] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def column(self, wanted: str) -> Column:
        """The column with this heading or position, counted from 1."""
        found = [column for column in self.columns if fold(column.name) == fold(wanted)]
        found = found or [column for column in self.columns if str(column.position) == wanted]
        found = found or [
            column for column in self.columns if words_of(column.name) == words_of(wanted) != ""
        ]
        if len(found) > 1:
            positions = " and ".join(str(column.position) for column in found)
            raise InputError(
                f'Columns {positions} are all headed "{wanted}". Rename one, or give its number.'
            )
        if not found:
            names = [column.name for column in self.columns]
            close = nearest(wanted, names)
            hint = f"Did you mean {quoted(close)}?" if close else f"The columns are {quoted(names, 20)}."
            raise InputError(f'There is no column "{tidy(wanted)}". {hint}')
        return found[0]

    def totals(self) -> Mask:
        """The rows labelled as a sum or average of others."""
        words = ("total", "totals", "subtotal", "grand total", "sum", "average", "mean")
        labelled: Mask = np.any([each.holds(*words) for each in self.columns], axis=0)
        return labelled

    def put_aside(self, rows: Mask, reason: str) -> None:
        """Record that these rows are not used, and why."""
        if rows.any():
            self.set_aside.setdefault(reason, []).extend(self.lines[rows].tolist())

    def numbers(self, column: Column, rows: Mask | None = None) -> Floats:
        """A column's values, NaN where a cell is no number. Only `rows` need agree on their unit."""
        parsed = [parse_number(text) for text in column.texts]
        used = [parsed[code] for code in np.unique(column.codes if rows is None else column.codes[rows])]
        for units in ({each.measure for each in used if each}, {each.currency for each in used if each}):
            if rows is not None and len(units - {""}) > 1:
                raise InputError(
                    f'"{column.name}" mixes the units {quoted(sorted(units - {""}))}. Convert it to one.'
                )
        unclear = next((each for each in used if each and each.ambiguous), None)
        comma = unclear is not None and self._decimal(column, parsed, unclear) == ","
        values = [
            np.nan if each is None else each.with_comma if comma else each.with_point for each in parsed
        ]
        return np.array(values, float)[column.codes]

    def _decimal(self, column: Column, parsed: list[Number | None], unclear: Number) -> str:
        if decimal := self.form.decimal or proven_decimal(parsed):
            return decimal
        # Commas between the fields and a point in the number: that is plain CSV.
        if self.separator == "," and abs(unclear.with_point) < abs(unclear.with_comma):
            return "."
        if decimal := proven_decimal(chain(parsed, *(other.sample_numbers for other in self.columns))):
            return decimal
        row = int(np.argmax(column.codes == parsed.index(unclear)))
        raise InputError(
            f'Line {self.lines[row]}: "{column.text(row)}" in "{column.name}" may mean '
            f"{unclear.with_point:g} or "
            f"{unclear.with_comma:g}, and nothing in the file settles it. Give --decimal . or --decimal ,"
        )


def read_table(
    path: Source, form: Format, expected: str | None = None, headed: Callable[[list[str]], bool] | None = None
) -> SalesTable:
    """Read the table in a file. `expected` is a name that it should contain."""
    source = open_source(path, form, expected)
    rows = (row for row in source.rows if "".join(row[1]).strip())
    top = [(line, [tidy(cell) for cell in cells]) for line, cells in islice(rows, _SAMPLE_ROWS)]
    if not top:
        raise InputError(f"{source_name(path)} is empty.")
    known = [at for at, (_, cells) in enumerate(top) if headed and headed(cells)]
    header = known[0] if known else _find_header([cells for _, cells in top])
    start = 0 if header is None else header + 1
    if start == len(top):
        raise InputError(f"{source_name(path)} has a header and no rows under it.")

    headings = [] if header is None else top[header][1]
    # A row that spills past the header has a separator inside a value, and its cells are out of place.
    width = len(headings) or Counter(len(cells) for _, cells in top).most_common(1)[0][0]
    spilt: list[int] = []
    lines, columns = _gather(chain(top[start:], rows), headings or [""] * width, spilt)
    if len(spilt) > len(lines) / 10:
        raise InputError(
            f"Line {spilt[0]} and {len(spilt) - 1:,} more have more cells than the table's {width} columns. "
            f'A value that contains "{source.separator}" must be in quotation marks.'
        )
    aside = {"above the header": [line for line, _ in top[: header or 0]], "more cells than columns": spilt}
    columns = [column for column in columns if column.heading or column.sample]
    return SalesTable(
        columns, lines, source.separator, form, {why: at for why, at in aside.items() if at}, source.warnings
    )


def _find_header(rows: Sequence[list[str]]) -> int | None:
    """The row above the data that reads most like headings, if any does."""
    width = max(map(len, rows))
    known = {cell: kind_of(cell) for cell in {"", *chain(*rows)}}
    kinds = [[known[cell] for cell in row + [""] * (width - len(row))] for row in rows]
    usual = [_usual_kind(column) for column in zip(*kinds[len(kinds) // 3 :], strict=True)]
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
            candidates.append((len(roles - {"other", "shop", "period"}), filled, at))
    return max(candidates)[-1] if candidates else None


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
