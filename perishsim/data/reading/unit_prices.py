"""The price of one unit: from a column that holds it, or from line totals."""

import numpy as np

from perishsim.data.reading.cell_contents import (
    has_cents,
    has_currency,
    is_like_price,
    is_whole,
    top_numbers,
    unsteadiness,
)
from perishsim.data.reading.columns import ColumnRoles
from perishsim.data.reading.headings import says
from perishsim.data.reading.sales_table import Column, Floats, Ints, SalesTable
from perishsim.data.reading.text import quoted

_STEADY = 0.2  # money per unit that moves more from row to row is an order's total, or no money at all


def find_price(table: SalesTable, roles: ColumnRoles) -> None:
    """Set `roles.price` or `roles.takings`. A heading says what is money; the quantities, what it is for."""
    if roles.price and _is_line_total(roles.price, roles):
        table.warnings.append(
            f'"{roles.price.name}" rises with the quantity, so it was divided by that to get the price of '
            "one."
        )
        roles.price, roles.takings = None, roles.price
    if table.options.price_column or roles.price:
        return
    numbers = [each for each in roles.free(table) if each.kind == "number" and each not in roles.chosen]
    headed = [column for column in numbers if column.role == "price"]
    sums = [
        each for each in numbers if each.role in ("takings", "sales") and not says(each.heading, "weight")
    ]
    unknown = [column for column in numbers if column.role in (None, "quantity")]
    money = [*headed, *sorted(sums, key=lambda each: each.role != "takings"), *filter(has_currency, unknown)]
    totals = [column for column in money if _is_line_total(column, roles)]
    prices = [column for column in headed if column not in totals]
    prices.sort(key=lambda each: (not _adds_up_to(totals, each, roles), says(each.heading, "trade")))
    if others := [each.name for each in prices[1:] if each.cells != prices[0].cells]:
        table.warnings.append(
            f'Took "{prices[0].name}" as the price, not {quoted(others)}. Choose with --price-column.'
        )
    totals = [column for column in totals if column.role == "price" or _is_steady(column, roles)]
    if not prices and not totals:
        prices = [each for each in money if is_like_price(each, roles.item) and _is_steady(each, roles)]
        prices = prices or _unheaded_prices(table, roles, [each for each in unknown if each.role is None])
    if prices:
        roles.price = prices[0]
        _check_against(table, roles, prices[0], totals)
    elif totals:
        roles.takings = totals[0]


def _adds_up_to(totals: list[Column], price: Column, roles: ColumnRoles) -> bool:
    return any(abs(_ratio(total, price, roles) - 1) < 0.01 for total in totals)


def _moves(column: Column, roles: ColumnRoles) -> tuple[float, float]:
    return unsteadiness(column, roles.quantity, roles.item) if roles.quantity else (np.nan, np.nan)


def _is_line_total(column: Column, roles: ColumnRoles) -> bool:
    """The heading stands unless the numbers clearly say otherwise."""
    as_price, as_total = _moves(column, roles)
    if column.role in ("takings", "sales") and column is not roles.price:
        return not (as_price < as_total / 2 and as_price < 0.05) and (
            column.role == "takings"
            or has_currency(column)
            or not is_whole(column)
            or as_total < as_price / 2
        )
    return as_total < as_price / 2 and as_total < _STEADY


def _is_steady(column: Column, roles: ColumnRoles) -> bool:
    return not min(_moves(column, roles)) > _STEADY


def _unheaded_prices(table: SalesTable, roles: ColumnRoles, columns: list[Column]) -> list[Column]:
    """A rating or a weight also stays the same for an item, so under a heading a price needs more proof."""
    steady = [column for column in columns if is_like_price(column, roles.item)]
    steady.sort(key=lambda column: len(column.cells))
    for column in steady:
        if not column.heading:
            return [column]
        by_item = roles.item is not None and len(column.cells) > 1 and not is_like_price(column, None)
        multiplied = _adds_up_to([each for each in columns if each not in steady], column, roles)
        # Where the word for quantity is known, the word for price would be too.
        foreign = roles.quantity is None or roles.quantity.role != "quantity"
        likely = by_item and has_cents(column) and not is_whole(column)
        if multiplied or (likely and foreign):
            table.warnings.append(
                f'No heading says "price", so "{column.name}" was taken for it. If it is not, give '
                "--price-column none."
            )
            return [column]
        if likely:
            table.warnings.append(f'If "{column.name}" is the price, give --price-column "{column.name}".')
    return []


def _ratio(total: Column, price: Column, roles: ColumnRoles) -> float:
    """The usual line total over quantity times price."""
    product = np.abs(top_numbers(price) * (top_numbers(roles.quantity) if roles.quantity else 1))
    telling = (product > 0) & (np.abs(top_numbers(total)) > 0)
    return (
        float(np.median(np.abs(top_numbers(total))[telling] / product[telling])) if telling.any() else np.nan
    )


def _check_against(table: SalesTable, roles: ColumnRoles, price: Column, totals: list[Column]) -> None:
    """Tax and discounts part a total from quantity times price, but not by half."""
    ratios = [_ratio(total, price, roles) for total in totals]
    if roles.quantity and ratios and all(ratio < 0.6 or ratio > 1.4 for ratio in ratios):
        table.warnings.append(
            f'"{totals[0].name}" is about {ratios[0]:.3g} times "{roles.quantity.name}" times '
            f'"{price.name}", '
            "where it should equal that. Check --quantity-column and --price-column."
        )


def row_prices(table: SalesTable, roles: ColumnRoles) -> Floats:
    """The unit price on each row, and NaN without one."""
    column = roles.price or roles.takings
    if column is None:
        return np.full(len(table), np.nan)
    table.refuse_mixed_units(column, table.items)
    money = table.numbers(column) / (100 if says(column.heading, "cents") else 1)
    if roles.price or roles.quantity is None:
        return money
    units = table.numbers(roles.quantity)
    return money / np.where(units > 0, units, np.nan)


def daily_prices(prices: Floats, amounts: Floats, slots: Ints, size: int) -> Floats:
    """The median price of each slot's sales, which the odd markdown does not move."""
    sold = (amounts > 0) & (prices > 0)
    prices, slots = prices[sold], slots[sold]
    sizes = np.bincount(slots, minlength=size)
    if sizes.max(initial=0) > 1:
        prices, slots = prices[np.lexsort((prices, slots))], np.flatnonzero(sizes)
        prices = prices[(np.cumsum(sizes) - sizes + sizes // 2)[slots]]
    daily = np.full(size, np.nan)
    daily[slots] = prices.round(9)
    return daily
