"""Which shops the classic models cover."""

from __future__ import annotations

from perishsim.policies import RQ, SS, AgeThreshold, BaseStock, Fefo, Fifo, FixedPrices, Lifo
from perishsim.sim.inputs.distributions import Distribution
from perishsim.validation.solvers.plain_shop import PlainShop
from perishsim.validation.solvers.solution import require


def check(scenario: PlainShop) -> None:
    """Raise AssumptionError unless one of the two models fits."""
    demand, supply, policy = scenario.demand, scenario.supply, scenario.policy
    _needs(supply.mode == "orders", "supply.mode", "stock that is ordered in lots")
    _needs(len(scenario.grades) == 1, "grades", "a single grade")
    _needs(demand.replay is None, "demand.replay", "random demand, not a recording")
    _needs(scenario.counted_share == 1, "demand.buyers_at", "demand that counts every potential customer")
    _needs(demand.gap is None or demand.gap.is_exponential, "demand.gap", "exponential gaps, or per_period")
    _needs(scenario.grades[0].capacity is None, "grades.0.capacity", "room for all that is ordered")
    _needs(supply.capacity is None, "supply.capacity", "room for all that is ordered")
    _needs(supply.review is None or supply.review.is_constant, "supply.review", "a fixed review period")
    _needs(not scenario.donations or policy.donation is None, "donations", "a shop that gives nothing away")
    _needs(type(scenario.pricing) is FixedPrices, "policy.pricing", "one fixed price")
    _needs(type(policy.ordering) in (RQ, SS, BaseStock), "policy.ordering", "rQ, sS or base_stock ordering")
    _needs(policy.ordering.weights in (None, (1,)), "policy.ordering.weights", "every unit to count as 1")
    if demand.per_period:
        _needs(_is_whole(supply.review), "supply.review", "a whole review period for demand per period")
    if supply.max_outstanding and supply.lead_time.high:
        # Deliveries come before the review at the same instant.
        span = supply.max_outstanding * supply.review.mean if supply.review else 0
        never_binds = type(policy.ordering) is not RQ and supply.lead_time.high <= span
        _needs(never_binds, "supply.max_outstanding", "a limit that is never reached, or none")
    (_check_backorders if demand.unmet == "backorder" else _check_lost_sales)(scenario)


def _check_backorders(scenario: PlainShop) -> None:
    demand, supply, ordering = scenario.demand, scenario.supply, scenario.policy.ordering
    _needs(scenario.grades[0].life is None, "grades.0.life", "goods that keep, if demand is backordered")
    steady = "the same {} in every period, if demand is backordered"
    _needs(len(set(demand.profile or ())) <= 1, "demand.profile", steady.format("rate"))
    _needs(len(set(demand.per_period or ())) <= 1, "demand.per_period", steady.format("distribution"))
    _needs(ordering.stock_only, "policy.ordering", steady.format("levels"))
    one_at_a_time = supply.review is not None and type(ordering) is not RQ
    leeway = supply.review.mean * (1 + 1e-12) if supply.review and one_at_a_time else 0
    _needs(
        supply.lead_time.high - supply.lead_time.low <= leeway,
        "supply.lead_time",
        "orders that cannot cross: a constant lead time or, under periodic sS or base_stock, "
        "one that varies by no more than the review period",
    )


def _check_lost_sales(scenario: PlainShop) -> None:
    supply, life, issuing = scenario.supply, scenario.grades[0].life, scenario.policy.issuing
    _needs(_is_whole(supply.review), "supply.review", "a whole review period, if sales are lost")
    _needs(_is_whole(supply.lead_time), "supply.lead_time", "a constant whole lead time, if sales are lost")
    if life is None:
        return
    _needs(life.is_constant, "grades.0.life", "a fixed life")
    by_age = type(issuing) in (Fifo, Fefo, Lifo, AgeThreshold)
    _needs(by_age, "policy.issuing", "fifo, fefo, lifo or threshold issuing")
    if not scenario.demand.per_period:
        all_day = "a whole {}, if customers come at any time"
        _needs(_is_whole(life), "grades.0.life", all_day.format("life"))
        _needs(getattr(issuing, "age", 0) % 1 == 0, "policy.issuing.age", all_day.format("age"))


def _is_whole(time: Distribution | None) -> bool:
    return time is not None and time.is_constant and time.mean % 1 == 0


def _needs(holds: object, key: str, what: str) -> None:
    require(holds, key, f"the classic models need {what}")
