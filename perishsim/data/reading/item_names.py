"""The items in a sales table, and the rows that belong to one of them."""

import re
from dataclasses import dataclass

import numpy as np

from perishsim.data.reading.columns import ColumnRoles
from perishsim.data.reading.headings import is_bare_quantity
from perishsim.data.reading.refunds import net_quantities
from perishsim.data.reading.sales_table import Column, Mask, SalesTable
from perishsim.data.reading.text import fold, nearest, quoted, tidy
from perishsim.errors import InputError


class ItemNeeded(InputError):
    """The file has several items and none was named. `items` has the quantity of each, largest first."""

    def __init__(self, items: dict[str, float]) -> None:
        self.items = dict(sorted(items.items(), key=lambda item: -item[1]))
        super().__init__(f"Name the item to fit with --item. The file has {quoted(self.items)}.")


@dataclass(frozen=True)
class Item:
    """An item's name, its rows, and the column of its quantity, without which each row is one unit."""

    name: str
    rows: Mask
    quantity: Column | None


def find_item(table: SalesTable, layout: ColumnRoles, wanted: str | None, usable: Mask, unnamed: str) -> Item:
    """The wanted item, or the only one. `unnamed` is the name for an item that the file does not name."""
    if layout.item is not None:
        return _item_in_rows(table, layout, layout.item, wanted, usable)
    if layout.quantity is not None and (is_bare_quantity(layout.quantity.heading) or not layout.series):
        if wanted and fold(wanted) != fold(layout.quantity.name):
            table.warnings.append(f'The file has no item column, so all of it was taken as "{tidy(wanted)}".')
        return Item(tidy(wanted or unnamed), usable, layout.quantity)
    if not layout.series:
        raise InputError(
            "Found no column of items or of quantities among "
            f"{quoted((each.name for each in table.columns), 20)}. Name one with --item-column or "
            "--quantity-column."
        )
    if wanted is None and len(layout.series) > 1:
        raise ItemNeeded({each.name: float(np.nansum(table.numbers(each)[usable])) for each in layout.series})
    column = table.column(_match(wanted, [column.name for column in layout.series]))
    return Item(column.name, usable, column)


def _item_in_rows(
    table: SalesTable, layout: ColumnRoles, column: Column, wanted: str | None, usable: Mask
) -> Item:
    table.put_aside(usable & column.blank, "no item")
    usable = usable & ~column.blank
    rows_per_cell = np.bincount(column.codes[usable], minlength=len(column.cells))
    spellings: dict[str, list[int]] = {}  # of each item, commonest first
    for code in np.argsort(-rows_per_cell, kind="stable")[: np.count_nonzero(rows_per_cell)]:
        spellings.setdefault(fold(column.texts[code]), []).append(int(code))
    codes = {column.texts[each[0]]: each for each in spellings.values()}
    if not codes:
        raise InputError(f'"{column.name}" names no items. Name the right column with --item-column.')
    if wanted is None and len(codes) > 1:
        amounts = np.nan_to_num(net_quantities(table, layout, layout.quantity, None))
        totals = np.bincount(column.codes[usable], amounts[usable], len(column.cells))
        raise ItemNeeded({name: float(totals[each].sum()) for name, each in codes.items()})
    name = _match(wanted, list(codes))
    if len(merged := dict.fromkeys(column.texts[code] for code in codes[name])) > 1:
        table.warnings.append(f"Counted {quoted(merged)} as one item.")
    return Item(name, usable & np.isin(column.codes, codes[name]), layout.quantity)


def _match(wanted: str | None, names: list[str]) -> str:
    for name in names:
        if wanted is None or fold(name) == fold(wanted):
            return name
    close = nearest(wanted or "", names)
    hint = f"Did you mean {quoted(close)}?" if close else f"It has {quoted(names)}."
    raise InputError(
        f'The file has no item "{tidy(wanted or "")}". {hint} Leave out --item to list them all.'
    )


def collapsed_codes(column: Column | None) -> str | None:
    """A complaint, if a spreadsheet has rounded most item codes to the likes of 1.03E+14."""
    collapsed = [text for text in (column.sample if column else []) if is_collapsed(text)]
    if column is None or 2 * len(collapsed) <= len(column.sample):
        return None
    return (
        f'A spreadsheet has collapsed the item codes in "{column.name}" to the likes of {collapsed[0]}, so '
        "items can no longer be told apart. Export the file again, with that column as text."
    )


def is_collapsed(code: str) -> bool:
    """Whether a code is in exponent form and has lost digits by it."""
    match = re.fullmatch(r"\d(?:[.,](\d+))?e\+(\d+)", code.lower())
    return match is not None and len(match[1] or "") < int(match[2])
