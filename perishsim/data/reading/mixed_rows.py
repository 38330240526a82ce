"""Rows of one item and day that must not be added up unasked: other shops, other units, or copies."""

from typing import NoReturn

import numpy as np

from perishsim.data.reading.cell_contents import is_till_lines, is_whole
from perishsim.data.reading.columns import ColumnRoles
from perishsim.data.reading.headings import role_of, says, words_of
from perishsim.data.reading.row_kinds import ANY, where_flag
from perishsim.data.reading.sales_table import Column, Floats, Ints, SalesTable
from perishsim.data.reading.spreadsheets import SHEET
from perishsim.data.reading.text import count, quoted
from perishsim.errors import InputError

_FEW_VALUES = 12
_FEWEST_ALIKE = 10
_FEWEST_COPIES = 3
_UNLIKE = 2.5  # one kind of row with this many times the price or quantity of another is something else


def refuse_mixtures(table: SalesTable, roles: ColumnRoles) -> None:
    """Stop where a column parts an item's rows, unless it is known to part the sales of one shop."""
    slots = table.slots()
    days = _distinct(slots, [])
    columns = [each for each in roles.free(table) if len(each.cells) > 1 and each not in roles.chosen]
    unknown = []
    for column in columns:
        if column.role == "unit" and column.kind == "text" and _parted(table.items, _measures(column)):
            _refuse(column, "units of measure that cannot be added up")
        if column.heading == SHEET and _parted(slots, column):
            _refuse(column, "sheets that cover the same days")
        if _is_shop(column) and _parted(slots, column):
            _refuse(column, "shops, whose sales would be added up as if they shared one shelf")
        if (
            says(column.heading, "variant")
            and roles.price
            and _unlike(table, column, roles.price.rough_numbers)
        ):
            _refuse(column, "sizes or packs so far apart in price that their units cannot be added up")
        if _is_shop(column) and _parted(table.items, column):
            table.warnings.append(
                f'Took {_values(column)} of "{column.name}" as one shop. Keep one with --where.'
            )
        elif days < len(table) and _is_unknown(table, roles, column) and _parted(slots, column) > days / 5:
            unknown.append(column)
    if days == len(table):
        return
    labels = [each for each in columns if each.kind == "text" or each in unknown or each.role == "time"]
    daily_totals = not is_till_lines(table) and (roles.quantity or roles.revenue)
    if unknown and daily_totals and _distinct(slots, labels + roles.chosen) == len(table):
        column = min(unknown, key=lambda each: len(each.cells))
        hint = "" if roles.item else f' If they are items, give --item-column "{column.name}".'
        _refuse(column, "several figures for one day, which may be of different shops or kinds", hint)
    for column in unknown:
        if column.kind == "text" and len(column.cells) <= _FEW_VALUES:
            # In a language whose word for a shop or a status would be known, other labels do no harm.
            foreign = roles.quantity is not None and roles.quantity.heading and roles.quantity.role is None
            if foreign or _unlike(table, column, table.amounts):
                _refuse(column, "rows that may be of different shops, or not all sales")
            table.warnings.append(
                f'Added up the rows of {_values(column)} in "{column.name}". Keep some with --where.'
            )
    if daily_totals and _distinct(slots, labels + roles.chosen) < len(table):
        _check_repeats(table, roles, slots, days)


def _measures(column: Column) -> Column:
    """Units of measure in one spelling each."""
    names = ["piece" if says(text, "piece") else words_of(text) for text in column.texts]
    return Column.of(column.heading, names, column.codes)


def _is_shop(column: Column) -> bool:
    """By its heading, unless it holds the likes of "Takeaway", or by values such as "Store 1"."""
    if column.role == "shop" and column.means("part")[~column.blank].all():
        return False
    if column.role is not None or column.kind != "text" or len(column.cells) > 1000:
        return column.role == "shop"
    return all(role_of(text) == "shop" or text.endswith("店") for text in column.texts if text)


def _is_unknown(table: SalesTable, roles: ColumnRoles, column: Column) -> bool:
    """Whether it labels rows, in words that do not show them to be parts of the same sales."""
    if column.role not in (None, "type", "period", "code") or column in roles.marks:
        return False
    if column.kind == "number":
        return is_whole(column) and len(column.cells) <= len(table) / 5
    known = all(meaning or not text for text, meaning in zip(column.texts, column.meanings, strict=True))
    return column.kind == "text" and len(column.cells) <= len(table) / 2 and not known


def _parted(groups: Ints, column: Column) -> int:
    """How many groups of rows have more than one value in a column."""
    groups, codes = groups[~column.blank], column.codes[~column.blank]
    some = np.zeros(groups.max(initial=0) + 1, np.int32)
    some[groups] = codes
    return len(np.unique(groups[some[groups] != codes]))


def _unlike(table: SalesTable, column: Column, values: Floats) -> bool:
    """Whether the usual value on an item's rows is far higher under one label than under another."""
    if column.kind != "text":
        return False
    rows = values > 0
    pairs, at, sizes = np.unique(
        (table.items * len(column.cells) + column.codes)[rows], return_inverse=True, return_counts=True
    )
    common = sizes >= _FEWEST_ALIKE
    usual, items = (np.bincount(at, np.log(values[rows])) / sizes)[common], pairs[common] // len(column.cells)
    starts = np.flatnonzero(np.diff(items, prepend=-1))
    spreads = np.maximum.reduceat(usual, starts) - np.minimum.reduceat(usual, starts) if len(usual) else usual
    return bool((spreads > np.log(_UNLIKE)).any())


def _identities(slots: Ints, columns: list[Column]) -> Ints:
    """The same number for rows that agree in their item, their day and these columns."""
    for column in columns:
        slots = np.unique(slots * len(column.cells) + column.codes, return_inverse=True)[1]
    return slots


def _distinct(slots: Ints, columns: list[Column]) -> int:
    return int(np.count_nonzero(np.bincount(_identities(slots, columns))))


def _check_repeats(table: SalesTable, roles: ColumnRoles, slots: Ints, days: int) -> None:
    """In a file of daily totals, a second row for a day is a copy, a correction or another list."""
    repeats = len(table) - days
    # Single sales repeat one another by chance, which daily totals of several units seldom do.
    if repeats >= _FEWEST_COPIES and np.median(table.amounts) > 2 and _distinct(slots, table.columns) == days:
        copies = np.ones(len(table), bool)
        copies[np.unique(slots, return_index=True)[1]] = False
        table.warnings.append(
            f"Left out {count(repeats, 'row')} that repeat an earlier one in every cell, as when exports "
            f"overlap. The first is on line {table.lines[copies][0]}."
        )
        table.drop(copies, "a copy of an earlier row")
    elif repeats < days / 2 and (roles.item is None or np.median(table.amounts) > 2):
        table.warnings.append(f"Added up {count(repeats, 'row')} with the same date as an earlier one.")
    elif (np.bincount(slots)[slots] == len(table) / days).all() and np.median(table.amounts) > 2:
        table.warnings.append(
            f"Every day has {len(table) // days} rows for an item, and no column says why. They were added "
            "up."
        )


def _values(column: Column) -> str:
    return quoted(sorted(set(column.texts) - {""}), 4)


def _refuse(column: Column, what: str, hint: str = "") -> NoReturn:
    first = next(text for text in column.texts if text)
    raise InputError(
        f'"{column.name}" has {_values(column)}: {what}. Keep one with {where_flag(column, first)}, or add '
        f"them up with {where_flag(column, ANY)}.{hint}"
    )
