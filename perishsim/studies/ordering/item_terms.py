"""What sales cannot tell about an item: its price, cost, life and supply."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import Annotated, NamedTuple

from pydantic import BeforeValidator, Field

from perishsim.data.reading.file_formats import Source
from perishsim.data.reading.plain_table import CellKind, read_plain_table
from perishsim.data.reading.reading_options import ReadingOptions
from perishsim.data.reading.text import fold
from perishsim.errors import InputError, blame
from perishsim.parameters import Count, NonNegative, Number, Parameters, Positive
from perishsim.policies.forecast.order_quantity import MOST_SELLING_DAYS, Terms
from perishsim.policies.weekdays import WEEKDAYS, weekday_number

LONGEST_LEAD_TIME = 28
_FULL_NAMES = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")


def _weekdays(value: object) -> tuple[str, ...]:
    """From "Mon Thu", "monday, thursday", "Mon-Fri" or a list."""
    text = " ".join(map(str, value)) if isinstance(value, list | tuple) else str(value)
    days: set[int] = set()
    for part in filter(None, re.split(r"[\s,;/+|]+", re.sub(r"\s*-\s*", "-", text))):
        first, last = (_weekday(name) for name in (part.partition("-")[0], part.rpartition("-")[2]))
        days |= {(first + step) % 7 for step in range((last - first) % 7 + 1)}
    if not days:
        raise InputError("needs at least one weekday, such as Mon")
    return tuple(WEEKDAYS[day] for day in sorted(days))


def _weekday(name: str) -> int:
    known = any(full.startswith(name.title()) for full in _FULL_NAMES)
    return weekday_number(name.title()[:3] if known else name)


class ItemTerms(Parameters):
    """One row of the items table. Money is per unit, and times are in days."""

    price: NonNegative | None = None
    unit_cost: NonNegative | None = None
    shelf_life: Annotated[Count, Field(ge=1)] | None = None
    lead_time: Annotated[Count, Field(le=LONGEST_LEAD_TIME)] = 0
    case_size: Annotated[Count, Field(ge=1)] = 1
    min_order: Count = 0
    order_days: Annotated[tuple[str, ...], BeforeValidator(_weekdays)] = WEEKDAYS
    salvage: Number = 0.0
    unit_size: Positive = 1.0


class StockedItem(NamedTuple):
    """An item whose terms are complete."""

    name: str
    price: float
    unit_cost: float
    salvage: float
    life: int
    lead_time: int
    case_size: int
    min_order: int
    order_days: tuple[str, ...]

    @property
    def margin(self) -> float:
        return self.price - self.unit_cost

    @property
    def overage(self) -> float:
        return self.unit_cost - self.salvage

    @property
    def days_in_view(self) -> int:
        """How far an order looks ahead."""
        return self.lead_time + min(self.life, MOST_SELLING_DAYS)

    def terms(self, cover: int = 0, safety: float = 0.0) -> Terms:
        stakes = max(self.margin, 0.0), self.overage, 0.0
        return Terms(*stakes, self.life, self.lead_time, cover, self.case_size, self.min_order, safety)


def read_item_terms(
    table: Source | None, chosen: Sequence[str], defaults: Mapping[str, object], options: ReadingOptions
) -> tuple[dict[str, ItemTerms], list[str]]:
    """The terms by item, and warnings. `chosen` picks the table's rows, and `defaults` fill its blanks."""
    common = ItemTerms(**defaults)  # type: ignore[arg-type]
    if table is None:
        return dict.fromkeys({fold(name): name for name in chosen}.values(), common), []
    kinds: dict[str, CellKind] = dict.fromkeys(ItemTerms.model_fields, "number")
    read = read_plain_table(table, {"item": "text", **kinds, "order_days": "text"}, ["item"], options)
    terms: dict[str, ItemTerms] = {}
    names: dict[str, str] = {}
    for row, line in zip(read.rows, read.lines, strict=True):
        cells = {key: cell for key, cell in row.items() if cell is not None}
        with blame(source=f"{read.file}, line {line}"):
            if not (name := str(cells.pop("item", ""))):
                raise InputError("this row names no item")
            if fold(name) in names:
                raise InputError(f'"{name}" is listed twice')
            names[fold(name)], terms[name] = name, ItemTerms(**{**defaults, **cells})  # type: ignore[arg-type]
    if not terms:
        raise InputError("lists no item", source=read.file)
    if chosen:
        terms = {names.get(fold(name), name): terms.get(names.get(fold(name), ""), common) for name in chosen}
    return terms, read.warnings
