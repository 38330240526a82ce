"""Patients: their own type first, then substitutes in order of preference, then other hospitals' units."""

from __future__ import annotations

import itertools
from functools import partial

from perishsim.sim.environment import Process
from perishsim.sim.network.blood_products import Product
from perishsim.sim.network.product_stock import LONG_AGO, BatchQueue, Issuer
from perishsim.sim.network.supply_chain import Step, SupplyChain

Waiting = list[tuple[Product, float]]
"""Units still wanted."""


class Ward:
    """The patients who want one component at one hospital."""

    def __init__(self, chain: SupplyChain, hospital: str, component: str) -> None:
        network = chain.network
        self._chain, self._bank = chain, chain.hospitals[hospital]
        self._demand = chain.draws.demand(hospital, component)
        path = (
            f"components.{component}.issuing" if network.components[component].issuing else "policy.issuing"
        )
        self._issuer = Issuer(network.issuing(component), path, partial(chain.draws.chance, hospital))
        # Patients with the fewest substitutes choose first, or others might take the only units they can use.
        self._products = sorted(
            (
                (place, self._bank.products[name], self._bank.stocks[name])
                for place, name in enumerate(chain.catalogue.of(component))
            ),
            key=lambda each: len(each[1].suppliers),
        )
        costs = {
            other: cost
            for other in network.hospitals
            if other != hospital and (cost := network.transship_cost(other, hospital)) is not None
        }
        self._neighbours = [chain.hospitals[other] for other in sorted(costs, key=costs.__getitem__)]

    def serve(self, today: int) -> Waiting:
        """Serve today's patients from the hospital's own stock."""
        bank, transfuse = self._bank, self._issuer.transfuse
        self._issuer.today = today
        demand = next(self._demand)
        mismatched = []
        for place, wanted, stock in self._products:
            if units := demand[place]:
                stock.books.demand += units
                if units := units - transfuse(stock, units, today):
                    mismatched.append((wanted, units))
        waiting = []
        for wanted, units in mismatched:
            for given in wanted.suppliers:
                if (stock := bank.stocks[given]).units:
                    bank.record_match(wanted, given, count := transfuse(stock, units, today))
                    if not (units := units - count):
                        break
            else:
                waiting.append((wanted, units))
        return waiting

    def ask_neighbours(self, waiting: Waiting, today: int) -> None:
        """Take older units from other hospitals, cheapest first. Whoever still waits goes short."""
        bank, move = self._bank, self._issuer.move
        for wanted, units in waiting:
            for given, neighbour in itertools.product(wanted.suppliers, self._neighbours):
                stock = neighbour.stocks[given]
                if not stock.units:
                    continue
                if moved := move(stock, units, LONG_AGO, today - wanted.transship_age, sent := BatchQueue()):
                    bank.books[given].record_use(sent.batches, today)
                    bank.record_match(wanted, given, moved)
                    self._chain.record_transshipment(neighbour.name, bank.name, given, moved)
                    if not (units := units - moved):
                        break
            bank.books[wanted.name].shortage += units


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
