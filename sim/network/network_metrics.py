"""A network's raw totals, and its metrics: overall, by site, by component and by product."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from operator import attrgetter

from perishsim.sim.network.blood_bank import CENTRE_TOTALS, HOSPITAL_TOTALS, SHELF_TOTALS
from perishsim.sim.network.blood_products import Catalogue, Product
from perishsim.sim.network.network_scenario import CENTRE, Network
from perishsim.sim.network.supply_chain import SupplyChain
from perishsim.sim.runs.metrics import Measure, Weights, combine

MONEY, UNITS = "per day", "units per day"

_COST_PARTS = {
    "collection": "collection",
    "processing": "processing",
    "delivery": "delivery",
    "purchase": "purchases",
    "holding": "holding",
    "waste": "waste",
    "shortage": "shortage",
    "mismatch": "mismatches",
    "transshipment": "transshipment",
}


def totals_of(chain: SupplyChain) -> dict[str, float]:
    """A run's totals so far, named as in `expired.general.platelets Rh+`."""
    names = [
        f"{what}.{bank.name}.{product}"
        for bank in chain.banks
        for product in bank.books
        for what in bank.kept
    ]
    names += [
        f"{what}.{process}.{group}" for process, group in chain.donated for what in ("taken", "accepted")
    ]
    return dict(zip(["events", *names], map(float, amounts_of(chain)), strict=True))


def amounts_of(chain: SupplyChain) -> list[float]:
    """The values of `totals_of` alone."""
    events = 0.0
    amounts: list[float] = []
    for bank in chain.banks:
        read = attrgetter(*bank.kept)
        for books in bank.books.values():
            events += books.supplied + books.shipped + books.demand + books.expired + books.overflow
            amounts += read(books)
    for donated in chain.donated.values():
        amounts += donated.taken, donated.accepted
    return [events, *amounts]


def network_measures(network: Network, catalogue: Catalogue) -> dict[str, Measure]:
    """Every metric in the order of a table, with its parts indented below it."""
    products = list(catalogue.products.values())
    whole = _Part(catalogue, list(network.sites), products)
    centre, hospitals = (
        _Part(catalogue, [CENTRE], products),
        _Part(catalogue, list(network.hospitals), products),
    )
    parts = [(names, part.measures()) for names, part in _parts(catalogue, products)]

    def by_part(metric: str, shown: Collection[str] = ()) -> dict[str, Measure]:
        return {
            ".".join([metric, *names]): replace(
                own[metric],
                label="  " + ", ".join([metric, *names]),
                headline=len(names) == 1 and names[0] in shown and len(shown) > 1,
            )
            for names, own in parts
            if own[metric].top
        }

    donations = {
        f"taken.{process}.{group}": 1.0 for process in network.processes for group in network.blood_groups
    }
    measures = {
        "cost": Measure("Cost", MONEY, whole.cost(), headline=True),
        **{
            f"{kind}_cost": Measure(f"  {_COST_PARTS[kind]}", MONEY, weights, headline=any(weights.values()))
            for kind, weights in whole.cost_parts().items()
        },
        "centre_cost": Measure("Centre's cost", MONEY, centre.cost(), headline=True),
        "hospitals_cost": Measure("Hospitals' cost", MONEY, hospitals.cost(), headline=True),
        **by_part("cost", network.hospitals),
        "profit": Measure("Profit (the cost, negated)", MONEY, combine((-1, whole.cost()))),
        "donations": Measure("Donations", MONEY, donations, headline=True),
    }
    for metric, measure in whole.measures().items():
        measures[metric] = measure
        if metric in ("waste", "shortage", "freshness"):
            measures |= by_part(metric, network.components)
        elif metric in ("mismatches", "stock"):
            measures |= by_part(metric)
    return measures


def _parts(catalogue: Catalogue, products: Sequence[Product]) -> Iterator[tuple[list[str], _Part]]:
    network = catalogue.network
    sites = list(network.sites)
    by_component = {name: [p for p in products if p.component == name] for name in network.components}
    yield from (([name], _Part(catalogue, sites, kinds)) for name, kinds in by_component.items())
    yield from (([p.name], _Part(catalogue, sites, [p])) for p in products if p.name not in by_component)
    for site in sites:
        yield [site], _Part(catalogue, [site], products)
        for name, kinds in by_component.items() if len(by_component) > 1 else ():
            yield [site, name], _Part(catalogue, [site], kinds)


class _Part:
    """Some sites and some products."""

    def __init__(self, catalogue: Catalogue, sites: Sequence[str], products: Sequence[Product]) -> None:
        self._catalogue, self._network, self._products = catalogue, catalogue.network, products
        self._cells = [(site, product) for site in sites for product in products]

    def _totals(self, what: str) -> Iterator[tuple[str, str, Product]]:
        for site, product in self._cells:
            if what in SHELF_TOTALS or what in (CENTRE_TOTALS if site == CENTRE else HOSPITAL_TOTALS):
                yield f"{what}.{site}.{product.name}", site, product

    def sum(self, *whats: str) -> dict[str, float]:
        return {name: 1.0 for what in whats for name, _, _ in self._totals(what)}

    def _priced(self, cost: str, *whats: str) -> dict[str, float]:
        network = self._network
        return {
            name: getattr(network.costs_at(network.sites[site], product.component), cost)
            for what in whats
            for name, site, product in self._totals(what)
        }

    def _supply_costs(self) -> dict[str, Weights]:
        """What the centre pays. A donation's costs are spread evenly over the units that it yields."""
        network, products = self._network, [product.name for site, product in self._cells if site == CENTRE]
        collection, processing = {}, {}
        for (name, group), yields in self._catalogue.yields.items() if products else ():
            process = network.processes[name]
            if share := sum(yields.get(product, 0) for product in products) / sum(yields.values()):
                collection[f"taken.{name}.{group}"] = share * network.donors[process.donors].cost
                processing[f"accepted.{name}.{group}"] = share * process.cost
        delivery = {
            f"bought.{name}.{product}": hospital.delivery_cost
            for name, hospital in network.hospitals.items()
            for product in products
        }
        return {"collection": collection, "processing": processing, "delivery": delivery}

    def cost_parts(self) -> dict[str, Weights]:
        return {
            **self._supply_costs(),
            "purchase": self._priced("purchase", "bought"),
            "holding": self._priced("holding", "stock"),
            "waste": self._priced("waste", "expired", "overflow"),
            "shortage": self._priced("shortage", "shortage"),
            "mismatch": self._priced("mismatch", "ranks"),
            "transshipment": self.sum("transshipment_cost"),
        }

    def cost(self) -> dict[str, float]:
        return combine(*((1, weights) for weights in self.cost_parts().values()))

    def measures(self) -> dict[str, Measure]:
        waste, shortage = self.sum("expired", "overflow"), self.sum("shortage")
        demand, transfused = self.sum("demand"), self.sum("transfused")
        life_used = {name: 1 / product.shelf_life for name, _, product in self._totals("age_transfused")}
        ordered, bought = self.sum("ordered"), self.sum("bought")
        moves = len(self._network.hospitals) > 1 and any(
            p.transship_age < p.shelf_life for p in self._products
        )
        swaps = any(len(product.suppliers) > 1 for product in self._products)
        return {
            "cost": Measure("Cost", MONEY, self.cost(), headline=True),
            "demand": Measure("Demand", UNITS, demand, headline=True),
            "transfused": Measure("Transfused", UNITS, transfused, headline=True),
            "supplied": Measure("Units made", UNITS, self.sum("supplied"), headline=True),
            "shipped": Measure("Shipped", UNITS, self.sum("shipped")),
            "waste": Measure("Waste", UNITS, waste, headline=True, events=tuple(waste)),
            "expired": Measure("  expired", UNITS, self.sum("expired")),
            "overflow": Measure("  overflow", UNITS, self.sum("overflow")),
            "shortage": Measure("Shortage", UNITS, shortage, headline=True, events=tuple(shortage)),
            "mismatches": Measure("Mismatches", UNITS, self.sum("mismatches"), headline=swaps),
            "transshipped": Measure("Transshipped", UNITS, self.sum("transshipped"), headline=moves),
            "stock": Measure("Stock", "units", self.sum("stock"), headline=True),
            "fill_rate": Measure("Fill rate", "share", transfused, demand, True, tuple(shortage)),
            "order_fill_rate": Measure("Orders filled", "share", bought, ordered),
            "waste_fraction": Measure(
                "Share wasted", "share", waste, {**transfused, **waste}, True, tuple(waste)
            ),
            "age_at_transfusion": Measure(
                "Age at transfusion", "days", self.sum("age_transfused"), transfused
            ),
            "freshness": Measure(
                "Freshness", "share", combine((1, transfused), (-1, life_used)), transfused, True
            ),
        }
