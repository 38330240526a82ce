"""Figures 3.1 to 3.6: the optimal decisions, and what pricing by grade and donation are worth.

Prices are free here, not held to the author's grid.
"""

from functools import cache, partial

import numpy as np

from perishsim.validation.published.chapter3 import THREE_GRADES, at_any_prices, varied
from perishsim.validation.published.published_figure import (
    Panel,
    PublishedFigure,
    Sensitivity,
    percent_over,
    swept,
)
from perishsim.validation.published.static_rules import StaticRules
from perishsim.validation.solvers.plain_shop import PlainShop

_RANGES = {
    "market": (5, 10, 15, 20, 25),
    "production rate": (5, 10, 15, 20, 25),
    "quality ratio": (1.5, 2, 2.5, 3, 3.5, 4),
}
_GRADES = THREE_GRADES.grade_names
_ROOM = 5


def _profit(shop: PlainShop, model: str) -> float:
    return at_any_prices(shop, model).metrics["profit"] or 0.0


def _stops_at(shop: PlainShop, mature: float, old: float) -> int:
    """The fresh stock at which production stops."""
    table = at_any_prices(shop, "optimal").scenario.policy.ordering
    return sum(
        units
        for state, units in zip(table.states, table.quantities, strict=True)
        if state[1:] == (mature, old)
    )


def _prices(shop: PlainShop, stock: tuple[float, ...]) -> dict[str, float]:
    table = at_any_prices(shop, "optimal").scenario.policy.pricing
    return dict(zip(_GRADES, table.prices[table.states.index(stock)], strict=True))


def _thresholds() -> list[Panel]:
    def at(mature: float) -> dict[str, float]:
        return {f"{old} old": _stops_at(THREE_GRADES, mature, old) for old in range(3)}

    return [swept("mature stock", range(4), "fresh stock at which production stops", at)]


def _prices_by_stock() -> list[Panel]:
    def at(priced: str, units: float) -> dict[str, float]:
        return {
            f"more {name}": _prices(THREE_GRADES, tuple(units if each == name else 1 for each in _GRADES))[
                priced
            ]
            for name in _GRADES
        }

    label = "units of one grade, with one of each other"
    return [swept(label, range(1, _ROOM - 1), f"{name} price", partial(at, name)) for name in _GRADES]


@cache
def value_of_pricing_by_grade(shop: PlainShop) -> dict[str, float]:
    """Section 3.7.5: the gain over one price, if prices follow the stock and if they are fixed as in H2."""
    rules = StaticRules(shop)
    thresholds, halves = rules.grade_thresholds(), rules.quality / 2
    by_grade = rules.climb(thresholds, lambda prices: prices, halves.tolist(), least=0)
    single = max(
        rules.climb(thresholds, lambda price: np.repeat(price, len(halves)), [start], least=0)
        for start in halves
    )
    return {
        "dynamic prices": percent_over(_profit(shop, "optimal"), _profit(shop, "single_price")),
        "static prices": percent_over(by_grade, single),
    }


def value_of_each(shop: PlainShop) -> dict[str, float]:
    """Section 3.7.5: the gain from pricing by grade, from donation on top of it, and from both."""
    single, by_grade, donating = (_profit(shop, model) for model in ("single_price", "optimal", "donation"))
    return {
        "pricing by grade": percent_over(by_grade, single),
        "donation": percent_over(donating, by_grade),
        "both": percent_over(donating, single),
    }


def _thresholds_in(shop: PlainShop) -> dict[str, float]:
    return {f"{mature} mature": _stops_at(shop, mature, 0) for mature in range(3)}


_CASE = Sensitivity(varied, _RANGES)
FIGURES = (
    PublishedFigure("3.1", "Production thresholds, by stock", _thresholds),
    PublishedFigure("3.2", "Prices, by stock", _prices_by_stock),
    _CASE.figure(
        "3.3",
        "The value of pricing by grade, under dynamic and static prices",
        {"gain over one price, %": value_of_pricing_by_grade},
    ),
    _CASE.figure("3.4", "The value of pricing by grade and of donation", {"gain, %": value_of_each}),
    _CASE.figure(
        "3.5",
        "Production thresholds with no old stock, by parameter",
        {"fresh stock at which production stops": _thresholds_in},
    ),
    _CASE.figure(
        "3.6",
        "Prices with one unit of each grade, by parameter",
        {"price": partial(_prices, stock=(1, 1, 1))},
    ),
)
