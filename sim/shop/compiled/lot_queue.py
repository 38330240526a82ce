"""Lots in order of serial. The two ends are quick; a change in the middle shifts the lots behind it."""

from __future__ import annotations

from perishsim.sim.shop.compiled.compiling import called, inlined
from perishsim.sim.shop.compiled.numba_internals import copy_words, either, pointer_to
from perishsim.sim.shop.compiled.requests import allocate
from perishsim.sim.shop.compiled.state import LotQueue, LotState, ShopState

_lots_at = pointer_to(list[LotState])


@inlined
def place_after(queue: LotQueue, serial: int) -> int:
    """The place of the first lot with a higher serial."""
    place, span = queue.head, queue.tail - queue.head + 1
    while span > 1:
        half = span >> 1
        place = either(queue.lots[place + half - 1].serial <= serial, place + half, place)
        span -= half
    return place


@inlined
def join(shop: ShopState, queue: LotQueue, lot: LotState) -> None:
    if queue.tail == queue.room:
        _make_room(shop, queue)
    place = queue.tail
    if place > queue.head and queue.lots[place - 1].serial > lot.serial:
        place = place_after(queue, lot.serial)
        copy_words(queue.lots, place + 1, queue.lots, place, queue.tail - place)
    queue.lots[place] = lot
    queue.tail += 1


@inlined
def leave(queue: LotQueue, lot: LotState) -> None:
    if queue.lots[queue.head] is lot:
        queue.head += 1
    elif queue.lots[queue.tail - 1] is lot:
        queue.tail -= 1
    else:
        _leave_the_middle(queue, lot)


@called
def _leave_the_middle(queue: LotQueue, lot: LotState) -> None:
    place = place_after(queue, lot.serial) - 1
    if 2 * place < queue.head + queue.tail:
        copy_words(queue.lots, queue.head + 1, queue.lots, queue.head, place - queue.head)
        queue.head += 1
    else:
        queue.tail -= 1
        copy_words(queue.lots, place, queue.lots, place + 1, queue.tail - place)


@called
def _make_room(shop: ShopState, queue: LotQueue) -> None:
    count, old = queue.tail - queue.head, queue.lots
    if 2 * count >= queue.room:
        queue.room = max(64, 2 * queue.room)
        queue.lots = _lots_at(allocate(shop, queue.room))
    copy_words(queue.lots, 0, old, queue.head, count)
    queue.head, queue.tail = 0, count


@inlined
def lot_of(queue: LotQueue, units: int, number: int) -> LotState:
    """The lot that holds the unit with this number, of the `units` that are queued."""
    if units == queue.tail - queue.head:
        return queue.lots[queue.head + number]
    place = queue.head
    while number >= queue.lots[place].units:
        number -= queue.lots[place].units
        place += 1
    return queue.lots[place]
