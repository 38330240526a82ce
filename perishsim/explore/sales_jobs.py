"""What the sales tab asks of the public functions. These run in job processes and return plain data."""

from __future__ import annotations

import csv
import io
import shlex
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import perishsim as ps
from perishsim.display.report import digest
from perishsim.errors import InputError, blame
from perishsim.explore.uploads import Upload, in_a_folder
from perishsim.studies.result import Result, csv_text

MOST_ITEMS = 200
BACKTEST_DAYS = 56
ITEM_COLUMNS = {
    "price": "Price",
    "unit_cost": "Unit cost",
    "shelf_life": "Shelf life (days)",
    "lead_time": "Lead time (days)",
    "case_size": "Case size",
    "min_order": "Least order",
    "order_days": "Order days",
}

Options = Mapping[str, str | bool | Sequence[str]]


class SalesUpload(NamedTuple):
    file: Upload
    options: Options
    """The visitor's corrections, as keywords of `ReadingOptions`."""


class ItemSeen(NamedTuple):
    name: str
    per_day: float
    """Units or, in a file of revenue alone, money."""
    price: float | None


class SalesSeen(NamedTuple):
    """How a file was read."""

    sales: SalesUpload
    finding: str
    columns: Mapping[str, str | None]
    headings: Sequence[str]
    warnings: Sequence[str]
    items: Sequence[ItemSeen]
    """The best sellers."""
    item_count: int
    since: str
    """A day to start a back-test from."""


class SalesAdvice(NamedTuple):
    details: str
    command: str
    files: Mapping[str, str | bytes]


def read_sales(sales: SalesUpload, folder: str) -> SalesSeen:
    from perishsim.data.reading.daily_sales import ReadingOptions, read_daily_sales  # Slow to import.

    # Prices are asked for once the items are listed. Until then revenue stays money.
    in_money = "revenue_column" in sales.options
    with in_a_folder(folder, sales.file), blame(source=sales.file.name):
        options = ReadingOptions.model_validate(sales.options)
        daily = read_daily_sales(sales.file.name, options, prices=1.0 if in_money else None)
    prices = [None if in_money else price for price in daily.prices]
    days, label = daily.days.tolist(), daily.calendar.label
    finding = f"{len(daily.items):,} item{'s' * (len(daily.items) != 1)} on {len(days):,} open days, "
    finding += f"from {label(days[0])} to {label(days[-1])}."
    for reason, lines in daily.set_aside.items():
        finding += f" Rows set aside ({reason}): {len(lines):,}."
    per_day = np.nansum(daily.quantities, axis=1) / len(days)
    best = np.argsort(-per_day, kind="stable")[:MOST_ITEMS].tolist()
    # Most of the file is left for the forecast to learn from.
    since = days[-max(1, min(BACKTEST_DAYS, len(days) // 3))]
    return SalesSeen(
        sales=sales,
        finding=finding,
        columns=daily.columns,
        headings=[*filter(None, daily.columns.values()), *daily.unused_columns],
        # What is said of revenue over the price must wait for the real price.
        warnings=[each for each in daily.warnings if not (in_money and "over the price" in each)],
        items=[ItemSeen(daily.items[row], float(per_day[row]), prices[row]) for row in best],
        item_count=len(daily.items),
        since=label(since) if daily.calendar.dated else str(since),
    )


def items_file(items: Sequence[ItemSeen], rows: object) -> Upload:
    """The table of items as `--items` takes it, from the cells that the page sent: a list for each item."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["item", *ITEM_COLUMNS])
    filled = 0
    for item, cells in zip(items, rows if isinstance(rows, list | tuple) else (), strict=False):
        if isinstance(cells, list | tuple) and len(cells) == len(ITEM_COLUMNS) and any(cells[1:]):
            writer.writerow([item.name, *cells])
            filled += 1
    if not filled:
        raise InputError("fill in the price, unit cost and shelf life of at least one item")
    return Upload("items.csv", text.getvalue().encode(errors="replace"))


def run_backtest(sales: SalesUpload, items: Upload, asked: Options, folder: str) -> SalesAdvice:
    if "since" not in asked:
        raise InputError("give the day on which the back-test starts")
    return _advice(ps.backtest, sales, {"items": items}, asked, folder)


def make_order(
    sales: SalesUpload, items: Upload, stock: Upload | None, asked: Options, folder: str
) -> SalesAdvice:
    return _advice(ps.order, sales, {"items": items, **({"stock": stock} if stock else {})}, asked, folder)


def _advice(
    function: Callable[..., Result],
    sales: SalesUpload,
    tables: Mapping[str, Upload],
    asked: Options,
    folder: str,
) -> SalesAdvice:
    from perishsim.studies.ordering.order_list import OrderList  # Slow to import.

    files = [sales.file, *tables.values()]
    name = function.__name__
    # The command shown would otherwise write its answer over one of its inputs.
    names = [*(file.name for file in files), f"{name}.csv"]
    if len({each.casefold() for each in names}) < len(names):
        raise InputError(f"two of {', '.join(names)} have one name; rename your file")
    options: dict[str, Any] = {**{key: file.name for key, file in tables.items()}, **asked, **sales.options}
    with in_a_folder(folder, *files):
        result = function(sales.file.name, **options)
        written: dict[str, str | bytes] = {f"{name}.csv": csv_text(result.to_frame())}
        if isinstance(result, OrderList):
            result.save_xlsx("order.xlsx")
            written["order.xlsx"] = Path("order.xlsx").read_bytes()
    written.setdefault(tables["items"].name, tables["items"].content)
    command = shlex.join(["perishsim", name, sales.file.name, *_flags(options), "--csv", f"{name}.csv"])
    return SalesAdvice(digest(result), command, written)


def flag_of(key: str) -> str:
    return f"--{key.replace('_', '-')}"


def _flags(options: Options) -> Iterator[str]:
    for key, value in options.items():
        if isinstance(value, bool):
            yield flag_of(key)
        else:
            for each in [value] if isinstance(value, str) else value:
                yield from (flag_of(key), each)
