"""Which column is the quantity, checked against the money beside it."""

from typing import NoReturn

import numpy as np

from perishsim.data.reading.cell_contents import (
    has_cents,
    has_currency,
    is_like_price,
    is_serial,
    is_till_lines,
    is_whole,
    top_numbers,
    unsteadiness,
)
from perishsim.data.reading.columns import ColumnRoles
from perishsim.data.reading.headings import is_bare_quantity, says
from perishsim.data.reading.sales_table import Column, Floats, SalesTable
from perishsim.data.reading.text import quoted
from perishsim.errors import InputError

_IN_STEP = 0.02  # money per unit that moves less than this is one price, but for rounding
_FEWEST_MULTIPLES = 8  # so many different numbers do not share a factor by chance


def headed_quantity(table: SalesTable, roles: ColumnRoles) -> Column | None:
    """The column whose heading says quantity. Of several, the one that says sold or that the money fits."""
    found = [each for each in roles.free(table) if each.role == "quantity" and not has_currency(each)]
    found = sorted([column for column in found if column.kind == "number"] or found, key=_rank)
    if not found:
        return None
    best = found[0]
    rivals = [each for each in found[1:] if not np.array_equal(top_numbers(each), top_numbers(best), True)]
    if tied := [column for column in rivals if _rank(column) == _rank(best)]:
        money = [each for each in roles.free(table) if each.kind == "number" and each not in found]
        fitting = [each for each in (best, *tied) if any(_is_total_of(cash, each, roles) for cash in money)]
        if len(fitting) != 1:
            _refuse_to_choose([best, *tied])
        return fitting[0]
    if rivals:
        table.warnings.append(
            f'Took "{best.name}" as the quantity, not {quoted(each.name for each in rivals)}. '
            "Choose with --quantity-column."
        )
    return best


def _rank(column: Column) -> tuple[bool, ...]:
    net, sold, ordered, plain = (
        says(column.heading, each) for each in ("net", "sold", "ordered", "quantity")
    )
    return not net, not sold, ordered, not plain


def unheaded_quantity(table: SalesTable, roles: ColumnRoles) -> Column | None:
    """Tell a quantity from a price, a line total and a ticket number where the headings do not."""
    item = roles.item
    numbers = [
        column
        for column in roles.free(table)
        if column.kind == "number" and column not in roles.chosen
        if column.role in (None, "sales") or (column.role == "supply" and says(column.heading, "counted"))
    ]
    if not numbers and not is_till_lines(table):
        numbers = [
            each for each in roles.free(table) if each.kind == "number" and says(each.heading, "count")
        ]
    # Tills put their row and ticket numbers before the item.
    numbers = [each for each in numbers if not (item and each.position < item.position and is_serial(each))]
    likely = [
        each for each in numbers if not is_like_price(each, item) and (each.role or not is_serial(each))
    ]
    likely = [each for each in likely if not any(_is_total_of(each, other, roles) for other in likely)]
    possible = likely or [column for column in numbers if is_whole(column) and not has_currency(column)]
    if not possible:
        return None
    if len(likely) != 1:
        _refuse_to_choose(possible)
    if _is_priced_total(table, roles, likely[0]):
        return None
    refuse_money(table, roles, likely[0])
    table.warnings.append(
        f'No heading says "quantity", so "{likely[0].name}" was taken for it. If that is money, give '
        "--revenue-column; if anything else, --quantity-column (none, if each row is one unit)."
    )
    return likely[0]


def refuse_money(table: SalesTable, roles: ColumnRoles, column: Column) -> None:
    """Under a heading such as "Sales", cents or multiples of one price show money."""
    heading = column.heading
    an_item = roles.item is None and not is_bare_quantity(heading)
    if column.role == "quantity" or says(heading, "weight") or column.kind != "number":
        return
    if an_item:
        refuse_item_takings(column)
        return
    values = np.abs(top_numbers(column))
    values = values[values > 0]
    in_cents = bool(len(values) and np.allclose(values, values.round(2)) and np.mean(values % 1 > 0) > 0.2)
    measured = any(number.measure for number in column.sample_numbers)
    if measured or any(_is_total_of(each, column, roles) for each in roles.free(table) if _is_money(each)):
        return
    # A count may be written 12.00, but then its values have no factor in common.
    counts = is_whole(column) and len(values) and np.gcd.reduce(values.clip(max=1e15).astype(np.int64)) == 1
    in_cents = in_cents or bool(has_cents(column) > 0.9 and not counts)
    if has_currency(column) or in_cents or _share_a_factor(column, roles.item):
        raise InputError(
            f'Found no quantity: "{column.name}" looks like money. If it is, give --revenue-column '
            f'"{column.name}" and the price of one. If it is a quantity, give --quantity-column '
            f'"{column.name}".'
        )


def refuse_item_takings(column: Column) -> None:
    """Under an item's name, fractions may be weights, unless all are multiples of one price such as 2.50."""
    values = top_numbers(column)
    cents = np.unique(values[(values > 0) & (values < 1e12)] * 100)
    if len(cents) >= _FEWEST_MULTIPLES and np.allclose(cents, cents.round(), rtol=0, atol=1e-4):
        step = int(np.gcd.reduce(cents.round().astype(np.int64)))
        if step > 100 and step % 100:
            raise InputError(
                f'"{column.name}" looks like money: every figure is a multiple of {step / 100:.2f}. If it '
                f'is, give --revenue-column "{column.name}" and the price of one. If it is a quantity, '
                f'give --quantity-column "{column.name}".'
            )


def revenue_for_quantity(table: SalesTable, roles: ColumnRoles) -> Column | None:
    """Without a quantity each row is one unit, unless its money shows more. Then a price must divide it."""
    money = [column for column in roles.free(table) if _is_money(column)]
    for column in money:
        if _is_priced_total(table, roles, column):
            return column
    days = table.days * len(roles.item.cells) + roles.item.codes if roles.item else table.days
    daily = len(np.unique(days)) == len(table) and not is_till_lines(table)
    for column in money:
        if (daily and len(column.cells) > 1 and column.role != "price") or _holds_multiples(
            column, roles.item
        ):
            _refuse_revenue(column)
    if daily and len(table) > 20:
        raise InputError(
            f"Found no quantity among {quoted((each.name for each in table.columns), 20)}, and no item has "
            "two rows on one day. Name it with --quantity-column, or give --quantity-column none if each row "
            "is one unit."
        )
    return None


def _refuse_revenue(column: Column) -> NoReturn:
    raise InputError(
        f'Found no quantity, and "{column.name}" is money for more than one unit a row. Give '
        f'--revenue-column "{column.name}" and the price of one, or --quantity-column none if each row is '
        "one unit."
    )


def _refuse_to_choose(columns: list[Column]) -> NoReturn:
    raise InputError(
        f"Cannot tell whether the quantity is {' or '.join(quoted([each.name]) for each in columns)}. "
        "Name it with --quantity-column, or give --quantity-column none if each row is one unit."
    )


def _is_money(column: Column) -> bool:
    named = column.role in ("price", "takings", "sales") and not says(column.heading, "weight")
    return column.kind == "number" and (named or (column.role in (None, "quantity") and has_currency(column)))


def _is_total_of(money: Column, quantity: Column, roles: ColumnRoles) -> bool:
    """Whether one column is the other times the item's price."""
    if money is quantity or not unsteadiness(money, quantity, roles.item)[1] < _IN_STEP:
        return False
    if is_whole(money) != is_whole(quantity):
        return is_whole(quantity)
    return bool(np.nansum(top_numbers(money)) > np.nansum(top_numbers(quantity)))


def _is_priced_total(table: SalesTable, roles: ColumnRoles, column: Column) -> bool:
    """Whether the file's own unit price goes into this column whole numbers of times, which vary."""
    prices = [roles.price] if roles.price else [each for each in table.columns if each.role == "price"]
    if not prices or prices[0] is column:
        return False
    price = top_numbers(prices[0])
    telling = (price > 0) & (price != 1) & (np.abs(top_numbers(column)) > 0)
    units = top_numbers(column)[telling] / price[telling]
    enough = len(np.unique(units)) >= (2 if column.role == "takings" else _FEWEST_MULTIPLES)
    if whole := enough and _share_whole(units) > 0.95:
        roles.price = prices[0]
    return whole


def _by_item(column: Column, item: Column | None) -> list[Floats]:
    values = top_numbers(column)
    rows = np.flatnonzero(values > 0)
    items = np.zeros(len(rows), int) if item is None else item.codes[rows]
    order = np.argsort(items, kind="stable")
    return np.split(values[rows][order], np.flatnonzero(np.diff(items[order])) + 1) if len(rows) else []


def _share_a_factor(column: Column, item: Column | None) -> bool:
    groups = [np.unique(values) for values in _by_item(column, item) if values.max() < 1e15]
    factors = [np.gcd.reduce(each.astype(np.int64)) for each in groups if len(each) >= _FEWEST_MULTIPLES]
    return is_whole(column) and bool(factors) and bool(np.mean(np.array(factors) > 1) > 0.6)


def _holds_multiples(column: Column, item: Column | None) -> bool:
    """Whether many rows hold several times the item's price. Twice a markdown is just the full price."""
    groups = _by_item(column, item)
    times = np.concatenate(
        [[1.0], *(values / np.quantile(values, 0.05, method="lower") for values in groups)]
    )
    several = times[times > (2.5 if column.role == "price" else 1.9)]
    return len(several) > len(times) / 50 and (_share_whole(several) > 0.5 or len(several) > len(times) / 5)


def _share_whole(values: Floats) -> float:
    return float(np.mean(np.abs(values - values.round()) < 0.01))
