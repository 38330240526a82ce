"""The whole supply chain as one program, and what is read from its answers."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from perishsim.sim.network.network_scenario import CENTRE
from perishsim.sim.network.plan_schedule import Demand, Schedule
from perishsim.validation.solvers.blood_plans.centre_model import CentreModel
from perishsim.validation.solvers.blood_plans.hospitals_model import HospitalsModel
from perishsim.validation.solvers.blood_plans.linear_program import (
    GAP,
    Deadline,
    Expression,
    InfeasibleError,
    NoPlanError,
    Program,
    ProgramSolution,
    Variable,
    total,
)
from perishsim.validation.solvers.blood_plans.plan_setting import Setting, amounts
from perishsim.validation.solvers.blood_plans.rule_constraints import (
    OrderLevels,
    Queue,
    issue_in_order,
    order_by_levels,
)


@dataclass(frozen=True)
class Future:
    """One demand that may come about: the dissertation's scenario s."""

    probability: float
    demand: Demand


@dataclass(frozen=True)
class Solved:
    """A plan. Under several futures, the hospitals' units and costs are expected values."""

    schedule: Schedule
    #: By (day, site, product, what is counted).
    units: dict[tuple[int, str, str, str], float]
    #: By (day, site, kind of cost).
    costs: dict[tuple[int, str, str], float]
    #: The s and S chosen for a replenishment rule, by (hospital, product).
    levels: dict[tuple[str, str], tuple[float, float]]
    method: str
    #: What was minimized, and a proven lower bound on it.
    objective: float
    bound: float
    proven: bool
    notes: tuple[str, ...] = ()

    @property
    def gap(self) -> float:
        return max(0.0, 1 - self.bound / self.objective) if self.objective > 1e-9 else 0.0

    @property
    def warnings(self) -> tuple[str, ...]:
        if self.proven:
            return self.notes
        if self.gap > GAP:
            return (f"Not proven optimal: a plan up to {self.gap:.2%} better may exist.", *self.notes)
        return (
            "Time ran out while choosing among equally good plans: one may cost the centre less.",
            *self.notes,
        )

    def cost_at(self, site: str) -> float:
        return sum((cost for (_, payer, _), cost in self.costs.items() if payer == site), 0.0)

    @property
    def centre_cost(self) -> float:
        return self.cost_at(CENTRE)

    @property
    def hospitals_cost(self) -> float:
        return sum((cost for (_, payer, _), cost in self.costs.items() if payer != CENTRE), 0.0)

    @property
    def cost(self) -> float:
        return self.centre_cost + self.hospitals_cost


class ChainModel:
    """One centre, deciding in advance, and the hospitals' response to each future."""

    def __init__(self, setting: Setting, deadline: Deadline, futures: Sequence[Future] | None = None) -> None:
        self.setting = setting
        self.futures = futures or [Future(1.0, setting.mean_demand())]
        self.program = program = Program(deadline)
        self.centre = CentreModel(program, setting)
        self.hospitals = [HospitalsModel(program, setting, self.centre, f.demand) for f in self.futures]
        self.hospitals_cost = total(
            future.probability * hospitals.cost
            for future, hospitals in zip(self.futures, self.hospitals, strict=True)
        )
        self.cost = self.centre.cost + self.hospitals_cost
        planning = setting.network.planning
        self._levels: dict[tuple[str, str], OrderLevels] = {}
        self._queues: list[Queue] = []
        if planning.issuing != "optimal":
            for hospitals in self.hospitals:
                self._queues += issue_in_order(program, setting, hospitals)
        if planning.replenishment != "optimal":
            (hospitals,) = self.hospitals
            self._levels = order_by_levels(program, setting, self.centre, hospitals)

    @property
    def kind(self) -> str:
        return "mixed-integer program" if self.program.choices else "linear program"

    def minimize(
        self, objective: Expression, deadline: Deadline, known: ProgramSolution | None = None
    ) -> ProgramSolution:
        """The best answer found, or an error that says why there is none. `known` is a plan to beat."""
        starts = filter(None, [known, self.first_plan(objective, deadline.part(0.6))])
        try:
            start = min(starts, key=lambda answer: answer.objective, default=None)
            return self.program.minimize(objective, deadline.part(0.9), start=start)
        except InfeasibleError:
            raise InfeasibleError(self.program.explain(deadline)) from None

    def first_plan(
        self, objective: Expression, deadline: Deadline, fixed: Mapping[Variable, float] | None = None
    ) -> ProgramSolution | None:
        """A quick plan under an issuing or ordering rule, for the solver to improve on.

        Hospitals order at every review, and the issuing rule is imposed on one day after another.
        """
        if not self.program.choices:
            return None
        fixed = {**(fixed or {}), **{placed: 1.0 for rule in self._levels.values() for placed in rule.placed}}
        try:
            for day in self.setting.days if self._queues else ():
                loose = self.program.minimize(objective, deadline, fixed=fixed, relaxed=True)
                for queue in self._queues:
                    fixed |= queue.in_order(loose) if queue.day == day else {}
            return self.program.minimize(objective, deadline, fixed=fixed)
        except NoPlanError:
            return None

    def read(self, answer: ProgramSolution, method: str, notes: Sequence[str] = ()) -> Solved:
        units: dict[tuple[int, str, str, str], float] = defaultdict(float)
        costs: dict[tuple[int, str, str], float] = defaultdict(float)
        weights = [1.0, *(future.probability for future in self.futures)]
        all_books = [self.centre.books, *(hospitals.books for hospitals in self.hospitals)]
        for weight, books in zip(weights, all_books, strict=True):
            for entry, expression in books.units.items():
                units[entry] += weight * answer[expression]
            for item, expression in books.costs.items():
                costs[item] += weight * answer[expression]
        schedule = Schedule(
            days=len(self.setting.days),
            collected=amounts(self.centre.collected, answer),
            shipped=amounts(self.centre.shipped, answer),
            bedsides=tuple(
                each.bedside(answer, weight) for each, weight in zip(self.hospitals, weights[1:], strict=True)
            ),
        )
        levels = {key: (answer[rule.reorder_point], answer[rule.up_to]) for key, rule in self._levels.items()}
        return Solved(
            schedule,
            dict(units),
            dict(costs),
            levels,
            method,
            answer.objective,
            answer.bound,
            answer.proven,
            tuple(notes),
        )
