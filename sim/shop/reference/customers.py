"""What a customer does in the SimPy engine: weigh the offers, buy, switch to a substitute or go short."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

from perishsim.parameters import MAX_STOCK
from perishsim.sim.model.rule_of_sale import pays, preference
from perishsim.sim.shop import faults
from perishsim.sim.shop.control_variates import buyers
from perishsim.sim.shop.reference.decisions import Picker
from perishsim.sim.shop.reference.inventory import Lot
from perishsim.sim.shop.reference.product_shelf import ProductShelf
from perishsim.sim.shop.setup import ClassSetup
from perishsim.sim.shop.totals import CLASS_TOTALS

if TYPE_CHECKING:
    from perishsim.sim.shop.reference.shop import Shop


@dataclass(slots=True)
class Choice:
    """A unit that a customer may take."""

    shelf: ProductShelf
    lot: Lot
    quality: float
    price: float


class Switcher(NamedTuple):
    """A customer who found their own product empty, and waits to ask for another."""

    customers: Customers
    valuation: float
    wanted: int
    substitute: ProductShelf
    visit: int


class Customers:
    """One class of customer."""

    def __init__(self, shop: Shop, setup: ClassSetup) -> None:
        self.shop, self.setup, self.demand = shop, setup, setup.demand
        self.shelves = [shop.shelves[each.number] for each in setup.reach]
        self.home = self.shelves[0] if setup.home else None
        self.totals: dict[str, float] = dict.fromkeys(CLASS_TOTALS, 0)
        self._arrival = shop.draws(setup.arrivals)
        self._valuation, self._size = shop.draws(setup.valuations), shop.draws(setup.sizes)
        self._picker = self.demand.issuing and Picker(self.demand.issuing, f"{setup.path}.issuing")
        substitutes = [shop.shelves[number] for number, _ in setup.home.substitutes] if setup.home else []
        self._tie_orders = {
            shelf: shelf.setup.tie_order((self._picker or shelf.picker).policy)
            for shelf in self.shelves + substitutes
        }
        self._alike = setup.together and not substitutes
        self._buying_level = buyers(setup.valuations)[0]

    def next_gap(self) -> float:
        gap = self._arrival()
        if self.shop.surprises and self.home:
            self.shop.surprises.customer_gap(self.home, self.setup.number, gap)
        return gap

    def todays_count(self) -> int:
        count = int(self._arrival())
        if self.shop.surprises and self.home:
            self.shop.surprises.count(self.home, self.setup.number, count)
        return count

    def serve(self, waiting: int = 1) -> int:
        """Serve the next customer, or all who wait if they are alike. Gives how many fewer now wait."""
        shop, home = self.shop, self.home
        count, valuation = waiting if self._alike and not shop.observer else 1, self._valuation()
        shop.totals["events"] += count
        shop.visits += count
        self.totals["customers"] += count
        if home:
            home.totals["customers"] += count
            home.totals["met_by_buyers"] += count * home.stock.total * (valuation >= self._buying_level)
            if shop.surprises:
                shop.surprises.valuation(home, self.setup.number, valuation >= self._buying_level)
        wanted = self._buy(self.shelves, valuation, count * int(self._size()), shop.visits)
        if wanted and not self._switches(valuation, wanted):
            self._go_without(valuation, wanted, shop.visits)
        price = self.demand.buyers_at
        return count if price is None or pays(valuation, self.shelves[0].qualities[0][0], price) else 0

    def serve_switcher(self, switcher: Switcher) -> None:
        assert self.home is not None
        _, valuation, wanted, substitute, visit = switcher
        left = self._buy([substitute], valuation, wanted, visit)
        self.home.totals["substituted"] += wanted - left
        if left:
            self._go_without(valuation, left, visit)

    def _buy(self, shelves: Sequence[ProductShelf], valuation: float, wanted: int, visit: int) -> int:
        """Buy until satisfied, put off by the price, or out of luck. Gives the units still wanted."""
        while wanted and (choices := self._choices(shelves, valuation)):
            best = choices[0]
            for choice in choices[1:]:
                if preference(valuation, choice.quality, choice.price, best.quality, best.price) > 0:
                    best = choice
            shelf, lot, price = best.shelf, best.lot, best.price
            if not pays(valuation, best.quality, price):
                self._tell(shelf, "refusal", visit, valuation, choices)
                break
            units = min(wanted, lot.units) if wanted > 1 and self._buys_by_the_lot(shelves) else 1
            shelf.sell(lot, units, price)
            self.totals["served"] += units
            wanted -= units
            self._tell(shelf, "sale", visit, valuation, choices, grade=lot.grade, price=price)
        for shelf in shelves if wanted else ():
            if not shelf.stock.total:
                shelf.todays_trade().sold_out = True
        return wanted

    def _buys_by_the_lot(self, shelves: Sequence[ProductShelf]) -> bool:
        """Whether the best unit's lot stays the best until it is gone. An observer hears of each unit."""
        return not self.shop.observer and all(
            shelf.price_is_same_for_a_lot and (self._picker or shelf.picker).same_for_a_lot
            for shelf in shelves
        )

    def _choices(self, shelves: Sequence[ProductShelf], valuation: float) -> list[Choice]:
        """The unit that each grade in stock puts forward."""
        choices = []
        for shelf in shelves:
            picker = self._picker or shelf.picker
            for grade in self._tie_orders[shelf]:
                if lots := shelf.stock.grades[grade]:
                    lot = picker.pick(
                        shelf, _best_lots(shelf, lots, valuation) if self.demand.sees == "all" else lots
                    )
                    choices.append(Choice(shelf, lot, shelf.quality_of(lot), shelf.price_of(lot)))
        return choices

    def _switches(self, valuation: float, wanted: int) -> bool:
        home, shop = self.home, self.shop
        if home is None or home.stock.total or not home.setup.substitutes:
            return False
        draw = home.switch_draw()
        for number, below in home.setup.substitutes:
            if draw < below:
                if len(shop.switchers) >= MAX_STOCK:
                    raise faults.too_many_switchers(home.setup.path)
                shop.switchers.append(Switcher(self, valuation, wanted, shop.shelves[number], shop.visits))
                shop.next_switch.ring_by(shop.env.tick)
                return True
        return False

    def _go_without(self, valuation: float, wanted: int, visit: int) -> None:
        """It is a shortage of the empty shelf that they like best, if they would pay its regular price."""
        missed, quality, price = None, 0.0, 0.0
        for shelf in self.shelves:
            if not shelf.stock.total:
                regular = shelf.qualities[0][0], shelf.regular_price()
                if missed is None or preference(valuation, *regular, quality, price) > 0:
                    missed, (quality, price) = shelf, regular
        if missed is None:
            return
        kind = "refusal"
        if pays(valuation, quality, price):
            kind = "shortage" if self.demand.unmet == "lost" else self.demand.unmet
            missed.fall_short(wanted, price, self.demand.unmet)
            self.totals["shortage"] += wanted
        self._tell(missed, kind, visit, valuation, [], quantity=wanted, price=price)

    def _tell(
        self,
        shelf: ProductShelf,
        kind: str,
        visit: int,
        valuation: float,
        choices: list[Choice],
        **facts: Any,
    ) -> None:
        if self.shop.observer:
            self.shop.visit = Visit(visit, self.setup, choices)
            offers = [(shelf.offer_of(each.lot), each.price) for each in choices if each.shelf is shelf]
            shelf.tell(kind, valuation=valuation, offers=offers, **facts)


class Visit(NamedTuple):
    """For an observer: who the latest sale, refusal or shortage was about."""

    number: int
    customers: ClassSetup
    choices: list[Choice]
    """All that they weighed, on every shelf."""


def _best_lots(shelf: ProductShelf, lots: list[Lot], valuation: float) -> list[Lot]:
    """Those that a customer who sees them all likes best. Issuing decides among them."""
    equals, best = [lots[0]], (shelf.quality_of(lots[0]), shelf.price_of(lots[0]))
    for lot in lots[1:]:
        offer = shelf.quality_of(lot), shelf.price_of(lot)
        verdict = preference(valuation, *offer, *best)
        if verdict > 0:
            equals, best = [lot], offer
        elif verdict == 0:
            equals.append(lot)
    return equals
