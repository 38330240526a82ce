"""What each event does to one product in the kernel. Mirrors `reference/product_shelf.py`, step for step."""

from __future__ import annotations

from perishsim.parameters import MAX_STOCK
from perishsim.sim.clock import AGEING, COUNT, DELIVERY, DEMAND, DONATION, NEVER, REVIEW, SWITCH, after
from perishsim.sim.shop.cases import delivered_units, in_cases
from perishsim.sim.shop.compiled.checked_answers import ask_gift, ask_order, regular_price
from perishsim.sim.shop.compiled.compiling import called, inlined
from perishsim.sim.shop.compiled.lot_queue import join
from perishsim.sim.shop.compiled.numba_internals import quotient
from perishsim.sim.shop.compiled.requests import ENDLESS_ORDERS, TOO_MUCH_STOCK, after_next, draw, request
from perishsim.sim.shop.compiled.state import (
    DAYS_KEPT,
    ORDERS,
    PRODUCTION,
    STREAM,
    GradeState,
    LotState,
    ShelfState,
)
from perishsim.sim.shop.compiled.stock_keeping import add_lot, new_lot, next_to_move, recycle, remove, take
from perishsim.sim.shop.compiled.surprise_sums import note_supply_gap
from perishsim.sim.shop.compiled.tournament import seat
from perishsim.sim.shop.faults import MAX_ORDERS_AT_ONCE

RANKS = 8


@called
def reschedule(shelf: ShelfState) -> None:
    """Enter the shelf's next event among the others', as its tick times `RANKS` plus its rank."""
    shop = shelf.shop
    key = min(RANKS * shelf.next_move + AGEING, RANKS * shelf.next_count + COUNT)
    key = min(key, min(RANKS * shelf.next_delivery + DELIVERY, RANKS * shelf.next_review + REVIEW))
    key = min(key, min(RANKS * shelf.next_demand + DEMAND, RANKS * shelf.next_pickup + DONATION))
    if shop.switchers and shelf is shop.door:
        key = min(key, RANKS * shop.now + SWITCH)
    seat(shop, shop.by_next_event, shelf.number, key, shelf.number, shelf.number)


@inlined
def changed(shelf: ShelfState, now: int) -> None:
    if shelf.continuous:
        shelf.next_review = now
        if not shelf.shop.head_start:
            reschedule(shelf)


# Supply.


@inlined
def review(shelf: ShelfState, now: int) -> None:
    producing, wanted = shelf.mode == PRODUCTION, 0
    outstanding = shelf.pipeline.tail - shelf.pipeline.head
    if shelf.on_hand < shelf.capacity if producing else outstanding < shelf.max_outstanding:
        wanted = ask_order(shelf)
    if producing:
        if shelf.working:
            shelf.work_left = shelf.next_delivery - now
        shelf.working = wanted > 0
        shelf.next_delivery = min(now + shelf.work_left, NEVER) if wanted else NEVER
    elif wanted:
        units = in_cases(wanted, shelf.case, shelf.lift, shelf.least, shelf.most)
        if units:
            _order(shelf, units, now)
            if shelf.repeats:
                return  # still due now
    shelf.next_review = NEVER if shelf.continuous else after_next(now, shelf.reviews, shelf.ticks)


@inlined
def _order(shelf: ShelfState, units: int, now: int) -> None:
    shop = shelf.shop
    if shelf.burst_tick != now:
        shelf.burst_tick, shelf.burst_orders, shelf.burst_units = now, 0, 0
    shelf.burst_orders += 1
    shelf.burst_units += units
    if shelf.burst_orders > MAX_ORDERS_AT_ONCE or shelf.burst_units > 2 * MAX_STOCK:
        request(shop, ENDLESS_ORDERS, shelf.number)
    shelf.orders += 1
    if shop.joint_orders:
        shop.order_instants += shop.last_order < now
        shop.last_order = now
    day = (shop.first_weekday + quotient(now, shop.ticks)) % 7 if len(shelf.lead_times) > 1 else 0
    expect(shelf, units, after_next(now, shelf.lead_times[day], shelf.ticks))


@inlined
def expect(shelf: ShelfState, units: int, due: int) -> None:
    join(shelf.shop, shelf.pipeline, new_lot(shelf, due, units))
    shelf.next_delivery = min(shelf.next_delivery, due)
    shelf.on_order += units
    if shelf.on_order > MAX_STOCK:
        request(shelf.shop, TOO_MUCH_STOCK, shelf.number)


@inlined
def deliver(shelf: ShelfState, now: int) -> None:
    units, gap = 1, 0.0
    if shelf.mode == STREAM:
        gap = await_supply(shelf, now)
    elif shelf.mode == ORDERS:
        pipeline = shelf.pipeline
        order = pipeline.lots[pipeline.head]
        pipeline.head += 1
        shelf.next_delivery = pipeline.lots[pipeline.head].serial if pipeline.head < pipeline.tail else NEVER
        shelf.on_order -= order.units
        units = order.units if shelf.in_full else delivered_units(order.units, draw(shelf.shares))
        recycle(shelf, order)
    else:
        shelf.working, shelf.work_left = False, after(0, draw(shelf.supply), shelf.ticks)
        shelf.next_delivery = NEVER
    shelf.shop.events += 1
    shelf.supplied += units
    shelf.met_by_supply += shelf.on_hand
    shelve(shelf, _fill_backorders(shelf, units, now) if shelf.backorders else units, now)
    note_supply_gap(shelf, gap)


@inlined
def await_supply(shelf: ShelfState, now: int) -> float:
    """Gives the gap until the stream's next unit."""
    gap = draw(shelf.supply)
    shelf.next_delivery = after(now, gap, shelf.ticks)
    return gap


@called
def _fill_backorders(shelf: ShelfState, units: int, now: int) -> int:
    """Gives the units left over."""
    while shelf.backorders and units:
        batch = min(shelf.backorders, units) if shelf.same_price_for_a_lot else 1
        _book_sale(shelf, shelf.grades[0], batch, regular_price(shelf), now)
        shelf.backfilled += batch
        _owe(shelf, -batch, now)
        units -= batch
    return units


@inlined
def shelve(shelf: ShelfState, units: int, now: int) -> None:
    while units:
        shelf.serial += 1
        lot, tick = new_lot(shelf, shelf.serial, units if shelf.whole_lots else 1), now
        for grade in shelf.grades:
            tick = after_next(tick, grade.lives, shelf.ticks)
            lot.leaves[grade.number] = tick
        lot.delivered, lot.expiry = now, tick
        units -= lot.units
        add_lot(shelf, shelf.grades[0], lot, now)
    changed(shelf, now)


# The ways off the shelf.


@inlined
def sell(shelf: ShelfState, lot: LotState, units: int, price: float, now: int) -> None:
    shelf.age_sold += units * ((now - lot.delivered) / shelf.ticks)
    remove(shelf, lot, units, now)
    _book_sale(shelf, lot.grade, units, price, now)
    if shelf.shop.keeps_diaries and not shelf.on_hand:
        write_diary(shelf, now, 0, 1)
    changed(shelf, now)


@inlined
def fall_short(
    shelf: ShelfState, units: int, price: float, backorder: bool, emergency: bool, now: int
) -> None:
    shop = shelf.shop
    shelf.shortage += units
    today = quotient(now, shop.ticks)
    shelf.stockouts += shelf.last_stockout < today
    shop.any_stockouts += shop.stockout_days[today % DAYS_KEPT] < today
    shelf.last_stockout = shop.stockout_days[today % DAYS_KEPT] = today
    if backorder:
        _owe(shelf, units, now)
        changed(shelf, now)
    elif emergency:
        shelf.emergency += units
        _book_sale(shelf, shelf.grades[0], units, price, now)


@inlined
def age(shelf: ShelfState, now: int) -> None:
    """Sales need not move this event, so it may find that the lot it was set for has gone."""
    while True:
        tick, lot = next_to_move(shelf)
        if tick != now:
            shelf.next_move = tick
            return
        units, older = lot.units, lot.grade.number + 1
        shelf.shop.events += units
        if older == len(shelf.grades):
            shelf.expired += units
            remove(shelf, lot, units, now)
        else:
            _move_on(shelf, lot, now)
        changed(shelf, now)


@called
def _move_on(shelf: ShelfState, lot: LotState, now: int) -> None:
    units = lot.units
    take(shelf, lot, units, now)
    lot.units = units
    add_lot(shelf, shelf.grades[lot.grade.number + 1], lot, now)


@called
def give(shelf: ShelfState, now: int) -> None:
    number = 0
    while shelf.charities[number].due > now:
        number += 1
    shelf.shop.events += 1
    charity, grade = shelf.charities[number], ask_gift(shelf, number)
    if grade >= 0:
        queue = shelf.grades[grade].queue
        remove(shelf, queue.lots[queue.head], 1, now)
        shelf.donated += 1
        shelf.rewards += charity.rewards[grade]
        changed(shelf, now)
    charity.due, shelf.next_pickup = after(now, draw(charity.gaps), shelf.ticks), NEVER
    for each in shelf.charities:
        shelf.next_pickup = min(shelf.next_pickup, each.due)


# The books.


@inlined
def count(shelf: ShelfState, now: int) -> None:
    shelf.backorder_counted += shelf.backorders
    for grade in shelf.grades:
        grade.stock_counted += grade.units
    shelf.next_count = now + shelf.shop.ticks
    if shelf.calendar:
        changed(shelf, now)


@inlined
def _book_sale(shelf: ShelfState, grade: GradeState, units: int, price: float, now: int) -> None:
    grade.sales += units
    shelf.takings += units * price
    if shelf.shop.keeps_diaries:
        write_diary(shelf, now, units, 0)


@called
def write_diary(shelf: ShelfState, now: int, sold: int, sold_out: int) -> None:
    diary, today = shelf.diary, now // shelf.shop.ticks
    page = 3 * (today % DAYS_KEPT)
    if diary[page] != today:
        diary[page], diary[page + 1], diary[page + 2] = today, 0, 0
    diary[page + 1] += sold
    diary[page + 2] |= sold_out


@inlined
def _owe(shelf: ShelfState, change: int, now: int) -> None:
    shelf.owed_time += shelf.backorders * ((now - shelf.backorders_changed) / shelf.ticks)
    shelf.backorders_changed = now
    shelf.backorders += change
