"""One product in the SimPy engine: what each event does to its stock, its orders and its books."""

from __future__ import annotations

import math
from collections import Counter
from typing import TYPE_CHECKING, Any

import numpy as np

from perishsim.parameters import MAX_STOCK
from perishsim.policies import FixedPrices
from perishsim.policies.base import built_in_trait, trait
from perishsim.policies.views import DAYS_REMEMBERED, Offer, Pickup, Shelf
from perishsim.sim.clock import AGEING, REVIEW, after, remaining_life
from perishsim.sim.environment import Alarm
from perishsim.sim.shop import faults
from perishsim.sim.shop.cases import delivered_units, in_cases
from perishsim.sim.shop.reference.decisions import Decisions, Picker
from perishsim.sim.shop.reference.inventory import Inventory, Lot
from perishsim.sim.shop.reference.live_views import DaysTrade, LiveShelf
from perishsim.sim.shop.setup import ShelfSetup
from perishsim.sim.shop.totals import SHELF_TOTALS

if TYPE_CHECKING:
    from perishsim.sim.shop.reference.shop import Shop


class ProductShelf:
    def __init__(self, shop: Shop, setup: ShelfSetup) -> None:
        self.shop, self.env, self.setup, self.number = shop, shop.env, setup, setup.number
        scenario, pricing = setup.scenario, setup.policies["pricing"]
        self.stock = Inventory(self.env, len(scenario.grades), setup.in_order)
        self.decide = Decisions(scenario, setup.path, setup.policies)
        self.picker = Picker(setup.policies["issuing"], f"{setup.path}policy.issuing")
        self.next_move = Alarm(self.env, AGEING, self.number)
        self.next_review = Alarm(self.env, REVIEW, self.number)
        self.on_order = self.outstanding = self.backorders = 0
        self.pipeline: Counter[int] = Counter()
        """Units on order, by the tick at which they are due."""
        self.diary: dict[int, DaysTrade] = {}
        self.notes = np.zeros(setup.notes_size)
        self.totals: dict[str, float] = dict.fromkeys(SHELF_TOTALS, 0)
        self.qualities = [grade.qualities for grade in scenario.grades]
        self.price_is_same_for_a_lot = built_in_trait(pricing, "same_for_a_lot")
        self.chances = [shop.draws(source) for source in setup.picks]
        self.switch_draw = shop.draws(setup.switches)
        self._lives = [shop.draws(source) for source in setup.lives]
        self._lead_times = [shop.draws(source) for source in setup.lead_times]
        self._share = shop.draws(setup.shares)
        self._fixed_prices = pricing.prices if type(pricing) is FixedPrices else ()
        self._prices_by_expiry = trait(pricing, "sees_expiry")
        self._cutoffs, self._rewards = scenario.cutoffs, scenario.rewards
        self._sales, self._counted = [0] * len(scenario.grades), [0] * len(scenario.grades)
        self._serial = self._backorders_changed = 0
        self.last_stockout, self._burst = -1, (0, 0, 0)

    # What policies and customers see.

    def view(self) -> Shelf:
        tick, stock = self.env.tick, self.stock
        period = tick // self.setup.period
        if reviews := self.setup.reviews_by_day:
            period = max(0, period // 7 * reviews[6] + reviews[period % 7] - 1)
        time = tick / self.env.ticks
        view = LiveShelf(
            time, period, stock.levels, stock.total, self.on_order, self.outstanding, self.backorders
        )
        view.source = self
        return view

    def age_of(self, lot: Lot) -> float:
        return (self.env.tick - lot.delivered) / self.env.ticks

    def remaining_life(self, lot: Lot) -> float:
        return remaining_life(lot.leaves[-1], self.env.tick, self.env.ticks)

    def offer_of(self, lot: Lot) -> Offer:
        return Offer(
            lot.grade, self.age_of(lot), self.remaining_life(lot) if self._prices_by_expiry else math.nan
        )

    def quality_of(self, lot: Lot) -> float:
        by_age = self.qualities[lot.grade]
        return by_age[min(int(self.age_of(lot)), len(by_age) - 1)] if len(by_age) > 1 else by_age[0]

    def price_of(self, lot: Lot) -> float:
        if self._fixed_prices:
            return self._fixed_prices[lot.grade]
        return self.decide.price(self.view(), self.offer_of(lot))

    def regular_price(self) -> float:
        return self.decide.price(self.view(), Offer(0, 0.0, math.inf if self._prices_by_expiry else math.nan))

    # Supply.

    def may_order(self) -> bool:
        return self.outstanding < self.setup.max_outstanding

    def order(self, wanted: int) -> tuple[int, float]:
        """Book an order for about that many units. Gives the units ordered, if any, and the lead time."""
        if not (units := in_cases(wanted, *self.setup.order_limits)):
            return 0, 0.0
        tick, orders, burst = self._burst if self._burst[0] == self.env.tick else (self.env.tick, 0, 0)
        self._burst = (tick, orders + 1, burst + units)
        if orders >= faults.MAX_ORDERS_AT_ONCE or burst + units > 2 * MAX_STOCK:
            raise faults.endless_orders(self.setup.path)
        self.totals["orders"] += 1
        self.shop.note_order()
        return units, self._lead_times[self.shop.weekday % len(self._lead_times)]()

    def expect(self, units: int, due: int) -> None:
        self.pipeline[due] += units
        self.on_order += units
        self.outstanding += 1
        if self.on_order > MAX_STOCK:
            raise faults.too_much_stock(self.setup.path)

    def deliver(self, ordered: int) -> None:
        self.pipeline[self.env.tick] -= ordered
        if not self.pipeline[self.env.tick]:
            del self.pipeline[self.env.tick]
        self.on_order -= ordered
        self.outstanding -= 1
        units = delivered_units(ordered, self._share())
        self.receive(units, **({"ordered": ordered} if units < ordered else {}))

    def receive(self, units: int, **facts: int) -> None:
        """Take in fresh units: they fill backorders first, and the rest go on the shelf."""
        self.shop.totals["events"] += 1
        self.totals["supplied"] += units
        self.totals["met_by_supply"] += self.stock.total
        filled, overflow = 0, self.totals["overflow"]
        while self.backorders and filled < units:
            batch = min(self.backorders, units - filled) if self.price_is_same_for_a_lot else 1
            self._book_sale(0, batch, self.regular_price())
            self.totals["backfilled"] += batch
            self._owe(-batch)
            filled += batch
        self.shelve(units - filled)
        overflow = int(self.totals["overflow"] - overflow)
        self.tell("delivery", quantity=units, backorders_filled=filled, overflow=overflow, **facts)

    def shelve(self, units: int) -> None:
        now, ticks = self.env.tick, self.env.ticks
        while units:
            size = units if self.setup.whole_lots else 1
            leaves, tick = [], now
            for life in self._lives:
                tick = after(tick, life(), ticks)
                leaves.append(tick)
            self.add_lot(size, now, leaves)
            units -= size
        self.changed()

    def add_lot(self, units: int, delivered: int, leaves: list[int]) -> None:
        """A new lot starts in the first grade. Opening stock may have moved on."""
        grade = 0 if delivered >= 0 else next(grade for grade, tick in enumerate(leaves) if tick > 0)
        self._serial += 1
        self._place(Lot(self._serial, units, grade, delivered, leaves))
        while (excess := self.stock.total - self.setup.capacity) > 0:
            self.throw_out(self.stock.oldest(), excess, "overflow")
        if self.stock.total > MAX_STOCK:
            raise faults.too_much_stock(self.setup.path)

    def _place(self, lot: Lot) -> None:
        self.stock.add(lot)
        self.next_move.ring_by(lot.leaves[lot.grade])
        while (excess := self.stock.units[lot.grade] - self.setup.grade_capacities[lot.grade]) > 0:
            self.throw_out(self.stock.grades[lot.grade][0], excess, "overflow")

    # The ways off the shelf.

    def sell(self, lot: Lot, units: int, price: float) -> None:
        self._remove(lot, units)
        self._book_sale(lot.grade, units, price)
        self.totals["age_sold"] += units * self.age_of(lot)
        if not self.stock.total:
            self.todays_trade().sold_out = True
        self.changed()

    def fall_short(self, units: int, price: float, unmet: str) -> None:
        """A customer would have paid the regular price for these units."""
        self.totals["shortage"] += units
        self.totals["stockouts"] += self.last_stockout < self.shop.today
        self.last_stockout = self.shop.today
        self.shop.note_stockout()
        if unmet == "backorder":
            self._owe(units)
            self.changed()
        elif unmet == "emergency":
            self.totals["emergency"] += units
            self._book_sale(0, units, price)

    def age(self, lot: Lot) -> None:
        """Move a lot to the next grade, or waste it after the last. An observer hears of each unit."""
        self.shop.totals["events"] += lot.units
        expires = lot.grade + 1 == len(self.qualities)
        while units := min(lot.units, 1) if self.shop.observer else lot.units:
            overflow = self.totals["overflow"]
            if expires:
                self.throw_out(lot, units, "expired")
            else:
                self.stock.take(lot, units)
                self._place(Lot(lot.serial, units, lot.grade + 1, lot.delivered, lot.leaves))
            overflow = int(self.totals["overflow"] - overflow)
            self.tell(
                "expiry" if expires else "ageing", grade=lot.grade, age=self.age_of(lot), overflow=overflow
            )
        self.changed()

    def give(self, charity: int) -> None:
        self.shop.totals["events"] += 1
        grade = self.decide.donate(self.view(), Pickup(charity, self._rewards[charity]))
        if grade >= 0:
            self._remove(self.stock.grades[grade][0], 1)
            self.totals["donated"] += 1
            self.totals["rewards"] += float(self._rewards[charity, grade])
            self.changed()
        self.tell("donation" if grade >= 0 else "pickup", charity=charity, grade=grade)

    def throw_out(self, lot: Lot, most: int, cause: str) -> None:
        units = min(lot.units, most)
        self._remove(lot, units)
        self.totals[cause] += units

    def _remove(self, lot: Lot, units: int) -> None:
        self.stock.take(lot, units)
        # Labels are booked as units leave, which saves an event for each markdown.
        if self._cutoffs:
            self.totals["labels"] += units * self._labels_on(lot)

    # The books.

    def changed(self) -> None:
        if self.setup.continuous:
            self.next_review.ring_by(self.env.tick)

    def tell(self, kind: str, **facts: Any) -> None:
        if self.shop.observer:
            self.shop.report(self, kind, facts)

    def count(self) -> None:
        self.totals["backorder_counted"] += self.backorders
        for grade, units in enumerate(self.stock.units):
            self._counted[grade] += units

    def todays_trade(self) -> DaysTrade:
        if (today := self.shop.today) not in self.diary:
            if len(self.diary) > DAYS_REMEMBERED:
                del self.diary[next(iter(self.diary))]
            self.diary[today] = DaysTrade()
        return self.diary[today]

    def read_totals(self) -> list[float]:
        """In the order of `SHELF_TOTALS`, then `GRADE_TOTALS` for each grade."""
        totals = dict(self.totals)
        totals["backorder_time"] += self._owed_since_change()
        if self._cutoffs:
            totals["labels"] += sum(lot.units * self._labels_on(lot) for lot in self.stock)
        row = list(totals.values())
        for grade, (sales, counted) in enumerate(zip(self._sales, self._counted, strict=True)):
            row += [sales, self.stock.unit_ticks(grade) / self.env.ticks, counted]
        return row

    def _book_sale(self, grade: int, units: int, price: float) -> None:
        self._sales[grade] += units
        self.totals["takings"] += units * price
        self.todays_trade().sold += units

    def _labels_on(self, lot: Lot) -> int:
        life = self.remaining_life(lot)
        return sum(life <= cutoff for cutoff in self._cutoffs)

    def _owed_since_change(self) -> float:
        return self.backorders * ((self.env.tick - self._backorders_changed) / self.env.ticks)

    def _owe(self, change: int) -> None:
        self.totals["backorder_time"] += self._owed_since_change()
        self._backorders_changed = self.env.tick
        self.backorders += change
