"""A sales file and its items' terms, read and checked: where `order` and `backtest` both start."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import TypeAlias

import numpy as np

from perishsim.data.forecasting.trading_calendar import DAYS_AHEAD, TradingCalendar
from perishsim.data.reading.daily_sales import DailySales, read_daily_sales
from perishsim.data.reading.file_formats import Source, source_name
from perishsim.data.reading.reading_options import ReadingOptions
from perishsim.data.reading.sales_table import Floats, Ints, Mask
from perishsim.data.reading.text import count, nearest, quoted
from perishsim.errors import InputError
from perishsim.parameters import MAX_STOCK
from perishsim.policies.weekdays import WEEKDAYS
from perishsim.studies.ordering.item_terms import ItemTerms, StockedItem, read_item_terms

Day: TypeAlias = str | date | int

LEAST_HISTORY = 7
"""Open days, from an item's first sale, that it needs before it is ordered."""
_MOST_A_DAY = MAX_STOCK / 50


class SalesAndTerms:
    """Everything that was read. Days are counted from the file's first."""

    def __init__(
        self,
        file: Source,
        items: Source | None,
        item: str | Sequence[str] | None,
        options: Mapping[str, object],
    ) -> None:
        given = {key: value for key, value in options.items() if value is not None}
        defaults = {key: given.pop(key) for key in ItemTerms.model_fields if key in given}
        self.reading = ReadingOptions(**given)  # type: ignore[arg-type]
        chosen = [] if item is None else [item] if isinstance(item, str) else list(map(str, item))
        self._terms, warnings = read_item_terms(items, chosen, defaults, self.reading)
        common = ItemTerms(**defaults)  # type: ignore[arg-type]
        prices = {name: each.price / each.unit_size for name, each in self._terms.items() if each.price}
        self._sales = read_daily_sales(
            file, self.reading, list(self._terms) or None, prices=prices if self._terms else common.price
        )
        self._terms = self._terms or {_only_item(self._sales): common}
        self._warnings = [*self._sales.warnings, *warnings]
        self._first = int(self._sales.days[0])
        self.last = int(np.append(self._sales.days, self._sales.closed_days).max()) - self._first
        self.call = {
            "file": path_of(file),
            "items": path_of(items),
            "item": chosen or None,
            **common.model_dump(mode="json", include=set(defaults)),
            **self.reading.given(),
        }
        """The options that would read the same again."""

    def day(self, given: Day, flag: str) -> int:
        text = given.isoformat()[:10] if isinstance(given, date) else str(given).strip()
        return self._sales.calendar.parse(text, flag) - self._first

    def closures(self, closed: Day | Sequence[Day] | None) -> set[int]:
        """From days, and from stretches written FIRST..LAST."""
        days: set[int] = set()
        for entry in [closed] if isinstance(closed, str | date | int) else closed or ():
            for part in entry.split(",") if isinstance(entry, str) else [entry]:
                ends = part.split("..", 1) if isinstance(part, str) else [part]
                first, last = self.day(ends[0], "--closed"), self.day(ends[-1], "--closed")
                if last < first:
                    raise InputError(f'--closed "{part}" ends before it starts.')
                days |= set(range(max(first, 0), min(last, self.last + DAYS_AHEAD) + 1))
        if sold := sorted(filter(self.was_open, days)):
            raise InputError(f"--closed names {self.label(sold[0])}, but the file has sales on that day.")
        return days

    def was_open(self, day: int) -> bool:
        return self._first + day in self._sales.days

    def label(self, day: int) -> str:
        return self._sales.calendar.label(self._first + day)

    def assortment(
        self,
        days: int,
        priced_before: int,
        closures: set[int],
        country: str | None,
        openings: Sequence[int] = (),
    ) -> Assortment:
        """The items that can be answered from the first `days` days."""
        sales, warnings, skipped = self._sales, list(self._warnings), dict[str, str]()
        open_days = sales.days[sales.days < self._first + days] - self._first
        earlier = int(np.searchsorted(sales.days, self._first + priced_before))
        file_prices = replace(sales, daily_prices=sales.daily_prices[:, :earlier]).prices
        items, rows, sizes = [], [], []
        for name, terms in self._terms.items():
            row = sales.find(name)
            if row is None:
                close = nearest(name, sales.all_items) if len(skipped) < 50 else []
                skipped[name] = "not in the sales file" + (f" (is it {quoted(close)}?)" if close else "")
            elif reason := _obstacle(terms, file_prices[row], sales.quantities[row, : len(open_days)]):
                skipped[name] = reason
            else:
                items.append(_complete(sales.items[row], terms, file_prices[row]))
                rows.append(row)
                sizes.append(terms.unit_size)
        if not items:
            raise InputError(f"No item can be answered. {_reasons(skipped)}")
        quantities, sold_out = np.full((days, len(rows)), np.nan), np.zeros((days, len(rows)), dtype=bool)
        quantities[open_days] = sales.quantities[rows, : len(open_days)].T.clip(0) / sizes
        if sales.sold_out is not None:
            sold_out[open_days] = sales.sold_out[rows, : len(open_days)].T
        opened = np.isin(np.arange(days), open_days)
        monday = sales.calendar.monday
        first = self._first if sales.calendar.dated else (self._first - (monday or 0) + 1) % 7
        calendar = TradingCalendar(first, opened, sales.calendar.dated, closures, openings, country)
        answered = [terms for name, terms in self._terms.items() if name not in skipped]
        if monday is None and any(item.order_days != WEEKDAYS for item in items):
            raise InputError("needs a file with dates or weekdays", "order_days")
        warnings += _assumptions(items, answered, quantities)
        if skipped:
            warnings.append(f"No advice for {count(len(skipped), 'item')}. {_reasons(skipped)}")
        known = None if sales.sold_out is None else sold_out
        return Assortment(sales.file, items, quantities, known, calendar, skipped, warnings)


@dataclass(frozen=True, eq=False)
class Assortment:
    """The items to be answered. Arrays go by day and item, and sales are NaN on closed days."""

    file: str
    items: list[StockedItem]
    sales: Floats
    sold_out: Mask | None
    calendar: TradingCalendar
    skipped: dict[str, str]
    """The reason why each other item is not answered."""
    warnings: list[str]

    def history(self, number: int) -> Ints:
        """By morning: the open days that an item has had since its first sale."""
        sales = self.sales[:, number]
        return np.append(0, np.cumsum(np.maximum.accumulate(sales > 0) & ~np.isnan(sales)))


def path_of(source: Source | None) -> str | None:
    """How a saved result names a table."""
    if source is None:
        return None
    return os.fspath(source) if isinstance(source, str | os.PathLike) else source_name(source)


def as_given(days: Day | Sequence[Day] | None) -> list[str] | None:
    """Days as a saved result holds them."""
    listed = [days] if isinstance(days, str | date | int) else days or ()
    return [day.isoformat()[:10] if isinstance(day, date) else str(day) for day in listed] or None


def _only_item(sales: DailySales) -> str:
    if len(sales.items) != 1:
        raise InputError(
            f"{sales.file} has {count(len(sales.items), 'item')}, such as {quoted(sales.items[:3])}. Give "
            "--items with a table of item, price, unit_cost and shelf_life, or name one with --item."
        )
    return sales.items[0]


def _obstacle(terms: ItemTerms, file_price: float | None, quantities: Floats) -> str | None:
    history = np.count_nonzero(np.maximum.accumulate(quantities > 0) & ~np.isnan(quantities))
    if terms.unit_cost is None:
        return "no unit_cost (give it in --items, or with --unit-cost)"
    if history < LEAST_HISTORY:
        return f"too little history (it needs {LEAST_HISTORY} open days from its first sale)"
    if terms.price is None and file_price is None:
        return "no price (give it in --items, or with --price)"
    if terms.salvage > terms.unit_cost:
        return "its salvage exceeds its unit_cost, so no order would be too large"
    if np.nanmax(quantities) / terms.unit_size > _MOST_A_DAY:
        return f"it sells over {_MOST_A_DAY:,.0f} units in a day (give a larger unit_size)"
    return None


def _complete(name: str, terms: ItemTerms, file_price: float | None) -> StockedItem:
    price = (file_price or 0.0) * terms.unit_size if terms.price is None else terms.price
    supply = terms.lead_time, terms.case_size, terms.min_order, terms.order_days
    return StockedItem(name, price, terms.unit_cost or 0.0, terms.salvage, terms.shelf_life or 1, *supply)


def _assumptions(items: list[StockedItem], terms: list[ItemTerms], quantities: Floats) -> list[str]:
    fractions = [bool(column.any()) for column in (abs(quantities - quantities.round()) > 1e-6).T]
    cases = {
        "No price was given for {}, so the file's latest earlier price is assumed.": [
            each.price is None for each in terms
        ],
        "No shelf_life was given for {}, so one day is assumed.": [each.shelf_life is None for each in terms],
        "Nothing is ordered of {}: the price does not exceed the unit cost.": [
            each.margin <= 0 for each in items
        ],
        "Sales of {} have fractions, but orders are whole. A unit_size of 0.1 makes them finer.": fractions,
    }
    return [
        sentence.format(quoted(names))
        for sentence, applies in cases.items()
        if (names := [item.name for item, flag in zip(items, applies, strict=True) if flag])
    ]


def _reasons(skipped: Mapping[str, str]) -> str:
    by_reason: dict[str, list[str]] = {}
    for name, reason in skipped.items():
        by_reason.setdefault(reason, []).append(name)
    return " ".join(f"{quoted(names)}: {reason}." for reason, names in list(by_reason.items())[:8])
