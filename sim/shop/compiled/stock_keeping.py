"""The stock of one product in the kernel, as lots. It knows nothing of customers or money."""

from __future__ import annotations

from perishsim.parameters import MAX_STOCK
from perishsim.sim.clock import NEVER
from perishsim.sim.shop.compiled.compiling import called, inlined
from perishsim.sim.shop.compiled.lot_queue import join, leave, place_after
from perishsim.sim.shop.compiled.numba_internals import address_of, either, pointer_to
from perishsim.sim.shop.compiled.records import WORD, fields_of
from perishsim.sim.shop.compiled.requests import TOO_MUCH_STOCK, allocate, request, words_at
from perishsim.sim.shop.compiled.state import GradeState, LotQueue, LotState, ShelfState
from perishsim.sim.shop.compiled.tournament import VACANT, WINNER, WINNING_KEY, seat

_lot_at = pointer_to(LotState)
_LOT_WORDS = len(fields_of(LotState))
_FEW_LOTS = 48


@inlined
def new_lot(shelf: ShelfState, serial: int, units: int) -> LotState:
    if not address_of(shelf.spare):
        _make_spare(shelf)
    lot = shelf.spare
    shelf.spare, lot.serial, lot.units = lot.next_spare, serial, units
    return lot


@called
def _make_spare(shelf: ShelfState) -> None:
    address = allocate(shelf.shop, _LOT_WORDS + len(shelf.grades))
    lot = _lot_at(address)
    lot.leaves, lot.slot = words_at(address + WORD * _LOT_WORDS), shelf.slots
    shelf.slots += 1
    recycle(shelf, lot)
    if shelf.slots > _FEW_LOTS and not (shelf.ranked or shelf.in_order):
        shelf.ranked = True
        for grade in shelf.grades:
            for place in range(grade.queue.head, grade.queue.tail):
                lot = grade.queue.lots[place]
                _rank(shelf, lot, lot.moves, lot.expiry)


@inlined
def recycle(shelf: ShelfState, lot: LotState) -> None:
    lot.next_spare, shelf.spare = shelf.spare, lot


@inlined
def add_lot(shelf: ShelfState, grade: GradeState, lot: LotState, now: int) -> None:
    """Put a lot in a grade, and throw out the oldest units that there is then no room for."""
    lot.grade, lot.moves = grade, lot.leaves[grade.number]
    _count(shelf, grade, lot.units, now)
    join(shelf.shop, grade.queue, lot)
    shelf.next_move = min(shelf.next_move, lot.moves)
    if shelf.ranked:
        _rank(shelf, lot, lot.moves, lot.expiry)
    if grade.units > grade.capacity or shelf.on_hand > min(shelf.capacity, MAX_STOCK):
        _overflow(shelf, grade, now)


@called
def _rank(shelf: ShelfState, lot: LotState, moves: int, expiry: int) -> None:
    # Older grades move first at one instant, which makes room for the fresher ones.
    seat(shelf.shop, shelf.by_move, lot.slot, moves, lot.serial - (lot.grade.number << 48), address_of(lot))
    shelf.next_move = min(shelf.by_move.nodes[WINNING_KEY], NEVER)
    if shelf.tracks_expiry:
        seat(shelf.shop, lot.grade.by_expiry, lot.slot, expiry, lot.serial, address_of(lot))


@called
def _overflow(shelf: ShelfState, grade: GradeState, now: int) -> None:
    oldest = len(shelf.grades) - 1
    while grade.units > grade.capacity or shelf.on_hand > shelf.capacity:
        source, excess = grade, grade.units - grade.capacity
        if excess <= 0:
            while not shelf.grades[oldest].units:
                oldest -= 1
            source, excess = shelf.grades[oldest], shelf.on_hand - shelf.capacity
        lot = source.queue.lots[source.queue.head]
        shelf.overflow += min(excess, lot.units)
        remove(shelf, lot, min(excess, lot.units), now)
    if shelf.on_hand > MAX_STOCK:
        request(shelf.shop, TOO_MUCH_STOCK, shelf.number)


@inlined
def take(shelf: ShelfState, lot: LotState, units: int, now: int) -> None:
    """Take units of a lot from its grade."""
    _count(shelf, lot.grade, -units, now)
    lot.units -= units
    if not lot.units:
        leave(lot.grade.queue, lot)
        if shelf.ranked:
            _rank(shelf, lot, VACANT, VACANT)


@inlined
def remove(shelf: ShelfState, lot: LotState, units: int, now: int) -> None:
    """Take units out of the shop. Their labels are booked now, which saves an event for each markdown."""
    take(shelf, lot, units, now)
    if len(shelf.cutoffs):
        shelf.labels_gone += units * labels_on(shelf, lot, now)
    if not lot.units:
        recycle(shelf, lot)


@inlined
def labels_on(shelf: ShelfState, lot: LotState, now: int) -> int:
    labels = 0
    for cutoff in shelf.cutoffs:
        labels += lot.expiry - now <= cutoff
    return labels


@inlined
def _count(shelf: ShelfState, grade: GradeState, change: int, now: int) -> None:
    grade.unit_ticks += grade.units * float(now - grade.changed)
    grade.changed = now
    grade.units += change
    shelf.levels[grade.number] = grade.units
    shelf.on_hand += change


@inlined
def next_to_move(shelf: ShelfState) -> tuple[int, LotState]:
    """When the next lot leaves its grade and, unless that is never, which lot it is."""
    if shelf.ranked:
        return min(shelf.by_move.nodes[WINNING_KEY], NEVER), _lot_at(shelf.by_move.nodes[WINNER])
    tick, lot = NEVER, _lot_at(0)
    for grade in shelf.grades:  # Ties go to the older grade, and then to the older lot.
        queue = grade.queue
        if shelf.in_order:
            if grade.units and queue.lots[queue.head].moves <= tick:
                tick, lot = queue.lots[queue.head].moves, queue.lots[queue.head]
            continue
        place = queue.tail
        while (place := place - 1) >= queue.head:
            sooner = queue.lots[place].moves <= tick
            tick, lot = either(sooner, queue.lots[place].moves, tick), either(sooner, queue.lots[place], lot)
    return tick, lot


@called
def first_to_expire(grade: GradeState, queue: LotQueue) -> int:
    """The number of that unit, among some or all of a grade's lots."""
    if grade.shelf.in_order:
        return 0
    if grade.shelf.tracks_expiry and queue is grade.queue:
        return place_after(queue, _lot_at(grade.by_expiry.nodes[WINNER]).serial) - 1 - queue.head
    first, soonest, passed = 0, VACANT, 0
    for place in range(queue.head, queue.tail):
        if queue.lots[place].expiry < soonest:
            first, soonest = passed, queue.lots[place].expiry
        passed += queue.lots[place].units
    return first
