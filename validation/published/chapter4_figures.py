"""Figures 4.6 to 4.12: what markdowns on zucchini gain, how many pay, and what is wasted."""

from collections.abc import Sequence

from perishsim.validation.published.chapter4 import ZUCCHINI, best_under, varied
from perishsim.validation.published.published_figure import Sensitivity, percent_over
from perishsim.validation.solvers.plain_shop import PlainShop

_CHANGES = (0.25, 0.5, 0.75, 1, 1.25, 1.5, 1.75)
_COSTS = (0, 0.5, 5, 10, 25, 50)
# Those of the tables. The unit cost is in none, so its range is ours.
_RANGES: dict[str, Sequence[float]] = {
    "market": [share * ZUCCHINI.get("demand.rate") for share in _CHANGES],
    "life": [share * 7 for share in _CHANGES],
    "valuation mean": (2, 4, 6, 8, 10),
    "valuation sd": (0.25, 0.5, 0.75, 1, 2),
    "waste cost": _COSTS,
    "shortage cost": _COSTS,
    "unit cost": (0.25, 0.5, 1, 1.5, 2),
}
_MARKDOWNS = {"single_markdown": "one markdown", "markdown": "several markdowns", "curve": "cubic curve"}


def _metric(shop: PlainShop, model: str, name: str) -> float:
    return best_under(shop, model).metrics[name] or 0.0


def _gains(shop: PlainShop) -> dict[str, float]:
    single = _metric(shop, "fixed", "profit")
    return {name: percent_over(_metric(shop, model, "profit"), single) for model, name in _MARKDOWNS.items()}


def _count(shop: PlainShop) -> dict[str, float]:
    return {"several markdowns": len(best_under(shop, "markdown").scenario.cutoffs)}


def _waste(shop: PlainShop) -> dict[str, float]:
    return {
        name: _metric(shop, model, "waste") for model, name in {"fixed": "no markdown", **_MARKDOWNS}.items()
    }


_CASE = Sensitivity(varied, _RANGES)
_GAIN, _COUNT, _WASTE = {"gain over no markdown, %": _gains}, {"markdowns": _count}, {"waste a day": _waste}
_SHOP, _BY_COST = ("market", "life", "valuation mean"), ("waste cost", "shortage cost", "unit cost")
FIGURES = (
    _CASE.figure("4.6", "The gain from markdowns, by market, life and valuation", _GAIN, *_SHOP),
    _CASE.figure("4.7", "The best number of markdowns, by market, life and valuation", _COUNT, *_SHOP),
    _CASE.figure("4.8", "Waste, by market, life and valuation", _WASTE, *_SHOP),
    _CASE.figure("4.9", "Markdowns, by the spread of valuations", _GAIN | _COUNT | _WASTE, "valuation sd"),
    _CASE.figure("4.10", "The gain from markdowns, by cost", _GAIN, *_BY_COST),
    _CASE.figure("4.11", "The best number of markdowns, by cost", _COUNT, *_BY_COST),
    _CASE.figure("4.12", "Waste, by cost", _WASTE, *_BY_COST),
)
