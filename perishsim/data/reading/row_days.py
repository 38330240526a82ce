"""The day of each row of a sales table."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from perishsim.data.reading.cell_contents import is_weekdays
from perishsim.data.reading.dates import numeric_date, parse_dates, parse_weekday
from perishsim.data.reading.headings import words_of
from perishsim.data.reading.sales_table import Column, Floats, Ints, Mask, SalesTable
from perishsim.errors import InputError

UNREADABLE = -1
_MOST_DAY_NUMBER = 20_000


@dataclass(frozen=True)
class Calendar:
    """What the numbers of days mean: dates, or a mere count, with or without weekdays."""

    dated: bool
    monday: int | None  # the number of any Monday

    def weekdays(self, days: Ints) -> Ints | None:
        """0 for Monday to 6 for Sunday, if the file tells."""
        return None if self.monday is None else (days - self.monday) % 7

    def label(self, day: int) -> str:
        """A day as the user knows it."""
        return date.fromordinal(day).isoformat() if self.dated else f"day {day}"

    def parse(self, text: str, flag: str) -> int:
        """The day that the user gave for a flag."""
        try:
            return date.fromisoformat(text).toordinal() if self.dated else int(text)
        except ValueError:
            wanted = "a date such as 2024-01-31" if self.dated else "a day number, as the file has no dates"
            raise InputError(f'{flag} takes {wanted}, not "{text}".') from None


def read_days(table: SalesTable, column: Column | None) -> tuple[Ints, Calendar]:
    """Each row's day, or UNREADABLE for a row that is set aside."""
    if column is None:
        table.warnings.append("The file has no dates, so each row was taken as the next day.")
        days, dated = np.arange(1, len(table.lines) + 1), False
    elif column.kind == "number":
        days, dated = _numbered_days(table, column)
    else:
        parsed = parse_dates(column.texts, table.form.date_order)
        days, dated = np.array([day or UNREADABLE for day in parsed])[column.codes], True
        if (days == UNREADABLE).sum() > 0 and column.sample_numbers:
            days = _with_serials(days, table.numbers(column))
    if column is not None and (undated := days == UNREADABLE).any():
        suspect = undated if undated.all() or undated.sum() <= 3 else undated & ~table.totals()
        refuse_if_many(table, column, suspect, len(days), "date")
        table.put_aside(undated, "no readable date")
    return days, Calendar(dated, 1 if dated else _find_monday(table, days))


def refuse_if_many(table: SalesTable, column: Column, unreadable: Mask, among: int, job: str) -> None:
    """A few bad rows are set aside. More than a tenth means that the column is misunderstood."""
    bad = int(unreadable.sum())
    if bad == among or bad > max(3, among / 10):
        row = int(unreadable.argmax())
        cell = f'"{column.text(row)}"' if column.text(row) else "an empty cell"
        raise InputError(
            f'{bad:,} of {among:,} rows have no readable {job} in "{column.name}", such as {cell} on line '
            f"{table.lines[row]}. Correct them, or name another column with --{job}-column."
        )


def _as_dates(numbers: Floats) -> Ints:
    values, codes = np.unique(np.nan_to_num(numbers), return_inverse=True)
    return np.array([numeric_date(value) or UNREADABLE for value in values])[codes]


def _with_serials(days: Ints, numbers: Floats) -> Ints:
    """Fill in dates whose cell lost its format. A serial far from the other dates is some other number."""
    known, serials = days[days != UNREADABLE], _as_dates(numbers)
    near = (serials >= known.min() - 31) & (serials <= known.max() + 31) if len(known) else False
    return np.where((days == UNREADABLE) & near, serials, days)


def _numbered_days(table: SalesTable, column: Column) -> tuple[Ints, bool]:
    numbers = table.numbers(column)
    dates = _as_dates(numbers)
    if (dates != UNREADABLE).mean() > 0.5:
        parsed = parse_dates(column.texts, table.form.date_order)
        written = np.array([day or UNREADABLE for day in parsed])[column.codes]
        return np.where(dates == UNREADABLE, written, dates), True
    cycles = [other.name for other in table.columns if words_of(other.heading) in ("week", "month", "year")]
    counted = (numbers >= 0) & (numbers <= _MOST_DAY_NUMBER) & (numbers == np.floor(numbers))
    days = np.where(counted, numbers, UNREADABLE).astype(np.int64)
    if cycles and (np.diff(days[counted]) < 0).any():
        raise InputError(
            f'"{column.name}" starts again with each "{cycles[0]}". Add a column of whole dates.'
        )
    return days, False


def _find_monday(table: SalesTable, days: Ints) -> int | None:
    column = next(filter(is_weekdays, table.columns), None)
    if column is None:
        return None
    named = [parse_weekday(text) for text in column.texts]
    weekdays = np.array([UNREADABLE if day is None else day for day in named])[column.codes]
    mondays = np.unique(((days - weekdays) % 7)[(days != UNREADABLE) & (weekdays != UNREADABLE)])
    if len(mondays) == 1:
        return int(mondays[0])
    table.warnings.append(
        f'The weekdays in "{column.name}" do not keep step with the days, and were not used.'
    )
    return None
