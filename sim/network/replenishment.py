"""Supply run by policies: hospitals order, and the centre collects, rations and ships."""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from perishsim.errors import InputError
from perishsim.policies.base import trait
from perishsim.policies.blood.apportionment import share_out
from perishsim.policies.blood.collection import Bookings, Clinic, Donations, Method
from perishsim.policies.blood.rationing import Shortfall
from perishsim.policies.views import Shelf
from perishsim.sim.environment import Process
from perishsim.sim.network.network_scenario import CENTRE
from perishsim.sim.network.policy_calls import asker, whole_answer
from perishsim.sim.network.product_stock import Batches, Issuer, units_in
from perishsim.sim.network.supply_chain import Step, SupplyChain
from perishsim.sim.shop.faults import MAX_ORDERS_AT_ONCE


class Replenishment:
    """The processes that keep the hospitals stocked. They share today's `orders`."""

    def __init__(self, chain: SupplyChain) -> None:
        self.chain, self.network, self.catalogue = chain, chain.network, chain.catalogue
        #: By product, then hospital.
        self.orders: dict[str, dict[str, int]] = defaultdict(dict)
        self._collect = asker(self.network.policy.collection, "collect", "policy.collection")
        self._share = asker(self.network.policy.rationing, "ration", "policy.rationing")
        self._mean_demand = {
            (name, product): patients.daily_mean * share
            for name, hospital in self.network.hospitals.items()
            for component, patients in hospital.demand.items()
            for product, share in self.catalogue.shares(component, patients.blood_groups).items()
        }
        for process in (*self.orderers(), self.collection(), self.shipping()):
            chain.env.process(process)

    def orderers(self) -> list[Process]:
        hospitals = self.network.hospitals.items()
        return [self.ordering(name, component) for name, each in hospitals for component in each.ordering]

    def place(self, name: str, product: str, units: int) -> None:
        if units:
            self.orders[product][name] = units
            self.chain.hospitals[name].totals[product]["ordered"] += units

    def ordering(self, name: str, component: str) -> Process:
        """The policy sets a total for the component, which goes to the types furthest below their share."""
        chain, hospital = self.chain, self.network.hospitals[name]
        weights = self.network.components[component].stock_mix or hospital.demand[component].blood_groups
        mix, bank = self.catalogue.shares(component, weights), chain.hospitals[name]
        policy = hospital.ordering[component]
        path = f"hospitals.{name}.ordering.{component}"
        decide, repeats = asker(policy, "order", path), trait(policy, "repeats")
        for day in itertools.count(step=hospital.review):
            yield chain.env.at(day, Step.ORDERS)
            on_hand = int(sum([bank.stocks[product].units for product in mix]))
            positions = [self._position(name, product) for product in mix]
            under_way = sum([not mix.keys().isdisjoint(load) for load in chain.on_the_road[name].values()])
            period, on_order = day // hospital.review, sum(positions) - on_hand
            shelf = Shelf(day, period, np.array([on_hand]), on_hand, on_order, under_way, backorders=0)
            if total := _order(decide, shelf, path, repeats=repeats):
                target = sum(positions) + total
                gaps = [
                    max(0.0, target * share - held)
                    for share, held in zip(mix.values(), positions, strict=True)
                ]
                for product, units in zip(mix, share_out(total, gaps), strict=True):
                    self.place(name, product, units)

    def collection(self) -> Process:
        chain, network = self.chain, self.network
        methods = _methods(chain)
        mix = {name: self.catalogue.shares(name, each.stock_mix) for name, each in network.components.items()}
        for today in itertools.count():
            yield chain.env.at(today, Step.DONORS)
            positions = {
                product: stock.units + chain.in_process[product] - sum(self.orders[product].values())
                for product, stock in chain.centre.stocks.items()
            }
            donors: dict[str, Any] = {kind: chain.draws.donors(today, kind) for kind in network.donors}
            chain.collect(self.book(Clinic(today, donors, methods, dict(network.machines), positions, mix)))

    def book(self, clinic: Clinic) -> Donations:
        donations = self._collect(clinic)
        possible = within_reach(donations, clinic)
        for key, number in donations.items():
            if number != (most := possible.get(key, 0)):
                problem = (
                    f"booked {number} donations for {key} on day {clinic.day}, where {most} are possible"
                )
                raise InputError(problem, "policy.collection")
        return possible

    def shipping(self) -> Process:
        """Orders that cannot be filled today lapse; the hospital asks again at its next review."""
        chain, hospitals = self.chain, self.network.hospitals
        issuer = Issuer(self.network.policy.shipping, "policy.shipping", partial(chain.draws.chance, CENTRE))
        names = list(hospitals)
        for today in itertools.count():
            yield chain.env.at(today, Step.SHIPPING)
            # Distant hospitals pick first, as fewer units will do for them. Equals take turns.
            turn = today % len(names)
            queue = sorted(names[turn:] + names[:turn], key=lambda name: -hospitals[name].lead_time)
            loads: dict[str, dict[str, Batches]] = defaultdict(dict)
            for product, orders in self.orders.items():
                stock, last_age = chain.centre.stocks[product], chain.centre.products[product].shelf_life - 1
                # Units that would expire on the shortest road are of no use to anybody.
                nearest = min([hospitals[name].lead_time for name in orders], default=0)
                usable = (
                    units_in(stock.between(today + nearest - last_age, today)) if nearest else stock.units
                )
                granted = (
                    self._ration(product, orders, int(usable)) if sum(orders.values()) > usable else orders
                )
                for name in queue:
                    if name in granted:
                        oldest = last_age - hospitals[name].lead_time
                        if batches := issuer.take(stock, granted[name], today, oldest=oldest):
                            loads[name][product] = batches
            self.orders.clear()
            for name, load in loads.items():
                chain.ship(name, load)

    def _ration(self, product: str, orders: Mapping[str, int], available: int) -> dict[str, int]:
        if not available:
            return {}
        names = [name for name in self.network.hospitals if name in orders]
        wanted = [orders[name] for name in names]
        positions = [self._position(name, product) for name in names]
        means = [self._mean_demand[name, product] for name in names]
        shortfall = Shortfall(self.chain.today, product, available, names, tuple(wanted), positions, means)
        answer = self._share(shortfall)
        shares = [whole_answer(share, "policy.rationing") for share in answer] if np.ndim(answer) == 1 else []
        if len(shares) != len(names) or sum(shares) > available or any(map(int.__gt__, shares, wanted)):
            raise InputError(
                f"cannot give {answer} of {available} units to orders of {wanted}", "policy.rationing"
            )
        return dict(zip(names, shares, strict=True))

    def _position(self, name: str, product: str) -> int:
        units = self.chain.hospitals[name].stocks[product].units
        for load in self.chain.on_the_road[name].values():
            units += units_in(load.get(product, []))
        return int(units)


def _order(decide: Callable[[Shelf], Any], shelf: Shelf, path: str, *, repeats: bool) -> int:
    """All that a policy asks for at one review. One such as (r,Q) is asked until it has enough."""
    total = 0
    for _ in range(MAX_ORDERS_AT_ONCE):
        units = whole_answer(decide(shelf), path)
        total += units
        if not (units and repeats):
            return total
        shelf = shelf._replace(on_order=shelf.on_order + units, outstanding=shelf.outstanding + 1)
    raise InputError("keeps ordering without end; does it count units on order?", path)


def _methods(chain: SupplyChain) -> list[Method]:
    """The processes as a collection policy sees them."""
    network, methods = chain.network, []
    for name, process in network.processes.items():
        donors = network.donors[process.donors]
        accepted = 1 - donors.rejected
        yields = {
            group: {
                product: units * accepted for product, units in chain.catalogue.yields(process, group).items()
            }
            for group in network.blood_groups
        }
        unit_cost = (donors.cost / accepted + process.cost) / sum(process.yields.values())
        methods.append(Method(name, process.donors, process.machine, process.minutes, unit_cost, yields))
    return sorted(methods, key=lambda method: method.unit_cost)


def within_reach(donations: Donations, clinic: Clinic) -> Donations:
    """As many of these donations as the donors who came and the machines allow."""
    if not isinstance(donations, Mapping):
        raise InputError(f"must give donations by (process, group), not {donations!r}", "policy.collection")
    bookings = Bookings(clinic)
    for method in clinic.methods:
        wanted = {group: n for group in method.yields if (n := donations.get((method.name, group)))}
        if wanted:
            bookings.book(
                method, {group: whole_answer(n, "policy.collection") for group, n in wanted.items()}
            )
    return bookings.donations
