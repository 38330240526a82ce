"""The day of each row of a sales table."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from perishsim.data.reading.cell_contents import is_till_lines, is_weekdays
from perishsim.data.reading.dates import numeric_date, parse_dates, parse_weekday
from perishsim.data.reading.headings import says, words_of
from perishsim.data.reading.sales_table import Column, Floats, Ints, Mask, SalesTable
from perishsim.errors import InputError

Day = str | date | int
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

    def parse(self, day: Day, flag: str) -> int:
        """The day that the user gave for a flag."""
        text = date.isoformat(day) if isinstance(day, date) else str(day)
        try:
            return date.fromisoformat(text).toordinal() if self.dated else int(text)
        except ValueError:
            wanted = "a date such as 2024-01-31" if self.dated else "a day number, as the file has no dates"
            raise InputError(f'{flag} takes {wanted}, not "{text}".') from None


def read_days(table: SalesTable, column: Column | None) -> Calendar:
    """Set `table.days`, and drop the rows that have none."""
    if column is None:
        table.warnings.append("The file has no dates, so each row was taken as the next day.")
        days, dated = np.arange(1, len(table.lines) + 1), False
    elif column.kind == "number":
        days, dated = _numbered_days(table, column)
    else:
        parsed = parse_dates(column.texts, table.options.date_order)
        days, dated = np.array([day or UNREADABLE for day in parsed])[column.codes], True
        if (days == UNREADABLE).sum() > 0 and column.sample_numbers:
            days = _with_serials(days, table.numbers(column))
    if column is not None and (undated := days == UNREADABLE).any():
        suspect = undated if undated.all() or undated.sum() <= 3 else undated & ~_totals(table)
        refuse_if_many(table, column, suspect, "date")
    calendar = Calendar(dated, 1 if dated else _find_monday(table, days))
    table.days = days
    table.drop(days == UNREADABLE, "no readable date")
    return calendar


def _totals(table: SalesTable) -> Mask:
    """The rows that add up others, or that head them and hold no number."""
    labels = [column for column in table.columns if column.kind != "number"][:3]
    totals = [column.rows_where(lambda text: says(text, "total")) for column in labels]
    numbers = [~column.blank for column in table.columns if column.kind == "number"]
    rows: Mask = np.any([table.marked("total"), *totals], axis=0) | (~np.any(numbers, axis=0) & bool(numbers))
    return rows


def keep_period(table: SalesTable, calendar: Calendar, since: Day | None, until: Day | None) -> None:
    """Drop the rows before one day and after another."""
    earliest, latest = int(table.days.min()), int(table.days.max())
    first = earliest if since is None else calendar.parse(since, "--since")
    last = latest if until is None else calendar.parse(until, "--until")
    outside = (table.days < first) | (table.days > last)
    if outside.all():
        span = f"{calendar.label(earliest)} to {calendar.label(latest)}"
        raise InputError(f"No day is left by --since and --until. The file runs from {span}.")
    table.drop(outside, "outside --since and --until")


def refuse_period_totals(table: SalesTable, column: Column | None, calendar: Calendar) -> None:
    """Dates a week or a month apart head totals, unless the shop opens only that often."""
    steps: Ints = np.diff(np.flatnonzero(np.bincount(table.days)))
    if column is None or not len(steps):
        return
    weekly, monthly = np.mean(steps % 7 == 0) > 0.8, np.mean((steps >= 28) & (steps <= 31)) > 0.8
    period = "week" if weekly and np.median(steps) < 28 else "month"
    headed = column.role == "period" and "day" not in words_of(column.heading).split()
    loss = "totals cannot show how demand varies from day to day. Export the sales by day"
    if headed and (np.median(steps) >= 7 or not calendar.dated):
        raise InputError(f'"{column.name}" has a row for each week or month. Weekly and monthly {loss}.')
    if np.median(steps) > 1 and (end := _end_of_period(table, column, np.median(steps))):
        raise InputError(f'Each row covers the days from "{column.name}" to "{end.name}", and such {loss}.')
    spaced = (weekly and len(steps) > 1) or (monthly and len(steps) > 2)
    if spaced and not table.options.date_column and not is_till_lines(table):
        raise InputError(
            f'The dates in "{column.name}" are a {period} apart, and {period}ly {loss}. If each row is one '
            f'day\'s sales, as at a {period}ly market, confirm that with --date-column "{column.name}".'
        )


def _end_of_period(table: SalesTable, start: Column, step: float) -> Column | None:
    """A second column of dates, each of which reaches to the next row's first."""
    for column in table.columns:
        if column is not start and column.kind == "date" and says(column.heading, "ending"):
            ends = np.array([day or 0 for day in parse_dates(column.texts, table.options.date_order)])
            if np.median(ends[column.codes] - table.days) >= step - 1:
                return column
    return None


def refuse_if_many(table: SalesTable, column: Column, unreadable: Mask, job: str) -> None:
    """A few bad rows are set aside. More than a tenth means that the column is misunderstood."""
    bad, among = int(unreadable.sum()), len(table)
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
    for per_day in (86_400, 86_400_000):
        days = np.nan_to_num(numbers).clip(0, 1e18) // per_day
        if (recent := (days > 10_957) & (days < 47_482)).mean() > 0.5:  # 2000 to 2099
            table.warnings.append(f'"{column.name}" was read as Unix time, so each day ends at midnight UTC.')
            return np.where(recent, days + date(1970, 1, 1).toordinal(), UNREADABLE).astype(np.int64), True
    dates = _as_dates(numbers)
    if (dates != UNREADABLE).mean() > 0.5:
        parsed = parse_dates(column.texts, table.options.date_order)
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
