"""Tables 3.1 and 3.2: production, prices and donation for three grades.

The donation column comes out with one charity that takes any grade, not with one for each grade as
equation 3.10 has it. The quality ratio (tau) keeps the middle grade at 4.
"""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache

from perishsim.validation.published.authors_grid import best_on_grid
from perishsim.validation.published.heuristic_readings import h1_readings, h2_readings, h3_readings
from perishsim.validation.published.published_table import Found, OurBest, Printed, PublishedTable, Row
from perishsim.validation.published.verdicts import judge
from perishsim.validation.solvers import markov
from perishsim.validation.solvers.dynamic.heuristics import coordinated, independent, pooled
from perishsim.validation.solvers.dynamic.optimal_policy import optimal_policy
from perishsim.validation.solvers.plain_shop import PlainShop
from perishsim.validation.solvers.printed_families.falling_prices import falling_prices
from perishsim.validation.solvers.solution import Optimum, Request

# The policy here is only a placeholder for the search to replace.
THREE_GRADES = PlainShop.from_dict(
    {
        "name": "Three grades",
        "demand": {"rate": 10, "willingness_to_pay": {"dist": "uniform", "low": 0, "high": 1}},
        "grades": [
            {
                "name": name,
                "quality": quality,
                "life": {"dist": "exponential", "rate": rate},
                "holding_cost": 0.01,
            }
            for name, quality, rate in (("fresh", 6, 1), ("mature", 4, 1.5), ("old", 3, 2))
        ],
        "supply": {"mode": "production", "rate": 15, "capacity": 5},
        "costs": {"unit": 0.2, "waste": 0.1},
        "policy": {"ordering": {"type": "base_stock", "S": 0}},
    }
)
CHARITY = {"rate": 2, "rewards": {"fresh": 1, "mature": 0.5, "old": 0.25}}

_KEYS = {"production rate": "supply.rate", "market": "demand.rate", "first ageing rate": "grades.0.life.rate"}
_MODELS = {"optimal": "prices by grade", "donation": "with donation", "single_price": "one price"}
_GAIN_OVER = {"optimal": "single_price", "donation": "optimal"}
_HEURISTICS = {
    "h1": (pooled, h1_readings),
    "h2": (independent, h2_readings),
    "h3": (falling_prices, h3_readings),
}


def varied(parameter: str, value: float) -> PlainShop:
    """The base case with one parameter changed."""
    if parameter == "quality ratio":
        return THREE_GRADES.update({"grades.0.quality": 4 * value, "grades.2.quality": 4 / value})
    return THREE_GRADES.set(_KEYS[parameter], value)


def _shop_for(shop: PlainShop, model: str) -> PlainShop:
    return shop.set("donations", [CHARITY]) if model == "donation" else shop


@cache
def _on_grid(shop: PlainShop, model: str) -> tuple[PlainShop, Mapping[str, float]]:
    best = best_on_grid(_shop_for(shop, model), single_price=model == "single_price")
    return best, {name: value or 0.0 for name, value in markov.solve(best).metrics.items()}


@cache
def at_any_prices(shop: PlainShop, model: str) -> Optimum:
    """The optimum of a column of Table 3.2, free of the author's grid."""
    return optimal_policy(_shop_for(shop, model), Request(), single_price=model == "single_price")


def _row(line: Printed) -> Row:
    shop, model = varied(line["parameter"], line.number("value")), line["model"]
    label = f"{line['parameter']} {line['value']}, {_MODELS.get(model, model.upper())}"
    return (_optimum_row if model in _MODELS else _heuristic_row)(label, line, shop, model)


def _optimum_row(label: str, line: Printed, shop: PlainShop, model: str) -> Row:
    best, metrics = _on_grid(shop, model)
    ours = {name: metrics[name] for name in ("profit", "waste", "donated") if line.cells.get(name)}
    if line.cells.get("gain"):
        ours["gain"] = 100 * (metrics["profit"] / _on_grid(shop, _GAIN_OVER[model])[1]["profit"] - 1)
    row = judge(label, line.beside(ours), Found(best, metrics["profit"]))
    return replace(row, our_best=OurBest("any prices", at_any_prices(shop, model).metrics["profit"] or 0.0))


@cache
def _heuristic(shop: PlainShop, model: str) -> tuple[Optimum, dict[str, float], float | None]:
    """The heuristic as defined, its profit under other readings, and that of our wider H3."""
    search, readings = _HEURISTICS[model]
    wider = coordinated(shop, Request()).metrics["profit"] if model == "h3" else None
    return search(shop, Request()), readings(shop), wider


def _heuristic_row(label: str, line: Printed, shop: PlainShop, model: str) -> Row:
    def gap(profit: float) -> float:
        return 100 * (1 - profit / _on_grid(shop, "optimal")[1]["profit"])

    best, readings, wider = _heuristic(shop, model)
    profit = best.metrics["profit"] or 0.0
    return replace(
        judge(label, line.beside({"gap": gap(profit)}), Found(best.scenario, profit)),
        our_best=None if wider is None else OurBest("price lines that start anywhere", gap(wider)),
        readings={name: gap(each) for name, each in readings.items()},
    )


TABLES = (
    PublishedTable("3.1", "Three grades: the optimum and three heuristics", _row, sample=(8, 9, 10)),
    PublishedTable("3.2", "Three grades: donation, and one price for all", _row, sample=(6, 7, 8)),
)
