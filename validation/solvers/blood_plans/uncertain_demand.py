"""Centralized plans for uncertain demand: Section 5.4.4 of the dissertation.

Collection and shipments are fixed in advance. The hospitals then learn which future has come about,
for all the days at once, and issue and transship to suit it.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

from perishsim.sim.network.random_draws import RandomDraws
from perishsim.sim.runs.replications import MAX_REPLICATIONS
from perishsim.validation.solvers.blood_plans.hospitals_model import HospitalsModel
from perishsim.validation.solvers.blood_plans.linear_program import (
    Deadline,
    Expression,
    InfeasibleError,
    OutOfTimeError,
    ProgramSolution,
    total,
)
from perishsim.validation.solvers.blood_plans.plan_setting import Setting
from perishsim.validation.solvers.blood_plans.supply_chain_model import ChainModel, Future, Solved

Outcome = tuple[float, float]
"""The cost and the shortage in one future."""


@dataclass(frozen=True)
class Prospect:
    """How a way of planning fares over the futures. Regret is cost above that of perfect foresight."""

    expected_cost: float
    worst_regret: float
    expected_shortage: float


def futures_of(setting: Setting, seed: int) -> list[Future]:
    """The scenario's multiples of mean demand, or samples of its random demand."""
    network, planning = setting.network, setting.network.planning
    if not planning.samples:
        weights = planning.weights or [1.0] * len(planning.demand_factors)
        pairs = zip(weights, planning.demand_factors, strict=True)
        return [Future(weight / sum(weights), setting.mean_demand(factor)) for weight, factor in pairs]
    futures = []
    for sample in range(planning.samples):
        # Numbered beyond any simulation's replications, so that a plan is never tested on what it has seen.
        draws = RandomDraws(network, setting.catalogue, seed, MAX_REPLICATIONS + sample)
        wards = {
            (name, component): draws.demand(name, component)
            for name, hospital in network.hospitals.items()
            for component in hospital.demand
        }
        demand: dict[tuple[int, str, str], float] = {
            (day, name, product): units
            for day in setting.days
            for (name, component), days in wards.items()
            for product, units in zip(setting.catalogue.of(component), next(days), strict=True)
        }
        futures.append(Future(1 / planning.samples, demand))
    return futures


def hedge(
    setting: Setting, futures: Sequence[Future], deadline: Deadline, *, robust: bool
) -> tuple[Solved, dict[str, Prospect]]:
    """The stochastic (5.39) or robust (5.49) plan, and its prospect beside two yardsticks.

    The yardsticks are a plan for the futures' mean demand, and the best that can be done knowing the
    future beforehand, which no issuing rule holds back.
    """
    model = ChainModel(setting, deadline, futures)
    unruled = Setting(setting.network.set("planning.issuing", "optimal"))
    foresight = [_foresight(unruled, future, deadline) for future in futures]
    least = [cost for cost, _ in foresight]

    def prospect(outcomes: Sequence[Outcome]) -> Prospect:
        costs, shortages = zip(*outcomes, strict=True)
        regret = max(cost - best for cost, best in zip(costs, least, strict=True))
        return Prospect(_expected(futures, costs), max(0.0, regret), _expected(futures, shortages))

    objective = _robust_objective(model, least) if robust else model.cost
    name = "robust" if robust else "stochastic"

    prospects, notes, for_mean = {"perfect foresight": prospect(foresight)}, [], None
    try:
        for_mean = _plan_for_mean(model, unruled, objective, deadline.part(0.4))
        prospects["mean demand"] = prospect(_outcomes(model, for_mean))
    except InfeasibleError:
        notes.append("A plan for mean demand is no option: in some scenario it overfills a hospital.")
    except OutOfTimeError:
        notes.append("The time limit left no room to compare with a plan for mean demand.")
    if for_mean and not for_mean.proven:
        notes.append("The time limit cut the plan for mean demand short: it may do better than shown.")
    try:
        answer = model.minimize(objective, deadline, known=for_mean)
    except OutOfTimeError:
        if for_mean is None:
            raise
        answer = replace(for_mean, bound=0.0, proven=False)
        notes.append("Nothing better than the plan for mean demand was found in time, so this is that plan.")
    if not robust or setting.network.planning.robust_shortage is None:
        answer = replace(answer, bound=max(answer.bound, _expected(futures, least)))
    prospects[name] = prospect(_outcomes(model, answer))
    method = f"{name} {model.kind} over {len(futures)} demand scenarios (HiGHS)"
    return model.read(answer, method, notes), prospects


def _robust_objective(model: ChainModel, least: Sequence[float]) -> Expression:
    """Expected cost plus the weighted worst regret, with shortages at the robust penalty (5.48 to 5.50)."""
    planning, worst_regret = model.setting.network.planning, model.program.amount()
    objective = total([planning.regret_weight * worst_regret])
    for future, hospitals, best in zip(model.futures, model.hospitals, least, strict=True):
        cost = model.centre.cost + hospitals.cost
        if planning.robust_shortage is not None:
            charged = total(each for (*_, kind), each in hospitals.books.costs.items() if kind == "shortage")
            cost = cost - charged + planning.robust_shortage * _shortage(hospitals)
        model.program.require(cost - best <= worst_regret)
        objective += future.probability * cost
    return objective


def _shortage(hospitals: HospitalsModel) -> Expression:
    return total(units for (*_, what), units in hospitals.books.units.items() if what == "shortage")


def _foresight(setting: Setting, future: Future, deadline: Deadline) -> Outcome:
    alone = ChainModel(setting, deadline, [Future(1.0, future.demand)])
    return _outcomes(alone, alone.minimize(alone.cost, deadline))[0]


def _plan_for_mean(
    model: ChainModel, setting: Setting, objective: Expression, deadline: Deadline
) -> ProgramSolution:
    """The centre acts as if the mean were certain, and the hospitals make the best of it."""
    mean: dict[tuple[int, str, str], float] = defaultdict(float)
    for future in model.futures:
        for key, units in future.demand.items():
            mean[key] += future.probability * units
    naive = ChainModel(setting, deadline, [Future(1.0, mean)])
    decided = naive.minimize(naive.cost, deadline.part(0.5))
    fixed = {units: decided[naive.centre.shipped[key]] for key, units in model.centre.shipped.items()}
    start = model.first_plan(objective, deadline.part(0.8), fixed)
    return model.program.minimize(objective, deadline, fixed=fixed, start=start)


def _outcomes(model: ChainModel, answer: ProgramSolution) -> list[Outcome]:
    return [
        (
            answer[model.centre.cost] + answer[hospitals.cost],
            answer[_shortage(hospitals)],
        )
        for hospitals in model.hospitals
    ]


def _expected(futures: Sequence[Future], values: Sequence[float]) -> float:
    return sum(future.probability * value for future, value in zip(futures, values, strict=True))
