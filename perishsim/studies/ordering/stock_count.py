"""What is on the shelf and on its way when an order is placed."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

import numpy as np

from perishsim.data.reading.file_formats import Source
from perishsim.data.reading.plain_table import CellKind, read_plain_table
from perishsim.data.reading.sales_table import Floats
from perishsim.data.reading.text import fold, quoted
from perishsim.errors import InputError, blame
from perishsim.studies.ordering.assortment import Assortment, SalesAndTerms
from perishsim.studies.ordering.item_terms import StockedItem


class CountedLot(NamedTuple):
    """One row of the stock table. Days are counted from the sales file's first."""

    quantity: float
    expires: int | None
    """The last day on which it can be sold."""
    due: int | None


class StockAhead(NamedTuple):
    """An item's stock on one morning. The arrays go by day from it."""

    on_hand: float
    expiring: Floats
    due: Floats
    expired: float


def read_stock(
    source: Source, read: SalesAndTerms, assortment: Assortment
) -> tuple[dict[str, list[CountedLot]], list[str]]:
    """The lots by item, and warnings."""
    day_kind: CellKind = "date" if assortment.calendar.dated else "number"
    kinds: dict[str, CellKind] = {"item": "text", "quantity": "number", "expires": day_kind, "due": day_kind}
    today = assortment.calendar.first + assortment.calendar.recorded
    table = read_plain_table(source, kinds, ["item", "quantity"], read.reading, range(today - 14, today + 60))
    names = {fold(name): name for name in (*assortment.skipped, *(item.name for item in assortment.items))}
    lots: dict[str, list[CountedLot]] = {}
    unknown: dict[str, None] = {}
    for row, line in zip(table.rows, table.lines, strict=True):
        name, quantity = str(row["item"] or ""), row["quantity"]
        if name and fold(name) not in names:
            unknown[name] = None
            continue
        with blame(source=f"{table.file}, line {line}"):
            if not name or not isinstance(quantity, float) or quantity < 0:
                raise InputError("needs an item, and a quantity of 0 or more")
            if quantity and row["expires"] is None and row["due"] is None:
                raise InputError("needs expires (the last day on sale) or due (the day of delivery)")
            expires, due = (_day(row[key], key, read) for key in ("expires", "due"))
        lots.setdefault(names[fold(name)], []).append(CountedLot(quantity, expires, due))
    unused = [f"{table.file} lists {quoted(list(unknown))}, which no order was asked for."] if unknown else []
    return lots, [*table.warnings, *unused]


def _day(cell: object, key: str, read: SalesAndTerms) -> int | None:
    if isinstance(cell, float):
        return read.day(f"{cell:.10g}", key)
    return read.day(cell, key) if isinstance(cell, date) else None


def stock_ahead(item: StockedItem, lots: Sequence[CountedLot], morning: int) -> StockAhead:
    """A lot that is due gets the item's whole life. One that was due earlier is taken to have come."""
    expiring, due = np.zeros((2, item.days_in_view))
    on_hand = expired = 0.0
    for lot in lots:
        if lot.due is not None and lot.due >= morning:
            if lot.due - morning < len(due):
                due[lot.due - morning] += lot.quantity
            continue
        last_day = (lot.due or 0) + item.life - 1 if lot.expires is None else lot.expires
        if last_day < morning:
            expired += lot.quantity
            continue
        on_hand += lot.quantity
        if last_day - morning < len(expiring):
            expiring[last_day - morning] += lot.quantity
    return StockAhead(on_hand, expiring, due, expired)
