"""The state of one replication in the SimPy engine, and what each event does to it."""

from __future__ import annotations

from collections.abc import Callable
from math import inf, nan
from typing import Any, NamedTuple

import numpy as np

from perishsim.errors import InputError
from perishsim.parameters import MAX_STOCK
from perishsim.policies.base import trait
from perishsim.policies.views import Offer, Pickup, Shelf
from perishsim.sim.clock import AGEING, REVIEW, after, remaining_life
from perishsim.sim.environment import Alarm, Environment
from perishsim.sim.inputs.streams import generator
from perishsim.sim.shop import faults
from perishsim.sim.shop.reference.decisions import Decisions
from perishsim.sim.shop.reference.inventory import GradeView, Stock, Unit
from perishsim.sim.shop.setup import LIVES, Setup
from perishsim.sim.shop.shop_metrics import TOTALS

_REGULAR = Offer(0, 0.0, inf)
_WORST = -inf
# Builds a named tuple in a third of its constructor's time, which matters once or twice an event.
_make = tuple.__new__


class ShopEvent(NamedTuple):
    """Something that happened, as told to an observer."""

    time: float
    kind: str
    stock: tuple[int, ...]
    """By grade, afterwards."""
    facts: dict[str, Any]


class Shop:
    """A user's process may call `view`, `receive`, `discard`, `random` and `tell`. The rest is internal."""

    def __init__(self, env: Environment, setup: Setup, seed: int, replication: int) -> None:
        scenario, grades = setup.scenario, range(len(setup.qualities))
        self.env, self.setup, self._seeds = env, setup, (seed, replication)
        self.streams = setup.streams(seed, replication)
        self.draws = [stream.one_by_one() for stream in self.streams]
        self.stock = Stock(env, len(grades), setup.in_order)
        self.decide = Decisions(scenario)
        self.observer: Callable[[ShopEvent], None] | None = None
        self.next_move, self.next_review = Alarm(env, AGEING), Alarm(env, REVIEW)
        self.on_order = self.outstanding = self.backorders = 0
        self.totals: dict[str, float] = dict.fromkeys(TOTALS, 0)
        self._sales, self._counted = [0 for _ in grades], [0 for _ in grades]
        self._serial = self._backorders_changed = 0
        self._burst = (0, 0, 0)
        self._lives = self.draws[LIVES : LIVES + len(grades)]
        self._chances = self.draws[LIVES + len(grades) :]
        sees_expiry = trait(scenario.policy.issuing, "sees_expiry")
        self._units = [GradeView(env, self.stock, grade, sees_expiry) for grade in grades]
        self._prices_by_expiry = trait(scenario.pricing, "sees_expiry")
        self._regular = _REGULAR if self._prices_by_expiry else _REGULAR._replace(remaining_life=nan)
        self._cutoffs, self._rewards = scenario.cutoffs, scenario.rewards
        self._preference = [(g, setup.qualities[g], self.stock.grades[g]) for g in setup.preference]
        self._generators: dict[str, np.random.Generator] = {}

    def view(self) -> Shelf:
        """The shop as a policy sees it now."""
        now, stock = self.env.tick, self.stock
        time, period = now / self.env.ticks, now // self.setup.period
        return _make(
            Shelf, (time, period, stock.levels, stock.total, self.on_order, self.outstanding, self.backorders)
        )

    def random(self, name: str) -> np.random.Generator:
        """A seeded generator of its own for each name, which leaves the shop's random numbers alone."""
        if name not in self._generators:
            self._generators[name] = generator(*self._seeds, f"user {name}")
        return self._generators[name]

    def receive(self, quantity: int) -> None:
        """Take in fresh units: they fill backorders first, and the rest go on the shelf."""
        if quantity < 0:
            raise InputError(f"cannot receive {quantity} units")
        totals = self.totals
        totals["events"] += 1
        totals["supplied"] += quantity
        totals["met_by_supply"] += self.stock.total
        filled, overflow = 0, totals["overflow"]
        while self.backorders and filled < quantity:
            totals["takings"] += self.decide.price(self.view(), self._regular)
            totals["backfilled"] += 1
            self._sales[0] += 1
            self._owe(-1)
            filled += 1
        self.shelve(quantity - filled)
        if self.observer:
            overflow = totals["overflow"] - overflow
            self.tell("delivery", quantity=quantity, backorders_filled=filled, overflow=int(overflow))

    def discard(self, quantity: int | None = None) -> int:
        """Throw away that many units (default: all), oldest grade first, as expired. Returns how many."""
        quantity = self.stock.total if quantity is None else max(0, min(quantity, self.stock.total))
        for _ in range(quantity):
            self._waste(self._oldest_grade(), "expired")
        self.changed()
        if self.observer:
            self.tell("discard", quantity=quantity)
        return quantity

    def shelve(self, quantity: int) -> None:
        now, ticks, stock = self.env.tick, self.env.ticks, self.stock
        last = self._serial + quantity
        while self._serial < last:
            self._serial += 1
            leaves, tick = [], now
            for life in self._lives:
                tick = after(tick, life(), ticks)
                leaves.append(tick)
            self._place(Unit(self._serial, now, leaves), 0)
            if stock.total > self.setup.capacity:
                self._waste(self._oldest_grade(), "overflow")
            if stock.total > MAX_STOCK:
                raise faults.too_much_stock()
        self.changed()

    def serve(self, valuation: float, wanted: int) -> None:
        """One customer buys unit after unit, until satisfied, put off by the price, or out of luck."""
        totals, stock = self.totals, self.stock
        totals["events"] += 1
        totals["customers"] += 1
        if valuation >= self.setup.buying_level:
            totals["met_by_buyers"] += stock.total
        while wanted and stock.total and self._sell_one(valuation):
            wanted -= 1
        if wanted and not stock.total:
            self._turn_away(valuation, wanted)

    def _sell_one(self, valuation: float) -> bool:
        env, decide = self.env, self.decide
        best_surplus, best_quality, best_price, offers = _WORST, 0.0, 0.0, []
        for grade, quality, units in self._preference:
            if not units:
                continue
            number = 0 if decide.oldest_first else self._pick(grade)
            age, life = (env.tick - units[number].delivered) / env.ticks, nan
            if decide.listed_prices:
                price = decide.listed_prices[grade]
            else:
                life = self.remaining_life(units[number]) if self._prices_by_expiry else nan
                price = decide.price(self.view(), _make(Offer, (grade, age, life)))
            if self.observer:
                offers.append((Offer(grade, age, life), price))
            surplus = valuation * quality - price
            # With no valuation every surplus is infinite: the best quality wins, then the lowest price.
            if surplus > best_surplus or (surplus == inf and quality == best_quality and price < best_price):
                best, best_surplus, best_quality, best_price = (grade, number, age), surplus, quality, price
        if best_surplus < 0.0:
            if self.observer:
                self.tell("refusal", valuation=valuation, offers=offers)
            return False
        grade, number, age = best
        self._label(self.stock.take(grade, number))
        self._sales[grade] += 1
        self.totals["takings"] += best_price
        self.totals["age_sold"] += age
        self.changed()
        if self.observer:
            self.tell("sale", valuation=valuation, offers=offers, grade=grade, price=best_price)
        return True

    def _pick(self, grade: int) -> int:
        seen = self._units[grade]
        seen.chance = self._chances[grade]()
        return self.decide.pick(self.view, seen, len(self.stock.grades[grade]))

    def _turn_away(self, valuation: float, wanted: int) -> None:
        price = self.decide.price(self.view(), self._regular)
        willing = valuation * self.setup.qualities[0] - price >= 0
        waits = willing and self.setup.scenario.demand.unmet == "backorder"
        if willing:
            self.totals["shortage"] += wanted
        if waits:
            self._owe(wanted)
            self.changed()
        if self.observer:
            kind = "backorder" if waits else "shortage" if willing else "refusal"
            self.tell(kind, valuation=valuation, offers=[], quantity=wanted, price=price)

    def age(self, unit: Unit) -> None:
        """Move a unit to the next grade, or waste it after the last."""
        self.totals["events"] += 1
        grade, overflow = unit.grade + 1, self.totals["overflow"]
        self.stock.remove(unit)
        if expired := grade == len(self.stock.grades):
            self._label(unit)
            self.totals["expired"] += 1
        else:
            self._place(unit, grade)
        self.changed()
        if self.observer:
            age, overflow = (
                (self.env.tick - unit.delivered) / self.env.ticks,
                self.totals["overflow"] - overflow,
            )
            self.tell("expiry" if expired else "ageing", grade=grade - 1, age=age, overflow=int(overflow))

    def order(self) -> int:
        """Ask the ordering policy, and book the order if it wants one."""
        if self.outstanding >= self.setup.max_outstanding:
            return 0
        if quantity := self.decide.order(self.view()):
            tick, orders, units = self._burst if self._burst[0] == self.env.tick else (self.env.tick, 0, 0)
            self._burst = (tick, orders + 1, units + quantity)
            if orders >= faults.MAX_ORDERS_AT_ONCE or units + quantity > 2 * MAX_STOCK:
                raise faults.endless_orders()
            self.totals["orders"] += 1
            self.on_order += quantity
            self.outstanding += 1
            if self.on_order > MAX_STOCK:
                raise faults.too_much_stock()
        return quantity

    def deliver(self, quantity: int) -> None:
        self.on_order -= quantity
        self.outstanding -= 1
        self.receive(quantity)

    def wants_more(self) -> bool:
        return self.stock.total < self.setup.capacity and self.decide.order(self.view()) > 0

    def give(self, charity: int) -> None:
        self.totals["events"] += 1
        grade = self.decide.donate(self.view(), Pickup(charity, self._rewards[charity]))
        if grade >= 0:
            self._label(self.stock.take(grade, 0))
            self.totals["donated"] += 1
            self.totals["rewards"] += float(self._rewards[charity, grade])
            self.changed()
        if self.observer:
            self.tell("donation" if grade >= 0 else "pickup", charity=charity, grade=grade)

    def count(self) -> None:
        self.totals["backorder_counted"] += self.backorders
        for grade, units in enumerate(self.stock.grades):
            self._counted[grade] += len(units)

    def changed(self) -> None:
        if self.setup.continuous:
            self.next_review.ring_by(self.env.tick)

    def tell(self, kind: str, **facts: Any) -> None:
        """Report an event to the observer, if there is one."""
        if self.observer:
            self.observer(ShopEvent(self.env.now, kind, tuple(self.stock.levels.tolist()), facts))

    def remaining_life(self, unit: Unit) -> float:
        return remaining_life(unit.leaves[-1], self.env.tick, self.env.ticks)

    def read_totals(self) -> list[float]:
        """In the order of `total_names`, then the controls."""
        ticks = self.env.ticks
        totals = dict(self.totals)
        totals["backorder_time"] += self.backorders * ((self.env.tick - self._backorders_changed) / ticks)
        totals["labels"] += sum(map(self._labels_on, self.stock)) if self._cutoffs else 0
        stock_time = [self.stock.unit_ticks(grade) / ticks for grade in range(len(self._sales))]
        controls = [surplus for stream in self.streams for surplus in stream.surpluses()]
        return [*totals.values(), *self._sales, *stock_time, *self._counted, *controls]

    def _place(self, unit: Unit, grade: int) -> None:
        self.stock.add(unit, grade)
        self.next_move.ring_by(unit.leaves[grade])
        if len(self.stock.grades[grade]) > self.setup.grade_capacities[grade]:
            self._waste(grade, "overflow")

    def _oldest_grade(self) -> int:
        return max(grade for grade, units in enumerate(self.stock.grades) if units)

    def _waste(self, grade: int, cause: str) -> None:
        self._label(self.stock.take(grade, 0))
        self.totals[cause] += 1

    def _label(self, unit: Unit) -> None:
        # Booked as a unit leaves, which saves an event for each markdown.
        if self._cutoffs:
            self.totals["labels"] += self._labels_on(unit)

    def _labels_on(self, unit: Unit) -> int:
        life = self.remaining_life(unit)
        return sum(life <= cutoff for cutoff in self._cutoffs)

    def _owe(self, change: int) -> None:
        self.totals["backorder_time"] += self.backorders * (
            (self.env.tick - self._backorders_changed) / self.env.ticks
        )
        self._backorders_changed = self.env.tick
        self.backorders += change
