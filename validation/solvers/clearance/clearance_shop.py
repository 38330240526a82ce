"""The numbers of the Chapter 2 model, read from a scenario that meets its assumptions."""

from __future__ import annotations

import math
from dataclasses import dataclass

from perishsim.policies import RQ, FixedPrices
from perishsim.sim.model.shop_sections import Costs
from perishsim.validation.solvers.clearance.price_pairs import TwoGradeMarket
from perishsim.validation.solvers.markov.markov_assumptions import check_shop
from perishsim.validation.solvers.plain_shop import PlainShop
from perishsim.validation.solvers.purchase_chances import willing_share
from perishsim.validation.solvers.solution import require

Prices = tuple[float, float]


@dataclass(frozen=True)
class ClearanceShop:
    """Fresh units age at `ageing_rate` (theta1) and old ones expire at `expiry_rate` (theta2).

    A shop with one grade is one with no room for old units.
    """

    customers: TwoGradeMarket
    ageing_rate: float
    expiry_rate: float
    lead_time: float
    """The mean, 1 / gamma. It may be 0."""
    max_outstanding: float
    holding_cost: tuple[float, float]
    overflow_cost: float
    costs: Costs
    old_capacity: int | None
    tune_capacity: bool
    weights: tuple[float, ...]
    """The values of beta to try."""
    prices: Prices


def read_shop(scenario: PlainShop) -> ClearanceShop:
    """The scenario as a `Shop`, or an AssumptionError that names what does not fit."""
    _check(scenario)
    grades, supply, costs = scenario.grades, scenario.supply, scenario.costs
    rates = [1 / grade.life.mean if grade.life else 0.0 for grade in grades]
    two = len(grades) == 2
    own = scenario.policy.ordering.weights if isinstance(scenario.policy.ordering, RQ) else None
    weights = [1.0, 0.0] if two else [1.0]
    if two and own and own[0] == 1 and 0 < own[1] < 1:
        weights.append(own[1])
    if two and grades[1].capacity is None and not rates[1]:
        # Old units that keep for ever could pile up without end, were the position to ignore them.
        weights.remove(0.0)
    prices = scenario.pricing.prices if isinstance(scenario.pricing, FixedPrices) else (0.0,)
    return ClearanceShop(
        customers=TwoGradeMarket(scenario),
        ageing_rate=rates[0],
        expiry_rate=rates[1] if two else 1.0,
        lead_time=supply.lead_time.mean,
        max_outstanding=supply.max_outstanding or math.inf,
        holding_cost=(grades[0].holding_cost, grades[-1].holding_cost),
        overflow_cost=costs.per_overflow if two else costs.waste,
        costs=costs,
        old_capacity=grades[1].capacity if two else 0,
        tune_capacity=two and grades[1].capacity is not None and costs.capacity > 0,
        weights=tuple(weights),
        prices=(prices[0], prices[-1]),
    )


def _check(scenario: PlainShop) -> None:
    demand, supply, policy = scenario.demand, scenario.supply, scenario.policy

    def needs(holds: object, key: str, what: str) -> None:
        require(holds, key, f"the clearance model needs {what}")

    needs(supply.mode == "orders", "supply.mode", "stock that is ordered in lots")
    needs(len(scenario.grades) <= 2, "grades", "one or two grades")
    check_shop(scenario)
    needs(demand.mean_rate, "demand.rate", "some customers")
    needs(willing_share(scenario, 0.0), "demand.willingness_to_pay", "someone who would take a free unit")
    needs(demand.size.is_constant and demand.size.mean == 1, "demand.size", "one unit a customer")
    needs(demand.unmet == "lost", "demand.unmet", "lost sales")
    needs(scenario.grades[0].capacity is None, "grades.0.capacity", "room for all r + Q fresh units")
    needs(supply.capacity is None, "supply.capacity", "no limit on total stock")
    needs(supply.review is None, "supply.review", "continuous review")
    needs(not scenario.donations or policy.donation is None, "donations", "a shop that gives nothing away")
    fixed = type(scenario.pricing) is FixedPrices
    needs(fixed or demand.willingness_to_pay, "policy.pricing", "fixed prices, or valuations to set them by")
