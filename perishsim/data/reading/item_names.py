"""The items in a sales table, and the rows that belong to each."""

import re
from collections.abc import Sequence

import numpy as np

from perishsim.data.reading.columns import ColumnRoles
from perishsim.data.reading.headings import is_bare_quantity, words_of
from perishsim.data.reading.sales_table import Column, SalesTable
from perishsim.data.reading.text import fold, nearest, quoted, tidy
from perishsim.errors import InputError

_MOST_WARNINGS = 3


class ItemNeeded(InputError):
    """The file has several items and none was named. `items` has the quantity of each, largest first."""

    def __init__(self, items: dict[str, float], days: int = 0, warnings: Sequence[str] = ()) -> None:
        self.days, self.warnings = days, warnings
        self.items = dict(sorted(items.items(), key=lambda item: -item[1]))
        super().__init__(f"Name the item to fit with --item. The file has {quoted(self.items)}.")


def no_such_item(wanted: str, names: Sequence[str]) -> InputError:
    """The error for an item that is not among these names."""
    close = nearest(wanted, names)
    hint = f"Did you mean {quoted(close)}?" if close else f"It has {quoted(names)}."
    return InputError(f'The file has no item "{tidy(wanted)}". {hint} Leave out --item to list them all.')


def keep_items(
    table: SalesTable, roles: ColumnRoles, wanted: Sequence[str] | None, unnamed: str
) -> tuple[list[str], list[str]]:
    """Keep the rows of the wanted items, and set `table.items`. Returns their names, and those of all items.

    `unnamed` is the name for an item that the file does not name.
    """
    column = roles.item or Column.of(
        "", [_only_item(table, roles, wanted, unnamed)], np.zeros(len(table), int)
    )
    _refuse_items_side_by_side(table, column)
    rows_per_cell = np.bincount(column.codes[~column.blank], minlength=len(column.cells))
    spellings: dict[str, list[int]] = {}  # of each item, commonest first
    for code in np.argsort(-rows_per_cell, kind="stable")[: np.count_nonzero(rows_per_cell)].tolist():
        spellings.setdefault(fold(column.texts[code]), []).append(code)
    if not spellings:
        raise InputError(f'"{column.name}" names no items. Name the right column with --item-column.')
    for key in [key for key in spellings if key.endswith(".") and key[:-1] in spellings]:
        if key not in map(fold, wanted or ()):  # a stray full stop makes no new item
            spellings[key[:-1]] += spellings.pop(key)
    names = {key: column.texts[codes[0]] for key, codes in spellings.items()}
    keys = (
        list(names) if wanted is None else [key for key in dict.fromkeys(map(fold, wanted)) if key in names]
    )
    item_of_cell, merged = np.full(len(column.cells), -1), []
    for item, key in enumerate(keys):
        item_of_cell[spellings[key]] = item
        if len(written := dict.fromkeys(column.texts[code] for code in spellings[key])) > 1:
            merged.append(f"Counted {quoted(written)} as one item.")
    table.warnings += merged[:_MOST_WARNINGS]
    table.put_aside(column.blank, "no item")
    table.items = item_of_cell[column.codes]
    table.drop(table.items < 0)
    return [names[key] for key in keys], list(names.values())


def _only_item(table: SalesTable, roles: ColumnRoles, wanted: Sequence[str] | None, unnamed: str) -> str:
    quantity = roles.quantity or roles.revenue
    if quantity is None:
        raise InputError(
            "Found no column of items or of quantities among "
            f"{quoted((each.name for each in table.columns), 20)}. Name one with --item-column or "
            "--quantity-column."
        )
    if roles.series and not is_bare_quantity(quantity.heading):
        return quantity.name
    if not wanted:
        return unnamed
    if fold(quantity.name) in map(fold, wanted):
        return next(tidy(name) for name in wanted if fold(name) == fold(quantity.name))
    # With many rows a day, the whole shop's sales must not pass for one item's.
    many = 1.5 * len(np.unique(table.days)) < len(table) and not roles.chosen
    if len(wanted) > 1 or (many and not table.options.item_column and not table.options.quantity_column):
        raise InputError(
            f"Found no column of items to look for {quoted(map(tidy, wanted), 3)} in. Name it with "
            "--item-column, or give --item-column none if every row is of one item."
        )
    table.warnings.append(f'The file has no item column, so all of it was taken as "{tidy(wanted[0])}".')
    return tidy(wanted[0])


def _refuse_items_side_by_side(table: SalesTable, column: Column) -> None:
    stem = re.sub(r"\d", "", words_of(column.heading))
    twins = [each for each in table.columns if stem and re.sub(r"\d", "", words_of(each.heading)) == stem]
    if (
        len(twins) > 1
        and twins[1].kind == "text"
        and not table.options.item_column
        and set(twins[0].texts) & set(twins[1].sample)
    ):
        raise InputError(
            f"A row names items in {quoted((each.name for each in twins), 3)}. Export a row for each item "
            "sold, or read one of those columns alone with --item-column."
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
