"""What a policy may learn about its shop before a run."""

from __future__ import annotations

import copy
import math
from typing import Any

import numpy as np

from perishsim.errors import InputError, blame, describe_failure
from perishsim.policies import Mixed, Offer, RandomUnit, Shelf, ShopFacts
from perishsim.policies.base import decider, trait
from perishsim.policies.views import Numbers
from perishsim.policies.weekdays import ByWeekday
from perishsim.sim.model.demand_section import Demand
from perishsim.sim.model.rule_of_sale import lowest_valuation
from perishsim.sim.model.scenario import Scenario

LONGEST_CYCLE = 100_000


def informed(policy: Any, shelf: Scenario, path: str) -> Any:
    """The policy to run on this shelf: itself, or what its `for_shop` makes of the shelf's facts."""
    if not hasattr(policy, "for_shop"):
        return policy
    facts = shop_facts(shelf)
    with blame(path):
        try:
            fresh = copy.deepcopy(policy)
            told = fresh.for_shop(facts)
        except InputError:
            raise
        except Exception as error:
            raise InputError(f"for_shop failed with {describe_failure(error)}") from error
    return fresh if told is None else told


def shop_facts(shelf: Scenario) -> ShopFacts:
    supply, costs, price = shelf.supply, shelf.costs, regular_price(shelf)
    by_day = supply.lead_time.by_day() if isinstance(supply.lead_time, ByWeekday) else {}
    wanted = [_mean_demand(shelf, demand, price) for demand in shelf.classes]
    cycle = _common_cycle(*wanted)
    by_class = np.array([np.resize(each, cycle) for each in wanted])
    youngest = np.array(
        [_share_for_youngest(demand.issuing or shelf.policy.issuing) for demand in shelf.classes]
    )
    emergency = any(demand.unmet == "emergency" for demand in shelf.classes)
    return ShopFacts(
        life=sum(grade.life.mean if grade.life else math.inf for grade in shelf.grades),
        lead_times=tuple(by_day.get(day, supply.lead_times[0]).mean for day in range(7)),
        review_gaps=tuple(review_gap(shelf, day) for day in range(7)),
        first_weekday=shelf.first_weekday,
        demand=by_class.sum(axis=0),
        demand_for_youngest=youngest @ by_class,
        price=price,
        unit_cost=costs.unit,
        waste_cost=costs.waste,
        shortage_cost=costs.shortage + costs.emergency * emergency,
        holding_cost=shelf.grades[0].holding_cost,
        case_size=supply.case_size,
    )


def review_gap(shelf: Scenario, weekday: int) -> float:
    """The mean time from a review on this weekday to the next."""
    if shelf.supply.order_days:
        return min((day - weekday - 1) % 7 + 1 for day in shelf.review_weekdays)
    return shelf.supply.review.mean if shelf.supply.review else 0.0


def regular_price(shelf: Scenario) -> float:
    """What a fresh unit would cost on an empty shelf. NaN if the pricing policy cannot say outside a run."""
    empty = Shelf(0.0, 0, np.zeros(len(shelf.grades), np.int64), 0, 0, 0, 0)
    offer = Offer(0, 0.0, math.inf if trait(shelf.pricing, "sees_expiry") else math.nan)
    try:
        return float(decider(copy.deepcopy(shelf.pricing), "price")(empty, offer))
    except Exception:
        return math.nan


def _mean_demand(shelf: Scenario, demand: Demand, price: float) -> Numbers:
    if demand.per_period:
        counts = np.array([count.mean for count in shelf.from_time_0(demand.per_period)])
        season = np.array(shelf.from_time_0(demand.season or (1.0,)))
        cycle = _common_cycle(counts, season)
        customers = np.resize(counts, cycle) * np.resize(season, cycle)
    else:
        profile = np.array(shelf.from_time_0(demand.profile or (1.0,)))
        customers = demand.mean_rate * profile / (profile.mean() or 1)
    valuation, buying = demand.willingness_to_pay, 1.0
    if valuation is not None and not math.isnan(price):
        buying = float(valuation.at_least(lowest_valuation(price, shelf.grades[0].qualities[0])))
    return np.asarray(customers * buying / shelf.share_counted(demand) * max(demand.size.mean, 0))


def _common_cycle(*patterns: Numbers) -> int:
    if (cycle := math.lcm(*map(len, patterns))) > max(LONGEST_CYCLE, *map(len, patterns)):
        raise InputError(
            f"its patterns repeat only every {cycle:,} periods, too seldom for this policy", "demand"
        )
    return cycle


def _share_for_youngest(issuing: Any) -> float:
    if isinstance(issuing, Mixed):
        return issuing.lifo_share
    return 0.5 if isinstance(issuing, RandomUnit) else float(trait(issuing, "fresh_first"))
