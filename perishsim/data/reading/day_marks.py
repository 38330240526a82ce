"""Columns that mark the days on which the shop was closed, or an item sold out."""

from collections.abc import Sequence

import numpy as np

from perishsim.data.reading.cell_contents import is_till_lines
from perishsim.data.reading.columns import ColumnRoles
from perishsim.data.reading.headings import Meaning, begins_with, says, words_of
from perishsim.data.reading.sales_table import Column, Ints, Mask, SalesTable, kind_of
from perishsim.data.reading.text import count
from perishsim.errors import InputError

_BY_CHANCE = 0.001
_FEWEST_CAPPED = 4
_MOST_NOTES = 5000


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
        if idle.any():
            marked |= _noted(column, "closed") & idle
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
        elif column.role in (None, "other", "closed", "open") and idle.any() and not roles.closed:
            for rows in _flag_values(column):
                if _only_idle_days(days, idle, rows) and (rows & ~marked).any():
                    table.warnings.append(
                        f"Nothing sold on the {count(len(np.unique(days[rows])), 'day')} that "
                        f'"{column.name}" '
                        "marks, which were taken as closed. Count them with --closed-column none."
                    )
                    roles.closed, marked = column, marked | rows
    return marked


def _noted(column: Column, meaning: Meaning) -> Mask:
    if column.kind != "text" or len(column.cells) > _MOST_NOTES:
        return np.zeros(len(column.codes), bool)
    return column.rows_where(lambda text: begins_with(text, meaning))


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
        else:
            rows = _signs_of_selling_out(table, column)
            if rows.any():
                # Said of all an item's rows, it is the state of the stock when the file was made.
                rows &= np.isin(table.items, table.items[~rows]) & _items_meant(table, roles, column, names)
            if not rows.any():
                continue
            if _counts_leftovers(column):
                table.warnings.append(
                    f'Took the days with 0 in "{column.name}" as sold out. If they were not, give '
                    "--sold-out-column none."
                )
        marks.append(rows)
        roles.marks.append(column)
        roles.sold_out = roles.sold_out or column
    if not marks and not table.options.sold_out_column:
        _refuse_marked_ceiling(table, roles)
    return np.any(marks, axis=0) if marks else None


def _signs_of_selling_out(table: SalesTable, column: Column) -> Mask:
    if _counts_leftovers(column) or (column.role == "in_stock" and _is_yes_or_no(column)):
        return _marked(table, column, "sold_out")
    return _noted(column, "sold_out")


def _counts_leftovers(column: Column) -> bool:
    return column.kind == "number" and says(column.heading, "left")


def _refuse_marked_ceiling(table: SalesTable, roles: ColumnRoles) -> None:
    """Whatever its heading, a flag on just the days when sales stop at one figure may mark sell-outs."""
    flags = [each for each in roles.free(table) if each.role is None and each not in roles.chosen]
    flags = [each for each in flags if len(each.cells) == 2]
    if not flags or roles.quantity is None or is_till_lines(table):
        return
    sold, tops = np.nan_to_num(roles.quantity.rough_numbers), np.zeros(table.items.max() + 1)
    np.maximum.at(tops, table.items, sold)
    for column in flags:
        for rows in _flag_values(column):
            repeated = np.bincount(table.items[rows]).max(initial=0) >= _FEWEST_CAPPED
            if repeated and (sold == tops[table.items])[rows].all() and (sold[~rows] > 0).any():
                raise InputError(
                    f'"{column.name}" marks days on which sales stop at their highest figure. If the item '
                    f'sold out then, give --sold-out-column "{column.name}"; if not, --sold-out-column none.'
                )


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
    if job == "sold_out" and _counts_leftovers(column):
        return np.asarray(column.rough_numbers == 0)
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
