"""The blood centre's problem: equations 5.8 to 5.20 of the dissertation."""

from __future__ import annotations

from collections import defaultdict

from perishsim.sim.network.network_scenario import CENTRE
from perishsim.validation.solvers.blood_plans.linear_program import Expression, Program, Variable, total
from perishsim.validation.solvers.blood_plans.plan_setting import PlanAccounts, Setting, close_day


class CentreModel:
    """Collect, process, store and ship so as to fill the hospitals' orders.

    The `orders` (D) are the hospitals' to choose. The centre chooses donations to be `collected`
    (W, X and AC), units `shipped` by age (alpha) and units `left` at the end of each day (IB).
    Those variables are the program's `columns`, and the centre's constraints are its `rows`.
    """

    def __init__(self, program: Program, setting: Setting) -> None:
        self._program, self._setting = program, setting
        self.books = PlanAccounts()
        self.orders = {
            (day, name, product): program.amount()
            for day in setting.days
            for name, hospital in setting.network.hospitals.items()
            for product in setting.products
            if day + hospital.lead_time in setting.days
        }
        self.collected: dict[tuple[int, str, str], Variable] = {}
        self.shipped: dict[tuple[int, str, str, int], Variable] = {}
        self.left: dict[int, dict[tuple[str, int], Variable]] = {}
        self._made: dict[tuple[int, str, int], Expression] = defaultdict(Expression)
        first_column, first_row = program.model.numVariables, program.model.numConstrs
        for day in setting.days:
            self._collect(day)
            self._fill_orders(day)
            self._keep_stock(day)
        self.columns = range(first_column, program.model.numVariables)
        self.rows = range(first_row, program.model.numConstrs)
        self.cost = self.books.cost

    def _collect(self, day: int) -> None:
        program, network, catalogue = self._program, self._setting.network, self._setting.catalogue
        minutes: dict[str | None, Expression] = defaultdict(Expression)
        for pool_name, pool in network.donors.items():
            ready = day + pool.lead_time
            if ready not in self._setting.days:
                continue
            processes = {n: p for n, p in network.processes.items() if p.donors == pool_name}
            for group, share in catalogue.group_shares(pool.blood_groups).items():
                for name, process in processes.items():
                    donations = self.collected[day, name, group] = program.amount()
                    accepted = (1 - pool.rejected) * donations  # 5.13
                    minutes[process.machine] += process.minutes * donations
                    self.books.charge(day, CENTRE, "collection", pool.cost * donations)
                    self.books.charge(day, CENTRE, "processing", process.cost * accepted)
                    for product, units in catalogue.yields[name, group].items():
                        self._made[ready, product, pool.lead_time] += units * accepted
                        self.books.count(ready, CENTRE, product, "made", units * accepted)
                called = total(self.collected[day, name, group] for name in processes)
                donors = pool.mean(day) * share  # 5.9, 5.10
                program.require(called == donors if self._setting.every_donor else called <= donors)
        for machine, available in network.machines.items():
            program.require(minutes[machine] <= available)  # 5.11, 5.12

    def _fill_orders(self, day: int) -> None:
        program, setting = self._program, self._setting
        for name, hospital in setting.network.hospitals.items():
            for product, details in setting.products.items():
                if (order := self.orders.get((day, name, product))) is None:
                    continue
                in_date = details.shelf_life - hospital.lead_time
                sent = {age: program.amount() for age in setting.ages(product, day) if age < in_date}
                program.require(total(sent.values()) == order)  # 5.18
                for age, units in sent.items():
                    self.shipped[day, name, product, age] = units
                    self.books.count(day, CENTRE, product, "shipped", units)
                    self.books.charge(day, CENTRE, "delivery", hospital.delivery_cost * units)

    def _keep_stock(self, day: int) -> None:
        program, setting = self._program, self._setting
        initial = setting.catalogue.initial_stock(setting.network.centre)
        self.left[day] = {lot: program.amount() for lot in setting.lots(day)}
        for (product, age), left in self.left[day].items():
            kept = self.left[day - 1].get((product, age - 1), 0) if day else initial[product, age]
            shipped = total(self.shipped.get((day, h, product, age), 0) for h in setting.network.hospitals)
            program.require(left == self._made[day, product, age] + kept - shipped)  # 5.14 to 5.16
        close_day(program, setting, self.books, CENTRE, day, self.left[day])
