"""What hospitals order from the centre."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, lru_cache

import numpy as np

from perishsim.errors import InputError
from perishsim.policies.base import is_built_in, trait
from perishsim.policies.blood.apportionment import share_out
from perishsim.policies.checked_calls import asker, whole_answer
from perishsim.policies.views import Shelf
from perishsim.sim.network.supply_chain import SupplyChain
from perishsim.sim.shop.faults import MAX_ORDERS_AT_ONCE

Orders = dict[str, dict[str, int]]
"""Units by product, then hospital."""


class Buyer:
    """Orders one component for one hospital. The policy sets a total, which is split among blood types."""

    def __init__(self, chain: SupplyChain, name: str, component: str) -> None:
        network, hospital = chain.network, chain.network.hospitals[name]
        weights = network.components[component].stock_mix or hospital.demand[component].blood_groups
        mix, policy = chain.catalogue.shares(component, weights), hospital.ordering[component]
        self.review = hospital.review
        self._chain, self._name, self._path = chain, name, f"hospitals.{name}.ordering.{component}"
        self._products, self._split = list(mix), _splitter(tuple(mix.values()))
        self._stocks = [chain.hospitals[name].stocks[product] for product in mix]
        self._road = chain.on_the_road.get(name)
        self._decide, self._repeats = asker(policy, "order", self._path), trait(policy, "repeats")
        # A built-in rule that looks at stock alone gives the same answer on any day, so it is asked once.
        self._timeless = is_built_in(type(policy)) and trait(policy, "stock_only")
        self._total = cache(self._ask) if self._timeless else self._ask

    def order(self, today: int, orders: Orders) -> None:
        stocks, products, name = self._stocks, self._products, self._name
        positions = tuple([stock.units for stock in stocks])
        on_hand = position = int(sum(positions))
        under_way = 0
        if self._road:
            positions = tuple([self._chain.position(name, product) for product in products])
            position = int(sum(positions))
            under_way = sum([not load.keys().isdisjoint(products) for load in self._road.values()])
        if total := self._total(0 if self._timeless else today, on_hand, position - on_hand, under_way):
            for at, units in enumerate(self._split(total, position + total, positions)):
                if units:
                    orders[products[at]][name] = units
                    stocks[at].books.ordered += units

    def _ask(self, day: int, on_hand: int, on_order: int, under_way: int) -> int:
        """All that the policy asks for at one review. One such as (r,Q) is asked until it has enough."""
        stock, total = np.array([on_hand]), 0
        for placed in range(MAX_ORDERS_AT_ONCE):
            shelf = Shelf(day, day // self.review, stock, on_hand, on_order + total, under_way + placed, 0)
            units = whole_answer(self._decide(shelf), self._path)
            total += units
            if not (units and self._repeats):
                return total
        raise InputError("keeps ordering without end; does it count units on order?", self._path)


@lru_cache(maxsize=64)
def _splitter(shares: tuple[float, ...]) -> Callable[[int, int, tuple[float, ...]], list[int]]:
    """How an order is split among products that should have these shares of the stock."""
    numbered = list(enumerate(shares))

    def split(total: int, target: int, positions: tuple[float, ...]) -> list[int]:
        """In proportion to how far each product is below its share of the target."""
        gaps = [gap if (gap := target * share - positions[at]) > 0.0 else 0.0 for at, share in numbered]
        return share_out(total, gaps)

    # Only among a few products does the same split come round again.
    return lru_cache(maxsize=4096)(split) if len(shares) <= 3 else split
