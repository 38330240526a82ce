"""The textbook models: one grade at one price, with backorders or with a fixed life."""

from functools import partial

from perishsim.sim.model.scenario import Scenario
from perishsim.sim.model.support import TEXTBOOK_KEYS
from perishsim.validation.solvers.classic.best_levels import best_of_all, best_of_type, tune
from perishsim.validation.solvers.classic.classic_steady_state import solve
from perishsim.validation.solvers.solution import Family, Solver

FAMILIES = {
    "base_stock": Family("order up to S at every review", partial(best_of_type, "base_stock")),
    "sS": Family("at or below s, order up to S", partial(best_of_type, "sS")),
    "rQ": Family("at or below r, order Q", partial(best_of_type, "rQ")),
    "optimal": Family("the best of all ordering policies, with backorders", best_of_all),
}


def _has_periods_or_backorders(scenario: Scenario) -> bool:
    supply = scenario.supply
    periodic = supply.review is not None and supply.review.is_constant
    waits = any(demand.unmet == "backorder" for demand in scenario.classes)
    return supply.mode == "orders" and (periodic or waits)


SOLVER = Solver(
    name="the classic models",
    rank=30,
    understands=TEXTBOOK_KEYS,
    solve=solve,
    tune=tune,
    families=FAMILIES,
    is_meant_for=_has_periods_or_backorders,
)

__all__ = ["FAMILIES", "SOLVER", "solve", "tune"]
