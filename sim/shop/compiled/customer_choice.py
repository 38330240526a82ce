"""What a customer does in the kernel. Mirrors `reference/customers.py`, step for step."""

from __future__ import annotations

from perishsim.parameters import MAX_STOCK
from perishsim.sim.clock import NEVER, after
from perishsim.sim.model.rule_of_sale import pays, preference
from perishsim.sim.shop.compiled.checked_answers import ask_pick, price_of, regular_price
from perishsim.sim.shop.compiled.compiling import called, inlined
from perishsim.sim.shop.compiled.lot_queue import join
from perishsim.sim.shop.compiled.numba_internals import address_of, pointer_to
from perishsim.sim.shop.compiled.records import fields_of
from perishsim.sim.shop.compiled.requests import TOO_MANY_SWITCHERS, allocate, draw, request
from perishsim.sim.shop.compiled.shelf_events import fall_short, reschedule, sell, write_diary
from perishsim.sim.shop.compiled.state import (
    OLDEST,
    Aisle,
    ClassState,
    GradeState,
    LotState,
    ShelfState,
    ShopState,
    SwitcherState,
)
from perishsim.sim.shop.compiled.stock_keeping import labels_on
from perishsim.sim.shop.compiled.surprise_sums import note_count, note_flow, note_gap

_lot_at, _switcher_at = pointer_to(LotState), pointer_to(SwitcherState)
_SWITCHER_WORDS = len(fields_of(SwitcherState))


@inlined
def next_customer(home: ShelfState, now: int) -> None:
    """Serve the first class that is due: one customer, or all who are waiting if they are alike."""
    classes, number = home.classes, 0
    while classes[number].due > now:
        number += 1
    customers, waiting = classes[number], 1
    gap = 0.0
    if customers.counted:
        waiting = customers.waiting
        if not waiting:
            waiting = int(draw(customers.arrivals))
            if home.shop.conditioning:
                note_count(home, customers, waiting, now)
    else:
        # First, so that the processor knows the next event by the time this one is done.
        gap = draw(customers.arrivals)
        customers.due = after(now, gap, home.ticks)
    if waiting:
        waiting -= _serve(home, customers, waiting if customers.as_one else 1, now)
    if customers.counted:
        customers.waiting, customers.due = waiting, now if waiting else now + home.shop.ticks
    elif home.shop.conditioning:
        note_gap(home, customers, gap)
    home.next_demand = customers.due if len(classes) == 1 else first_due(home)


@inlined
def first_arrival(home: ShelfState, customers: ClassState, now: int) -> int:
    gap = draw(customers.arrivals)
    if home.shop.conditioning:
        note_gap(home, customers, gap)
    return after(now, gap, home.ticks)


@inlined
def first_due(home: ShelfState) -> int:
    due = NEVER
    for customers in home.classes:
        due = min(due, customers.due)
    return due


@inlined
def _serve(home: ShelfState, customers: ClassState, count: int, now: int) -> int:
    """Gives how many fewer now wait."""
    valuation = draw(customers.valuations)
    home.shop.events += count
    customers.customers += count
    home.customers += count
    home.met_by_buyers += float(count) * (home.on_hand * (valuation >= customers.buying_level))
    if home.shop.conditioning:
        expected = customers.expected
        note_flow(home, expected.basket * (expected.buying_share - (valuation >= customers.buying_level)))
    wanted = count * int(draw(customers.sizes))
    if customers.has_no_choice:
        _take_or_leave(home, customers, valuation, wanted, now)
    else:
        wanted = _buy(customers, customers.aisle, valuation, wanted, now)
        if wanted and not (len(customers.substitutes) and _switches(customers, valuation, wanted)):
            _go_without(customers, valuation, wanted, now)
    if customers.buyers_at and not pays(valuation, home.grades[0].quality, customers.buyers_at):
        return 0
    return count


@inlined
def _take_or_leave(home: ShelfState, customers: ClassState, valuation: float, wanted: int, now: int) -> None:
    """What `_buy` and `_go_without` come to when there is one offer, from one end of one grade."""
    grade, oldest = home.grades[0], customers.aisle.facings[0].issuing.takes == OLDEST
    queue = grade.queue
    while wanted and grade.units:
        lot = queue.lots[queue.head if oldest else queue.tail - 1]
        units, price = min(wanted, lot.units), grade.prices[labels_on(home, lot, now)]
        if not pays(valuation, grade.quality, price):
            return
        sell(home, lot, units, price, now)
        customers.served += units
        wanted -= units
    if wanted and pays(valuation, grade.quality, grade.prices[0]):
        fall_short(home, wanted, grade.prices[0], customers.backorders, customers.emergency, now)
        customers.shortage += wanted


@inlined
def _buy(customers: ClassState, aisle: Aisle, valuation: float, wanted: int, now: int) -> int:
    """Buy until satisfied, put off by the price, or out of luck. Gives the units still wanted."""
    while wanted:
        best, best_quality, best_price = _lot_at(0), 0.0, 0.0
        for facing in aisle.facings:
            grade = facing.grade
            if not grade.units:
                continue
            queue, size = grade.queue, grade.units
            if customers.sees_all:
                queue, size = grade.shelf.shop.equals, _gather_best_lots(grade, valuation, now)
            lot = ask_pick(facing.issuing, grade, queue, size)
            quality, price = _quality_of(grade, lot, now), price_of(grade, lot, now)
            if not address_of(best) or preference(valuation, quality, price, best_quality, best_price) > 0:
                best, best_quality, best_price = lot, quality, price
        if not address_of(best) or not pays(valuation, best_quality, best_price):
            break
        units = min(wanted, best.units) if aisle.by_the_lot else 1
        sell(best.grade.shelf, best, units, best_price, now)
        customers.served += units
        wanted -= units
    if wanted and customers.home.shop.keeps_diaries:
        for facing in aisle.facings:
            if not facing.grade.shelf.on_hand:
                write_diary(facing.grade.shelf, now, 0, 1)
    return wanted


@inlined
def _quality_of(grade: GradeState, lot: LotState, now: int) -> float:
    if len(grade.qualities) == 1:
        return grade.quality
    return grade.qualities[min(int((now - lot.delivered) / grade.shelf.ticks), len(grade.qualities) - 1)]


@called
def _gather_best_lots(grade: GradeState, valuation: float, now: int) -> int:
    """Queue in `equals` the lots that a customer who sees them all likes best. Gives their units."""
    shop, size, best_quality, best_price = grade.shelf.shop, 0, 0.0, 0.0
    for place in range(grade.queue.head, grade.queue.tail):
        lot = grade.queue.lots[place]
        quality, price = _quality_of(grade, lot, now), price_of(grade, lot, now)
        verdict = preference(valuation, quality, price, best_quality, best_price) if size else 1
        if verdict > 0:
            shop.equals.head = shop.equals.tail = size = 0
            best_quality, best_price = quality, price
        if verdict >= 0:
            join(shop, shop.equals, lot)
            size += lot.units
    return size


@inlined
def _go_without(customers: ClassState, valuation: float, wanted: int, now: int) -> None:
    """It is a shortage of the empty shelf that they like best, if they would pay its regular price."""
    missed, best_quality, best_price = customers.home, 0.0, 0.0
    for shelf in customers.reach:
        if not shelf.on_hand:
            quality, price = shelf.grades[0].quality, regular_price(shelf)
            if not best_quality or preference(valuation, quality, price, best_quality, best_price) > 0:
                missed, best_quality, best_price = shelf, quality, price
    if best_quality and pays(valuation, best_quality, best_price):
        fall_short(missed, wanted, best_price, customers.backorders, customers.emergency, now)
        customers.shortage += wanted


@called
def _switches(customers: ClassState, valuation: float, wanted: int) -> bool:
    home, shop = customers.home, customers.home.shop
    if home.on_hand:
        return False
    chance = draw(home.switches)
    for aisle in customers.substitutes:
        if chance < aisle.below:
            if shop.switchers >= MAX_STOCK:
                request(shop, TOO_MANY_SWITCHERS, home.number)
            switcher = shop.spare_switcher
            if address_of(switcher):
                shop.spare_switcher = switcher.behind
            else:
                switcher = _switcher_at(allocate(shop, _SWITCHER_WORDS))
            switcher.customers, switcher.aisle = customers, aisle
            switcher.valuation, switcher.wanted = valuation, wanted
            shop.switchers += 1
            if shop.switchers > 1:
                shop.last_switcher.behind = switcher
            else:
                shop.first_switcher = switcher
                reschedule(shop.door)
            shop.last_switcher = switcher
            return True
    return False


@called
def next_switcher(shop: ShopState) -> None:
    switcher = shop.first_switcher
    shop.first_switcher, shop.switchers = switcher.behind, shop.switchers - 1
    switcher.behind, shop.spare_switcher = shop.spare_switcher, switcher
    left = _buy(switcher.customers, switcher.aisle, switcher.valuation, switcher.wanted, shop.now)
    switcher.customers.home.substituted += switcher.wanted - left
    if left:
        _go_without(switcher.customers, switcher.valuation, left, shop.now)
