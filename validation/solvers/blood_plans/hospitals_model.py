"""The hospitals' problem under one demand: equations 5.1 to 5.7 (5.40 to 5.45) of the dissertation."""

from __future__ import annotations

from collections import defaultdict
from itertools import permutations

from perishsim.sim.network.plan_schedule import Bedside, Demand
from perishsim.validation.solvers.blood_plans.centre_model import CentreModel
from perishsim.validation.solvers.blood_plans.linear_program import (
    Expression,
    Program,
    ProgramSolution,
    Variable,
    total,
)
from perishsim.validation.solvers.blood_plans.plan_setting import PlanAccounts, Setting, amounts, close_day


class HospitalsModel:
    """Store, transship and transfuse what the centre sends.

    The hospitals choose units `moved` between them (TR), units `left` at the end of each day (IH),
    and transfusions (SD). A mismatch costs the same at any age, so SD is kept as its two margins:
    units `issued` by age and units `given` by patient.
    """

    def __init__(self, program: Program, setting: Setting, centre: CentreModel, demand: Demand) -> None:
        self._program, self._setting, self._centre = program, setting, centre
        self.demand = demand
        self.books = PlanAccounts()
        self.moved: dict[tuple[int, str, str, str, int], Variable] = {}
        self.issued: dict[tuple[int, str, str, int], Variable] = {}
        self.given: dict[tuple[int, str, str, str], Variable] = {}
        self.left: dict[tuple[int, str], dict[tuple[str, int], Variable]] = {}
        self._gained: dict[tuple[int, str, str, int], Expression] = defaultdict(Expression)
        self._receive()
        for day in setting.days:
            self._transship(day)
            for name in setting.network.hospitals:
                self._transfuse(day, name)
                self._keep_stock(day, name)
        self.cost = self.books.cost

    def bedside(self, answer: ProgramSolution, probability: float) -> Bedside:
        issued, given = amounts(self.issued, answer), amounts(self.given, answer)
        return Bedside(self.demand, probability, issued, given, amounts(self.moved, answer))

    def _receive(self) -> None:
        network = self._setting.network
        for (day, name, product, age), units in self._centre.shipped.items():
            transit = network.hospitals[name].lead_time
            self._gained[day + transit, name, product, age + transit] += units
        for (day, name, product), order in self._centre.orders.items():
            hospital = network.hospitals[name]
            price = network.costs_at(hospital, self._setting.products[product].component).purchase
            self.books.count(day, name, product, "ordered", order)
            self.books.charge(day, name, "purchase", price * order)

    def _transship(self, day: int) -> None:
        setting = self._setting
        for product, age in setting.lots(day):
            if age < setting.products[product].transship_age:  # 5.6
                continue
            for sender, receiver in permutations(setting.network.hospitals, 2):
                if (cost := setting.network.transship_cost(sender, receiver)) is None:
                    continue
                units = self.moved[day, sender, receiver, product, age] = self._program.amount()
                self._gained[day, sender, product, age] -= units
                self._gained[day, receiver, product, age] += units
                self.books.count(day, receiver, product, "transshipped", units)
                self.books.charge(day, receiver, "transshipment", cost * units)

    def _transfuse(self, day: int, name: str) -> None:
        program, setting, books = self._program, self._setting, self.books
        for wanted, details in setting.products.items():
            if not (demand := self.demand.get((day, name, wanted), 0.0)):
                continue
            costs = setting.network.costs_at(setting.network.hospitals[name], details.component)
            given = {product: program.amount() for product in details.suppliers}
            shortage = program.amount()
            program.require(total(given.values()) == demand - shortage)  # 5.3
            books.count(day, name, wanted, "demand", demand)
            books.count(day, name, wanted, "shortage", shortage)
            books.charge(day, name, "shortage", costs.shortage * shortage)
            for product, rank in details.suppliers.items():
                self.given[day, name, wanted, product] = given[product]
                if rank:
                    books.count(day, name, wanted, "mismatches", given[product])
                    books.charge(day, name, "mismatch", costs.mismatch * rank * given[product])

    def _keep_stock(self, day: int, name: str) -> None:
        program, setting, books = self._program, self._setting, self.books
        initial = setting.catalogue.initial_stock(setting.network.hospitals[name])
        yesterday = self.left.get((day - 1, name), {})
        today = self.left[day, name] = {}
        for product, details in setting.products.items():
            issued = {age: program.amount() for age in setting.ages(product, day)}
            given = total(self.given.get((day, name, wanted, product), 0) for wanted in setting.products)
            program.require(total(issued.values()) == given)
            for age, units in issued.items():
                self.issued[day, name, product, age] = units
                left = today[product, age] = program.amount()
                kept = yesterday.get((product, age - 1), 0) if day else initial[product, age]
                program.require(left == self._gained[day, name, product, age] + kept - units)  # 5.2
                books.count(day, name, product, "transfused", units)
                books.count(day, name, product, "life_left", (1 - age / details.shelf_life) * units)
        close_day(program, setting, books, name, day, today)
