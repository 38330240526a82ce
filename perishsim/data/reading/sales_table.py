"""A table held as columns of distinct cells, with the line that each row came from."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from itertools import chain
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from perishsim.data.reading.dates import parse_date, without_time
from perishsim.data.reading.headings import Meaning, Role, meaning_of, role_of, words_of
from perishsim.data.reading.reading_options import ReadingOptions
from perishsim.data.reading.text import fold, nearest, quoted, tidy
from perishsim.data.reading.written_numbers import Number, parse_number, proven_decimal
from perishsim.errors import InputError

Kind = Literal["empty", "date", "time", "number", "text"]
Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]

SAMPLE_ROWS = 200
_MOST_MARKS = 1000  # a column with more distinct cells is free text, and is not searched for marks
_BLANKS = ("", "-", "\u2013", "\u2014")


@lru_cache(maxsize=65_536)
def kind_of(text: str) -> Kind:
    """What one tidied cell holds."""
    if not text:
        return "empty"
    if parse_number(text):
        return "number"
    if parse_date(text):
        return "date"
    return "text" if without_time(text) else "time"


def usual_kind(kinds: Iterable[Kind]) -> Kind:
    """The commonest kind among filled cells. Text loses a tie: it is what a header looks like."""
    counts = Counter(kind for kind in kinds if kind != "empty")
    return max(counts, key=lambda kind: (counts[kind], kind != "text"), default="empty")


@dataclass(eq=False)
class Column:
    """A column as its distinct cells and each row's index into them, so that a cell is parsed once.

    `position` counts from 1, and is 0 for a column that was made by rearranging the file.
    """

    heading: str
    position: int
    cells: list[str]
    codes: NDArray[np.int32]

    @classmethod
    def of(cls, heading: str, cells: Sequence[str], codes: NDArray[np.integer]) -> Column:
        """A new column from cells that may repeat."""
        index: dict[str, int] = {}
        merged = np.array([index.setdefault(cell, len(index)) for cell in cells], np.int32)
        column = cls(heading, 0, list(index), merged)
        column.recode(merged[codes])
        return column

    def recode(self, codes: NDArray[np.int32]) -> None:
        """Give the column other rows, and forget the cells that none of them has."""
        used = np.bincount(codes, minlength=len(self.cells)) > 0
        self.cells = [self.cells[code] for code in np.flatnonzero(used).tolist()]
        self.codes = (np.cumsum(used, dtype=np.int32) - 1)[codes]
        for cached in vars(self).keys() - {"heading", "position", "cells", "codes"}:
            delattr(self, cached)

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
        codes = self.codes[~self.blank]
        return [tidy(self.cells[code]) for code in codes[:: len(codes) // SAMPLE_ROWS + 1]]

    @cached_property
    def sample_numbers(self) -> list[Number]:
        """The numbers in the sample."""
        return [number for number in map(parse_number, self.sample) if number]

    @cached_property
    def kind(self) -> Kind:
        """What most of the column holds."""
        return usual_kind(map(kind_of, self.sample))

    @cached_property
    def blank(self) -> Mask:
        """The rows whose cell is empty, or a dash in its place."""
        return np.array([cell.strip() in _BLANKS for cell in self.cells], bool)[self.codes]

    @cached_property
    def meanings(self) -> list[Meaning | None]:
        """What each distinct cell says, if it is a word that marks a row."""
        if len(self.cells) > _MOST_MARKS:
            return [None] * len(self.cells)
        return [meaning_of(cell) for cell in self.cells]

    @cached_property
    def rough_numbers(self) -> Floats:
        """Each row's number or NaN, good enough to tell what the column is for."""
        parsed = [parse_number(text) for text in self.texts]
        return _values(parsed, proven_decimal(parsed) == ",")[self.codes]

    def means(self, *meanings: Meaning) -> Mask:
        """The rows whose cell has one of these meanings."""
        return np.array([each in meanings for each in self.meanings], bool)[self.codes]

    def rows_where(self, test: Callable[[str], object]) -> Mask:
        """The rows whose tidied cell passes a test."""
        return np.array([bool(test(text)) for text in self.texts], bool)[self.codes]

    def text(self, row: int) -> str:
        """The cell in one row."""
        return tidy(self.cells[self.codes[row]])


@dataclass
class SalesTable:
    """Columns of equal length, which lose their rows as these are set aside.

    `lines` has each row's line in the file; `days`, `items` and `amounts` are filled in as they are read.
    `above` has the rows above the header, and `set_aside` the lines not used, by reason.
    """

    columns: list[Column]
    lines: Ints
    separator: str | None
    options: ReadingOptions
    set_aside: dict[str, list[int]] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    above: list[list[str]] = field(default_factory=list)
    days: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    items: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    amounts: Floats = field(default_factory=lambda: np.empty(0))
    decimals: dict[Column | None, str | None] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.lines)

    def slots(self) -> Ints:
        """A small number that the rows of one item on one day share."""
        if not len(self):
            return self.items
        days = self.days - self.days.min()
        ranks = np.cumsum(np.bincount(days) > 0) - 1
        slots: Ints = self.items * (ranks[-1] + 1) + ranks[days]
        return slots

    def column(self, wanted: str) -> Column:
        """The column with this heading or position, counted from 1."""
        found = [column for column in self.columns if fold(column.name) == fold(wanted)]
        found = found or [column for column in self.columns if str(column.position) == wanted != "0"]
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

    def marked(self, *meanings: Meaning) -> Mask:
        """The rows in which any cell has one of these meanings."""
        marked = np.zeros(len(self), bool)
        for column in self.columns:
            if not set(meanings).isdisjoint(column.meanings):
                marked |= column.means(*meanings)
        return marked

    def put_aside(self, rows: Mask, reason: str) -> None:
        """Record that these rows are not used, and why."""
        if rows.any():
            lines = np.union1d(np.array(self.set_aside.get(reason, []), np.int64), self.lines[rows])
            self.set_aside[reason] = lines.tolist()

    def drop(self, rows: Mask, reason: str | None = None) -> None:
        """Take these rows out, and record them if there is a reason to tell."""
        if reason:
            self.put_aside(rows, reason)
        if rows.any():
            self.take(np.flatnonzero(~rows))

    def take(self, rows: Ints) -> None:
        """Keep these rows, in this order. A row may repeat."""
        for name in ("lines", "days", "items", "amounts"):
            if len(values := getattr(self, name)):
                setattr(self, name, values[rows])
        for column in self.columns:
            column.recode(column.codes[rows])

    def numbers(self, column: Column) -> Floats:
        """A column's values, NaN where a cell is no number."""
        parsed = [parse_number(text) for text in column.texts]
        unclear = next((each for each in parsed if each and each.ambiguous), None)
        comma = unclear is not None and self._decimal(column, parsed, unclear) == ","
        return _values(parsed, comma)[column.codes]

    def refuse_mixed_units(self, column: Column, groups: Ints | None = None) -> None:
        """Numbers such as "1 kg" and "500 g" cannot be added, unless they are in different groups of rows."""
        parsed = [parse_number(text) or Number(0, 0) for text in column.texts]
        for units in ([each.measure for each in parsed], [each.currency for each in parsed]):
            if len(names := sorted(set(units) - {""})) > 1:
                within = np.zeros(len(self), np.int64) if groups is None else groups
                having = [np.unique(within[(np.array(units) == name)[column.codes]]) for name in names]
                if np.bincount(np.concatenate(having)).max() > 1:
                    raise InputError(f'"{column.name}" mixes the units {quoted(names)}. Convert it to one.')

    def _decimal(self, column: Column, parsed: list[Number | None], unclear: Number) -> str:
        if decimal := self.options.decimal or proven_decimal(parsed) or self.decimals.get(column):
            return decimal
        # Commas between the fields and a point in the number: that is plain CSV.
        if self.separator == "," and abs(unclear.with_point) < abs(unclear.with_comma):
            return "."
        if decimal := self.decimals.get(None) or self._shown_decimal(parsed):
            return decimal
        row = int(np.argmax(column.codes == parsed.index(unclear)))
        raise InputError(
            f'Line {self.lines[row]}: "{column.text(row)}" in "{column.name}" may mean '
            f"{unclear.with_point:g} or "
            f"{unclear.with_comma:g}, and nothing in the file settles it. Give --decimal . or --decimal ,"
        )

    def note_decimals(self, columns: Iterable[Column]) -> None:
        """Remember the decimal marks that these columns and the whole table show, before rows are dropped."""
        self.decimals = {column: proven_decimal(map(parse_number, column.texts)) for column in columns}
        self.decimals[None] = self._shown_decimal([])

    def _shown_decimal(self, parsed: list[Number | None]) -> str | None:
        return proven_decimal(chain(parsed, *(column.sample_numbers for column in self.columns)))


def _values(parsed: Sequence[Number | None], comma: bool) -> Floats:
    return np.array([np.nan if each is None else each[1 if comma else 0] for each in parsed], float)
