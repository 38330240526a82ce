"""The kernel's questions to policies, with every answer checked. Mirrors `reference/decisions.py`."""

from __future__ import annotations

import math

from perishsim.parameters import MAX_STOCK
from perishsim.sim.clock import remaining_life
from perishsim.sim.shop.compiled.compiled_rules import call_donate, call_order, call_pick, call_price
from perishsim.sim.shop.compiled.compiling import called, inlined
from perishsim.sim.shop.compiled.lot_queue import lot_of
from perishsim.sim.shop.compiled.requests import NONSENSE, draw, request
from perishsim.sim.shop.compiled.state import (
    OLDEST,
    YOUNGEST,
    GradeState,
    LotQueue,
    LotState,
    Rule,
    ShelfState,
)
from perishsim.sim.shop.compiled.stock_keeping import first_to_expire, labels_on


@called
def _reject(shelf: ShelfState, answer: float) -> None:
    shelf.shop.answer = answer
    request(shelf.shop, NONSENSE, shelf.number)


@inlined
def _whole(shelf: ShelfState, answer: float, low: int, high: int) -> int:
    if not (low <= answer <= high and answer == int(answer)):
        _reject(shelf, answer)
    return int(answer)


@inlined
def ask_order(shelf: ShelfState) -> int:
    rule = shelf.ordering
    shelf.shop.asked = rule.number
    return _whole(shelf, call_order(rule.code, (rule, shelf)), 0, MAX_STOCK)


@inlined
def _ask_price(shelf: ShelfState, grade: int, age: float, life: float) -> float:
    rule = shelf.pricing
    shelf.shop.asked = rule.number
    answer = call_price(rule.code, (rule, shelf, grade, age, life if rule.sees_expiry else math.nan))
    if not 0 <= answer < math.inf:
        _reject(shelf, answer)
    return answer


@inlined
def price_of(grade: GradeState, lot: LotState, now: int) -> float:
    shelf = grade.shelf
    if shelf.listed_prices:
        return grade.prices[labels_on(shelf, lot, now)]
    age, life = (now - lot.delivered) / shelf.ticks, remaining_life(lot.expiry, now, shelf.ticks)
    return _ask_price(shelf, grade.number, age, life)


@inlined
def regular_price(shelf: ShelfState) -> float:
    return shelf.grades[0].prices[0] if shelf.listed_prices else _ask_price(shelf, 0, 0.0, math.inf)


@inlined
def ask_pick(rule: Rule, grade: GradeState, queue: LotQueue, size: int) -> LotState:
    """The lot of the unit that is offered, from `size` units in a queue."""
    if rule.takes == OLDEST:
        return queue.lots[queue.head]
    if rule.takes == YOUNGEST:
        return queue.lots[queue.tail - 1]
    chance = draw(grade.chances) if rule.uses_chance else math.nan
    first = first_to_expire(grade, queue) if rule.sees_expiry else -1
    grade.shelf.shop.asked = rule.number
    answer = call_pick(rule.code, (rule, grade, queue, size, first, chance))
    return lot_of(queue, size, _whole(grade.shelf, answer, 0, size - 1))


@inlined
def ask_gift(shelf: ShelfState, charity: int) -> int:
    rule = shelf.donation
    if not rule.code:
        return -1
    shelf.shop.asked = rule.number
    answer = call_donate(rule.code, (rule, shelf, charity))
    grade = _whole(shelf, answer, -1, len(shelf.grades) - 1)
    if grade >= 0 and (not shelf.grades[grade].units or math.isnan(shelf.charities[charity].rewards[grade])):
        _reject(shelf, answer)
    return grade
