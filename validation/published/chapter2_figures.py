"""Figures 2.5 to 2.12: what clearance is worth, and how the best decisions follow each parameter."""

from collections.abc import Sequence

from perishsim.validation.published.chapter2 import best_under, varied
from perishsim.validation.published.published_figure import Sensitivity, percent_over
from perishsim.validation.solvers.clearance.clearance_prices import Pricing
from perishsim.validation.solvers.clearance.joint_optimum import optimum
from perishsim.validation.solvers.plain_shop import PlainShop
from perishsim.validation.solvers.solution import Request

# Those of Table 2.3, less the valuation at which nobody trades. The two rates are in no table.
_RANGES: dict[str, Sequence[float]] = {
    "delivery rate": (0.5, 1, 5, 10, 25, 50, 100),
    "old quality": (0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.99),
    "market": (2, 5, 10, 25, 50, 75),
    "top valuation": (4, 6, 8, 10),
    "ageing rate": (0.1, 0.2, 0.33, 0.5, 1),
    "expiry rate": (0.1, 0.25, 0.5, 1, 2),
}


def _value_of_clearance(shop: PlainShop) -> dict[str, float]:
    clearing, plain = (
        best_under(shop, each).details["policy"]["profit"] for each in ("by grade", "one price")
    )
    return {"clearance": percent_over(clearing, plain)}


def _value_of_counting_old_units(shop: PlainShop) -> dict[str, float]:
    def gain(pricing: Pricing) -> float:
        counted, ignored = (optimum(shop, Request(), pricing, (beta,)) for beta in (1.0, 0.0))
        return percent_over(counted.details["policy"]["profit"], ignored.details["policy"]["profit"])

    return {"with clearance": gain("by grade"), "without clearance": gain("one price")}


def _levels(shop: PlainShop) -> dict[str, float]:
    policy = best_under(shop, "by grade").details["policy"]
    return {
        "reorder point r": policy["r"],
        "order quantity Q": policy["Q"],
        "room for old units S": policy["S"],
    }


def _prices(shop: PlainShop) -> dict[str, float]:
    fresh, old = best_under(shop, "by grade").details["policy"]["prices"]
    single = best_under(shop, "one price").details["policy"]["prices"][0]
    return {"fresh": fresh, "old": old, "without clearance": single}


def _profit(shop: PlainShop) -> dict[str, float]:
    return {"with clearance": best_under(shop, "by grade").details["policy"]["profit"]}


_CASE = Sensitivity(varied, _RANGES)
_DECISIONS = {"units": _levels, "price": _prices}
_COUNTING = {"gain of beta 1 over beta 0, %": _value_of_counting_old_units}
FIGURES = (
    _CASE.figure("2.5", "The value of clearance", {"gain over one price, %": _value_of_clearance}),
    _CASE.figure(
        "2.6",
        "The value of counting old units, by supply and quality",
        _COUNTING,
        "delivery rate",
        "old quality",
    ),
    _CASE.figure("2.7", "The value of counting old units, by demand", _COUNTING, "market", "top valuation"),
    _CASE.figure("2.8", "The best decisions, by delivery rate", _DECISIONS, "delivery rate"),
    _CASE.figure("2.9", "The best decisions, by the quality of old units", _DECISIONS, "old quality"),
    _CASE.figure("2.10", "The best decisions, by market", _DECISIONS, "market"),
    _CASE.figure("2.11", "The best decisions, by top valuation", _DECISIONS, "top valuation"),
    _CASE.figure(
        "2.12",
        "The best decisions and profit, by the two rates of decay",
        {**_DECISIONS, "profit": _profit},
        *("ageing rate", "expiry rate"),
    ),
)
