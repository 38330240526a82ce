"""A site's shelves and its books. Every unit that comes or goes passes through here."""

from __future__ import annotations

import math
from collections.abc import Iterable

from perishsim.sim.network.blood_products import Catalogue, Product
from perishsim.sim.network.network_sections import Site
from perishsim.sim.network.product_stock import ProductStock

# Which of the `Books` each kind of site keeps.
CENTRE_TOTALS = ("supplied", "shipped")
HOSPITAL_TOTALS = (
    *("ordered", "bought", "demand", "shortage", "mismatches", "ranks"),
    *("transfused", "age_transfused", "transshipped", "transshipment_cost"),
)
SHELF_TOTALS = ("expired", "overflow", "stock")


class Bank:
    """The blood at one site, and its totals so far by product."""

    def __init__(self, name: str, site: Site, catalogue: Catalogue, totals: Iterable[str]) -> None:
        self.name = name
        self.products = catalogue.products
        self.kept = (*totals, *SHELF_TOTALS)
        self.stocks = {product: ProductStock() for product in self.products}
        self.books = {product: stock.books for product, stock in self.stocks.items()}
        lives = {product.component: product.shelf_life for product in self.products.values()}
        self._components = [
            (
                [self.stocks[each] for each in sorted(catalogue.of(name))],
                life,
                site.capacity.get(name, math.inf),
            )
            for name, life in lives.items()
        ]
        for (product, age), units in catalogue.initial_stock(site).items():
            self.stocks[product].add(-age, units)

    def record_match(self, wanted: Product, given: str, units: float) -> None:
        if rank := wanted.suppliers[given]:
            self.books[wanted.name].mismatches += units
            self.books[wanted.name].ranks += rank * units

    def close(self, today: int) -> None:
        """Discard units on their last day, and the oldest of any that do not fit. Count the rest."""
        for stocks, shelf_life, room in self._components:
            last_day = today + 1 - shelf_life
            held: float = 0
            for stock in stocks:
                batches = stock.batches
                while batches and batches[0][0] <= last_day:
                    _, expired = batches.pop(0)
                    stock.units -= expired
                    stock.books.expired += expired
                held += (units := stock.units)
                stock.books.stock += units
            if held > room:
                _overflow(stocks, held - room)


def _overflow(stocks: list[ProductStock], excess: float) -> None:
    batches = [(day, units, stock) for stock in stocks for day, units in stock.batches]
    for donated, units, stock in sorted(batches, key=lambda batch: batch[0]):
        discarded = min(units, excess)
        stock.remove(donated, discarded)
        stock.books.overflow += discarded
        stock.books.stock -= discarded
        if not (excess := excess - discarded):
            break
