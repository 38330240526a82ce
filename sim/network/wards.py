"""Patients: their own type first, then substitutes in order of preference, then other hospitals' units."""

from __future__ import annotations

import itertools
from functools import partial

from perishsim.sim.environment import Process
from perishsim.sim.network.blood_bank import Bank
from perishsim.sim.network.blood_products import Product
from perishsim.sim.network.product_stock import Issuer
from perishsim.sim.network.supply_chain import Step, SupplyChain


def patients(chain: SupplyChain, name: str, component: str) -> Process:
    """Each day's demand for one component at one hospital."""
    network, bank = chain.network, chain.hospitals[name]
    path = f"components.{component}.issuing" if network.components[component].issuing else "policy.issuing"
    issuer = Issuer(network.issuing(component), path, partial(chain.draws.chance, name))
    # Patients with the fewest substitutes choose first, or others might take the only units they can have.
    products = sorted(
        (bank.products[p] for p in chain.catalogue.of(component)), key=lambda p: len(p.suppliers)
    )
    links = [
        (cost, other)
        for other in network.hospitals
        if (cost := network.transship_cost(other, name)) is not None
    ]
    neighbours = [
        chain.hospitals[other] for _, other in sorted(links, key=lambda link: link[0]) if other != name
    ]

    def serve(wanted: Product, given: str, units: float, source: Bank) -> float:
        if not source.stocks[given].units:
            return 0
        youngest = 0 if source is bank else wanted.transship_age
        batches = issuer.take(source.stocks[given], units, chain.today, youngest)
        return bank.transfuse(wanted, given, batches, chain.today)

    for today in itertools.count():
        yield chain.env.at(today, Step.PATIENTS)
        demand = chain.draws.demand(today, name, component)
        waiting = {}
        for product in products:
            if units := demand[product.name]:
                bank.totals[product.name]["demand"] += units
                if unmet := units - serve(product, product.name, units, bank):
                    waiting[product.name] = unmet
        for wanted in waiting:
            for given in bank.products[wanted].suppliers:
                waiting[wanted] -= serve(bank.products[wanted], given, waiting[wanted], bank)
        if any(waiting.values()):
            # By then the neighbours have served their own patients.
            yield chain.env.at(today, Step.TRANSSHIPMENT)
            for wanted in waiting:
                for given in bank.products[wanted].suppliers:
                    for neighbour in neighbours:
                        units = serve(bank.products[wanted], given, waiting[wanted], neighbour)
                        chain.record_transshipment(neighbour.name, name, given, units)
                        waiting[wanted] -= units
                bank.totals[wanted]["shortage"] += waiting[wanted]


def open_wards(chain: SupplyChain) -> None:
    for name, hospital in chain.network.hospitals.items():
        for component in hospital.demand:
            chain.env.process(patients(chain, name, component))
