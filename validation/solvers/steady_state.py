"""The exact steady state, from whichever method covers the scenario."""

from __future__ import annotations

from importlib import import_module

from perishsim.errors import AssumptionError
from perishsim.sim.model.base_scenario import Model
from perishsim.sim.model.scenario import Scenario
from perishsim.validation.solvers.solution import Solution


def solve(scenario: Model) -> Solution:
    """Raises AssumptionError, in the words of the method that came nearest, if none applies."""
    if not isinstance(scenario, Scenario):
        raise AssumptionError(
            "exact steady states are known for a single shelf only; simulate a network", "kind"
        )
    refusals = []
    for method in _likeliest_first(scenario):
        try:
            solution: Solution = import_module(f"perishsim.validation.solvers.{method}").solve(scenario)
        except AssumptionError as refusal:
            refusals.append(refusal)
        else:
            return solution
    raise refusals[0]


def _likeliest_first(scenario: Scenario) -> list[str]:
    supply, life = scenario.supply, scenario.grades[0].life
    if supply.mode == "stream" and life and not life.is_exponential:
        return ["fixed_life", "markov", "classic"]
    periodic = supply.review is not None and supply.review.is_constant
    if supply.mode == "orders" and (periodic or scenario.demand.unmet == "backorder"):
        return ["classic", "markov", "fixed_life"]
    return ["markov", "classic", "fixed_life"]
