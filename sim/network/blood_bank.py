"""A site's shelves and its books. Every unit that comes or goes passes through here."""

from __future__ import annotations

import math
from collections.abc import Iterable

from perishsim.sim.network.blood_products import Catalogue, Product
from perishsim.sim.network.network_sections import Site
from perishsim.sim.network.product_stock import Batches, ProductStock

CENTRE_TOTALS = (
    "supplied",  # units made
    "collection_cost",  # a donation's costs are spread evenly over the units it yields
    "processing_cost",
    "shipped",
    "delivery_cost",
)
HOSPITAL_TOTALS = (
    "ordered",
    "bought",  # units that the centre sent here
    "demand",
    "shortage",
    "mismatches",  # patients of this product who got another
    "ranks",  # the sum of those substitutes' ranks
    "transfused",
    "age_transfused",
    "transshipped",  # units taken from other hospitals
    "transshipment_cost",
)
SHELF_TOTALS = ("expired", "overflow", "stock")


class Bank:
    """The blood at one site, and its totals so far by product."""

    def __init__(self, name: str, site: Site, catalogue: Catalogue, totals: Iterable[str]) -> None:
        self.name = name
        self.products = catalogue.products
        self.totals: dict[str, dict[str, float]] = {
            product: dict.fromkeys((*totals, *SHELF_TOTALS), 0) for product in self.products
        }
        self.stocks = {product: ProductStock(self.totals[product]) for product in self.products}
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
            self.stocks[product].add([(-age, units)])

    def transfuse(self, wanted: Product, given: str, batches: Batches, today: int) -> float:
        """Record units, already off the shelf, as given to patients who want `wanted`. Returns how many."""
        count = self.record_use(given, batches, today)
        if given != wanted.name:
            self.record_match(wanted, given, count)
        return count

    def record_use(self, product: str, batches: Batches, today: int) -> float:
        count: float = 0
        ages: float = 0
        for donated, units in batches:
            count += units
            ages += (today - donated) * units
        totals = self.totals[product]
        totals["transfused"] += count
        totals["age_transfused"] += ages
        return count

    def record_match(self, wanted: Product, given: str, units: float) -> None:
        if rank := wanted.suppliers[given]:
            self.totals[wanted.name]["mismatches"] += units
            self.totals[wanted.name]["ranks"] += rank * units

    def close(self, today: int) -> None:
        """Discard units on their last day, then the oldest of any that do not fit, and count the rest."""
        for stocks, shelf_life, room in self._components:
            last_day = today + 1 - shelf_life
            held: float = 0
            for stock in stocks:
                if last_day in stock.batches:
                    stock.totals["expired"] += (expired := stock.batches[last_day])
                    stock.remove(last_day, expired)
                held += stock.units
            if held > room:
                _overflow(stocks, held - room)
            for stock in stocks:
                stock.totals["stock"] += stock.units


def _overflow(stocks: list[ProductStock], excess: float) -> None:
    batches = [(day, units, stock) for stock in stocks for day, units in stock.batches.items()]
    for donated, units, stock in sorted(batches, key=lambda batch: batch[0]):
        discarded = min(units, excess)
        stock.remove(donated, discarded)
        stock.totals["overflow"] += discarded
        if not (excess := excess - discarded):
            break
