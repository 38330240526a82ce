"""Hands a scenario to the first exact solver that covers it.

A solver is a package in this folder whose `__init__.py` declares `SOLVER = Solver(...)`.
"""

from __future__ import annotations

import pkgutil
from collections.abc import Callable, Iterable
from functools import cache
from importlib import import_module
from typing import TypeVar

from perishsim.errors import AssumptionError
from perishsim.sim.model.base_scenario import Model
from perishsim.sim.model.scenario import Scenario
from perishsim.sim.model.support import unknown_key
from perishsim.validation import solvers
from perishsim.validation.solvers.solution import Optimum, Request, Solution, Solver

Answer = TypeVar("Answer")


@cache
def declared() -> tuple[Solver, ...]:
    """Every solver, in the order in which they are tried."""
    packages = pkgutil.iter_modules(solvers.__path__, f"{solvers.__name__}.")
    found = (getattr(import_module(each.name), "SOLVER", None) for each in packages if each.ispkg)
    return tuple(sorted(filter(None, found), key=lambda solver: solver.rank))


def family_names() -> list[str]:
    """Every policy family that some solver knows."""
    return list(dict.fromkeys(name for solver in declared() for name in solver.families))


def solve(scenario: Model) -> Solution:
    """The exact steady state. Raises AssumptionError, in the words of the solver that came nearest."""
    return _first_answer(scenario, [(solver, solver.solve) for solver in declared() if solver.solve])


def best(scenario: Model, request: Request, family: str | None = None) -> Optimum:
    """The best policy of a family, or else the best numbers for the policies that the scenario names.

    Raises AssumptionError, in the words of the solver that came nearest.
    """
    if family is None:
        searches = [(solver, solver.tune) for solver in declared() if solver.tune]
    else:
        searches = [(each, each.families[family].search) for each in declared() if family in each.families]
    if not searches:
        raise AssumptionError(f"no exact solver knows the family '{family}'", "family")
    return _first_answer(scenario, searches, request)


def _first_answer(
    scenario: Model, attempts: Iterable[tuple[Solver, Callable[..., Answer]]], *arguments: Request
) -> Answer:
    if not isinstance(scenario, Scenario):
        raise AssumptionError("the exact solvers are for a single shelf only; simulate a network", "kind")
    refusals = []
    for solver, attempt in attempts:
        unknown = unknown_key(scenario, solver.understands)
        try:
            if unknown is not None:
                raise AssumptionError(f"this setting is not modelled by {solver.name}", unknown)
            return attempt(scenario, *arguments)
        except AssumptionError as refusal:
            # Of those that met an unknown key, the one that knows the most has found the real obstacle.
            ignorance = 0 if unknown is None else 1 / len(solver.understands)
            refusals.append(((not solver.is_meant_for(scenario), ignorance), refusal))
    raise min(refusals, key=lambda each: each[0])[1]
