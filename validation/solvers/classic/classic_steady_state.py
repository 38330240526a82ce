"""From a scenario to the classic model that fits it."""

from __future__ import annotations

from perishsim.validation.solvers.classic import backorders, lost_sales
from perishsim.validation.solvers.classic.classic_assumptions import check
from perishsim.validation.solvers.plain_shop import PlainShop
from perishsim.validation.solvers.solution import Solution


def solve(scenario: PlainShop) -> Solution:
    """The long-run metrics. Raises AssumptionError if neither model fits."""
    check(scenario)
    if scenario.demand.unmet == "backorder":
        return backorders.solve(scenario)
    return lost_sales.solve(scenario)
