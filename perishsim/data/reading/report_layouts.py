"""Reports laid out for the eye, rearranged so that each row has its own date and one quantity."""

import re
from collections.abc import Sequence
from datetime import date

import numpy as np

from perishsim.data.reading.dates import numeric_date, parse_date, parse_dates, parse_weekday
from perishsim.data.reading.headings import meaning_of, role_of, says, words_of
from perishsim.data.reading.sales_table import SAMPLE_ROWS, Column, Ints, Mask, SalesTable, kind_of
from perishsim.data.reading.text import fold, tidy
from perishsim.errors import InputError

VALUES = "Values"
"""Heads the column that the cells of several columns were stacked into."""

_FEWEST_SERIALS = 7


def rearrange(table: SalesTable) -> Column | None:
    """Give each row a date. Returns the column of values, if the days ran across the columns."""
    _drop_repeated_headers(table)
    if values := _stack_days(table) or _stack_weekdays(table) or _stack_hours(table):
        return values
    _join_date_parts(table)
    _join_labelled_dates(table)
    if not _spread_date_banners(table):
        _spread_name_banners(table)
    return None


def stack(
    table: SalesTable, columns: Sequence[Column], label: str, names: Sequence[str]
) -> tuple[Column, Column]:
    """Turn columns into rows. Returns a column that names where each came from, and one of their cells."""
    rows, starts = len(table), np.cumsum([0, *(len(column.cells) for column in columns)])
    codes = np.concatenate([column.codes + start for column, start in zip(columns, starts, strict=False)])
    values = Column.of(VALUES, [cell for column in columns for cell in column.cells], codes)
    labels = Column.of(label, names, np.repeat(np.arange(len(columns)), rows))
    stacked = set(columns)
    table.columns = [column for column in table.columns if column not in stacked]
    table.take(np.tile(np.arange(rows), len(columns)))
    table.columns += [labels, values]
    return labels, values


def latest(rows: Mask) -> Ints:
    """For each row, the last of these rows at or above it; -1 if there is none."""
    return np.maximum.accumulate(np.where(rows, np.arange(len(rows)), -1))


def day_headings(headings: Sequence[str]) -> dict[int, str]:
    """The day that each heading names, by its index, if the days run across the columns."""
    dates = {at: heading for at, heading in enumerate(headings) if kind_of(heading) == "date"}
    numbered = {
        at: str(int(match[2]))
        for at, heading in enumerate(headings)
        if (match := re.fullmatch(r"(\D*)(\d{1,5})(\D?)", words_of(heading)))
        and says(f"{match[1]} {match[3]}", "day")
    }
    bare = {at: heading for at, heading in enumerate(headings) if heading.isdecimal() and len(heading) < 9}
    numbers = [int(heading) for heading in bare.values()]
    serials = [numeric_date(number) or 0 for number in numbers]
    a_month = 28 <= len(numbers) <= 31 and numbers == list(range(1, len(numbers) + 1))
    in_step = len(serials) >= _FEWEST_SERIALS and all(serials) and set(np.diff(serials)) <= set(range(1, 8))
    dated = any(role_of(heading) == "date" for heading in headings)  # then numbers are item codes
    days = dates if dated else max(dates, numbered, bare if a_month or in_step else {}, key=len)
    others = sum(map(bool, headings)) - len(days)
    return days if len(set(days.values())) > 1 and (len(days) >= others or len(days) > 4) else {}


def _drop_repeated_headers(table: SalesTable) -> None:
    repeats = [
        column.codes == column.cells.index(column.heading)
        for column in table.columns
        if column.heading and column.heading in column.cells
    ]
    if len(repeats) > 1 and not (again := np.sum(repeats, axis=0) > max(1, len(repeats) / 2)).all():
        table.drop(again, "the header again")


def _stack_days(table: SalesTable) -> Column | None:
    days = {
        table.columns[at]: day for at, day in day_headings([each.heading for each in table.columns]).items()
    }
    if not days:
        return None
    days = _quantities_under(table, days)
    if len(set(days.values())) < len(days):
        twice = next(day for day in days.values() if list(days.values()).count(day) > 1)
        raise InputError(f'Several columns are headed "{twice}". Leave one for each day, with its quantity.')
    return _stack_beside_labels(table, list(days), "Date", list(days.values()))[1]


def _quantities_under(table: SalesTable, days: dict[Column, str]) -> dict[Column, str]:
    """Where a second row of headings parts each day into quantity and money, the columns of quantity."""
    if not all(kind_of(column.text(0)) == "text" and role_of(column.text(0)) for column in days):
        return days
    counts, day = {}, ""
    for column in list(table.columns):
        day = days.get(column, "" if column.heading else day)
        if day and role_of(column.text(0)) == "quantity":
            counts[column] = day
        elif day:
            table.columns.remove(column)
        column.heading = column.heading or column.text(0)
    if not counts:
        raise InputError(f"Line {table.lines[0]} names no quantity under the dates.")
    table.drop(np.arange(len(table)) == 0, "the header again")
    return counts


def _stack_beside_labels(
    table: SalesTable, columns: list[Column], label: str, names: list[str]
) -> tuple[Column, Column]:
    """Stack the days, and leave out the columns that add up a row of them."""
    stacked, last = set(columns), columns[-1].position
    table.columns = [
        column
        for column in table.columns
        if column in stacked
        or column.kind != "number"
        or column.role == "price"
        or (column.position < last and column.role not in ("quantity", "sales", "takings"))
    ]
    return stack(table, columns, label, names)


def _stack_weekdays(table: SalesTable) -> Column | None:
    """A row for each week, with a column for each weekday."""
    columns = [column for column in table.columns if parse_weekday(column.heading) is not None]
    weeks = [column for column in table.columns if column.kind == "date"]
    if len(columns) < 4 or len(weeks) != 1:
        return None
    (week,) = weeks
    labels, values = _stack_beside_labels(table, columns, "Weekday", [column.heading for column in columns])
    anchors = np.array([day or 0 for day in parse_dates(week.texts, table.options.date_order)])[week.codes]
    ahead = (np.array([parse_weekday(name) for name in labels.texts])[labels.codes] - (anchors - 1)) % 7
    days = anchors - -ahead % 7 if says(week.heading, "ending") else anchors + ahead
    distinct, codes = np.unique(np.where(anchors > 0, days, 0), return_inverse=True)
    cells = [date.fromordinal(day).isoformat() if day else "no date" for day in distinct.tolist()]
    table.columns[table.columns.index(week)] = Column.of("Date", cells, codes)
    return values


def _stack_hours(table: SalesTable) -> Column | None:
    """A row for each day, with a column for each hour."""
    columns = [column for column in table.columns if kind_of(column.heading) == "time"]
    if len(columns) < 3 or table.options.quantity_column or any(each.kind == "text" for each in columns):
        return None
    return _stack_beside_labels(table, columns, "Time", [column.heading for column in columns])[1]


def _join_labelled_dates(table: SalesTable) -> None:
    """A banner in two cells, "Date:" and the date, becomes the date alone."""
    if len(table.columns) < 2 or any(column.kind == "date" for column in table.columns):
        return
    first, second = table.columns[:2]
    if first.kind == "text" and second.kind == "number" and len(first.cells) < len(table) / 2:
        rows = first.rows_where(lambda text: role_of(text) == "date")
        if rows.any() and (rows := rows & second.rows_where(parse_date)).any():
            codes = np.where(rows, second.codes + len(first.cells), first.codes)
            table.columns[0] = Column.of(first.heading, first.cells + second.cells, codes)
            table.columns[0].position = first.position


def _join_date_parts(table: SalesTable) -> None:
    """One date from columns for the year, the month and the day."""
    found = [
        [each for each in table.columns if says(each.heading, part)] for part in ("year", "month", "day")
    ]
    if any(len(each) != 1 for each in found) or any(column.kind == "date" for column in table.columns):
        return
    parts = [each[0] for each in found]
    if parts[2].kind != "number" or np.nanmax(parts[2].rough_numbers) > 31 or table.options.date_column:
        return
    distinct, codes = np.unique([part.codes for part in parts], axis=1, return_inverse=True)
    cells = [
        "-".join(part.texts[code] for part, code in zip(parts, each, strict=True)) for each in distinct.T
    ]
    table.columns = [Column.of("Date", cells, codes), *(each for each in table.columns if each not in parts)]


def _spread_date_banners(table: SalesTable) -> bool:
    """A row with a date, and then that day's items in the same column."""
    kinds = {
        column: {kind_of(tidy(cell)) for cell in column.cells[:SAMPLE_ROWS]}
        for column in table.columns
        if column.kind != "number"
    }
    dated = [column for column in kinds if "date" in kinds[column]]
    if len(dated) != 1 or kinds[dated[0]] <= {"date", "empty"}:
        return False
    (column,) = dated
    banner = column.rows_where(lambda text: kind_of(text) == "date")
    under = ~banner & ~column.blank & ~column.rows_where(lambda text: says(text, "total"))
    if under.sum() < 0.8 * banner.sum() or 2 * (banner[1:] & banner[:-1]).sum() > banner.sum():
        return False
    above = [cell for row in table.above[-1:] for cell in row if parse_date(cell)]
    if under[: banner.argmax()].any() and not above and banner[-1]:
        return False  # the dates close their blocks, or are not banners at all
    source = latest(banner)
    codes = np.where(source < 0, -1, column.codes[source])
    table.columns.append(Column.of("Day", [*column.cells, above[0] if above else ""], codes))
    table.drop(banner, "a date for the rows under it")
    if column.role == "date":
        column.heading = ""
    return True


def _spread_name_banners(table: SalesTable) -> None:
    """A row with the name of an item or a shop, and then its days in the same column."""
    column = next((each for each in table.columns if each.kind == "date"), None)
    if column is None or len(column.cells) == len(table):
        return
    is_date = column.rows_where(lambda text: any(map(str.isdigit, text[:2])) or kind_of(text) == "date")
    banner = ~is_date & ~column.blank & np.append(is_date[1:], False)
    banner &= ~np.isin(
        column.codes,
        [code for code in np.unique(column.codes[banner]) if _is_no_name(column.texts[code], column)],
    )
    above = [row[0] for row in table.above[-1:] if row[0] and not any(row[1:])]
    source = latest(banner)
    blocks = np.where(source < 0, -1, column.codes[source])
    if not banner.any() or (source[is_date].min() < 0 and not above):
        return
    pairs = np.unique(blocks[is_date].astype(np.int64) * len(column.cells) + column.codes[is_date])
    # Banners such as "Week 2" part the dates among them, and say nothing of the rows.
    if len(pairs) > 1.2 * len(np.unique(column.codes[is_date])):
        table.columns.append(Column.of("Block", [*column.cells, above[0] if above else ""], blocks))
        table.drop(banner, "a name for the rows under it")


def _is_no_name(text: str, column: Column) -> bool:
    return meaning_of(text) == "total" or fold(text) == fold(column.heading)
