"""From a scenario to the classic model that fits it."""

from __future__ import annotations

from perishsim.sim.scenario import Scenario
from perishsim.validation.classic import backorders, lost_sales
from perishsim.validation.classic.assumptions import check
from perishsim.validation.solution import Solution


def solve(scenario: Scenario) -> Solution:
    """The long-run metrics. Raises AssumptionError if neither model fits."""
    check(scenario)
    if scenario.demand.unmet == "backorder":
        return backorders.solve(scenario)
    return lost_sales.solve(scenario)
