"""What a shop must be like to have a best policy that the searches here can find."""

from __future__ import annotations

import math

from perishsim.validation.solvers.markov.markov_assumptions import check_charities, check_policy, check_shop
from perishsim.validation.solvers.plain_shop import PlainShop
from perishsim.validation.solvers.solution import Request, require


def check_process(scenario: PlainShop, request: Request, *, single_price: bool) -> None:
    """Raise AssumptionError unless the shop is one that the decision process describes."""
    check_shop(scenario)
    check_charities(scenario)
    demand, supply, costs = scenario.demand, scenario.supply, scenario.costs
    needs = "the optimal policy needs"
    require(demand.size.low == demand.size.high == 1, "demand.size", f"{needs} one unit for each customer")
    require(demand.unmet == "lost", "demand.unmet", f"{needs} lost sales")
    if demand.willingness_to_pay is None:
        require(not single_price, "demand.willingness_to_pay", "when everyone buys, there is no best price")
        check_policy(scenario, "pricing")
    capped = supply.capacity is not None or all(grade.capacity is not None for grade in scenario.grades)
    require(capped or supply.mode != "stream", "supply.capacity", f"{needs} a limit on a stream's stock")
    for key, cost in (("waste", costs.waste), ("overflow", costs.per_overflow)):
        require(
            costs.unit + cost >= 0 or supply.mode == "production",
            f"costs.{key}",
            "a unit thrown away earns more than it cost, so more supply is always better",
        )
    discount = request.discount_rate or 0.0
    if not discount:
        require_costly_stock(scenario)
    require(0 <= discount < math.inf, "", "the discount rate must be a number that is not negative")
    require(
        not discount or costs.holding_basis == "time_average",
        "costs.holding_basis",
        "discounting needs holding costs that accrue over time",
    )


def require_costly_stock(scenario: PlainShop) -> None:
    last, supply = scenario.grades[-1], scenario.supply
    rented = scenario.costs.capacity and len(scenario.grades) == 1
    limited = last.capacity is not None or supply.capacity is not None or supply.mode == "stream"
    require(
        last.life or last.holding_cost or rented or limited,
        f"grades.{len(scenario.grades) - 1}.holding_cost",
        "this stock keeps for ever, free and without limit, so more of it is never worse",
    )


def require_average_profit(request: Request) -> None:
    require(not request.discount_rate, "", "only --family optimal and single_price can discount profit")
