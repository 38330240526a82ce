"""A site's shelves and its books. Every unit that comes or goes passes through here."""

from __future__ import annotations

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
        self.stocks = {product: ProductStock() for product in self.products}
        self.totals = {product: dict.fromkeys((*totals, *SHELF_TOTALS), 0.0) for product in self.products}
        self._limits = [(catalogue.of(component), room) for component, room in site.capacity.items()]
        for (product, age), units in catalogue.initial_stock(site).items():
            self.stocks[product].add(-age, units)

    def shelve(self, product: str, batches: Batches) -> None:
        for donated, units in batches:
            self.stocks[product].add(donated, units)

    def transfuse(self, wanted: Product, given: str, batches: Batches, today: int) -> float:
        """Record units, already off the shelf, as given to patients who want `wanted`. Returns how many."""
        count = self.record_use(given, batches, today)
        self.record_match(wanted, given, count)
        return count

    def record_use(self, product: str, batches: Batches, today: int) -> float:
        totals, count = self.totals[product], 0.0
        for donated, units in batches:
            count += units
            totals["age_transfused"] += (today - donated) * units
        totals["transfused"] += count
        return count

    def record_match(self, wanted: Product, given: str, units: float) -> None:
        if rank := wanted.suppliers[given]:
            self.totals[wanted.name]["mismatches"] += units
            self.totals[wanted.name]["ranks"] += rank * units

    def close(self, today: int) -> None:
        """Discard units on their last day, then the oldest of any that do not fit, and count the rest."""
        for name, stock in self.stocks.items():
            last_day = today + 1 - self.products[name].shelf_life
            if expired := stock.batches.get(last_day):
                stock.remove(last_day, expired)
                self.totals[name]["expired"] += expired
        for products, room in self._limits:
            if (excess := sum([self.stocks[name].units for name in products]) - room) > 0:
                self._overflow(products, excess)
        for name, stock in self.stocks.items():
            self.totals[name]["stock"] += stock.units

    def _overflow(self, products: list[str], excess: float) -> None:
        batches = sorted((day, name, n) for name in products for day, n in self.stocks[name].batches.items())
        for donated, name, units in batches:
            discarded = min(units, excess)
            self.stocks[name].remove(donated, discarded)
            self.totals[name]["overflow"] += discarded
            if not (excess := excess - discarded):
                break
