"""What each event does in the compiled engine. Mirrors `shop.shop`, step for step.

A step uses at most one draw from each source and one free slot, so that the kernel can return to
Python for more between any two steps.
"""

from __future__ import annotations

import math

from perishsim.parameters import MAX_STOCK
from perishsim.policies.views import Offer, Pickup, Shelf
from perishsim.sim.clock import (
    AGEING,
    COUNT,
    DELIVERY,
    DEMAND,
    DONATION,
    NEVER,
    REVIEW,
    after,
    remaining_life,
)
from perishsim.sim.shop.compiled import heap, lots, memory
from perishsim.sim.shop.compiled.compiled_rules import (
    CompiledUnits,
    ask_donate,
    ask_order,
    ask_pick,
    ask_price,
)
from perishsim.sim.shop.compiled.compiling import address, called, index, inlined
from perishsim.sim.shop.compiled.memory import Memory
from perishsim.sim.shop.faults import MAX_ORDERS_AT_ONCE
from perishsim.sim.shop.setup import CUSTOMERS, LEAD_TIMES, LIVES, REVIEWS, SIZES, SUPPLY, VALUATIONS


@inlined
def _stop(m: Memory, status: int) -> None:
    # Faults have the highest numbers, so a request for more draws cannot hide one.
    m.shop[0].status = max(m.shop[0].status, status)


@inlined
def _reject(m: Memory, status: int, answer: float) -> None:
    m.shop[0].answer = answer
    _stop(m, status)


@inlined
def _draw(m: Memory, source: int) -> float:
    cursor = m.cursors[source]
    value: float = m.draws[source, cursor.at]
    cursor.at += cursor.step
    if cursor.at == cursor.end:
        _stop(m, memory.DRAWS_USED)
    return value


@inlined
def _next_tick(m: Memory, source: int) -> int:
    return after(m.shop[0].now, _draw(m, source), m.shop[0].ticks)


@inlined
def _set_due(m: Memory, rank: int, tick: int) -> None:
    m.shop[0].due[rank] = tick * 8 + rank


@inlined
def _changed(m: Memory) -> None:
    if m.shop[0].continuous:
        _set_due(m, REVIEW, m.shop[0].now)


@inlined
def _view(m: Memory) -> Shelf:
    shop = m.shop[0]
    if shop.now >= shop.period_end:
        shop.period_number = shop.now // shop.period
        shop.period_end = (shop.period_number + 1) * shop.period
    now = shop.now / shop.ticks
    return Shelf(
        now, shop.period_number, m.seen_levels, shop.on_hand, shop.on_order, shop.outstanding, shop.backorders
    )


@inlined
def _price(m: Memory, shelf: Shelf, offer: Offer) -> float:
    answer: float = ask_price(m.shop[0].price, (m.pricing, shelf, offer))
    if not 0 <= answer < math.inf:
        _reject(m, memory.BAD_PRICE, answer)
    return answer


@inlined
def _regular_price(m: Memory) -> float:
    return _price(m, _view(m), Offer(0, 0.0, math.inf if m.shop[0].prices_by_expiry else math.nan))


@inlined
def _is_whole(answer: float, low: int, high: int) -> bool:
    return low <= answer <= high and answer == int(answer)


@inlined
def _owe(m: Memory, change: int) -> None:
    shop = m.shop[0]
    shop.backorder_time += shop.backorders * ((shop.now - shop.backorders_changed) / shop.ticks)
    shop.backorders_changed = shop.now
    shop.backorders += change


@called
def _overflow(m: Memory, grade: int) -> None:
    while m.levels[grade] == 0:
        grade -= 1
    lots.release(m, lots.take(m, grade, 0))
    m.shop[0].overflow += 1


@inlined
def _place(m: Memory, grade: int, slot: int) -> None:
    lots.add(m, grade, slot)
    if m.levels[grade] > m.grades[grade].capacity:
        _overflow(m, grade)


@inlined
def start(m: Memory) -> None:
    shop = m.shop[0]
    shop.started = True
    _set_due(m, DEMAND, _next_tick(m, CUSTOMERS))
    if shop.mode == memory.STREAM:
        _set_due(m, DELIVERY, _next_tick(m, SUPPLY))
    elif shop.mode == memory.PRODUCTION:
        shop.work_left = _next_tick(m, SUPPLY)
    for charity in range(len(m.pickups)):
        m.pickups[charity] = _next_tick(m, LIVES + 2 * len(m.levels) + charity)
        shop.due[DONATION] = min(shop.due[DONATION], m.pickups[charity] * 8 + DONATION)


@inlined
def age(m: Memory) -> None:
    """Sales do not move this event, so it may find that the unit it was set for has gone."""
    shop = m.shop[0]
    tick, grade, slot = lots.next_to_move(m)
    if tick == shop.now:
        shop.events += 1
        lots.take(m, grade, 0 if shop.in_order else lots.number_of(m, grade, slot))
        if grade + 1 == len(m.levels):
            lots.release(m, slot)
            shop.expired += 1
        else:
            _place(m, grade + 1, slot)
        _changed(m)
        tick = lots.next_to_move(m)[0]
    _set_due(m, AGEING, tick)


@inlined
def count(m: Memory) -> None:
    shop = m.shop[0]
    shop.backorder_counted += shop.backorders
    for grade in range(len(m.levels)):
        m.grades[grade].stock_counted += m.levels[grade]
    if shop.calendar:
        _changed(m)
    _set_due(m, COUNT, after(shop.now, 1.0, shop.ticks))


@inlined
def deliver(m: Memory) -> None:
    shop = m.shop[0]
    shop.arriving = 1
    if shop.mode == memory.STREAM:
        _set_due(m, DELIVERY, _next_tick(m, SUPPLY))
    elif shop.mode == memory.PRODUCTION:
        shop.working, shop.work_left = False, after(0, _draw(m, SUPPLY), shop.ticks)
        _set_due(m, DELIVERY, NEVER)
    else:
        shop.arriving = m.deliveries[0].item
        heap.remove(m.deliveries, None, shop.outstanding, 0)
        shop.on_order -= shop.arriving
        shop.outstanding -= 1
        _set_due(m, DELIVERY, m.deliveries[0].tick if shop.outstanding else NEVER)
    shop.events += 1
    shop.supplied += shop.arriving
    shop.met_by_supply += shop.on_hand
    _changed(m)


@inlined
def receive_one(m: Memory) -> None:
    shop = m.shop[0]
    shop.arriving -= 1
    if shop.backorders:
        shop.takings += _regular_price(m)
        shop.backfilled += 1
        m.grades[0].sales += 1
        _owe(m, -1)
        return
    shop.free_slots -= 1
    slot = index(m.free[shop.free_slots])
    shop.serial += 1
    m.serials[slot], m.delivered[slot] = shop.serial, shop.now
    tick = shop.now
    for grade in range(len(m.levels)):
        tick = after(tick, _draw(m, LIVES + grade), shop.ticks)
        m.leaves[slot, grade] = tick
    _place(m, 0, slot)
    if shop.on_hand > shop.capacity:
        _overflow(m, len(m.levels) - 1)
    if shop.on_hand > MAX_STOCK:
        _stop(m, memory.TOO_MUCH_STOCK)
    if shop.free_slots == 0:
        _stop(m, memory.FULL)


@inlined
def review(m: Memory) -> None:
    shop = m.shop[0]
    producing, quantity = shop.mode == memory.PRODUCTION, 0
    if shop.on_hand < shop.capacity if producing else shop.outstanding < shop.max_outstanding:
        answer = ask_order(shop.order, (m.ordering, _view(m)))
        if _is_whole(answer, 0, MAX_STOCK):
            quantity = int(answer)
        else:
            _reject(m, memory.BAD_ORDER, answer)
    if producing:
        _switch(m, quantity > 0)
    elif quantity:
        _place_order(m, quantity)
        if shop.repeats:
            return  # still due now
    _set_due(m, REVIEW, NEVER if shop.continuous else _next_tick(m, REVIEWS))


@inlined
def _switch(m: Memory, on: bool) -> None:
    shop = m.shop[0]
    if shop.working:
        shop.work_left = (shop.due[DELIVERY] >> 3) - shop.now
    shop.working = on
    _set_due(m, DELIVERY, min(shop.now + shop.work_left, NEVER) if on else NEVER)


@inlined
def _place_order(m: Memory, quantity: int) -> None:
    shop = m.shop[0]
    if shop.burst_tick != shop.now:
        shop.burst_tick, shop.burst_orders, shop.burst_units = shop.now, 0, 0
    shop.burst_orders += 1
    shop.burst_units += quantity
    shop.orders += 1
    heap.push(m.deliveries, None, shop.outstanding, _next_tick(m, LEAD_TIMES), int(shop.orders), quantity)
    shop.on_order += quantity
    shop.outstanding += 1
    _set_due(m, DELIVERY, m.deliveries[0].tick)
    if shop.burst_orders > MAX_ORDERS_AT_ONCE or shop.burst_units > 2 * MAX_STOCK:
        _stop(m, memory.ENDLESS_ORDERS)
    elif shop.on_order > MAX_STOCK:
        _stop(m, memory.TOO_MUCH_STOCK)
    elif shop.outstanding == len(m.deliveries):
        _stop(m, memory.FULL)


@inlined
def greet(m: Memory) -> None:
    shop = m.shop[0]
    shop.events += 1
    shop.customers += 1
    shop.valuation, shop.wanted = _draw(m, VALUATIONS), int(_draw(m, SIZES))
    shop.met_by_buyers += shop.on_hand * (shop.valuation >= shop.buying_level)
    _set_due(m, DEMAND, _next_tick(m, CUSTOMERS))


@inlined
def sell_one(m: Memory) -> None:
    shop = m.shop[0]
    if shop.on_hand == 0:
        _turn_away(m)
        return
    shelf = _view(m)
    best_grade, best_number, best_surplus, best_price, best_age = 0, 0, -math.inf, 0.0, 0.0
    for rank in range(len(m.levels)):
        grade = index(m.grades[rank].preferred)
        if m.levels[grade] == 0:
            continue
        number = _pick(m, grade)
        slot = lots.slot_of(m, grade, number)
        life = remaining_life(m.leaves[slot, -1], shop.now, shop.ticks) if shop.prices_by_expiry else math.nan
        offer = Offer(grade, (shop.now - m.delivered[slot]) / shop.ticks, life)
        asked, quality = _price(m, shelf, offer), m.grades[grade].quality
        surplus = shop.valuation * quality - asked
        cheaper = (
            (shop.valuation == math.inf) & (quality == m.grades[best_grade].quality) & (asked < best_price)
        )
        if (surplus > best_surplus) | cheaper:
            best_grade, best_number, best_surplus, best_price, best_age = (
                grade,
                number,
                surplus,
                asked,
                offer.age,
            )
    best_grade = index(best_grade)
    if best_surplus < 0 or shop.status >= memory.BAD_PRICE:
        shop.wanted = 0
        return
    lots.release(m, lots.take(m, best_grade, best_number))
    m.grades[best_grade].sales += 1
    shop.takings += best_price
    shop.age_sold += best_age
    shop.wanted -= 1
    _changed(m)


@inlined
def _pick(m: Memory, grade: int) -> int:
    shop, size = m.shop[0], m.levels[grade]
    chance = _draw(m, LIVES + len(m.levels) + grade)
    slots, delivered = address(m.queues[grade], m.grades[grade].head), address(m.delivered, 0)
    first = lots.first_to_expire(m, grade)
    units = CompiledUnits(grade, size, first, chance, shop.now, shop.ticks, slots, delivered)
    answer = ask_pick(shop.pick, (m.issuing, units))
    # The processor can guess this branch and go on, where converting the answer would make it wait.
    if answer == 0:
        return 0
    if _is_whole(answer, 0, size - 1):
        return int(answer)
    _reject(m, memory.BAD_PICK, answer)
    return 0


@inlined
def _turn_away(m: Memory) -> None:
    shop = m.shop[0]
    if shop.valuation * m.grades[0].quality - _regular_price(m) >= 0:
        shop.shortage += shop.wanted
        if shop.backordering:
            _owe(m, shop.wanted)
            _changed(m)
    shop.wanted = 0


@called
def give(m: Memory) -> None:
    shop, charity = m.shop[0], 0
    while m.pickups[charity] > shop.now:
        charity += 1
    shop.events += 1
    answer = ask_donate(shop.donate, (m.donation, _view(m), Pickup(charity, m.rewards[charity])))
    if answer != -1:
        grade = int(answer)
        if (
            _is_whole(answer, 0, len(m.levels) - 1)
            and m.levels[grade]
            and not math.isnan(m.rewards[charity, grade])
        ):
            lots.release(m, lots.take(m, grade, 0))
            shop.donated += 1
            shop.rewards += m.rewards[charity, grade]
            _changed(m)
        else:
            _reject(m, memory.BAD_GIFT, answer)
    m.pickups[charity] = _next_tick(m, LIVES + 2 * len(m.levels) + charity)
    soonest = NEVER
    for each in range(len(m.pickups)):
        soonest = min(soonest, m.pickups[each])
    _set_due(m, DONATION, soonest)
