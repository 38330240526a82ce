"""The event loop of the compiled engine. It does the work of `reference/processes.py`."""

from __future__ import annotations

from perishsim.sim.clock import COUNT, DELIVERY, DEMAND, DONATION, MARK, REVIEW, SWITCH, after
from perishsim.sim.shop.compiled.compiling import called
from perishsim.sim.shop.compiled.customer_choice import first_arrival, first_due, next_customer, next_switcher
from perishsim.sim.shop.compiled.numba_internals import copy_words, pointer_to
from perishsim.sim.shop.compiled.requests import CONTROLS, HEARTBEAT, draw, request
from perishsim.sim.shop.compiled.shelf_events import (
    RANKS,
    age,
    await_supply,
    count,
    deliver,
    expect,
    give,
    reschedule,
    review,
    shelve,
)
from perishsim.sim.shop.compiled.state import PRODUCTION, STREAM, ShelfState, ShopState
from perishsim.sim.shop.compiled.stock_keeping import add_lot, labels_on, new_lot
from perishsim.sim.shop.compiled.surprise_sums import note_supply_gap
from perishsim.sim.shop.compiled.tournament import WINNER, WINNING_KEY

# Python gets control back at least this often, to show progress and to hear Ctrl-C.
_STEPS = 300_000
_shop_at = pointer_to(ShopState)


def run(address: int) -> None:
    """One replication of the shop at this address, with a row of totals for each mark."""
    shop, steps = _shop_at(address), 0
    for shelf in shop.shelves:
        _open(shelf)
    for mark in range(shop.mark_count):
        end = RANKS * shop.marks[mark] + MARK
        while shop.by_next_event.nodes[WINNING_KEY] < end:
            key, shelf = shop.by_next_event.nodes[WINNING_KEY], shop.shelves[shop.by_next_event.nodes[WINNER]]
            if key % RANKS == SWITCH:
                next_switcher(shop)
            else:
                # A customer of the whole shop may set off a review at any shelf, which comes before the next.
                most = 1 if shelf is shop.door else _STEPS
                steps += _run_shelf(shelf, min(end, key + RANKS * shop.head_start), most)
            reschedule(shelf)
            steps += 1
            if steps >= _STEPS:
                steps = request(shop, HEARTBEAT, key // RANKS)
        _read_totals(shop, mark)


@called
def _run_shelf(shelf: ShelfState, last: int, most: int) -> int:
    """Do the shelf's events up to the key `last`, for `most` steps at most. Gives the steps taken.

    A step does the events of one instant in order of rank, and starts again if one sets off an earlier rank.
    """
    step = -1  # Numba's `range` takes a dozen instructions a turn.
    while (step := step + 1) < most:
        now = min(min(shelf.next_move, shelf.next_count), min(shelf.next_delivery, shelf.next_review))
        now = min(now, min(shelf.next_demand, shelf.next_pickup))
        last_rank = last - RANKS * now
        if last_rank < 0:
            return step
        shelf.shop.now = now
        if shelf.next_move == now:
            age(shelf, now)
        if shelf.next_count == now:
            if last_rank < COUNT:
                return step
            count(shelf, now)
        if shelf.next_delivery == now:
            if last_rank < DELIVERY:
                return step
            deliver(shelf, now)
            if shelf.next_delivery == now or shelf.next_move == now:
                continue
        if shelf.next_review == now:
            if last_rank < REVIEW:
                return step
            review(shelf, now)
            if shelf.next_review == now or shelf.next_delivery == now:
                continue
        if shelf.next_demand == now:
            if last_rank < DEMAND:
                return step
            next_customer(shelf, now)
        elif shelf.next_pickup == now:
            if last_rank < DONATION:
                return step
            give(shelf, now)
    return most


@called
def _open(shelf: ShelfState) -> None:
    now, grades = shelf.shop.now, len(shelf.grades)
    for row in range(0, shelf.aged_rows * (2 + grades), 2 + grades):
        shelf.serial += 1
        lot, grade = new_lot(shelf, shelf.serial, shelf.aged_at_start[row]), 0
        copy_words(lot.leaves, 0, shelf.aged_at_start, row + 2, grades)
        lot.delivered, lot.expiry = shelf.aged_at_start[row + 1], lot.leaves[grades - 1]
        while lot.leaves[grade] <= now:
            grade += 1
        add_lot(shelf, shelf.grades[grade], lot, now)
    shelve(shelf, shelf.fresh_at_start, now)
    for order in range(0, len(shelf.orders_at_start), 2):
        expect(shelf, shelf.orders_at_start[order], shelf.orders_at_start[order + 1])
    if shelf.mode == STREAM:
        note_supply_gap(shelf, await_supply(shelf, now))
    elif shelf.mode == PRODUCTION:
        shelf.work_left = after(now, draw(shelf.supply), shelf.ticks)
    for customers in shelf.classes:
        customers.due = now if customers.counted else first_arrival(shelf, customers, now)
    shelf.next_demand = first_due(shelf)
    for charity in shelf.charities:
        charity.due = after(now, draw(charity.gaps), shelf.ticks)
        shelf.next_pickup = min(shelf.next_pickup, charity.due)
    reschedule(shelf)


@called
def _read_totals(shop: ShopState, mark: int) -> None:
    now = shop.marks[mark]
    for shelf in shop.shelves:
        shelf.backorder_time = shelf.owed_time + shelf.backorders * (
            (now - shelf.backorders_changed) / shelf.ticks
        )
        shelf.labels = shelf.labels_gone
        for grade in shelf.grades:
            grade.stock_time = (grade.unit_ticks + grade.units * float(now - grade.changed)) / shelf.ticks
            for place in range(grade.queue.head, grade.queue.tail if len(shelf.cutoffs) else 0):
                shelf.labels += grade.queue.lots[place].units * labels_on(shelf, grade.queue.lots[place], now)
    for column in range(len(shop.totals)):
        shop.rows[mark * shop.row_width + column] = shop.totals[column][0]
    if shop.has_controls:
        request(shop, CONTROLS, mark)
