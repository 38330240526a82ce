"""The products of a network, each a component of one blood type, and how amounts divide among them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

from perishsim.policies.blood.apportionment import share_out
from perishsim.sim.network.blood_groups import SUBSTITUTES, blood_type

if TYPE_CHECKING:
    from perishsim.sim.network.network_scenario import Network
    from perishsim.sim.network.network_sections import Site


@dataclass(frozen=True)
class Product:
    """One kind of unit, such as "red_cells A+".

    `suppliers` maps each product that its patients may receive to a rank, best first: 0 for the
    product itself. `transship_age` is the age from which hospitals pass units to each other; it is
    the shelf life if they never do.
    """

    name: str
    component: str
    shelf_life: int
    transship_age: int
    suppliers: Mapping[str, int]


class Catalogue:
    """A network's products, and its blood groups, yields and stock translated into them."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self._names = {
            (name, group): _label(name, blood_type(group, component.matching))
            for name, component in network.components.items()
            for group in network.blood_groups
        }
        self.products = {
            product.name: product
            for component in network.components
            for product in self._products_of(component)
        }
        self.yields = {
            (name, group): {self.name(component, group): units for component, units in process.yields.items()}
            for name, process in network.processes.items()
            for group in network.blood_groups
        }
        """The units made from one accepted donation, by process and blood group, and then product."""

    def name(self, component: str, group: str) -> str:
        """The product that a donor of this group gives, and a patient of this group wants."""
        return self._names[component, group]

    def of(self, component: str) -> list[str]:
        return [name for name, product in self.products.items() if product.component == component]

    def group_shares(self, weights: Mapping[str, float] | None = None) -> dict[str, float]:
        """Every group's share, by these weights or else the network's."""
        weights = weights or self.network.blood_groups
        whole = sum(weights.values())
        return {group: weights.get(group, 0.0) / whole for group in self.network.blood_groups}

    def shares(self, component: str, weights: Mapping[str, float] | None = None) -> dict[str, float]:
        """The share of each of a component's products."""
        shares = dict.fromkeys(self.of(component), 0.0)
        for group, share in self.group_shares(weights).items():
            shares[self.name(component, group)] += share
        return shares

    def initial_stock(self, site: Site) -> Counter[tuple[str, int]]:
        """A site's units on the first morning, by product and age."""
        stock: Counter[tuple[str, int]] = Counter()
        for lot in site.initial_stock:
            shares = self.shares(lot.component, {lot.group: 1.0} if lot.group else None)
            for name, units in zip(shares, share_out(lot.units, list(shares.values())), strict=True):
                stock[name, lot.age] += units
        return +stock

    def _products_of(self, name: str) -> list[Product]:
        network, component = self.network, self.network.components[name]
        kinds = list(dict.fromkeys(blood_type(g, component.matching) for g in network.blood_groups))
        threshold = component.transship_age if network.transshipment else None
        products = []
        for kind in kinds:
            others = component.preferences.get(kind, SUBSTITUTES[kind]) if network.substitution else ()
            ranked = enumerate((kind, *others))
            products.append(
                Product(
                    name=_label(name, kind),
                    component=name,
                    shelf_life=component.shelf_life,
                    transship_age=component.shelf_life if threshold is None else threshold,
                    suppliers={_label(name, other): rank for rank, other in ranked if other in kinds},
                )
            )
        return products


def _label(component: str, kind: str) -> str:
    return f"{component} {kind}".rstrip()
