"""Constraints that hold hospitals to a simple issuing or ordering rule: Appendix D of the dissertation.

Where the appendix writes "a very large number", each constraint here uses a bound that no feasible
plan can exceed: the day's demand, the hospital's capacity, or all the blood there can be.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import product as every

from perishsim.sim.network.network_scenario import Network
from perishsim.sim.network.plan_schedule import Demand
from perishsim.validation.solvers.blood_plans.centre_model import CentreModel
from perishsim.validation.solvers.blood_plans.hospitals_model import HospitalsModel
from perishsim.validation.solvers.blood_plans.linear_program import (
    Expression,
    Program,
    ProgramSolution,
    Variable,
    total,
)
from perishsim.validation.solvers.blood_plans.plan_setting import Setting


@dataclass(frozen=True)
class Queue:
    """One day's batches of a product at a hospital, in the order of issue, and whether each is used up."""

    day: int
    issued: list[Variable]
    left: list[Variable]
    used_up: list[Variable]

    def in_order(self, answer: ProgramSolution) -> dict[Variable, float]:
        """The batches that would be used up if the answer's units were issued by the rule."""
        wanted, choices = answer[total(self.issued)], {}
        for issued, left, used_up in zip(self.issued, self.left, self.used_up, strict=False):
            wanted -= answer[issued + left]
            choices[used_up] = float(wanted > 1e-7)
        return choices


def issue_in_order(program: Program, setting: Setting, hospitals: HospitalsModel) -> list[Queue]:
    """No unit is issued while one that the issuing rule prefers stays on the shelf (D.3)."""
    network, queues = setting.network, []
    for day, name, product in every(setting.days, network.hospitals, setting.products):
        if not (most_issued := _compatible_demand(setting, hospitals.demand, day, name, product)):
            continue
        threshold = issuing_threshold(network, setting.products[product].component)
        ages = setting.ages(product, day)
        ages = [age for age in reversed(ages) if age < threshold] + [age for age in ages if age >= threshold]
        issued = [hospitals.issued[day, name, product, age] for age in ages]
        left = [hospitals.left[day, name][product, age] for age in ages]
        queues.append(Queue(day, issued, left, [program.choice() for _ in ages[:-1]]))
        for place, used_up in enumerate(queues[-1].used_up):
            program.require(
                left[place] <= _most_left(setting, day, name, product, ages[place]) * (1 - used_up)
            )
            program.require(total(issued[place + 1 :]) <= most_issued * used_up)
    return queues


def issuing_threshold(network: Network, component: str) -> float:
    """The threshold age (TP) of the planned rule: FIFO and LIFO are its two extremes.

    Unless the scenario issues this component by a threshold, that is half its shelf life.
    """
    if network.planning.issuing != "threshold":
        return math.inf if network.planning.issuing == "fifo" else 0
    return float(getattr(network.issuing(component), "age", network.components[component].shelf_life / 2))


@dataclass(frozen=True)
class OrderLevels:
    """A hospital's rule for one product: its s and S, and whether it orders at each review."""

    reorder_point: Variable
    up_to: Variable
    placed: list[Variable]


def order_by_levels(
    program: Program, setting: Setting, centre: CentreModel, hospitals: HospitalsModel
) -> dict[tuple[str, str], OrderLevels]:
    """Orders follow (s,S) or (R,T), with levels that the plan chooses (D.4).

    As in the simulator, a hospital orders up to S when its position is at or below s; above s means
    by a whole unit. (R,T) is the same rule with s = S = R, looked at every T days.
    """
    planning = setting.network.planning
    periodic = planning.replenishment == "RT"
    margin = 0 if periodic else 1
    levels = {}
    for name, product in every(setting.network.hospitals, setting.products):
        # A higher S would ask for more units than there are, and (R,T) would ask on the first day.
        highest = setting.most_units(product, 0 if periodic else setting.days[-1])
        up_to = program.amount(at_most=highest)
        reorder = up_to if periodic else program.amount(at_least=-1)
        program.require(reorder <= up_to)
        rule = levels[name, product] = OrderLevels(reorder, up_to, [])
        for day in setting.days:
            if (order := centre.orders.get((day, name, product))) is None:
                continue
            if periodic and day % planning.review_period:
                program.require(order == 0)  # D.4.8
                continue
            position, most = (
                _position(setting, centre, hospitals, day, name, product),
                setting.most_units(product, day),
            )
            rule.placed.append(placed := program.choice())
            program.require(position >= reorder + margin - (highest + margin) * placed)  # D.4.1
            program.require(position <= reorder + (most + margin) * (1 - placed))  # D.4.2
            program.require(order <= min(most, highest) * placed)  # D.4.3
            program.require(order <= up_to - position + most * (1 - placed))  # D.4.5
            program.require(order >= up_to - position - margin * highest * (1 - placed))  # D.4.6
    return levels


def _position(
    setting: Setting, centre: CentreModel, hospitals: HospitalsModel, day: int, name: str, product: str
) -> Expression:
    """Last night's stock plus the orders not in it yet."""
    hospital = setting.network.hospitals[name]
    if not day:
        initial = setting.catalogue.initial_stock(hospital)
        return total(units for (kind, _), units in initial.items() if kind == product)
    on_order = (centre.orders.get((d, name, product), 0) for d in range(day - hospital.lead_time, day))
    return total([hospitals.books.units.get((day - 1, name, product, "stock"), 0), *on_order])


def _compatible_demand(setting: Setting, demand: Demand, day: int, name: str, product: str) -> float:
    patients = (wanted for wanted, details in setting.products.items() if product in details.suppliers)
    return sum(demand.get((day, name, wanted), 0.0) for wanted in patients)


def _most_left(setting: Setting, day: int, name: str, product: str, age: int) -> float:
    details, most = setting.products[product], setting.most_units(product, day)
    if age == details.shelf_life - 1:  # Expiring units need no room overnight.
        return most
    return min(most, setting.network.hospitals[name].capacity.get(details.component, math.inf))
