"""Tables 2.3 to 2.5: (r,Q) ordering and clearance pricing of strawberries.

The dissertation does not print every base parameter. Its tables come out with an ageing rate of 0.33
(not 1/3) and a capacity cost of 0.05, and with overflow counted among the expirations.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from itertools import product

import numpy as np
from scipy.optimize import least_squares

from perishsim.policies.views import Numbers
from perishsim.sim.model.scenario import Scenario
from perishsim.validation.published.published_table import (
    Figure,
    Found,
    Printed,
    PublishedTable,
    Row,
    Verdict,
    judge,
)
from perishsim.validation.solvers import markov
from perishsim.validation.solvers.clearance.clearance_chain import ClearanceChain, Levels
from perishsim.validation.solvers.clearance.clearance_prices import PricedLevels, Pricer, Pricing
from perishsim.validation.solvers.clearance.clearance_scenario import with_plan
from perishsim.validation.solvers.clearance.clearance_shop import read_shop
from perishsim.validation.solvers.clearance.joint_optimum import optimum
from perishsim.validation.solvers.solution import Optimum, Request

# The policy here is only a placeholder for the search to replace.
STRAWBERRIES = Scenario.from_dict(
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


def _row(line: Printed) -> Row:
    variant = line.cells.get("model") or line.cells.get("outstanding")
    shop = STRAWBERRIES.update(dict.fromkeys(_KEYS[line["parameter"]], line.number("value")))
    if variant == "several":
        shop = shop.set("supply.max_outstanding", None)
    pricing: Pricing = "one price" if variant == "no_clearance" else "by grade"
    best = _best(shop, pricing)
    label = f"{line['parameter']} {line['value']}" + (f", {_VARIANTS[variant]}" if variant else "")
    figures = _figures(line, best)
    found = Found(best.scenario, figures[0].ours)
    if line.cells.get("r"):
        printed = _printed_plan(shop, line)
        return judge(
            label, figures, found, erratum=_misprint(shop, printed, figures), printed_policy=printed.profit
        )
    return _without_a_printed_policy(judge(label, figures, found), shop, _plan_of(best), pricing)


@cache
def _best(shop: Scenario, pricing: Pricing) -> Optimum:
    return optimum(shop, Request(), pricing)


def _plan_of(best: Optimum) -> PricedLevels:
    policy = best.details["policy"]
    levels = Levels(policy["r"], policy["Q"], policy["S"], policy["beta"])
    return PricedLevels(policy["profit"], levels, tuple(policy["prices"]))


def _figures(line: Printed, best: Optimum) -> tuple[Figure, ...]:
    _, levels, prices = _plan_of(best)
    most_orders = levels.reorder_point // levels.quantity + 1
    ours = {
        **{name: best.metrics[name] or 0.0 for name in ("profit", "sales", "waste")},
        **dict(zip(("r", "Q", "S", "beta", "fresh price", "old price"), (*levels, *prices), strict=True)),
        "most orders": min(most_orders, best.scenario.supply.max_outstanding or most_orders),
    }
    return line.beside({name: value for name, value in ours.items() if name in line.cells})


def _printed_plan(shop: Scenario, line: Printed) -> PricedLevels:
    levels = Levels(int(line["r"]), int(line["Q"]), int(line["S"]), line.number("beta"))
    prices = (line.number("fresh price"), line.number("old price"))
    return Pricer(read_shop(shop), "as given").best(levels, prices)


class _HurriedChain(ClearanceChain):
    """The chain behind Table 2.4, in which two open orders arrive at three times the rate of one."""

    @staticmethod
    def pace(outstanding: Numbers) -> Numbers:
        return outstanding + (outstanding > 1)


def _misprint(scenario: Scenario, printed: PricedLevels, figures: tuple[Figure, ...]) -> str:
    """Evidence that the printed profit is not that of the printed policy, where a computation shows it."""
    profit, shop = figures[0], read_shop(scenario)
    if replace(profit, ours=printed.profit).agrees:
        return ""
    prices = np.array([printed.prices])
    hurried = _HurriedChain(shop, printed.levels).outcome(prices[0], shop.customers.demand(prices)[0]).profit
    if replace(profit, ours=hurried).agrees:
        return (
            f"The printed policy earns {printed.profit:.4f}. It earns {hurried:.4f}, as printed, only if two "
            "open orders arrive at 3 times the rate of one instead of 2 times."
        )
    if (
        printed.levels.reorder_point >= printed.levels.quantity
        and not profit.agrees
        and profit.difference < 0
    ):
        return (
            f"The printed policy earns {printed.profit:.4f}, and no policy tried earns the printed profit. "
            "The other rows with several orders open count their deliveries too fast, but that does not "
            "give this row's figure."
        )
    wrong = [figure for figure in figures if figure.decimals == 0 and not figure.agrees]
    if profit.agrees and len(wrong) == 1:
        return (
            f"The printed policy earns {printed.profit:.4f}. "
            f"The printed profit is that of {wrong[0].name} = {wrong[0].ours:g}."
        )
    return ""


def _without_a_printed_policy(row: Row, shop: Scenario, best: PricedLevels, pricing: Pricing) -> Row:
    """Where only sales or waste differ, ask whether a policy with the printed profit gives them."""
    profit = row.figures[0]
    if row.verdict is not Verdict.UNEXPLAINED or not profit.agrees:
        return row
    for rival in _as_good(shop, best, pricing, profit):
        fitted = _fitted(shop, rival, pricing, row.figures)
        if all(figure.agrees for figure in fitted):
            r, quantity, room, weight = rival.levels
            evidence = (
                f"The optimum is flat: r {r}, Q {quantity}, S {room}, beta {weight:g} can be priced "
                f"to give the printed sales and waste, and then earns {fitted[0].ours:.4f}."
            )
            return replace(row, verdict=Verdict.MATCHES, evidence=evidence)
    return row


def _as_good(shop: Scenario, best: PricedLevels, pricing: Pricing, profit: Figure) -> Iterator[PricedLevels]:
    """The best plan, then its neighbours that could have been printed with the same profit."""
    yield best
    pricer, least = Pricer(read_shop(shop), pricing), profit.published - profit.tolerance
    sides = (
        range(max(level - 1, low), level + 2) for level, low in zip(best.levels[:3], (0, 1, 0), strict=True)
    )
    for r, quantity, room, weight in product(*sides, (1, 0)):
        rival = pricer.best(Levels(r, quantity, room, weight), best.prices, least)
        if rival.profit >= least and rival.levels != best.levels:
            yield rival


def _fitted(
    shop: Scenario, plan: PricedLevels, pricing: Pricing, figures: tuple[Figure, ...]
) -> list[Figure]:
    """The figures at the prices that bring these levels nearest to the print."""
    numbers = read_shop(shop)

    def at(prices: Numbers) -> list[Figure]:
        priced = plan._replace(prices=(float(prices[0]), float(prices[-1])))
        metrics = markov.solve(with_plan(shop, numbers, priced, pricing)).metrics
        return [replace(figure, ours=metrics[figure.name] or 0.0) for figure in figures]

    start = plan.prices[: 1 if pricing == "one price" else 2]
    fit = least_squares(
        lambda prices: [each.difference for each in at(prices)], start, bounds=(0, np.inf), xtol=1e-6
    )
    return at(fit.x)


TABLES = (
    PublishedTable("2.3", "With and without clearance", _row, (44, 45)),
    PublishedTable("2.4", "One order outstanding, or several", _row, (0, 22)),
    PublishedTable("2.5", "Sensitivity to the costs", _row, (3, 9)),
)
