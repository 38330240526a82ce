"""Patients: their own type first, then substitutes in order of preference, then other hospitals' units."""

from __future__ import annotations

import itertools
from functools import partial

from perishsim.sim.environment import Process
from perishsim.sim.network.blood_products import Product
from perishsim.sim.network.product_stock import Issuer
from perishsim.sim.network.supply_chain import Step, SupplyChain

Waiting = list[tuple[Product, float]]
"""Units still wanted."""


class Ward:
    """The patients who want one component at one hospital."""

    def __init__(self, chain: SupplyChain, hospital: str, component: str) -> None:
        network = chain.network
        self._chain, self._component, self._bank = chain, component, chain.hospitals[hospital]
        path = (
            f"components.{component}.issuing" if network.components[component].issuing else "policy.issuing"
        )
        self._issuer = Issuer(network.issuing(component), path, partial(chain.draws.chance, hospital))
        # Patients with the fewest substitutes choose first, or others might take the only units they can use.
        self._products = sorted(
            (self._bank.products[name] for name in chain.catalogue.of(component)),
            key=lambda product: len(product.suppliers),
        )
        costs = {
            other: cost
            for other in network.hospitals
            if other != hospital and (cost := network.transship_cost(other, hospital)) is not None
        }
        self._neighbours = [chain.hospitals[other] for other in sorted(costs, key=costs.__getitem__)]

    def serve(self, today: int) -> Waiting:
        """Serve today's patients from the hospital's own stock."""
        bank, take, stocks = self._bank, self._issuer.take, self._bank.stocks
        demand = self._chain.draws.demand(today, bank.name, self._component)
        mismatched = []
        for wanted in self._products:
            if units := demand[name := wanted.name]:
                stock = stocks[name]
                stock.totals["demand"] += units
                if stock.units:
                    units -= bank.transfuse(wanted, name, take(stock, units, today), today)
                if units:
                    mismatched.append((wanted, units))
        waiting = []
        for wanted, units in mismatched:
            for given in wanted.suppliers:
                if units and stocks[given].units:
                    units -= bank.transfuse(wanted, given, take(stocks[given], units, today), today)
            if units:
                waiting.append((wanted, units))
        return waiting

    def ask_neighbours(self, waiting: Waiting, today: int) -> None:
        """Take older units from other hospitals, cheapest first. Whoever still waits goes short."""
        bank, take = self._bank, self._issuer.take
        for wanted, units in waiting:
            for given, neighbour in itertools.product(wanted.suppliers, self._neighbours):
                if units and (batches := take(neighbour.stocks[given], units, today, wanted.transship_age)):
                    moved = bank.transfuse(wanted, given, batches, today)
                    self._chain.record_transshipment(neighbour.name, bank.name, given, moved)
                    units -= moved
            bank.totals[wanted.name]["shortage"] += units


def patients(chain: SupplyChain) -> Process:
    hospitals = chain.network.hospitals.items()
    wards = [Ward(chain, name, component) for name, hospital in hospitals for component in hospital.demand]
    for today in itertools.count():
        yield chain.env.at(today, Step.PATIENTS)
        if short := {ward: waiting for ward in wards if (waiting := ward.serve(today))}:
            # By then the neighbours have served their own patients.
            yield chain.env.at(today, Step.TRANSSHIPMENT)
            for ward, waiting in short.items():
                ward.ask_neighbours(waiting, today)
            # A ward that had to ask goes to the back of the queue.
            wards.sort(key=short.__contains__)
