"""Which scenarios level crossing covers, read into plain numbers."""

from perishsim.policies import Fefo, Fifo, FixedPrices, Lifo, Markdown, PriceCurve
from perishsim.sim.model.field_types import Arrivals
from perishsim.validation.solvers.fixed_life.fixed_life_shelf import FixedLifeShelf
from perishsim.validation.solvers.fixed_life.market import Market
from perishsim.validation.solvers.plain_shop import PlainShop
from perishsim.validation.solvers.solution import require

_NEEDS = "level crossing needs"


def shelf_of(scenario: PlainShop) -> FixedLifeShelf:
    """The shelf of a one-grade scenario, whatever its pricing and issuing."""
    require_stream(scenario)
    require(
        len(scenario.grades) == 1,
        "grades",
        f"{_NEEDS} one grade; for two with fixed lives, `optimize --family freshness` has an approximation",
    )
    return grade_shelf(scenario, 0)


def require_stream(scenario: PlainShop) -> None:
    """Check everything but the grades, the pricing and the issuing."""
    demand, supply = scenario.demand, scenario.supply
    require(supply.mode == "stream", "supply.mode", f'{_NEEDS} units that arrive unasked (mode = "stream")')
    require(_is_poisson(supply), "supply.gap", f"{_NEEDS} exponential gaps between units")
    require(supply.capacity is None, "supply.capacity", f"{_NEEDS} unlimited room")
    for key in ("per_period", "replay"):
        require(getattr(demand, key) is None, f"demand.{key}", f"{_NEEDS} customers who arrive at a rate")
    require(_is_poisson(demand), "demand.gap", f"{_NEEDS} exponential gaps between customers")
    require(len(set(demand.profile or ())) < 2, "demand.profile", f"{_NEEDS} a constant rate of customers")
    require(
        demand.size.is_constant and demand.size.mean == 1, "demand.size", f"{_NEEDS} one unit per customer"
    )
    require(demand.unmet == "lost", "demand.unmet", f"{_NEEDS} lost sales, not backorders")
    require(
        not scenario.donations or scenario.policy.donation is None,
        "policy.donation",
        f"{_NEEDS} a shop that donates nothing",
    )


def grade_shelf(scenario: PlainShop, index: int) -> FixedLifeShelf:
    """One grade as a shelf of its own."""
    grade, costs = scenario.grades[index], scenario.costs
    life = grade.life.mean if grade.life and grade.life.is_constant else 0.0
    require(life, f"grades.{index}.life", f"{_NEEDS} a fixed life")
    require(grade.capacity is None, f"grades.{index}.capacity", f"{_NEEDS} unlimited room")
    return FixedLifeShelf(
        Market(scenario.demand.mean_rate, scenario.demand.willingness_to_pay, grade.quality),
        life,
        unit_cost=costs.unit,
        waste_cost=costs.waste,
        shortage_cost=costs.shortage,
        label_cost=costs.label,
        holding_cost=grade.holding_cost,
    )


def sells_newest(scenario: PlainShop) -> bool:
    return type(scenario.policy.issuing) is Lifo


def sells_oldest(scenario: PlainShop) -> bool:
    """With a fixed life, the earliest expiry is the oldest unit."""
    return type(scenario.policy.issuing) in (Fifo, Fefo)


def require_policies(scenario: PlainShop) -> None:
    """Check the pricing and the issuing. A subclass may decide differently, so it does not pass."""
    require(
        sells_oldest(scenario) or sells_newest(scenario), "policy.issuing", f"{_NEEDS} fifo, fefo or lifo"
    )
    require(
        type(scenario.pricing) in (FixedPrices, Markdown, PriceCurve),
        "policy.pricing",
        f"{_NEEDS} a fixed price, a markdown or a curve",
    )
    require(
        sells_oldest(scenario) or len(scenario.pricing.prices) == 1,
        "policy.pricing",
        f"{_NEEDS} a single price under lifo; markdowns are covered under fifo",
    )


def _is_poisson(arrivals: Arrivals) -> bool:
    return arrivals.gap is None or arrivals.gap.is_exponential
