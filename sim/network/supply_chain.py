"""The state of a running network, and the physical steps that no policy can change."""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from enum import IntEnum, auto
from typing import NamedTuple, Protocol

from perishsim.sim.environment import Environment, Process
from perishsim.sim.network.blood_bank import CENTRE_TOTALS, HOSPITAL_TOTALS, Bank
from perishsim.sim.network.blood_products import Catalogue
from perishsim.sim.network.network_scenario import CENTRE, Network
from perishsim.sim.network.product_stock import Batches

Load = dict[str, tuple[float, Batches]]
"""A delivery: by product, how many units, and which."""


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


class _Recipe(NamedTuple):
    """What one donation of one blood group costs and yields."""

    donors: str
    donor_cost: float
    lead_time: int
    process_cost: float
    yields: Sequence[tuple[str, int]]
    bags: int


def _recipe(network: Network, name: str, yields: Mapping[str, int]) -> _Recipe:
    process = network.processes[name]
    donors = network.donors[process.donors]
    return _Recipe(
        process.donors,
        donors.cost,
        donors.lead_time,
        process.cost,
        list(yields.items()),
        sum(yields.values()),
    )


class SupplyChain:
    """One replication. Whoever runs it, by policies or by a plan, adds the processes that decide."""

    def __init__(self, network: Network, catalogue: Catalogue, draws: Chance) -> None:
        self.network, self.catalogue, self.draws = network, catalogue, draws
        self.env = Environment(ticks=1)
        self.centre = Bank(CENTRE, network.centre, catalogue, CENTRE_TOTALS)
        self.hospitals = {n: Bank(n, h, catalogue, HOSPITAL_TOTALS) for n, h in network.hospitals.items()}
        self.banks = (self.centre, *self.hospitals.values())
        self.donations = dict.fromkeys(network.processes, 0.0)
        #: Accepted units that have yet to reach the centre's stock, by product.
        self.in_process: dict[str, float] = dict.fromkeys(catalogue.products, 0)
        #: Deliveries under way, by hospital and then day of dispatch.
        self.on_the_road: dict[str, dict[int, Load]] = {name: {} for name in network.hospitals}
        #: Those units by day of release, then day of donation and product.
        self._releases: dict[int, dict[int, dict[str, float]]] = defaultdict(dict)
        self._recipes = {
            (name, group): _recipe(network, name, catalogue.yields(process, group))
            for name, process in network.processes.items()
            for group in network.blood_groups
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
        for load in self.on_the_road[hospital].values():
            if product in load:
                units += load[product][0]
        return int(units)

    def collect(self, donations: Mapping[tuple[str, str], float]) -> None:
        """Take donations, by process and blood group, and start making units of those accepted."""
        today, accept, centre = self.today, self.draws.accepted, self.centre.books
        for key, count in donations.items():
            donors, donor_cost, lead_time, process_cost, yields, bags = self._recipes[key]
            accepted = accept(donors, count)
            self.donations[key[0]] += count
            release = self._releases[today + lead_time].setdefault(today, {})
            for product, units in yields:
                books = centre[product]
                books.collection_cost += donor_cost * count * units / bags
                books.processing_cost += process_cost * accepted * units / bags
                if made := accepted * units:
                    self.in_process[product] += made
                    release[product] = release.get(product, 0) + made

    def ship(self, hospital: str, load: Load) -> None:
        """Send units, already off the centre's shelves, to a hospital. Without a lead time they arrive."""
        site, sender, stocks = (
            self.network.hospitals[hospital],
            self.centre.books,
            self.hospitals[hospital].stocks,
        )
        cost, is_far = site.delivery_cost, site.lead_time > 0
        for product, (units, batches) in load.items():
            books, stock = sender[product], stocks[product]
            books.shipped += units
            books.delivery_cost += cost * units
            stock.books.bought += units
            if not is_far:
                stock.add(units, batches)
        if is_far:
            self.on_the_road[hospital][self.today] = load

    def record_transshipment(self, sender: str, receiver: str, product: str, units: float) -> None:
        books = self.hospitals[receiver].books[product]
        books.transshipped += units
        books.transshipment_cost += (self.network.transship_cost(sender, receiver) or 0.0) * units

    def _days(self) -> Process:
        """Units leave processing, loads arrive, and the banks close."""
        roads = [
            (self.on_the_road[name], hospital.lead_time, self.hospitals[name].stocks)
            for name, hospital in self.network.hospitals.items()
            if hospital.lead_time
        ]
        for today in itertools.count():
            yield self.env.at(today, Step.RELEASE)
            for donated, made in self._releases.pop(today, {}).items():
                for product, units in made.items():
                    self.in_process[product] -= units
                    stock = self.centre.stocks[product]
                    stock.add(units, [(donated, units)])
                    stock.books.supplied += units
            if roads:
                yield self.env.at(today, Step.DELIVERY)
            for loads, lead_time, stocks in roads:
                for product, (units, batches) in loads.pop(today - lead_time, {}).items():
                    stocks[product].add(units, batches)
            yield self.env.at(today, Step.CLOSING)
            for bank in self.banks:
                bank.close(today)
