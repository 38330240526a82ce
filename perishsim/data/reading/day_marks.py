"""Columns that mark the days on which the shop was closed, or an item sold out."""

from collections.abc import Sequence

import numpy as np

from perishsim.data.reading.columns import ColumnRoles
from perishsim.data.reading.headings import words_of
from perishsim.data.reading.sales_table import Column, Ints, Mask, SalesTable, kind_of
from perishsim.data.reading.text import count
from perishsim.errors import InputError

_BY_CHANCE = 0.001


def drop_closed(table: SalesTable, roles: ColumnRoles) -> Ints:
    """Drop the rows marked as closed. Returns the days that this leaves without any sale."""
    if counted := roles.quantity or roles.revenue:
        sold = np.nan_to_num(counted.rough_numbers) != 0
    else:
        sold = ~roles.item.blank & ~roles.item.means("closed") if roles.item else np.ones(len(table), bool)
    if roles.closed:
        marked = _marked(table, roles.closed, "closed")
    elif table.options.closed_column:
        marked = np.zeros(len(table), bool)
    else:
        marked = _found_closed(table, roles, sold)
    days = np.setdiff1d(table.days[marked], table.days[sold & ~marked]) if marked.any() else table.days[:0]
    table.drop(marked | np.isin(table.days, days), "marked closed")
    return days


def _found_closed(table: SalesTable, roles: ColumnRoles, sold: Mask) -> Mask:
    days = table.days - table.days.min()
    idle = np.bincount(days, sold)[days] == 0
    marked: Mask = table.marked("closed") & idle
    for column in roles.free(table):
        if column.role in ("closed", "open") and _unreadable(column).mean() < 0.5:
            rows = _marked(table, column, "closed")
            if (rows & sold).sum() > sold.sum() / 2:
                continue  # it is the ticket that was closed
            for row in np.flatnonzero(rows & sold)[:1]:
                raise InputError(
                    f'Line {table.lines[row]} has sales, though "{column.name}" says closed. Give '
                    f'--closed-column "{column.name}" to leave such days out, or --closed-column none to '
                    "count them."
                )
            roles.closed, marked = column, marked | rows
        elif column.role in (None, "other") and idle.any() and not roles.closed:
            for rows in _flag_values(column):
                if _only_idle_days(days, idle, rows) and (rows & ~marked).any():
                    table.warnings.append(
                        f"Nothing sold on the {count(len(np.unique(days[rows])), 'day')} that "
                        f'"{column.name}" '
                        "marks, which were taken as closed. Count them with --closed-column none."
                    )
                    roles.closed, marked = column, marked | rows
    return marked


def _flag_values(column: Column) -> list[Mask]:
    return [column.codes == code for code in range(2)] if len(column.cells) == 2 else []


def _only_idle_days(days: Ints, idle: Mask, rows: Mask) -> bool:
    """Whether the rows lie on days without any sale, which are too rare elsewhere for chance."""
    others, idle_others = (len(np.unique(days[each])) for each in (~rows, ~rows & idle))
    chance = ((idle_others + 1) / (others + 2)) ** len(np.unique(days[rows]))
    return bool(idle[rows].all() and chance < _BY_CHANCE)


def sold_out_rows(table: SalesTable, roles: ColumnRoles, names: Sequence[str]) -> Mask | None:
    """The rows that say that their item ran out that day, or None if the file does not tell."""
    if roles.sold_out:
        return _marked(table, roles.sold_out, "sold_out")
    marks = []
    for column in [] if table.options.sold_out_column else roles.free(table):
        if column.role == "sold_out":
            rows = _marked(table, column, "sold_out") & _items_meant(table, roles, column, names)
        elif "sold_out" in column.meanings or (column.role == "in_stock" and _is_yes_or_no(column)):
            rows = (
                _marked(table, column, "sold_out") if column.role == "in_stock" else column.means("sold_out")
            )
            # Said of all an item's rows, it is the state of the stock when the file was made.
            rows &= np.isin(table.items, table.items[~rows])
            if not rows.any():
                continue
        else:
            continue
        marks.append(rows)
        roles.marks.append(column)
        roles.sold_out = roles.sold_out or column
    return np.any(marks, axis=0) if marks else None


def _items_meant(table: SalesTable, roles: ColumnRoles, column: Column, names: Sequence[str]) -> Mask:
    """Beside a column for each item, "Bread sold out" is about bread."""
    heading = words_of(column.heading)
    named = [words_of(each.name) for each in roles.series if words_of(each.name) in heading]
    meant = [not named or words_of(name) == max(named, key=len) for name in names]
    return np.array(meant, bool)[table.items]


def _is_yes_or_no(column: Column) -> bool:
    return not _unreadable(column).any() and not (column.rough_numbers > 1).any()


def _said(column: Column) -> tuple[Mask, Mask]:
    """The rows that say yes, and those that say no. A time of day is when it happened."""
    clock = column.rows_where(lambda text: kind_of(text) in ("time", "date") and text.strip("0: "))
    never = column.rows_where(lambda text: text and not text.strip("0: "))
    ticked = column.rows_where(lambda text: text in ("\u2713", "\u2714", "\u25cb", "\u221a", "*"))
    yes = column.means("yes") | (column.rough_numbers > 0) | clock | ticked
    return yes, column.means("no") | (column.rough_numbers == 0) | never


def _unreadable(column: Column) -> Mask:
    yes, no = _said(column)
    return ~(yes | no | column.blank | column.means("closed", "sold_out", "done"))


def _marked(table: SalesTable, column: Column, job: str) -> Mask:
    for row in np.flatnonzero(_unreadable(column))[:1]:
        flag = f"--{job.replace('_', '-')}-column"
        raise InputError(
            f'Line {table.lines[row]}: "{column.text(row)}" in "{column.name}" is neither yes nor no. Write '
            f"yes or a number above 0, and no, 0 or nothing; or give {flag} none to read the file without it."
        )
    yes, no = _said(column)
    return (no if column.role in ("open", "in_stock") else yes) | column.means(
        "closed" if job == "closed" else "sold_out"
    )
