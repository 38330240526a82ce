"""Tables 4.1 to 4.13: markdowns on goods with a fixed life.

The dissertation misprints or omits the size of both markets, and the croissants' life, lowest
valuation and current price. The values here are those under which its tables come out.
"""

from collections.abc import Callable
from functools import cache, partial

import numpy as np

from perishsim.sim.model.scenario import Scenario
from perishsim.validation.published.published_table import Figure, Found, Printed, PublishedTable, Row, judge
from perishsim.validation.solvers.fixed_life import FAMILIES, solve
from perishsim.validation.solvers.fixed_life.fixed_life_assumptions import shelf_of
from perishsim.validation.solvers.fixed_life.fixed_life_shelf import PriceSchedule
from perishsim.validation.solvers.fixed_life.freshness import approximate
from perishsim.validation.solvers.fixed_life.markdowns import Markdowns
from perishsim.validation.solvers.solution import Optimum, Request

Erratum = Callable[[Printed, Optimum], str]

# Each shop as it trades before any optimisation: the rows marked "current".
ZUCCHINI = Scenario.from_dict(
    {
        "name": "Zucchini",
        "demand": {"rate": 30.32, "willingness_to_pay": {"dist": "normal", "mean": 2.925, "sd": 0.383}},
        "grades": [{"life": 7}],
        "supply": {"mode": "stream", "rate": 32.258},
        "costs": {"unit": 1.032, "waste": 1.718, "shortage": 1.468, "label": 0.01},
        "policy": {"pricing": {"type": "fixed", "prices": [2.5]}},
    }
)
CROISSANTS = Scenario.from_dict(
    {
        "name": "Croissants",
        "demand": {"rate": 86.26, "willingness_to_pay": {"dist": "uniform", "low": 0, "high": 1.867}},
        "grades": [{"life": 2}],
        "supply": {"mode": "stream", "rate": 30.179},
        "costs": {"unit": 0.649, "waste": 0.561, "shortage": 0.451, "label": 0.01},
        "policy": {"pricing": {"type": "fixed", "prices": [1.211]}},
    }
)

_KEYS = {
    "market": "demand.rate",
    "life": "grades.0.life",
    "valuation mean": "demand.willingness_to_pay.mean",
    "valuation sd": "demand.willingness_to_pay.sd",
    "waste cost": "costs.waste",
    "shortage cost": "costs.shortage",
}
_MODELS = {
    "current": "current system",
    "fixed": "no markdown",
    "single_markdown": "one markdown",
    "markdown": "several markdowns",
    "curve": "price curve",
    "lifo": "newest first",
    "freshness": "two grades",
}


def _varied(parameter: str, value: str) -> Scenario:
    key = _KEYS[parameter]
    if value.endswith("%"):
        return ZUCCHINI.set(key, ZUCCHINI.get(key) * (1 + float(value[:-1]) / 100))
    return ZUCCHINI.set(key, float(value))


def _two_grades(parameter: str, value: str) -> Scenario:
    """Zucchini that is fresh for T = 5 days and then worth delta = 0.8 as much."""
    shop = _varied(parameter, value) if parameter in _KEYS else ZUCCHINI
    days = float(value) if parameter == "fresh days" else 5
    quality = float(value) if parameter == "old quality" else 0.8
    grades = [{"name": "fresh", "life": days}, {"name": "old", "life": 7 - days, "quality": quality}]
    return shop.update({"grades": grades, "policy.pricing": None})


@cache
def _best(shop: Scenario, model: str) -> Optimum:
    if model == "current":
        solution = solve(shop)
        return Optimum(shop, solution.metrics, solution.method, "heuristic", "as it trades today")
    search = approximate if model == "freshness" else FAMILIES[model].search
    return search(shop, Request())


def _figures(line: Printed, best: Optimum) -> tuple[Figure, ...]:
    prices = best.scenario.pricing.prices
    ours = {
        "profit": best.metrics["profit"],
        "rate": best.metrics["supplied"],
        "markdowns": len(prices) - 1,
        "price": prices[0],
        "markdown price": prices[1] if len(prices) > 1 else prices[0],
        "waste": best.metrics["waste"],
        "shortage": best.metrics["shortage"],
    }
    return line.beside({name: value or 0.0 for name, value in ours.items() if name in line.cells})


def _row(shop: Scenario, line: Printed, erratum: Erratum | None = None) -> Row:
    model = line["model"]
    best = _best(shop, model)
    figures = _figures(line, best)
    label = _MODELS[model]
    if "parameter" in line.cells:
        label = f"{line['parameter']} {line['value']}, {label}"
    notes = ["The printed curve is a cubic; ours has no set shape."] if model == "curve" else []
    if (shop, model) == (CROISSANTS, "current"):
        notes.append("Its market and price are not printed, and are known to four digits only.")
    if "printed as" in line.cells:
        notes.append(f"The row is mislabelled {line['printed as']}.")
    agrees = all(figure.agrees for figure in figures)
    return judge(
        label,
        figures,
        Found(best.scenario, figures[0].ours, approximate=model == "freshness"),
        erratum=erratum(line, best) if erratum and not agrees else "",
        printed_policy=None if agrees else _printed_policy(line, best.scenario),
        note=" ".join(notes),
    )


def _sensitivity(line: Printed, erratum: Erratum | None = None) -> Row:
    vary = _two_grades if line["model"] == "freshness" else _varied
    return _row(vary(line["parameter"], line["value"]), line, erratum)


def _printed_policy(line: Printed, ours: Scenario) -> float | None:
    """The profit of what the line prints of its policy, with the best choice of the rest."""
    if line["model"] in ("current", "curve", "freshness"):
        return None
    cells = (line.cells.get(name, "") for name in ("price", "markdown price", "later prices"))
    prices = tuple(map(float, " ".join(cells).split())) or ours.pricing.prices
    pricing = {"type": "markdown", "prices": prices, "remaining_life": ours.cutoffs}
    if len(prices) > 1 and "price" in line.cells:
        shelf = shelf_of(ours)
        cuts = tuple(shelf.life * 0.4 ** np.arange(1, len(prices)))
        start = PriceSchedule(line.number("rate"), prices, cuts, 0.0)
        search = Markdowns(shelf, ceiling=prices[0], shortest=shelf.life / 100)
        pricing["remaining_life"] = search.refine(start, keep_prices=True).remaining_life
    return _profit(ours.update({"supply.rate": line.number("rate"), "policy.pricing": pricing}))


def _profit(scenario: Scenario) -> float:
    return solve(scenario).metrics["profit"] or 0.0


# Each function below returns its evidence, or "" if the computation does not bear it out.


def _rounded_waste(line: Printed, best: Optimum) -> str:
    if line["model"] != "current":
        return ""
    rate, waste, costs = line.number("rate"), line.number("waste"), best.scenario.costs
    implied = best.scenario.pricing.prices[0] * (rate - waste) - costs.unit * rate - costs.waste * waste
    if line.beside({"profit": implied})[0].agrees or round(best.metrics["waste"] or 0, 2) != waste:
        return ""
    return f"Waste was rounded to two places: as printed it implies a profit of {implied:.3f}."


def _shifted_columns(line: Printed, best: Optimum) -> str:
    if line["model"] != "curve" or line.number("profit") > _profit(_best(CROISSANTS, "fixed").scenario):
        return ""
    return "The printed profit is below that of no markdown, itself a curve. The text gives 16.951."


def _repeated_rate(line: Printed, best: Optimum) -> str:
    above = _best(_varied("valuation sd", "0.5"), "curve").metrics["supplied"] or 0.0
    if (line["parameter"], line["value"]) != ("valuation sd", "0.75") or abs(
        line.number("rate") - above
    ) > 0.01:
        return ""
    at_printed = _profit(best.scenario.set("supply.rate", line.number("rate")))
    return f"The rate repeats the row above; with our curve it earns {at_printed:.3f}."


def _repeated_prices(line: Printed, best: Optimum) -> str:
    if line["value"] != "50":
        return ""
    above = _figures(line, _best(_varied(line["parameter"], "25"), line["model"]))
    if not all(figure.agrees for figure in above if "price" in figure.name):
        return ""
    return "The printed prices are the optimum for a cost of 25, repeated from the row above."


def _other_mean(line: Printed, best: Optimum) -> str:
    if (line["parameter"], line["model"]) != ("valuation mean", "lifo"):
        return ""
    mean = line.number("value") / 2 + 1
    other = _best(_varied("valuation mean", str(mean)), "lifo")
    if not _figures(line, other)[0].agrees:
        return ""
    return f"The row holds the results for a mean of {mean:g}, where we find {other.metrics['profit']:.3f}."


def _swapped_shares(line: Printed, best: Optimum) -> str:
    valuation = best.scenario.demand.willingness_to_pay
    assert valuation is not None
    low, high = best.details["lowest_valuation_served"], best.details["lowest_valuation_for_fresh"]
    old_share = valuation.at_least(low) - valuation.at_least(high)
    quality = best.scenario.grades[1].quality
    slip = quality * low + (1 - quality) * float(valuation.frozen().isf(old_share))
    if not line.beside({"price": slip})[0].agrees:
        return ""
    return f"The printed price is equation 4.32 with the two grades' shares swapped, which gives {slip:.3f}."


TABLES = (
    PublishedTable(
        "4.1", "Zucchini under each policy", partial(_row, ZUCCHINI, erratum=_rounded_waste), (0, 1, 2, 3, 4)
    ),
    PublishedTable(
        "4.2", "Croissants under each policy", partial(_row, CROISSANTS, erratum=_shifted_columns), (1, 4)
    ),
    PublishedTable("4.3", "No markdown and one markdown, by market and shelf life", _sensitivity, (0, 15)),
    PublishedTable("4.4", "Several markdowns, by market and shelf life", _sensitivity, (6,)),
    PublishedTable("4.5", "Price curve, by market and shelf life", _sensitivity, (7,)),
    PublishedTable("4.6", "No markdown and one markdown, by valuation", _sensitivity, (0, 19)),
    PublishedTable("4.7", "Several markdowns, by valuation", _sensitivity, (2,)),
    PublishedTable("4.8", "Price curve, by valuation", partial(_sensitivity, erratum=_repeated_rate), (0, 7)),
    PublishedTable(
        "4.9",
        "No markdown and one markdown, by cost",
        partial(_sensitivity, erratum=_repeated_prices),
        (0, 23),
    ),
    PublishedTable("4.10", "Several markdowns, by cost", _sensitivity, (6,)),
    PublishedTable("4.11", "Price curve, by cost", _sensitivity, (11,)),
    PublishedTable(
        "4.12", "Oldest first against newest first", partial(_sensitivity, erratum=_other_mean), (7, 31)
    ),
    PublishedTable(
        "4.13", "Customers who value freshness", partial(_sensitivity, erratum=_swapped_shares), (4,)
    ),
)
