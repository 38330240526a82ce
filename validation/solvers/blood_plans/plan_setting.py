"""What every plan model starts from: the days, the ages units can have, and the demand."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import TypeVar

from perishsim.sim.network.blood_products import Catalogue
from perishsim.sim.network.network_scenario import Network
from perishsim.sim.network.plan_schedule import Demand
from perishsim.validation.solvers.blood_plans.linear_program import (
    Expression,
    Program,
    ProgramSolution,
    Term,
    Variable,
    total,
)

Key = TypeVar("Key")


class Setting:
    """The index sets of a network's plan. Days and ages count from 0; the dissertation's age r is age + 1.

    With `every_donor`, the centre must take every donor whose blood would arrive within the plan.
    """

    def __init__(self, network: Network, *, every_donor: bool = False) -> None:
        self.network, self.every_donor = network, every_donor
        self.catalogue = Catalogue(network)
        self.products = self.catalogue.products
        self.days = range(network.planning.days)
        self._initial_ages: dict[str, set[int]] = defaultdict(set)
        for site in network.sites.values():
            for product, age in self.catalogue.initial_stock(site):
                self._initial_ages[product].add(age)

    def ages(self, product: str, day: int) -> list[int]:
        """The ages a unit in date can have on this day, youngest first. No others need variables."""
        network, details = self.network, self.products[product]
        ages = {age + day for age in self._initial_ages[product]}
        for process in network.processes.values():
            if details.component in process.yields:
                ages.update(range(network.donors[process.donors].lead_time, day + 1))
        return sorted(age for age in ages if age < details.shelf_life)

    def lots(self, day: int) -> Iterator[tuple[str, int]]:
        """Every product and age there can be on this day."""
        return ((product, age) for product in self.products for age in self.ages(product, day))

    def mean_demand(self, factor: float = 1.0) -> Demand:
        return {
            (day, name, product): factor * patients.mean(day) * share
            for name, hospital in self.network.hospitals.items()
            for component, patients in hospital.demand.items()
            for product, share in self.catalogue.shares(component, patients.blood_groups).items()
            for day in self.days
        }

    def most_units(self, product: str, day: int) -> float:
        """A proven bound on the units of a product anywhere: all there were, and all donors can give."""
        network, catalogue = self.network, self.catalogue
        units = float(
            sum(
                count
                for site in network.sites.values()
                for (name, _), count in catalogue.initial_stock(site).items()
                if name == product
            )
        )
        for name, pool in network.donors.items():
            donors = sum(pool.mean(earlier) for earlier in range(day + 1 - pool.lead_time))
            processes = [key for key, process in network.processes.items() if process.donors == name]
            for group, share in catalogue.group_shares(pool.blood_groups).items():
                best = max((catalogue.yields[p, group].get(product, 0) for p in processes), default=0)
                units += donors * share * (1 - pool.rejected) * best
        return units


class PlanAccounts:
    """What each site does and pays, as expressions: the objective and the plan's table both read them."""

    def __init__(self) -> None:
        #: By (day, site, product, what is counted).
        self.units: dict[tuple[int, str, str, str], Expression] = defaultdict(Expression)
        #: By (day, site, kind of cost).
        self.costs: dict[tuple[int, str, str], Expression] = defaultdict(Expression)

    def count(self, day: int, site: str, product: str, what: str, units: Term) -> None:
        self.units[day, site, product, what] += units

    def charge(self, day: int, site: str, kind: str, cost: Term) -> None:
        self.costs[day, site, kind] += cost

    @property
    def cost(self) -> Expression:
        return total(self.costs.values())


def close_day(
    program: Program,
    setting: Setting,
    books: PlanAccounts,
    name: str,
    day: int,
    left: Mapping[tuple[str, int], Variable],
) -> None:
    """Units `left` on their last day are wasted (5.5, 5.19); the rest must fit (5.4, 5.17)."""
    network, site = setting.network, setting.network.sites[name]
    kept: dict[str, list[Variable]] = defaultdict(list)
    for (product, age), units in left.items():
        details = setting.products[product]
        costs = network.costs_at(site, details.component)
        if age == details.shelf_life - 1:
            books.count(day, name, product, "waste", units)
            books.charge(day, name, "waste", costs.waste * units)
        else:
            books.count(day, name, product, "stock", units)
            books.charge(day, name, "holding", costs.holding * units)
            kept[details.component].append(units)
    for component, capacity in site.capacity.items():
        what = f"the stock of {component} at {name} on the night of day {day}"
        program.limit(total(kept[component]), capacity, what)


def amounts(variables: Mapping[Key, Variable], answer: ProgramSolution) -> dict[Key, float]:
    """The variables that are not zero in an answer."""
    return {key: value for key, variable in variables.items() if (value := answer[variable]) > 0}
