"""Which shops the periodic solver covers, and their translation into its plain numbers."""

from __future__ import annotations

import math
from typing import cast

from perishsim.errors import blame
from perishsim.policies import AgeThreshold, Fefo, Fifo, FixedPrices, Lifo, Mixed, RandomUnit
from perishsim.policies.weekdays import ByWeekday
from perishsim.sim.inputs.distributions import Distribution
from perishsim.sim.model.demand_section import Demand
from perishsim.sim.model.scenario import Scenario
from perishsim.sim.model.support import keys
from perishsim.sim.shop.cases import in_cases, order_limits
from perishsim.validation.solvers.classic.lost_sales import Day, days_of
from perishsim.validation.solvers.periodic.daily_shop import CustomerClass, DailyShop, Item, Picking
from perishsim.validation.solvers.plain_shop import PlainShop
from perishsim.validation.solvers.solution import require

KEYS = frozenset().union(
    keys("", "format name description time_unit start demand demand[] grades supply costs policy policy{}"),
    keys("", "products substitutes"),
    keys("demand", "name rate gap profile profile{} per_period per_period{} size willingness_to_pay issuing"),
    keys("demand", 'unmet="emergency"'),
    keys("grades", "name quality life holding_cost"),
    keys("supply", "lead_time lead_time{} review order_days case_size min_order max_order shared_life"),
    keys("supply", 'rounding="nearest" rounding="down" initial_stock initial_stock[] initial_orders'),
    keys("supply.initial_orders", "quantity due"),
    keys("costs", 'order unit waste overflow shortage backorder emergency label holding_basis="period_end"'),
    keys("policy", "ordering pricing issuing"),
)
LONGEST = 400
"""The most time units in a life, a wait for an order, or the cycle of demand and order days."""
_MOST_SWITCHERS = 1000


def daily_shop(scenario: Scenario, policy_cycle: int = 1) -> DailyShop:
    """The shop over a multiple of `policy_cycle` days. Raises AssumptionError if it is not covered."""
    shelves = scenario.shelves_by_path()
    _needs(len(shelves) <= 2, "products", "one product or two")
    _needs(not (scenario.products and scenario.classes), "demand", "each customer to come for one product")
    for prefix, shelf in shelves.items():
        with blame(prefix.rstrip(".")):
            _check(shelf)
    cycle = math.lcm(policy_cycle, *map(_cycle, shelves.values()))
    _needs(cycle <= LONGEST, "supply.review", f"demand and reviews that repeat within {LONGEST} time units")
    items = []
    for index, (prefix, shelf) in enumerate(shelves.items()):
        switching = sum(scenario.products[index].substitutes.values()) if scenario.products else 0.0
        with blame(prefix.rstrip(".")):
            items.append(_item(shelf, cycle)._replace(switching=switching))
            if len(shelves) == 2:
                _check_one_of_two(shelf, items[-1])
    return DailyShop(tuple(items), scenario.costs.order if scenario.products else 0.0)


def _check(shelf: Scenario) -> None:
    supply, life = shelf.supply, shelf.grades[0].life
    short = f"of at most {LONGEST}"
    _needs(
        supply.order_days or _is_whole(supply.review),
        "supply.review",
        f"a whole review period {short}, or order days",
    )
    _needs(len(shelf.grades) == 1, "grades", "a single grade")
    _needs(life is None or _is_whole(life), "grades.0.life", f"a fixed whole life {short}, or none")
    _needs(all(map(_is_whole, supply.lead_times)), "supply.lead_time", f"a constant whole lead time {short}")
    whole = all(_is_whole(Distribution(order.due)) for order in supply.initial_orders)
    _needs(whole, "supply.initial_orders", f"orders that are due at whole times {short}")
    _needs(type(shelf.pricing) is FixedPrices, "policy.pricing", "one fixed price")
    for path, demand in shelf.classes_by_path().items():
        _needs(
            demand.gap is None or demand.gap.is_exponential, f"{path}.gap", "exponential gaps, or per_period"
        )
        _needs(demand.per_period or len(shelf.classes) == 1, path, "per_period for each of several classes")


def _check_one_of_two(shelf: Scenario, item: Item) -> None:
    demand, two = shelf.classes[0], "with two products,"
    _needs(len(shelf.classes) == 1, "demand", f"{two} one class of customer for each")
    _needs(demand.per_period or not demand.mean_rate, "demand", f"{two} demand per_period")
    _needs(demand.size == Distribution(1), "demand.size", f"{two} customers who want one unit")
    _needs(not demand.willingness_to_pay, "demand.willingness_to_pay", f"{two} customers who pay any price")
    _needs(demand.unmet == "lost", "demand.unmet", f"{two} lost sales")
    _needs(demand.issuing is None, "demand.issuing", f"{two} the shop's issuing for all")
    _needs(
        not item.classes[0].picking.lifo_share,
        "policy.issuing",
        f"{two} issuing that leaves nothing to chance",
    )
    most = max(len(day.total) for day in item.classes[0].days)
    _needs(most <= _MOST_SWITCHERS, "demand", f"{two} demand that stays below {_MOST_SWITCHERS:,} units")
    # The second table must not see the order that the first has just placed.
    waits = set(item.lead_times) - {None}
    _needs(len(waits) == 1, "supply.lead_time", f"{two} the same lead time on every day")
    _needs(item.life or waits != {0}, "supply.lead_time", f"{two} a lead time for goods that keep")
    wait = waits.pop() or 0
    newer = item.opening_orders[wait:] + (() if wait else item.opening_stock[:1])
    _needs(not any(newer), "supply", f"{two} opening stock and orders that are older than the first order")


def _cycle(shelf: Scenario) -> int:
    supply = shelf.supply
    weekly = supply.order_days or isinstance(supply.lead_time, ByWeekday)
    patterns = (len(demand.per_period or demand.profile or (1,)) for demand in shelf.classes)
    return math.lcm(7 if weekly else 1, round(supply.review.mean) if supply.review else 1, *patterns)


def _item(shelf: Scenario, cycle: int) -> Item:
    supply, grade, costs = shelf.supply, shelf.grades[0], shelf.costs
    cases = order_limits(supply)
    opening_orders = [0] * (round(max((order.due for order in supply.initial_orders), default=-1)) + 1)
    for order in supply.initial_orders:
        opening_orders[round(order.due)] += order.quantity
    life = round(grade.life.mean) if grade.life else None
    return Item(
        life=life,
        lead_times=tuple(_lead_time(shelf, day) for day in range(cycle)),
        classes=tuple(_class(shelf, path, demand, cycle) for path, demand in shelf.classes_by_path().items()),
        price=shelf.pricing.prices[0],
        unit_cost=costs.unit,
        order_cost=costs.order,
        waste_cost=costs.waste,
        holding_cost=grade.holding_cost,
        holds_all_day=costs.holding_basis == "time_average",
        case_size=supply.case_size,
        smallest_order=in_cases(cases.case, *cases),
        largest_order=cases.most if supply.max_order else math.inf,
        opening_stock=supply.opening_stock[:life],
        opening_orders=tuple(opening_orders),
    )


def _lead_time(shelf: Scenario, day: int) -> int | None:
    supply, weekday = shelf.supply, (shelf.first_weekday + day) % 7
    if day % round(supply.review.mean) if supply.review else weekday not in shelf.review_weekdays:
        return None
    time = supply.lead_time
    return round((time.by_day()[weekday] if isinstance(time, ByWeekday) else time).mean)


def _class(shelf: Scenario, path: str, demand: Demand, cycle: int) -> CustomerClass:
    patterns = {
        key: shelf.from_time_0(each) for key in ("per_period", "profile") if (each := getattr(demand, key))
    }
    alone = shelf.model_copy(update={"demand": demand.model_copy(update=patterns)})
    days: list[Day] = days_of(cast(PlainShop, alone))
    forgone = shelf.costs.emergency if demand.unmet == "emergency" else shelf.pricing.prices[0]
    key = f"{path}.issuing" if demand.issuing else "policy.issuing"
    picking = _picking(demand.issuing or shelf.policy.issuing, key, shelf.grades[0].life is None)
    _needs(
        demand.per_period or picking.too_old % 1 == 0 or math.isinf(picking.too_old),
        key,
        "a whole age, if customers come at any time",
    )
    return CustomerClass(tuple(days * (cycle // len(days))), picking, shelf.costs.shortage + forgone)


def _picking(issuing: object, key: str, keeps: bool) -> Picking:
    known = (Fifo, Fefo, Lifo, AgeThreshold, Mixed, *[RandomUnit] * keeps)
    _needs(type(issuing) in known, key, "fifo, fefo, lifo, mixed or threshold issuing")
    if keeps or type(issuing) in (Fifo, Fefo):
        return Picking()
    if isinstance(issuing, Mixed):
        return Picking(lifo_share=issuing.lifo_share)
    return Picking(too_old=issuing.age if isinstance(issuing, AgeThreshold) else 0)


def _is_whole(time: Distribution | None) -> bool:
    return time is not None and time.is_constant and time.mean % 1 == 0 and time.mean <= LONGEST


def _needs(holds: object, key: str, what: str) -> None:
    require(holds, key, f"the periodic solver needs {what}")
