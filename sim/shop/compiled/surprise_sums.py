"""The sums that `conditioning` needs, in the kernel. Mirrors `reference/surprise_log.py`."""

from __future__ import annotations

from typing import Any

from perishsim.sim.shop.compiled.compiling import called, inlined
from perishsim.sim.shop.compiled.state import ClassState, ShelfState
from perishsim.sim.shop.conditioning import stratum_of, surprises


@called
def note_count(shelf: ShelfState, customers: ClassState, wanted: int, now: int) -> None:
    expected: Any = customers.expected
    if not expected.levels:
        return
    today, queue, expiring = now // shelf.shop.ticks, shelf.grades[0].queue, 0
    place = queue.head
    while place < queue.tail and queue.lots[place].expiry <= now + shelf.shop.ticks:
        expiring += queue.lots[place].units
        place += 1
    shortage, stockout, expiry = surprises(expected, today, wanted, shelf.on_hand, expiring)
    customers.shortage_surprise += shortage
    customers.stockout_surprise += stockout * (shelf.last_stockout < today)
    customers.expiry_surprise += expiry


@inlined
def note_gap(shelf: ShelfState, customers: ClassState, gap: float) -> None:
    expected = customers.expected
    if expected.units_per_time:
        note_flow(shelf, expected.units_per_time * gap - expected.basket * expected.buying_share)


@inlined
def note_supply_gap(shelf: ShelfState, gap: float) -> None:
    if shelf.shop.supply_rate:
        note_flow(shelf, 1 - shelf.shop.supply_rate * gap)


@inlined
def note_flow(shelf: ShelfState, units: float) -> None:
    shop = shelf.shop
    shop.strata[stratum_of(shelf.on_hand, shop.strata_per_unit)].flow += units
