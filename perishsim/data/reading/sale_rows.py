"""The steps from a table as it was written to rows that each hold a day, an item and a net quantity."""

from collections.abc import Mapping, Sequence

import numpy as np

from perishsim.data.reading.baskets import part_baskets
from perishsim.data.reading.columns import ColumnRoles
from perishsim.data.reading.quantity_column import (
    headed_quantity,
    refuse_item_takings,
    refuse_money,
    revenue_for_quantity,
    unheaded_quantity,
)
from perishsim.data.reading.report_layouts import stack
from perishsim.data.reading.row_days import refuse_if_many
from perishsim.data.reading.row_kinds import keep_sale_lines, rows_with
from perishsim.data.reading.sales_table import Column, Floats, Ints, Mask, SalesTable
from perishsim.data.reading.text import fold, quoted
from perishsim.data.reading.unit_prices import find_price
from perishsim.errors import InputError

_NO_FIGURE = ("na", "n/a", "#n/a", "nan", "null", "closed")


def keep_chosen(table: SalesTable, roles: ColumnRoles) -> Ints:
    """Apply --where. Returns the days of rows left out for their item alone, on which the shop was open."""
    conditions = list(zip(roles.chosen, (table.options.where or {}).values(), strict=True))
    on_items = [(column, values) for column, values in conditions if _describes_items(column, roles.item)]
    for column, values in conditions:
        if (column, values) not in on_items:
            table.drop(~rows_with(column, values), "left out by --where")
    days = table.days if on_items else table.days[:0]
    for column, values in on_items:
        table.drop(~rows_with(column, values), "left out by --where")
    return np.unique(days)


def _describes_items(column: Column, item: Column | None) -> bool:
    """Whether each item has one value in it, as with a category."""
    if item is None or column.role == "shop":
        return False
    some = np.zeros(len(item.cells), np.int32)
    some[item.codes] = column.codes
    return bool((some[item.codes] == column.codes).all())


def find_amounts(table: SalesTable, roles: ColumnRoles, wanted: Sequence[str]) -> None:
    """Settle the columns of quantity and price, once the table has a row for each item sold."""
    keep_sale_lines(table, roles)
    keys = set(map(fold, wanted))
    if len(roles.series) > 1:
        for column in roles.series:
            if not wanted or fold(column.name) in keys:
                refuse_item_takings(column)
        roles.item, roles.quantity = stack(table, roles.series, "Item", [each.name for each in roles.series])
        roles.stacked = True
        return  # a price beside several items belongs to none of them
    options = table.options
    roles.quantity = roles.quantity or next(iter(roles.series), None)
    if not (roles.revenue or options.quantity_column):
        if roles.quantity:
            refuse_money(table, roles, roles.quantity)
        roles.quantity = roles.quantity or headed_quantity(table, roles)
    if not roles.revenue and not (options.item_column and options.quantity_column):
        part_baskets(table, roles)
    if not (roles.revenue or roles.quantity or options.quantity_column):
        roles.quantity = unheaded_quantity(table, roles)
        roles.revenue = None if roles.quantity else revenue_for_quantity(table, roles)
    find_price(table, roles)
    table.note_decimals(filter(None, (roles.quantity, roles.revenue, roles.price, roles.takings)))


def blank_is_no_sale(table: SalesTable, roles: ColumnRoles) -> None:
    """In a grid of items and days a blank is no sale, unless the whole day is blank."""
    column = roles.quantity or roles.revenue
    if roles.stacked and column and column.blank.any():
        days = table.days - table.days.min()
        unsold = column.blank & (np.bincount(days, ~column.blank)[days] > 0)
        column.cells = [*column.cells, "0"]
        column.recode(np.where(unsold, len(column.cells) - 1, column.codes))


def given_prices(names: Sequence[str], prices: Mapping[str, float] | float | None) -> Floats:
    """The user's price of each item, and NaN without one."""
    if not isinstance(prices, Mapping):
        return np.full(len(names), prices or np.nan)
    by_name = {fold(name): price for name, price in prices.items()}
    return np.array([by_name.get(fold(name)) or np.nan for name in names], float)


def read_amounts(table: SalesTable, roles: ColumnRoles, names: Sequence[str], prices: Floats) -> None:
    """Set `table.amounts`, which is NaN where unreadable. `prices` has each row's, to divide revenue by."""
    column = roles.quantity or roles.revenue
    if column is None:
        table.amounts = np.ones(len(table))
        return
    table.refuse_mixed_units(column, table.items)
    table.amounts = table.numbers(column)
    unreadable = np.isnan(table.amounts)
    if unreadable.any():
        # A daily sheet may well have no figure for its closed days, however many they are.
        daily = not unreadable.all() and np.bincount(table.slots()).max() == 1
        excused = column.blank | column.rows_where(lambda text: fold(text) in _NO_FIGURE)
        job = "quantity" if roles.quantity else "revenue"
        refuse_if_many(table, column, unreadable & ~(excused & daily), job)
    if roles.revenue:
        _divide_revenue(table, roles.revenue, names, prices)


def _divide_revenue(table: SalesTable, column: Column, names: Sequence[str], prices: Floats) -> None:
    unpriced: Mask = ~(np.abs(prices) > 0) & (table.amounts != 0)
    if unpriced.all() or not (np.abs(prices) > 0).any():
        raise InputError(f'The quantity is "{column.name}" over the price of one. Give that with --price.')
    if unpriced.any():
        items = quoted(names[item] for item in np.unique(table.items[unpriced]))
        table.warnings.append(f'There is no price to divide "{column.name}" by for some rows of {items}.')
    table.amounts = np.where(
        table.amounts == 0, 0, table.amounts / np.where(unpriced, np.nan, np.abs(prices))
    )
    if np.nanmean(np.abs(table.amounts - table.amounts.round()) > 0.02) > 0.1:
        table.warnings.append(
            f'"{column.name}" over the price is often not a whole number. If the price changed or there were '
            "discounts, the quantities are off by as much."
        )
