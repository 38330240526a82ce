"""Each row's quantity net of refunds, in whichever way the till records them."""

import numpy as np

from perishsim.data.reading.columns import ColumnRoles
from perishsim.data.reading.headings import words_of
from perishsim.data.reading.sales_table import Column, Floats, Mask, SalesTable

_REFUND = {
    *("return", "returns", "returned", "refund", "refunds", "refunded", "retour", "remboursement"),
    *("storno", "retoure", "devolucion", "reso", "возврат", "退货", "返品"),
}
_VOID = {"void", "voided", "cancelled", "canceled"}
_YES = {"yes", "y", "true"}
_MOST_MARKS = 10  # a column that marks the kind of row has few distinct cells


def voided(table: SalesTable, layout: ColumnRoles) -> Mask:
    """The rows marked as sales that never took place."""
    return _marked(table, layout, _VOID)


def net_quantities(
    table: SalesTable, layout: ColumnRoles, column: Column | None, rows: Mask | None
) -> Floats:
    """Negative for a refund, and NaN if unreadable."""
    amounts = np.ones(len(table.lines)) if column is None else table.numbers(column, rows)
    refund = amounts < 0
    if column is not None and len(layout.series) > 1:
        # In a column per item, a blank is no sale, unless the whole day is blank.
        day_filled = np.any([~each.blank for each in layout.series], axis=0)
        amounts = np.where(column.blank & day_filled, 0.0, amounts)
    else:
        refund |= _marked(table, layout, _REFUND)
        if money := layout.price or layout.takings:
            refund |= table.numbers(money) < 0
        _warn_of_refund_columns(table, layout)
    return np.where(refund, -np.abs(amounts), amounts)


def _marked(table: SalesTable, layout: ColumnRoles, words: set[str]) -> Mask:
    """Rows with one of the words in a cell, or with a yes under one of them."""
    marked = np.zeros(len(table.lines), bool)
    for column in table.columns:
        if column is not layout.item and len(column.cells) <= _MOST_MARKS:
            marks = words | _YES if _is_headed(column, words) else words
            marked |= np.array([words_of(text) in marks for text in column.texts])[column.codes]
    return marked


def _warn_of_refund_columns(table: SalesTable, layout: ColumnRoles) -> None:
    """Numbers under "Returns" may be units, money or a flag, and may be netted already."""
    for column in table.columns:
        headed = column is not layout.quantity and _is_headed(column, _REFUND | _VOID)
        if headed and np.nan_to_num(table.numbers(column)).any():
            table.warnings.append(
                f'"{column.name}" was not taken off the sales. If they are not net of it already, make '
                "refunds negative quantities."
            )


def _is_headed(column: Column, words: set[str]) -> bool:
    return not words.isdisjoint(words_of(column.heading).split())
