"""Orders looked up by the day, the stock by age and the orders under way, as an optimal policy needs."""

from __future__ import annotations

import base64
import zlib
from functools import lru_cache
from typing import Annotated, ClassVar, NamedTuple, Self

import numpy as np
from pydantic import Field, PlainValidator, TypeAdapter, model_validator

from perishsim.errors import InputError, blame
from perishsim.parameters import MAX_STOCK, Count, OneOrMore
from perishsim.policies.base import Ordering, shared
from perishsim.policies.count_vectors import Counts, CountVectors
from perishsim.policies.views import Numbers, Shelf

MOST_ENTRIES = 50_000_000
_LONGEST_LIST = 2_000
_HEAD = 3

Sizes = Annotated[tuple[Annotated[Count, Field(ge=1)], ...], Field(min_length=1), OneOrMore]


def _list_or_text(value: object) -> tuple[int, ...] | str:
    with blame():
        return value if isinstance(value, str) else TypeAdapter(tuple[Count, ...]).validate_python(value)


class DayTable(NamedTuple):
    """One day's part of an `AgeTable`: its states, and the order in each."""

    states: CountVectors
    quantities: Counts


class AgeTable(Ordering):
    """Order the quantity listed for the day, the stock by age and the orders under way.

    A state is a row of counts: the units aged 0, 1, ... and then those due in 1, 2, ... time units. The
    table has an entry for every state within the limits. A count past its limit or the cap is read as the
    most that fits, and one between two steps as the lower, so every shelf gets an answer.

    Examples
    --------
    >>> from perishsim.policies import AgeTable
    >>> table = AgeTable(ages=2, limits=[[2, 1]], quantities=[3, 3, 2, 1, 1, 0])
    >>> table.days()[0].states.rows().tolist()
    [[0, 0], [0, 1], [1, 0], [1, 1], [2, 0], [2, 1]]
    """

    type = "age_table"
    needs_review: ClassVar[bool] = True
    untuned = ("ages", "limits", "steps", "cap", "quantities")

    ages: Sizes = Field(
        description="How many ages are counted; the last includes older units. A list has one entry for "
        "each of the scenario's products, whose counts then follow one another in a state."
    )
    limits: tuple[tuple[Count, ...], ...] = Field(
        min_length=1,
        description="The largest of each count, in one row for each time unit of a repeating cycle. "
        "Seven rows go from Monday to Sunday.",
    )
    steps: Sizes | None = Field(
        default=None, description="What each count is a multiple of (default: all 1)."
    )
    cap: Count | None = Field(default=None, description="The largest total of a state's counts.")
    quantities: Annotated[tuple[int, ...] | str, PlainValidator(_list_or_text)] = Field(
        description="The order in each state: day by day, with the last count changing fastest. A long "
        "table is text: little-endian whole numbers of 1, 2 or 4 bytes, compressed by zlib, in Base64."
    )

    @model_validator(mode="after")
    def _complete(self) -> Self:
        width, stock = len(self.limits[0]), sum(self.ages)
        if any(len(row) != width for row in self.limits):
            raise InputError("every row needs the same number of counts", "limits")
        if width < stock or (width - stock) % len(self.ages):
            problem = f"a row needs {stock} counts of stock, and as many of orders for one product as another"
            raise InputError(problem, "limits")
        if self.steps is not None and len(self.steps) != width:
            raise InputError(f"needs one entry for each of the {width} counts", "steps")
        self.days()
        return self

    @property
    def days_ahead(self) -> int:
        """How many counts of orders under way a state has for each product."""
        return (len(self.limits[0]) - sum(self.ages)) // len(self.ages)

    @property
    def size(self) -> int:
        """The number of states, over all days."""
        return sum(len(day.quantities) for day in self.days())

    def days(self) -> list[DayTable]:
        """The table for each row of `limits`.

        Returns
        -------
        list of DayTable
            Each has `states`, whose `rows()` lists them, and `quantities` in the same order.
        """
        return _days(self.limits, self.steps, self.cap, self.quantities)

    def parameters(self) -> Numbers:
        """[days, products, days ahead, ages, where each day starts, the days]

        A day is [cap, limits, steps, `CountVectors.running`, quantities].
        """
        blocks = [
            np.concatenate([[states.cap], states.limits, states.steps, states.running.ravel(), quantities])
            for states, quantities in self.days()
        ]
        head = [len(blocks), len(self.ages), self.days_ahead, *self.ages]
        starts = np.cumsum([len(head) + len(blocks), *map(len, blocks[:-1])])
        return np.concatenate([head, starts, *blocks])

    @staticmethod
    def rule(p: Numbers, shelf: Shelf) -> float:
        days, products, ahead = int(p[0]), int(p[1]), int(p[2])
        start = int(p[_HEAD + products + (shelf.weekday if days == 7 else int(shelf.now) % days)])
        cap, width = int(p[start]), products * ahead
        for product in range(products):
            width += int(p[_HEAD + product])
        room, place, column, running = cap, 0.0, start + 1, start + 1 + 2 * width
        for product in range(products):
            ages = int(p[_HEAD + product])
            for count in range(ages + ahead):
                if p[column]:
                    if products == 1:
                        units = _units(shelf, count, ages)
                    else:
                        units = _units(shelf.of_product(product), count, ages)
                    step = int(p[column + width])
                    units = min(units, int(p[column]), room) // step * step
                    place += p[running + room] - p[running + room - units]
                    room -= units
                column, running = column + 1, running + cap + 1
        return float(p[running + int(place)])


@shared
def _units(shelf: Shelf, count: int, ages: int) -> int:
    if count >= ages:
        return shelf.due(count - ages + 1)
    if count < ages - 1:
        return shelf.aged(count)
    older = shelf.on_hand
    for age in range(count):
        older -= shelf.aged(age)
    return older


def written_quantities(quantities: Counts) -> list[int] | str:
    """A table's orders as `AgeTable.quantities` takes them: a list if it is short, or else text."""
    if len(quantities) <= _LONGEST_LIST:
        return [int(quantity) for quantity in quantities]
    narrow = quantities.astype(np.min_scalar_type(quantities.max()).newbyteorder("<"))
    return base64.b64encode(zlib.compress(narrow.tobytes())).decode()


@lru_cache(maxsize=4)
def _days(
    limits: tuple[tuple[int, ...], ...],
    steps: tuple[int, ...] | None,
    cap: int | None,
    quantities: tuple[int, ...] | str,
) -> list[DayTable]:
    days, entries = [], 0.0
    for row in limits:
        days.append(CountVectors(row, steps or 1, cap))
        entries += days[-1].size + len(row) * days[-1].cap
        if entries > MOST_ENTRIES:
            raise InputError(
                f"these give a table of more than the limit of {MOST_ENTRIES:,} entries", "limits"
            )
    ends = np.cumsum([int(states.size) for states in days])
    orders = (
        _read(quantities, int(ends[-1])) if isinstance(quantities, str) else np.array(quantities, np.int32)
    )
    if len(orders) != ends[-1]:
        raise InputError(f"needs one entry for each of the {ends[-1]:,} states", "quantities")
    orders.flags.writeable = False
    return list(map(DayTable, days, np.split(orders, ends[:-1])))


def _read(text: str, entries: int) -> Counts:
    unpacker = zlib.decompressobj()
    try:
        raw = unpacker.decompress(base64.b64decode("".join(text.split()), validate=True), 4 * entries + 1)
    except (ValueError, zlib.error):
        raw = b""
    if not unpacker.eof or len(raw) not in (entries, 2 * entries, 4 * entries):
        raise InputError(f"is damaged, or does not hold orders for these {entries:,} states", "quantities")
    orders = np.frombuffer(raw, f"<u{len(raw) // entries}")
    if orders.max() > MAX_STOCK:
        raise InputError(f"holds an order above the limit of {MAX_STOCK:,} units", "quantities")
    return orders.astype(np.int32)
