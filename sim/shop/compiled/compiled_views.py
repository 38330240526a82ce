"""The views that compiled rules are given. They answer as those of `reference/live_views.py` do."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple, cast

import numpy as np
from numba import types
from numba.extending import overload_attribute, overload_method
from numpy.typing import NDArray

from perishsim.policies.views import DAYS_REMEMBERED, Numbers
from perishsim.sim.clock import remaining_life
from perishsim.sim.shop.compiled.compiling import OPTIONS, inlined
from perishsim.sim.shop.compiled.lot_queue import lot_of
from perishsim.sim.shop.compiled.numba_internals import array_maker, pointer_to, quotient
from perishsim.sim.shop.compiled.requests import words_at
from perishsim.sim.shop.compiled.state import DAYS_KEPT, LotQueue, ShelfState

read_only_array, _array = array_maker(readonly=True), array_maker(readonly=False)
_shelf_at = pointer_to(ShelfState)


class CompiledShelf(NamedTuple):
    """The seven fields of a `Shelf`. A class apart, so that only a view of a running shelf has methods."""

    now: float
    period: int
    stock: NDArray[np.int64]
    on_hand: int
    on_order: int
    outstanding: int
    backorders: int


class CompiledUnits(NamedTuple):
    """The `Units` view. The `raw_` fields serve `age_of` alone."""

    grade: int
    size: int
    first_to_expire: int
    chance: float
    raw_shelf: ShelfState
    raw_queue: LotQueue


@inlined
def view_of(shelf: ShelfState) -> CompiledShelf:
    now, reviews = shelf.shop.now, shelf.reviews_by_day
    period = quotient(now, shelf.period)
    if len(reviews):
        period = max(0, period // 7 * reviews[6] + reviews[period % 7] - 1)
    stock, outstanding = (
        read_only_array(shelf.levels, len(shelf.grades)),
        shelf.pipeline.tail - shelf.pipeline.head,
    )
    return CompiledShelf(
        now / shelf.ticks, period, stock, shelf.on_hand, shelf.on_order, outstanding, shelf.backorders
    )


def _member_of(view: type, overload: Any = overload_method) -> Callable[[Callable[..., Any]], Any]:
    def register(function: Callable[..., Any]) -> Any:
        def choose(*args: Any, **_: Any) -> Any:
            return function if args[0].instance_class is view else None

        cast(Any, choose).__wrapped__ = function  # Numba wants the two to have one signature.
        # Numba lets a function return an array only if it counts references.
        options = {**OPTIONS, "forceinline": True, "_nrt": function.__name__ == "notes"}
        overload(types.NamedTuple, function.__name__, jit_options=options)(choose)
        return function

    return register


@inlined
def _behind(view: CompiledShelf) -> ShelfState:
    shelf: ShelfState = _shelf_at(words_at(view.stock.ctypes.data)[len(view.stock)])
    return shelf


@_member_of(CompiledShelf, overload_attribute)
def weekday(view: CompiledShelf) -> int:
    shop = _behind(view).shop
    return (shop.first_weekday + shop.now // shop.ticks) % 7


@_member_of(CompiledShelf, overload_attribute)
def notes(view: CompiledShelf) -> Numbers:
    numbers: Numbers = _array(_behind(view).notes, len(_behind(view).notes))
    return numbers


@_member_of(CompiledShelf)
def aged(view: CompiledShelf, days: int) -> int:
    shelf, units = _behind(view), 0
    for grade in shelf.grades:
        for place in range(grade.queue.head, grade.queue.tail):
            lot = grade.queue.lots[place]
            units += lot.units * ((shelf.shop.now - lot.delivered) // shelf.shop.ticks == days)
    return units


@_member_of(CompiledShelf)
def expiring(view: CompiledShelf, time: float) -> int:
    shelf, units = _behind(view), 0
    for grade in shelf.grades:
        for place in range(grade.queue.head, grade.queue.tail):
            lot = grade.queue.lots[place]
            units += lot.units * (remaining_life(lot.expiry, shelf.shop.now, shelf.ticks) <= time)
    return units


@_member_of(CompiledShelf)
def due(view: CompiledShelf, days: int) -> int:
    shop, pipeline, units = _behind(view).shop, _behind(view).pipeline, 0
    for place in range(pipeline.head, pipeline.tail):
        order = pipeline.lots[place]
        units += order.units * (order.serial // shop.ticks == shop.now // shop.ticks + days)
    return units


@inlined
def _from_diary(shelf: ShelfState, ago: int, column: int) -> int:
    if not 0 <= ago <= DAYS_REMEMBERED:
        raise IndexError("sales are known for the last 400 days only")
    day = shelf.shop.now // shelf.shop.ticks - ago
    page = 3 * int(day % DAYS_KEPT)
    return shelf.diary[page + column] if shelf.diary[page] == day else 0


@_member_of(CompiledShelf)
def sold(view: CompiledShelf, days: int) -> int:
    return _from_diary(_behind(view), days, 1)


@_member_of(CompiledShelf)
def sold_out(view: CompiledShelf, days: int) -> bool:
    return _from_diary(_behind(view), days, 2) > 0


@_member_of(CompiledShelf)
def of_product(view: CompiledShelf, number: int) -> CompiledShelf:
    shelves = _behind(view).shop.shelves
    if not 0 <= number < len(shelves) - 1:
        raise IndexError("no product has that number")
    return view_of(shelves[number])


@_member_of(CompiledUnits)
def age_of(units: CompiledUnits, number: int) -> float:
    if not 0 <= number < units.size:
        raise IndexError("no unit has that number")
    shelf = units.raw_shelf
    return (shelf.shop.now - lot_of(units.raw_queue, units.size, number).delivered) / shelf.ticks
