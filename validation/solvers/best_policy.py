"""The best policy, from whichever exact solver covers the scenario."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from importlib import import_module

from perishsim.errors import AssumptionError
from perishsim.sim.model.base_scenario import Model
from perishsim.sim.model.scenario import Scenario
from perishsim.validation.solvers.solution import Optimum, Request

# From the most specialised to the most general, so the first that applies is the quickest and proves most.
_SOLVERS = ("fixed_life", "clearance", "classic", "dynamic")


def family_names() -> list[str]:
    """Every family that some solver knows."""
    known = (import_module(f"perishsim.validation.solvers.{solver}").FAMILIES for solver in _SOLVERS)
    return list(dict.fromkeys(name for families in known for name in families))


def best(scenario: Model, request: Request, family: str | None = None) -> Optimum:
    """The best policy of a family, or the best numbers for the policies that the scenario names.

    Raises AssumptionError, in the words of the solver that came nearest, if none applies.
    """
    if not isinstance(scenario, Scenario):
        raise AssumptionError("the exact solvers are for a single shelf, not a network", "kind")
    refusals = {}
    for solver, search in _searches(family):
        try:
            return search(scenario, request)
        except AssumptionError as refusal:
            refusals[solver] = refusal
    if not refusals:
        raise AssumptionError(f"no exact solver knows the family '{family}'", "family")
    raise refusals[min(refusals, key=_likeliest_first(scenario).index)]


def _searches(family: str | None) -> Iterator[tuple[str, Callable[[Scenario, Request], Optimum]]]:
    for solver in _SOLVERS:
        module = import_module(f"perishsim.validation.solvers.{solver}")
        if family is None:
            yield solver, module.tune
        elif family in module.FAMILIES:
            yield solver, module.FAMILIES[family].search


def _likeliest_first(scenario: Scenario) -> list[str]:
    supply, life = scenario.supply, scenario.grades[0].life
    if supply.mode == "stream" and life and not life.is_exponential:
        return ["fixed_life", "dynamic", "classic", "clearance"]
    periodic = supply.review is not None and supply.review.is_constant
    if supply.mode == "orders" and (periodic or scenario.demand.unmet == "backorder"):
        return ["classic", "dynamic", "clearance", "fixed_life"]
    return ["dynamic", "clearance", "classic", "fixed_life"]
