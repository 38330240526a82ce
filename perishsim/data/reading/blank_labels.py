"""Labels that a file writes once for several rows: on an order's first line, or at the top of a block."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from perishsim.data.reading.columns import ColumnRoles
from perishsim.data.reading.report_layouts import latest
from perishsim.data.reading.sales_table import Column, Mask, SalesTable

_FEWEST_ORDERS = 3


def fill_labels(table: SalesTable, roles: ColumnRoles) -> None:
    """Give each row the date, item, shop and status that a reader of the file would take it to have."""
    shops = [column for column in table.columns if column.role == "shop" or column in roles.chosen]
    marks = [
        column
        for column in table.columns
        if column.role in ("status", "movement", "type")
        or (column.role in ("void", "refund") and column.kind != "number")
        or not {"void", "refunded", "refund"}.isdisjoint(column.meanings)
    ]
    labels = [each for each in (roles.date, *shops, *marks) if each and each is not roles.item]
    _fill_orders(table, [column for column in labels if _has_gaps(column)])
    if roles.date and _has_gaps(roles.date):
        _fill_dates(table, roles.date)
    for column in filter(None, (roles.item, *shops)):
        _fill_blocks(table, column)


def _has_gaps(column: Column) -> bool:
    return bool(column.blank.any() and not column.blank.all())


def _fill_orders(table: SalesTable, columns: Sequence[Column]) -> None:
    """Give every line of an order the cells that only one of its lines has."""
    keys = [key for key in table.columns if key.role in ("ticket", "code", "name", "date", "time", None)]
    for key in sorted(keys, key=lambda key: key.role != "ticket") if columns else ():
        orders = key.codes[np.maximum(latest(~key.blank), 0)]
        once = [each for each in columns if each is not key and np.bincount(orders[~each.blank]).max() == 1]
        if any(_is_once_an_order(key, orders, ~column.blank) for column in once):
            for column in once:
                source = np.full(len(key.cells), -1)
                source[orders[~column.blank]] = np.flatnonzero(~column.blank)
                column.recode(np.where(source[orders] < 0, column.codes, column.codes[source[orders]]))
            return


def _is_once_an_order(key: Column, orders: NDArray[np.int32], filled: Mask) -> bool:
    starts, lines = np.append(True, orders[1:] != orders[:-1]), np.bincount(orders)
    if filled.sum() == np.count_nonzero(lines):
        return key.role == "ticket" or bool(starts[filled].all())
    # Where most orders leave the cell blank, it may be about one line only, unless that is always the first.
    numbered = key.role == "ticket" or (key.kind != "date" and starts.sum() == np.count_nonzero(lines))
    return bool(numbered and starts[filled].all() and (lines[orders[filled]] > 1).sum() >= _FEWEST_ORDERS)


def _fill_dates(table: SalesTable, dates: Column) -> None:
    """A blank date is the one above it, if the file writes each date once or the next date is the same."""
    above = latest(~dates.blank)
    below = len(table) - 1 - np.maximum(latest(~dates.blank[::-1])[::-1], 0)
    others = [column for column in table.columns if column is not dates]
    labelled, differs = np.zeros((2, len(table)), bool)
    for column in others:
        if column.kind in ("text", "time") or column.role in ("item", "code"):
            labelled |= ~column.blank
            differs |= column.codes != column.codes[above]
    blank = dates.blank & labelled & (above >= 0) & ~table.marked("total")
    written = dates.codes[~dates.blank]
    if (written[1:] != written[:-1]).all():
        # Among few blanks, a second row for the same item is more likely a day whose date was left out.
        fill = blank if blank.sum() > len(table) / 10 else blank & differs
    elif any((column.blank == dates.blank).all() for column in others):
        fill = blank  # each receipt has its date and its number on its first line
    else:
        fill = blank & (dates.codes[above] == dates.codes[below])
    dates.recode(np.where(fill, dates.codes[above], dates.codes))


def _fill_blocks(table: SalesTable, column: Column) -> None:
    """Fill in an item or a shop that a pivot table writes at the top of its block only."""
    blank = column.blank
    if blank[0] or blank.mean() < 1 / 3 or (~blank[1:] & (column.codes[1:] == column.codes[:-1])).any():
        return

    def parts_the_block(inner: Column) -> bool:
        """A daily total has a blank item too, but nothing to its right tells it from the row above."""
        is_label = inner.kind == "date" or (
            inner.kind in ("text", "time") and len(inner.cells) < len(table) / 3
        )
        changes = (inner.codes[1:] != inner.codes[:-1]) & ~inner.blank[1:]
        return is_label and inner.position > column.position and changes[blank[1:]].mean() > 0.7

    if blank.mean() > 0.8 or any(map(parts_the_block, table.columns)):
        column.recode(column.codes[latest(~blank)])
