"""One replication in the SimPy engine: its shelves and customers, and what a user's process may do."""

from __future__ import annotations

import numbers
from collections import deque
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from perishsim.errors import InputError, suggestion
from perishsim.policies.views import Shelf
from perishsim.sim.clock import SWITCH
from perishsim.sim.environment import Alarm, Environment
from perishsim.sim.inputs.streams import Source, Stream, generator
from perishsim.sim.shop.reference.customers import Customers, Switcher, Visit
from perishsim.sim.shop.reference.product_shelf import ProductShelf
from perishsim.sim.shop.reference.surprise_log import SurpriseLog
from perishsim.sim.shop.setup import Setup
from perishsim.sim.shop.totals import SHOP_TOTALS


class LotOnShelf(NamedTuple):
    serial: int
    grade: int
    units: int
    age: float
    remaining_life: float


class ShopEvent(NamedTuple):
    """Something that happened, as told to an observer."""

    time: float
    kind: str
    stock: tuple[int, ...]
    """The product's, by grade, afterwards."""
    facts: dict[str, Any]
    product: int
    lots: Callable[[], list[LotOnShelf]]
    """Gives the product's lots as they are when it is called."""


class Shop:
    """A user's process may call `view`, `receive`, `discard`, `random` and `tell`. The rest is internal.

    With several products, `view`, `receive` and `discard` need the name of one.
    """

    def __init__(self, env: Environment, setup: Setup, seed: int, replication: int) -> None:
        self.env, self.setup, self.seeds = env, setup, (seed, replication)
        self.observer: Callable[[ShopEvent], None] | None = None
        self.visit: Visit | None = None
        self.totals: dict[str, float] = dict.fromkeys(SHOP_TOTALS, 0)
        self.visits = 0
        self.surprises = SurpriseLog(setup.conditioning) if setup.conditioning else None
        self.switchers: deque[Switcher] = deque()
        self.next_switch = Alarm(env, SWITCH)
        self._streams = {source.name: Stream(source, seed, replication) for source in setup.sources}
        self._generators: dict[str, np.random.Generator] = {}
        self._first_weekday, self._last_order, self._last_stockout = setup.scenario.first_weekday, -1, -1
        self.shelves = [ProductShelf(self, shelf) for shelf in setup.shelves]
        self.classes = [Customers(self, customers) for customers in setup.classes]

    def view(self, product: str | None = None) -> Shelf:
        """The shelf as a policy sees it now."""
        return self._shelf(product).view()

    def receive(self, quantity: int, product: str | None = None) -> None:
        """Take in fresh units: they fill backorders first, and the rest go on the shelf."""
        self._shelf(product).receive(_units("receive", quantity))

    def discard(self, quantity: int | None = None, product: str | None = None) -> int:
        """Throw away that many units (default: all), oldest grade first, as expired. Returns how many."""
        shelf = self._shelf(product)
        stock = shelf.stock
        quantity = stock.total if quantity is None else _units("discard", max(0, min(quantity, stock.total)))
        left = stock.total - quantity
        while stock.total > left:
            shelf.throw_out(stock.oldest(), stock.total - left, "expired")
        shelf.changed()
        shelf.tell("discard", quantity=quantity)
        return quantity

    def random(self, name: str) -> np.random.Generator:
        """A seeded generator of its own for each name, which leaves the shop's random numbers alone."""
        if name not in self._generators:
            self._generators[name] = generator(*self.seeds, f"user {name}")
        return self._generators[name]

    def tell(self, kind: str, **facts: Any) -> None:
        """Report an event to the observer, if there is one."""
        self.shelves[0].tell(kind, **facts)

    def _shelf(self, product: str | None) -> ProductShelf:
        names = [each.name for each in self.setup.scenario.products]
        if product is None and len(self.shelves) == 1:
            return self.shelves[0]
        if product not in names:
            raise InputError(
                f"needs the name of a product, not {product!r}; {suggestion(product or '', names)}",
                "processes",
            )
        return self.shelves[names.index(product)]

    @property
    def today(self) -> int:
        return self.env.tick // self.env.ticks

    @property
    def weekday(self) -> int:
        return (self._first_weekday + self.today) % 7

    def draws(self, source: Source) -> Callable[[], float]:
        """The function that gives this source's next draw."""
        return self._streams[source.name].one_by_one()

    def note_order(self) -> None:
        self.totals["order_instants"] += self.setup.joint_orders and self._last_order < self.env.tick
        self._last_order = self.env.tick

    def note_stockout(self) -> None:
        self.totals["any_stockouts"] += self._last_stockout < self.today
        self._last_stockout = self.today

    def report(self, shelf: ProductShelf, kind: str, facts: dict[str, Any]) -> None:
        def lots() -> list[LotOnShelf]:
            return [
                LotOnShelf(lot.serial, lot.grade, lot.units, shelf.age_of(lot), shelf.remaining_life(lot))
                for lot in shelf.stock
            ]

        if self.observer:
            self.observer(ShopEvent(self.env.now, kind, tuple(shelf.stock.units), facts, shelf.number, lots))

    def read_totals(self) -> list[float]:
        """In the order of `total_names`, then the controls."""
        row = list(self.totals.values())
        for shelf in self.shelves:
            row += shelf.read_totals()
        for customers in self.classes:
            row += customers.totals.values()
        row += self.surprises.read_totals() if self.surprises else ()
        return row + [surplus for stream in self._streams.values() for surplus in stream.surpluses()]


def _units(action: str, quantity: Any) -> int:
    if not (isinstance(quantity, numbers.Real) and float(quantity) >= 0 and float(quantity).is_integer()):
        raise InputError(f"cannot {action} {quantity} units")
    return int(float(quantity))
