"""Supply run by policies: hospitals order, and the centre collects, rations and ships."""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np

from perishsim.errors import InputError
from perishsim.policies.base import is_built_in
from perishsim.policies.blood.collection import Bookings, Clinic, Donations, Method
from perishsim.policies.blood.rationing import Shortfall
from perishsim.policies.checked_calls import asker, whole_answer
from perishsim.sim.environment import Process
from perishsim.sim.network.hospital_orders import Buyer, Orders
from perishsim.sim.network.network_scenario import CENTRE
from perishsim.sim.network.product_stock import Issuer, units_in
from perishsim.sim.network.supply_chain import Step, SupplyChain


class Replenishment:
    """The processes that keep the hospitals stocked. They share today's `orders`."""

    def __init__(self, chain: SupplyChain) -> None:
        self.chain, self.network, self.catalogue = chain, chain.network, chain.catalogue
        self.orders: Orders = defaultdict(dict)
        self._collect = asker(self.network.policy.collection, "collect", "policy.collection")
        # Only the answers of a user's own policies need checking.
        self._shares_soundly = is_built_in(type(self.network.policy.rationing))
        self._keeps_within_reach = is_built_in(type(self.network.policy.collection))
        self._methods = _methods(chain)
        bookable = [(method.name, group) for method in self._methods for group in method.yields]
        self._place_of = {key: place for place, key in enumerate(bookable)}.__getitem__
        self._share = asker(self.network.policy.rationing, "ration", "policy.rationing")
        self._mean_demand = {
            (name, product): patients.daily_mean * share
            for name, hospital in self.network.hospitals.items()
            for component, patients in hospital.demand.items()
            for product, share in self.catalogue.shares(component, patients.blood_groups).items()
        }
        for process in (self.ordering(), self.collection(), self.shipping()):
            chain.env.process(process)

    def ordering(self) -> Process:
        hospitals = self.network.hospitals.items()
        queue = [
            Buyer(self.chain, name, component) for name, each in hospitals for component in each.ordering
        ]
        for today in itertools.count():
            yield self.chain.env.at(today, Step.ORDERS)
            due = [buyer for buyer in queue if today % buyer.review == 0]
            for buyer in due:
                buyer.order(today, self.orders)
            if len(due) < len(queue):  # Those who have ordered go to the back.
                queue.sort(key=due.__contains__)

    def collection(self) -> Process:
        chain, network, methods = self.chain, self.network, self._methods
        mix = {name: self.catalogue.shares(name, each.stock_mix) for name, each in network.components.items()}
        arrivals: dict[str, Iterator[Any]] = {kind: chain.draws.donors(kind) for kind in network.donors}
        stocks, in_process, orders = chain.centre.stocks.items(), chain.in_process, self.orders
        for today in itertools.count():
            yield chain.env.at(today, Step.DONORS)
            positions = {product: stock.units + in_process[product] for product, stock in stocks}
            for product, ordered in orders.items():
                positions[product] -= sum(ordered.values())
            donors = {kind: next(days) for kind, days in arrivals.items()}
            chain.collect(self.book(Clinic(today, donors, methods, dict(network.machines), positions, mix)))

    def book(self, clinic: Clinic) -> Donations:
        donations = self._collect(clinic)
        if self._keeps_within_reach:
            # In the same order as `within_reach` gives, since each draws its rejects in turn.
            return {key: donations[key] for key in sorted(donations, key=self._place_of)}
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
        names, lead_times = list(hospitals), {name: each.lead_time for name, each in hospitals.items()}
        # Distant hospitals pick first, as fewer units will do for them. Equals take turns.
        queues = [
            sorted(names[turn:] + names[:turn], key=lambda name: -lead_times[name])
            for turn in range(len(names))
        ]
        stocks = chain.centre.stocks
        lives = {name: product.shelf_life for name, product in self.catalogue.products.items()}
        any_far = any(lead_times.values())
        for today in itertools.count():
            yield chain.env.at(today, Step.SHIPPING)
            issuer.today = today
            for product, orders in self.orders.items():
                usable = stocks[product].units
                # Units that would expire on the shortest road are of no use to anybody.
                if any_far and (nearest := min(map(lead_times.__getitem__, orders), default=0)):
                    usable = units_in(stocks[product].between(today + 1 - lives[product] + nearest, today))
                if sum(orders.values()) > usable:
                    self.orders[product] = self._ration(product, orders, int(usable))
            chain.ship(self.orders, queues[today % len(queues)], issuer.move)
            self.orders.clear()

    def _ration(self, product: str, orders: Mapping[str, int], available: int) -> dict[str, int]:
        if not available:
            return {}
        names, wanted, positions, means = [], [], [], []
        for name in self.network.hospitals:
            if name in orders:
                names.append(name)
                wanted.append(orders[name])
                positions.append(self.chain.position(name, product))
                means.append(self._mean_demand[name, product])
        shortfall = Shortfall(self.chain.today, product, available, names, tuple(wanted), positions, means)
        answer = self._share(shortfall)
        if self._shares_soundly:
            return dict(zip(names, answer, strict=True))
        shares = [whole_answer(share, "policy.rationing") for share in answer] if np.ndim(answer) == 1 else []
        if len(shares) != len(names) or sum(shares) > available or any(map(int.__gt__, shares, wanted)):
            raise InputError(
                f"cannot give {answer} of {available} units to orders of {wanted}", "policy.rationing"
            )
        return dict(zip(names, shares, strict=True))


def _methods(chain: SupplyChain) -> list[Method]:
    """The processes as a collection policy sees them."""
    network, methods = chain.network, []
    for name, process in network.processes.items():
        donors = network.donors[process.donors]
        accepted = 1 - donors.rejected
        yields = {
            group: {
                product: units * accepted for product, units in chain.catalogue.yields[name, group].items()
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
