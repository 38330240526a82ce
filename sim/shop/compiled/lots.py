"""The units on the shelf in the compiled engine. Mirrors `shop.stock`."""

from __future__ import annotations

from perishsim.sim.clock import AGEING, NEVER, remaining_life
from perishsim.sim.shop.compiled import heap
from perishsim.sim.shop.compiled.compiling import index, inlined, shift
from perishsim.sim.shop.compiled.memory import Memory


@inlined
def _account(m: Memory, grade: int, change: int) -> None:
    shop, row = m.shop[0], m.grades[grade]
    row.stock_time += m.levels[grade] * float(shop.now - row.changed)
    row.changed = shop.now
    m.levels[grade] += change
    shop.on_hand += change


@inlined
def number_of(m: Memory, grade: int, slot: int) -> int:
    """How many units of the grade are older than this one."""
    head, serial = m.grades[grade].head, m.serials[slot]
    number, span = 0, m.levels[grade] + 1
    while span > 1:
        half = span >> 1
        number += half * (m.serials[m.queues[grade, index(head + number + half - 1)]] < serial)
        span -= half
    return number


@inlined
def slot_of(m: Memory, grade: int, number: int) -> int:
    return index(m.queues[grade, index(m.grades[grade].head + number)])


@inlined
def add(m: Memory, grade: int, slot: int) -> None:
    shop, row, queue, size = m.shop[0], m.grades[grade], m.queues[grade], m.levels[grade]
    if row.head + size == len(queue):
        shift(queue, row.head, size, -index(row.head))
        row.head = 0
    number = size
    if grade > 0 and not shop.in_order:
        number = number_of(m, grade, slot)
        shift(queue, row.head + number, size - number, 1)
    queue[index(row.head + number)] = slot
    leaves = m.leaves[slot, grade]
    shop.due[AGEING] = min(shop.due[AGEING], leaves * 8 + AGEING)
    if not shop.in_order:
        # Older grades move first at one instant, and within a grade the oldest unit.
        heap.push(m.heaps[0], m.places[0], shop.on_hand, leaves, m.serials[slot] - (grade << 48), slot)
        if shop.picks_by_expiry:
            heap.push(
                m.heaps[1 + grade], m.places[1 + grade], size, m.leaves[slot, -1], m.serials[slot], slot
            )
    _account(m, grade, 1)


@inlined
def take(m: Memory, grade: int, number: int) -> int:
    shop, row, queue, size = m.shop[0], m.grades[grade], m.queues[grade], m.levels[grade]
    slot = slot_of(m, grade, number)
    if number == 0:
        row.head += 1
    elif 2 * number < size - 1:
        shift(queue, row.head, number, 1)
        row.head += 1
    elif number < size - 1:
        shift(queue, row.head + number + 1, size - number - 1, -1)
    if not shop.in_order:
        heap.remove(m.heaps[0], m.places[0], shop.on_hand, m.places[0, slot])
        if shop.picks_by_expiry:
            heap.remove(m.heaps[1 + grade], m.places[1 + grade], size, m.places[1 + grade, slot])
    _account(m, grade, -1)
    return slot


@inlined
def next_to_move(m: Memory) -> tuple[int, int, int]:
    """The tick, grade and slot of the next unit to leave its grade."""
    tick, grade, slot = NEVER, 0, 0
    if m.shop[0].in_order:
        for each in range(len(m.levels)):
            if m.levels[each] and m.leaves[slot_of(m, each, 0), each] <= tick:
                grade, slot = each, slot_of(m, each, 0)
                tick = m.leaves[slot, each]
    elif m.shop[0].on_hand:
        top = m.heaps[0, 0]
        tick, grade, slot = top.tick, index(-(top.tie >> 48)), top.item
    return tick, grade, slot


@inlined
def first_to_expire(m: Memory, grade: int) -> int:
    if not m.shop[0].picks_by_expiry:
        return -1
    return 0 if m.shop[0].in_order else number_of(m, grade, m.heaps[1 + grade, 0].item)


@inlined
def release(m: Memory, slot: int) -> None:
    """A unit has left the shop: book its labels and free its slot."""
    shop = m.shop[0]
    if len(m.cutoffs):
        life = remaining_life(m.leaves[slot, -1], shop.now, shop.ticks)
        for each in range(len(m.cutoffs)):
            shop.labels += life <= m.cutoffs[each]
    m.free[shop.free_slots] = slot
    shop.free_slots += 1
