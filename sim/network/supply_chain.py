"""The state of a running network, and the physical steps that no policy can change."""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum, auto
from typing import Protocol

from perishsim.sim.environment import Environment, Process
from perishsim.sim.network.blood_bank import CENTRE_TOTALS, HOSPITAL_TOTALS, Bank
from perishsim.sim.network.blood_products import Catalogue
from perishsim.sim.network.network_scenario import CENTRE, Network
from perishsim.sim.network.product_stock import BatchQueue, Move

Load = dict[str, BatchQueue]
"""A delivery, by product."""


class Step(IntEnum):
    """The order of events within a day, which is one tick of the clock."""

    DAWN = auto()
    ORDERS = auto()
    DONORS = auto()
    RELEASE = auto()
    SHIPPING = auto()
    DELIVERY = auto()
    PATIENTS = auto()
    TRANSSHIPMENT = auto()
    DUSK = auto()
    CLOSING = auto()


class Chance(Protocol):
    """What chance decides."""

    def donors(self, kind: str) -> Iterator[Mapping[str, float]]:
        """Each day's donors, by blood group."""

    def accepted(self, kind: str, donations: float) -> float:
        """How many of these donations pass their tests."""

    def demand(self, hospital: str, component: str) -> Iterator[Sequence[float]]:
        """Each day's units wanted of each product, in the catalogue's order."""

    def chance(self, site: str) -> float:
        """A uniform draw for an issuing policy."""


@dataclass(slots=True)
class Donated:
    """The donations of one blood group by one process: what each yields, and how many there have been."""

    donors: str
    lead_time: int
    yields: Sequence[tuple[str, int]]
    taken: float = 0
    accepted: float = 0


class SupplyChain:
    """One replication. Whoever runs it, by policies or by a plan, adds the processes that decide."""

    def __init__(self, network: Network, catalogue: Catalogue, draws: Chance) -> None:
        self.network, self.catalogue, self.draws = network, catalogue, draws
        self.env = Environment(ticks=1)
        self.centre = Bank(CENTRE, network.centre, catalogue, CENTRE_TOTALS)
        self.hospitals = {n: Bank(n, h, catalogue, HOSPITAL_TOTALS) for n, h in network.hospitals.items()}
        self.banks = (self.centre, *self.hospitals.values())
        self.donated = {
            (name, group): Donated(kind, network.donors[kind].lead_time, list(yields.items()))
            for (name, group), yields in catalogue.yields.items()
            for kind in [network.processes[name].donors]
        }
        #: Accepted units that have yet to reach the centre's stock, by product.
        self.in_process: dict[str, float] = dict.fromkeys(catalogue.products, 0)
        #: Deliveries under way to each distant hospital, by day of dispatch.
        self.on_the_road: dict[str, dict[int, Load]] = {
            name: {} for name, hospital in network.hospitals.items() if hospital.lead_time
        }
        #: Units in process by day of release, each with its day of donation and its product.
        self._releases: dict[int, list[tuple[int, str, float]]] = defaultdict(list)
        self._destinations = {
            product: {
                name: (bank.stocks[product], network.hospitals[name].lead_time)
                for name, bank in self.hospitals.items()
            }
            for product in catalogue.products
        }
        self.env.process(self._days())

    @property
    def today(self) -> int:
        return self.env.tick

    def run_until(self, time: float) -> None:
        """A day's work is done at its first instant, and its closing at its last, as on a single shelf."""
        self.env.run(self.env.at(int(time), Step.DAWN if time == int(time) else Step.DUSK))

    def position(self, hospital: str, product: str) -> int:
        """Units on hand and on the way."""
        units = self.hospitals[hospital].stocks[product].units
        for load in self.on_the_road[hospital].values() if hospital in self.on_the_road else ():
            if product in load:
                units += load[product].units
        return int(units)

    def collect(self, donations: Mapping[tuple[str, str], float]) -> None:
        """Take donations, by process and blood group, and start making units of those accepted."""
        today, accept, in_process = self.today, self.draws.accepted, self.in_process
        for key, count in donations.items():
            donated = self.donated[key]
            donated.taken += count
            if accepted := accept(donated.donors, count):
                donated.accepted += accepted
                release = self._releases[today + donated.lead_time]
                for product, units in donated.yields:
                    in_process[product] += (made := accepted * units)
                    release.append((today, product, made))

    def ship(self, orders: Mapping[str, Mapping[str, float]], queue: Sequence[str], move: Move) -> None:
        """Fill orders, by product and then hospital, as far as the centre has units that outlast the road."""
        today = self.today
        for product, wanted in orders.items():
            source, destinations = self.centre.stocks[product], self._destinations[product]
            oldest, before = today + 1 - self.catalogue.products[product].shelf_life, source.units
            for name in queue:
                if name in wanted:
                    stock, lead_time = destinations[name]
                    to = BatchQueue() if lead_time else stock
                    stock.books.bought += move(source, wanted[name], oldest + lead_time, today, to)
                    if lead_time and to.units:
                        self._send(name, product, to)
            source.books.shipped += before - source.units

    def _send(self, hospital: str, product: str, parcel: BatchQueue) -> None:
        load = self.on_the_road[hospital].setdefault(self.today, {})
        load.setdefault(product, BatchQueue()).add_all(parcel)

    def record_transshipment(self, sender: str, receiver: str, product: str, units: float) -> None:
        books = self.hospitals[receiver].books[product]
        books.transshipped += units
        books.transshipment_cost += (self.network.transship_cost(sender, receiver) or 0.0) * units

    def _days(self) -> Process:
        """Units leave processing, loads arrive, and the banks close."""
        roads = [
            (loads, self.network.hospitals[name].lead_time, self.hospitals[name].stocks)
            for name, loads in self.on_the_road.items()
        ]
        for today in itertools.count():
            yield self.env.at(today, Step.RELEASE)
            for donated, product, units in self._releases.pop(today, ()):
                self.in_process[product] -= units
                stock = self.centre.stocks[product]
                stock.add(donated, units)
                stock.books.supplied += units
            if roads:
                yield self.env.at(today, Step.DELIVERY)
            for loads, lead_time, stocks in roads:
                for product, parcel in loads.pop(today - lead_time, {}).items():
                    stocks[product].add_all(parcel)
            yield self.env.at(today, Step.CLOSING)
            for bank in self.banks:
                bank.close(today)
