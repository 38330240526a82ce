"""The state of a running network, and the physical steps that no policy can change."""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Mapping
from enum import IntEnum, auto
from typing import NamedTuple, Protocol

from perishsim.sim.environment import Environment, Process
from perishsim.sim.network.blood_bank import CENTRE_TOTALS, HOSPITAL_TOTALS, Bank
from perishsim.sim.network.blood_products import Catalogue
from perishsim.sim.network.network_scenario import CENTRE, Network
from perishsim.sim.network.product_stock import Batches, units_in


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


class Draws(Protocol):
    """What chance decides."""

    def donors(self, day: int, kind: str) -> Mapping[str, float]:
        """Donors who come, by blood group."""

    def accepted(self, kind: str, donations: float) -> float:
        """How many of these donations pass their tests."""

    def demand(self, day: int, hospital: str, component: str) -> Mapping[str, float]:
        """Units wanted, by product."""

    def chance(self, site: str) -> float:
        """A uniform draw for an issuing policy."""


class _Recipe(NamedTuple):
    """What one donation of one blood group costs and yields."""

    donors: str
    donor_cost: float
    lead_time: int
    process_cost: float
    yields: Mapping[str, int]
    bags: int


def _recipe(network: Network, name: str, yields: Mapping[str, int]) -> _Recipe:
    process = network.processes[name]
    donors = network.donors[process.donors]
    return _Recipe(process.donors, donors.cost, donors.lead_time, process.cost, yields, sum(yields.values()))


class SupplyChain:
    """One replication. Whoever runs it, by policies or by a plan, adds the processes that decide."""

    def __init__(self, network: Network, catalogue: Catalogue, draws: Draws) -> None:
        self.network, self.catalogue, self.draws = network, catalogue, draws
        self.env = Environment(ticks=1)
        self.centre = Bank(CENTRE, network.centre, catalogue, CENTRE_TOTALS)
        self.hospitals = {n: Bank(n, h, catalogue, HOSPITAL_TOTALS) for n, h in network.hospitals.items()}
        self.banks = (self.centre, *self.hospitals.values())
        self.donations = dict.fromkeys(network.processes, 0.0)
        #: Accepted units that have yet to reach the centre's stock, by product.
        self.in_process: dict[str, float] = dict.fromkeys(catalogue.products, 0)
        #: Deliveries under way, by hospital and then day of dispatch.
        self.on_the_road: dict[str, dict[int, dict[str, Batches]]] = {name: {} for name in network.hospitals}
        #: The product, day of donation and number of those units, by day of release.
        self._releases: dict[int, list[tuple[str, int, float]]] = defaultdict(list)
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
                units += units_in(load[product])
        return int(units)

    def collect(self, donations: Mapping[tuple[str, str], float]) -> None:
        """Take donations, by process and blood group, and start making units of those accepted."""
        today = self.today
        for key, count in donations.items():
            donors, donor_cost, lead_time, process_cost, yields, bags = self._recipes[key]
            accepted = self.draws.accepted(donors, count)
            self.donations[key[0]] += count
            for product, units in yields.items():
                totals = self.centre.totals[product]
                totals["collection_cost"] += donor_cost * count * units / bags
                totals["processing_cost"] += process_cost * accepted * units / bags
                if accepted:
                    self.in_process[product] += accepted * units
                    self._releases[today + lead_time].append((product, today, accepted * units))

    def ship(self, hospital: str, load: dict[str, Batches]) -> None:
        """Send units, already off the centre's shelves, to a hospital."""
        cost = self.network.hospitals[hospital].delivery_cost
        sender, receiver = self.centre.totals, self.hospitals[hospital].totals
        for product, batches in load.items():
            units = units_in(batches)
            totals = sender[product]
            totals["shipped"] += units
            totals["delivery_cost"] += cost * units
            receiver[product]["bought"] += units
        self.on_the_road[hospital][self.today] = load

    def record_transshipment(self, sender: str, receiver: str, product: str, units: float) -> None:
        totals = self.hospitals[receiver].totals[product]
        totals["transshipped"] += units
        totals["transshipment_cost"] += (self.network.transship_cost(sender, receiver) or 0.0) * units

    def _days(self) -> Process:
        """Units leave processing, loads arrive, and the banks close."""
        roads = [
            (self.on_the_road[name], hospital.lead_time, self.hospitals[name].stocks)
            for name, hospital in self.network.hospitals.items()
        ]
        for today in itertools.count():
            yield self.env.at(today, Step.RELEASE)
            for product, donated, units in self._releases.pop(today, ()):
                self.in_process[product] -= units
                stock = self.centre.stocks[product]
                stock.add([(donated, units)])
                stock.totals["supplied"] += units
            yield self.env.at(today, Step.DELIVERY)
            for loads, lead_time, stocks in roads:
                for product, batches in loads.pop(today - lead_time, {}).items():
                    stocks[product].add(batches)
            yield self.env.at(today, Step.CLOSING)
            for bank in self.banks:
                bank.close(today)
