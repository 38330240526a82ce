"""Carrying out a plan: to the letter in the world it assumed, or as far as possible in a random one."""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

from perishsim.policies.blood.collection import Clinic, Donations
from perishsim.sim.environment import Process
from perishsim.sim.network.blood_bank import Bank
from perishsim.sim.network.blood_products import Catalogue
from perishsim.sim.network.network_scenario import Network
from perishsim.sim.network.plan_schedule import Bedside, Schedule
from perishsim.sim.network.product_stock import Move, units_in
from perishsim.sim.network.replenishment import Replenishment, within_reach
from perishsim.sim.network.supply_chain import Step, SupplyChain

#: A solver's answer may overdraw a shelf by this many units.
DUST = 1e-4

ByDay = dict[int, dict[Any, float]]


class PlannedSupply(Replenishment):
    """Orders and donations are the plan's, in whole units, whatever the stock.

    The centre takes the planned donations if the donors come, and ships and rations by its policies.
    """

    def __init__(self, chain: SupplyChain, schedule: Schedule) -> None:
        orders: dict[tuple[Any, ...], float] = defaultdict(float)
        for (day, name, product, _), units in schedule.shipped.items():
            orders[day, name, product] += units
        self._orders, self._donations = _rounded(orders), _rounded(schedule.collected)
        super().__init__(chain)

    def book(self, clinic: Clinic) -> Donations:
        return within_reach(self._donations[clinic.day], clinic)

    def ordering(self) -> Process:
        for today in itertools.count():
            yield self.chain.env.at(today, Step.ORDERS)
            for (name, product), units in self._orders[today].items():
                if units:
                    self.orders[product][name] = int(units)
                    self.chain.hospitals[name].books[product].ordered += units


def _by_day(amounts: Mapping[Any, float]) -> ByDay:
    days: ByDay = defaultdict(dict)
    for (day, *key), amount in sorted(amounts.items()):
        days[day][tuple(key)] = amount
    return days


def _rounded(amounts: Mapping[Any, float]) -> ByDay:
    """Whole amounts whose running totals stay within half a unit of the plan's."""
    days = _by_day(amounts)
    owed: dict[Any, float] = defaultdict(float)
    for today in days.values():
        for key, amount in today.items():
            today[key] = max(0, math.floor(owed[key] + amount + 0.5))
            owed[key] += amount - today[key]
    return days


class AsPlanned:
    """The world a plan assumes: mean donors, the mean share rejected, and one foreseen demand."""

    def __init__(self, network: Network, catalogue: Catalogue, bedside: Bedside) -> None:
        self._network, self._catalogue, self._demand = network, catalogue, bedside.demand

    def donors(self, kind: str) -> Iterator[dict[str, float]]:
        donors = self._network.donors[kind]
        shares = self._catalogue.group_shares(donors.blood_groups)
        for day in itertools.count():
            yield {group: donors.mean(day) * share for group, share in shares.items()}

    def accepted(self, kind: str, donations: float) -> float:
        return donations * (1 - self._network.donors[kind].rejected)

    def demand(self, hospital: str, component: str) -> Iterator[list[float]]:
        for day in itertools.count():
            yield [self._demand.get((day, hospital, name), 0.0) for name in self._catalogue.of(component)]

    def chance(self, site: str) -> float:
        raise NotImplementedError("a replay leaves nothing to chance")


def replay(network: Network, schedule: Schedule, bedside: Bedside) -> SupplyChain:
    """Run every step of a plan, fractions and all. A step that cannot be done is an error."""
    catalogue = Catalogue(network)
    chain = SupplyChain(network, catalogue, AsPlanned(network, catalogue, bedside))
    chain.env.process(_centre(chain, schedule))
    chain.env.process(_hospitals(chain, bedside))
    chain.run_until(schedule.days)
    return chain


def _centre(chain: SupplyChain, schedule: Schedule) -> Process:
    collected, shipped = _by_day(schedule.collected), _by_day(schedule.shipped)
    network = chain.network
    arrivals = {kind: chain.draws.donors(kind) for kind in network.donors}
    for today in itertools.count():
        yield chain.env.at(today, Step.DONORS)
        donors = {kind: dict(next(days)) for kind, days in arrivals.items()}
        minutes = {"": 0.0, **network.machines}
        for (name, group), donations in collected[today].items():
            process = network.processes[name]
            donors[process.donors][group] -= donations
            minutes[process.machine or ""] -= process.minutes * donations
            _insist(
                min(donors[process.donors][group], minutes[process.machine or ""]), f"{name} on day {today}"
            )
        chain.collect(collected[today])
        yield chain.env.at(today, Step.SHIPPING)
        for (name, product, age), units in shipped[today].items():
            _insist_on(chain.centre, product, today, age, units)
            chain.ship({product: {name: units}}, [name], _of_one_day(today - age))


def _of_one_day(donated: int) -> Move:
    return lambda stock, wanted, first, last, to: stock.move_oldest(wanted, donated, donated, to)


def _hospitals(chain: SupplyChain, bedside: Bedside) -> Process:
    moved, issued, given = _by_day(bedside.moved), _by_day(bedside.issued), _by_day(bedside.given)
    banks, products = chain.hospitals, chain.catalogue.products
    wards = {
        (name, each): chain.draws.demand(name, each) for name in banks for each in chain.network.components
    }
    for today in itertools.count():
        yield chain.env.at(today, Step.PATIENTS)
        # A unit may pass through a third hospital, so all arrive before any is missed.
        for (sender, receiver, product, age), units in moved[today].items():
            _insist(age - products[product].transship_age, f"transshipping {product} on day {today}")
            banks[receiver].stocks[product].add(today - age, units)
            chain.record_transshipment(sender, receiver, product, units)
        for (sender, _, product, age), units in moved[today].items():
            _withdraw(banks[sender], product, today, age, units)
        in_hand: dict[tuple[str, str], float] = defaultdict(float)
        for (name, product, age), units in issued[today].items():
            _withdraw(banks[name], product, today, age, units)
            banks[name].books[product].record_use([(today - age, units)], today)
            in_hand[name, product] += units
        waiting = {
            (name, product): units
            for (name, component), days in wards.items()
            for product, units in zip(chain.catalogue.of(component), next(days), strict=True)
        }
        for (name, product), units in waiting.items():
            banks[name].books[product].demand += units
        for (name, wanted, product), units in given[today].items():
            banks[name].record_match(products[wanted], product, units)
            waiting[name, wanted] -= units
            in_hand[name, product] -= units
            _insist(
                min(waiting[name, wanted], in_hand[name, product]),
                f"giving {product} at {name} on day {today}",
            )
        for (name, product), units in waiting.items():
            banks[name].books[product].shortage += max(0.0, units)


def _withdraw(bank: Bank, product: str, today: int, age: int, units: float) -> None:
    _insist_on(bank, product, today, age, units)
    bank.stocks[product].remove(today - age, units)


def _insist_on(bank: Bank, product: str, today: int, age: int, units: float) -> None:
    held = units_in(bank.stocks[product].between(today - age, today - age))
    _insist(held - units, f"taking {product} aged {age} from {bank.name} on day {today}")


def _insist(room: float, step: str) -> None:
    if room < -DUST:
        raise RuntimeError(f"the plan cannot be carried out: {step} overshoots by {-room:g}")
