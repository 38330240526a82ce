"""The state of a running network, and the physical steps that no policy can change."""

from __future__ import annotations

import itertools
from collections.abc import Mapping
from enum import IntEnum, auto
from typing import Protocol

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
        self.in_process = dict.fromkeys(catalogue.products, 0.0)
        #: Deliveries under way, by hospital and then day of dispatch.
        self.on_the_road: dict[str, dict[int, dict[str, Batches]]] = {name: {} for name in network.hospitals}
        self.env.process(self._closing())

    @property
    def today(self) -> int:
        return self.env.tick

    def run_until(self, time: float) -> None:
        """A day's work is done at its first instant, and its closing at its last, as on a single shelf."""
        self.env.run(self.env.at(int(time), Step.DAWN if time == int(time) else Step.DUSK))

    def collect(self, donations: Mapping[tuple[str, str], float]) -> None:
        """Take donations, by process and blood group, and start making units of those accepted."""
        made: dict[int, list[tuple[str, float]]] = {}
        for (name, group), count in donations.items():
            process = self.network.processes[name]
            donors, yields = self.network.donors[process.donors], self.catalogue.yields(process, group)
            accepted, bags = self.draws.accepted(process.donors, count), sum(yields.values())
            self.donations[name] += count
            for product, units in yields.items():
                totals = self.centre.totals[product]
                totals["collection_cost"] += donors.cost * count * units / bags
                totals["processing_cost"] += process.cost * accepted * units / bags
                if accepted:
                    self.in_process[product] += accepted * units
                    made.setdefault(donors.lead_time, []).append((product, accepted * units))
        for lead_time, batch in made.items():
            self.env.process(self._processing(batch, lead_time))

    def ship(self, hospital: str, load: dict[str, Batches]) -> None:
        """Send units, already off the centre's shelves, to a hospital."""
        cost = self.network.hospitals[hospital].delivery_cost
        for product, batches in load.items():
            units = units_in(batches)
            self.centre.totals[product]["shipped"] += units
            self.centre.totals[product]["delivery_cost"] += cost * units
            self.hospitals[hospital].totals[product]["bought"] += units
        self.on_the_road[hospital][self.today] = load
        self.env.process(self._delivery(hospital))

    def record_transshipment(self, sender: str, receiver: str, product: str, units: float) -> None:
        totals = self.hospitals[receiver].totals[product]
        totals["transshipped"] += units
        totals["transshipment_cost"] += (self.network.transship_cost(sender, receiver) or 0.0) * units

    def _processing(self, batch: list[tuple[str, float]], lead_time: int) -> Process:
        donated = self.today
        yield self.env.at(donated + lead_time, Step.RELEASE)
        for product, units in batch:
            self.in_process[product] -= units
            self.centre.stocks[product].add(donated, units)
            self.centre.totals[product]["supplied"] += units

    def _delivery(self, hospital: str) -> Process:
        sent = self.today
        yield self.env.at(sent + self.network.hospitals[hospital].lead_time, Step.DELIVERY)
        for product, batches in self.on_the_road[hospital].pop(sent).items():
            self.hospitals[hospital].shelve(product, batches)

    def _closing(self) -> Process:
        for today in itertools.count():
            yield self.env.at(today, Step.CLOSING)
            for bank in self.banks:
                bank.close(today)
