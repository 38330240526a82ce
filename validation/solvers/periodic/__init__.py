"""Periodic review with stock counted by age: the best ordering policy, and the value of any other."""

from perishsim.sim.model.scenario import Scenario
from perishsim.validation.solvers.periodic.given_policy import solve
from perishsim.validation.solvers.periodic.optimal_orders import optimal_orders
from perishsim.validation.solvers.periodic.periodic_assumptions import KEYS
from perishsim.validation.solvers.solution import Family, Solver


def _is_daily_with_lost_sales(scenario: Scenario) -> bool:
    return all(
        (shelf.supply.order_days or (shelf.supply.review and shelf.supply.review.is_constant))
        and len(shelf.grades) == 1
        and all(demand.unmet != "backorder" for demand in shelf.classes)
        for shelf in scenario.shelves
    )


SOLVER = Solver(
    name="the periodic solver",
    rank=25,
    understands=KEYS,
    solve=solve,
    families={
        "optimal": Family("the best order for every stock by age, under periodic review", optimal_orders)
    },
    is_meant_for=_is_daily_with_lost_sales,
)

__all__ = ["SOLVER", "optimal_orders", "solve"]
