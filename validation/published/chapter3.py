"""Tables 3.1 and 3.2: production, prices and donation for three grades.

The donation column comes out with one charity that takes any grade, not with one for each grade as
equation 3.10 has it. The quality ratio (tau) keeps the middle grade at 4.
"""

from functools import cache

from perishsim.sim.model.scenario import Scenario
from perishsim.validation.published.published_table import Found, Printed, PublishedTable, Row, judge
from perishsim.validation.solvers.dynamic import FAMILIES
from perishsim.validation.solvers.solution import Optimum, Request

# The policy here is only a placeholder for the search to replace.
THREE_GRADES = Scenario.from_dict(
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


@cache
def _solved(parameter: str, value: float, model: str) -> Optimum:
    if parameter == "quality ratio":
        shop = THREE_GRADES.update({"grades.0.quality": 4 * value, "grades.2.quality": 4 / value})
    else:
        shop = THREE_GRADES.set(_KEYS[parameter], value)
    if model == "donation":
        return FAMILIES["optimal"].search(shop.set("donations", [CHARITY]), Request())
    return FAMILIES[model].search(shop, Request())


def _row(line: Printed) -> Row:
    parameter, value, model = line["parameter"], line.number("value"), line["model"]

    def metric(name: str, of: str = model) -> float:
        return _solved(parameter, value, of).metrics[name] or 0.0

    profit = metric("profit")
    if model not in _MODELS:
        ours = {"gap": 100 * (1 - profit / metric("profit", "optimal"))}
    else:
        ours = {name: metric(name) for name in ("profit", "waste", "donated") if name in line.cells}
        if line.cells.get("gain"):
            ours["gain"] = 100 * (
                profit / metric("profit", "optimal" if model == "donation" else "single_price") - 1
            )
    return judge(
        f"{parameter} {line['value']}, {_MODELS.get(model, model.upper())}",
        line.beside(ours),
        Found(_solved(parameter, value, model).scenario, profit),
        note="The start of each price line is tuned too." if model == "h3" else "",
        lower_is_better="gap" in ours,
    )


TABLES = (
    PublishedTable("3.1", "Three grades: the optimum and three heuristics", _row, sample=(8, 9, 10)),
    PublishedTable("3.2", "Three grades: donation, and one price for all", _row, sample=(6, 7, 8)),
)
