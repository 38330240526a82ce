"""Tables 2.3 to 2.5: (r,Q) ordering and clearance pricing of strawberries.

The dissertation does not print every base parameter. Its tables come out with an ageing rate of 0.33
(not 1/3) and a capacity cost of 0.05, and with overflow counted among the expirations.
"""

from collections.abc import Iterator
from functools import cache
from itertools import product

import numpy as np
from scipy.optimize import least_squares

from perishsim.policies.views import Numbers
from perishsim.validation.published.published_table import Found, Printed, PublishedTable, Row
from perishsim.validation.published.verdicts import AuthorsPolicy, Erratum, judge
from perishsim.validation.solvers.clearance.clearance_chain import ClearanceChain, Levels
from perishsim.validation.solvers.clearance.clearance_prices import PricedLevels, Pricer, Pricing
from perishsim.validation.solvers.clearance.clearance_shop import read_shop
from perishsim.validation.solvers.clearance.joint_optimum import optimum
from perishsim.validation.solvers.clearance.proven_optimum import best_by_miblp
from perishsim.validation.solvers.plain_shop import PlainShop
from perishsim.validation.solvers.solution import Optimum, Request

# The policy here is only a placeholder for the search to replace.
STRAWBERRIES = PlainShop.from_dict(
    {
        "name": "Strawberries",
        "demand": {"rate": 20, "willingness_to_pay": {"dist": "uniform", "low": 0, "high": 6}},
        "grades": [
            {"name": "fresh", "life": {"dist": "exponential", "rate": 0.33}, "holding_cost": 0.1},
            {
                "name": "ripe",
                "quality": 0.8,
                "life": {"dist": "exponential", "rate": 0.5},
                "holding_cost": 0.1,
                "capacity": 0,
            },
        ],
        "supply": {"lead_time": {"dist": "exponential", "rate": 6}, "max_outstanding": 1},
        "costs": {"order": 2, "unit": 1, "waste": 0.5, "capacity": 0.05},
        "policy": {"ordering": {"type": "rQ", "r": -1, "Q": 1}},
    }
)

_KEYS = {
    "delivery rate": ["supply.lead_time.rate"],
    "old quality": ["grades.1.quality"],
    "ageing rate": ["grades.0.life.rate"],
    "expiry rate": ["grades.1.life.rate"],
    "market": ["demand.rate"],
    "top valuation": ["demand.willingness_to_pay.high"],
    "order cost": ["costs.order"],
    "unit cost": ["costs.unit"],
    "waste cost": ["costs.waste"],
    "holding cost": ["grades.0.holding_cost", "grades.1.holding_cost"],
}
_VARIANTS = {
    "clearance": "clearance",
    "no_clearance": "no clearance",
    "one": "one order at a time",
    "several": "several orders",
}
_OUTCOMES = ("profit", "sales", "waste")
_LEVELS = ("r", "Q", "S", "beta")
_PRICES = ("fresh price", "old price")
_LAST_PLACE = 0.001


def varied(parameter: str, value: float) -> PlainShop:
    """The base case with one parameter changed."""
    return STRAWBERRIES.update(dict.fromkeys(_KEYS[parameter], value))


@cache
def best_under(shop: PlainShop, pricing: Pricing) -> Optimum:
    """The optimum of the author's programme, with a price for each grade or with one for both.

    The joint search is quicker than the programme's proof, and its answer stands if the programme allows it.
    """
    best = optimum(shop, Request(), pricing)
    policy = best.details["policy"]
    if pricing == "by grade" and best.details["trade"] and policy["S"]:
        fresh, old = policy["prices"]
        if old > shop.grades[1].quality * fresh:
            return best_by_miblp(shop, Request())
    return best


def _row(line: Printed) -> Row:
    variant = line.cells.get("model") or line.cells.get("outstanding")
    shop = varied(line["parameter"], line.number("value"))
    if variant == "several":
        shop = shop.set("supply.max_outstanding", None)
    pricing: Pricing = "one price" if variant == "no_clearance" else "by grade"
    best = best_under(shop, pricing)
    policy = best.details["policy"]
    plan = PricedLevels(policy["profit"], Levels(*map(policy.get, _LEVELS)), tuple(policy["prices"]))
    ours = {name: best.metrics[name] or 0.0 for name in _OUTCOMES} | _decisions(line, shop, plan)
    label = f"{line['parameter']} {line['value']}" + (f", {_VARIANTS[variant]}" if variant else "")
    figures, found = line.beside(ours), Found(best.scenario, ours["profit"])
    if all(figure.agrees for figure in figures):
        return judge(label, figures, found)
    if not line.cells.get("r"):
        return judge(label, figures, found, authors=_as_good(line, shop, plan, pricing))
    levels = Levels(int(line["r"]), int(line["Q"]), int(line["S"]), line.number("beta"))
    printed = PricedLevels(0.0, levels, (line.number("fresh price"), line.number("old price")))
    profit, gives = _as_printed(line, shop, printed)
    authors = AuthorsPolicy(profit, gives, f"The printed policy earns {profit:.4f}.")
    errata = [] if "profit" in gives else list(_slips(line, shop, printed, plan))
    return judge(label, figures, found, errata=errata, authors=authors)


def _decisions(line: Printed, shop: PlainShop, plan: PricedLevels) -> dict[str, float]:
    """A policy's figures for the columns that this table has."""
    most_orders = plan.levels.reorder_point // plan.levels.quantity + 1
    ours = dict(zip((*_LEVELS, *_PRICES), (*plan.levels, *plan.prices), strict=True))
    ours["most orders"] = min(most_orders, shop.supply.max_outstanding or most_orders)
    return {name: value for name, value in ours.items() if name in line.cells}


class _HurriedChain(ClearanceChain):
    """The chain behind Table 2.4, in which two open orders arrive at three times the rate of one."""

    @staticmethod
    def pace(outstanding: Numbers) -> Numbers:
        return outstanding + (outstanding > 1)


def _nearest(
    line: Printed, shop: PlainShop, plan: PricedLevels, leeway: float, kind: type[ClearanceChain]
) -> dict[str, float]:
    """The plan's profit, sales and waste, with its prices moved within `leeway` to come nearest the print."""
    numbers, dearer = read_shop(shop), read_shop(shop.set("costs.waste", shop.costs.waste + 1))
    chain, costlier = kind(numbers, plan.levels), kind(dearer, plan.levels)
    start = np.array(plan.prices[: 1 if line.cells.get("model") == "no_clearance" else 2])

    def outcomes(free: Numbers) -> Numbers:
        prices = free[[0, -1]]
        demand = numbers.customers.demand(prices[None])[0]
        now = chain.outcome(prices, demand)
        # The chain reports profit alone. A waste cost higher by 1 lowers it by the waste.
        waste = now.profit - costlier.outcome(prices, demand).profit
        return np.array([now.profit, now.on_offer @ demand, waste])

    printed = np.array([line.number(name) for name in _OUTCOMES])
    bounds = np.maximum(start - leeway, 0), start + leeway
    fit = least_squares(lambda free: (outcomes(free) - printed) / _LAST_PLACE, start, bounds=bounds)
    return dict(zip(_OUTCOMES, outcomes(fit.x).tolist(), strict=True))


def _as_printed(
    line: Printed, shop: PlainShop, plan: PricedLevels, kind: type[ClearanceChain] = ClearanceChain
) -> tuple[float, frozenset[str]]:
    """The profit of a plan whose prices are known to the last printed place, and the figures it gives."""
    figures = _nearest(line, shop, plan, _LAST_PLACE, kind)
    return figures["profit"], line.agreeing(figures | _decisions(line, shop, plan))


def _slips(line: Printed, shop: PlainShop, printed: PricedLevels, ours: PricedLevels) -> Iterator[Erratum]:
    """Slips that would explain why the printed policy does not earn the printed profit."""
    profit, gives = _as_printed(line, shop, printed, _HurriedChain)
    if "profit" in gives:
        yield Erratum(
            f"The printed figures (profit {profit:.4f}) need two open orders to arrive at 3 times the rate "
            "of one instead of 2 times.",
            gives,
        )
    right = line.agreeing(_decisions(line, shop, ours))
    repeated = [name for name in (*_LEVELS, *_PRICES) if name not in right and line.repeats(name)]
    if repeated and line.agreeing(_nearest(line, shop, ours, np.inf, ClearanceChain)) >= set(_OUTCOMES):
        yield Erratum(
            f"Repeated from the row above: {', '.join(repeated)}. The printed profit, sales and waste "
            "are those of our levels.",
            frozenset({*repeated, *_OUTCOMES}),
        )


def _as_good(line: Printed, shop: PlainShop, best: PricedLevels, pricing: Pricing) -> AuthorsPolicy | None:
    """Where no policy is printed: one beside ours that gives the printed profit, sales and waste."""
    pricer, least = Pricer(read_shop(shop), pricing), line.number("profit") - _LAST_PLACE
    sides = (
        range(max(level - 1, low), level + 2) for level, low in zip(best.levels[:3], (0, 1, 0), strict=True)
    )
    for levels in dict.fromkeys([best.levels, *(Levels(*each) for each in product(*sides, (1, 0)))]):
        if (rival := pricer.best(levels, best.prices, least)).profit < least:
            continue
        figures = _nearest(line, shop, rival, np.inf, ClearanceChain)
        if (gives := line.agreeing(figures)) >= set(_OUTCOMES):
            named = ", ".join(f"{name} {level:g}" for name, level in zip(_LEVELS, levels, strict=True))
            evidence = f"{named} can be priced to give the printed profit, sales and waste."
            return AuthorsPolicy(figures["profit"], gives, f"The policy {evidence}")
    return None


TABLES = (
    PublishedTable("2.3", "With and without clearance", _row, (44, 45)),
    PublishedTable("2.4", "One order outstanding, or several", _row, (0, 22)),
    PublishedTable("2.5", "Sensitivity to the costs", _row, (3, 9)),
)
