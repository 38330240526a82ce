"""Rows that add up other rows, checked against those rows and then set aside."""

from collections.abc import Iterator, Sequence

import numpy as np

from perishsim.data.reading.columns import ColumnRoles
from perishsim.data.reading.headings import meaning_of, says, words_of
from perishsim.data.reading.row_kinds import where_flag
from perishsim.data.reading.sales_table import Column, Floats, Ints, Mask, SalesTable, kind_of
from perishsim.data.reading.text import fold
from perishsim.errors import InputError

_REASON = "a total of other rows"
_MOST_LABELS = 1000
_FEWEST_SUMS = 3


def drop_total_items(table: SalesTable, roles: ColumnRoles, wanted: Sequence[str]) -> None:
    """Drop "Total" and "Croissant total" from among the items, but keep "Total Greek yoghurt"."""
    if roles.item is None:
        return
    names, asked = set(map(words_of, roles.item.texts)), set(map(fold, wanted))

    def is_total(text: str) -> bool:
        if not says(text, "total") or fold(text) in asked:
            return False
        rest = [
            word for word in text.split() if meaning_of(word) != "total" and word not in ("for", "of", "-")
        ]
        return (
            meaning_of(text) == "total"
            or words_of(" ".join(rest)) in names
            or kind_of(" ".join(rest)) == "date"
        )

    totals = roles.item.rows_where(is_total)
    if roles.quantity and (daily := totals & roles.item.means("total")).any():
        days, amounts = table.days - table.days.min(), np.nan_to_num(roles.quantity.rough_numbers)
        short = daily & (amounts > np.bincount(days, amounts * ~totals)[days] + 0.01)
        if (
            short.sum() > max(2, daily.sum() / 2)
            and daily.sum() > len(np.unique(days)) / 2
            and not roles.chosen
        ):
            table.warnings.append(
                f"The total on line {table.lines[short][0]} is more than that day's rows add up to, as are "
                "most others. Does the file leave out some sales?"
            )
    table.drop(totals, _REASON)


def drop_subtotals(table: SalesTable, roles: ColumnRoles) -> None:
    """Drop rows of an item that add up its other rows, whether a word or only the arithmetic shows it."""
    columns = [column for column in roles.free(table) if len(column.cells) > 1]
    for column in columns:
        if column.kind != "number" or "total" in column.meanings:
            _drop_labelled(table, roles, column)
    slots = table.slots()
    if np.bincount(slots).max(initial=0) < 3:
        return
    amounts = np.nan_to_num(table.amounts)
    sums, sizes = _sums(slots, amounts), _sums(slots, amounts != 0)
    for rows in _candidates([*columns, *filter(None, [roles.price])], sizes):
        at = slots[rows]
        halves = _close(2 * amounts[rows], sums[at])
        if len(np.unique(at)) == len(at) and halves.mean() > 0.9 and (sizes[at] > 2).sum() >= _FEWEST_SUMS:
            table.drop(rows & (sizes[slots] > 1), _REASON)
            return


def _candidates(columns: list[Column], sizes: Floats) -> Iterator[Mask]:
    """Rows that share a cell, and are about as many as the days that have several rows."""
    for column in columns:
        counts = np.bincount(column.codes, minlength=len(column.cells))
        for code in np.flatnonzero(
            (counts >= max(_FEWEST_SUMS, (sizes > 2).sum() / 2)) & (counts <= len(sizes))
        ):
            if column.kind == "text" or kind_of(column.texts[code]) in ("text", "empty"):
                yield column.codes == code


def _drop_labelled(table: SalesTable, roles: ColumnRoles, column: Column) -> None:
    if len(column.cells) > _MOST_LABELS:
        return
    labelled = column.means("total") | column.rows_where(lambda text: says(text, "total"))
    # An item with no other rows has that word as its brand or its only shift.
    labelled &= np.isin(table.items, table.items[~labelled]) if labelled.any() else False
    if not labelled.any():
        return
    slots, parts = table.slots(), np.where(labelled, 0, np.nan_to_num(table.amounts))
    days_sum = _sums(slots, parts)[slots]
    adds_up = _close(table.amounts, days_sum) | _close(table.amounts, _sums(table.items, parts)[table.items])
    for order in (np.argsort(table.items, kind="stable"), np.argsort(table.items, kind="stable")[::-1]):
        adds_up[order] |= _ends_a_run(table.amounts[order], parts[order], labelled[order], table.items[order])
    adds_up |= np.isnan(table.amounts) | column.rows_where(lambda text: fold(text) in ("average", "mean"))
    if adds_up[labelled].mean() < 0.5:
        labelled &= column.means("total")  # the word is just part of a note
    # A day with a total and no parts has only that figure.
    labelled &= adds_up | (np.bincount(slots, ~labelled)[slots] > 0)
    for row in np.flatnonzero(labelled & ~adds_up)[:1]:
        label = column.text(row)
        raise InputError(
            f'Line {table.lines[row]}: "{label}" in "{column.name}" is {table.amounts[row]:g}, but that '
            f"day's other rows add up to {days_sum[row]:g}. Correct the file, or say which rows to use, as "
            f"with {where_flag(column, label)}."
        )
    if labelled.any():
        roles.marks.append(column)
    table.drop(labelled, _REASON)


def _ends_a_run(amounts: Floats, parts: Floats, labelled: Mask, items: Ints) -> Mask:
    """Whether each row adds up the item's rows since an earlier total, as a week's total does."""
    running = np.cumsum(parts)
    starts = running[labelled | np.append(items[1:] != items[:-1], True)]
    return np.isin((running - amounts).round(4), np.append(starts, 0).round(4)) & (amounts > 0)


def _sums(groups: Ints, values: Floats | Mask) -> Floats:
    return np.bincount(groups, values).astype(float)


def _close(first: Floats, second: Floats) -> Mask:
    return np.isclose(first, second, rtol=0, atol=0.0151)  # weights are rounded row by row
