"""Tables 4.1 to 4.13: markdowns on goods with a fixed life.

The dissertation misprints or omits the size of both markets, and the croissants' life, lowest
valuation and current price. The values here are those under which its tables come out.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial

import numpy as np
from scipy.optimize import minimize_scalar

from perishsim.policies import Markdown
from perishsim.sim.model.scenario import Scenario
from perishsim.validation.published.published_table import Found, OurBest, Printed, PublishedTable, Row
from perishsim.validation.published.verdicts import AuthorsPolicy, Erratum, judge
from perishsim.validation.solvers.dispatch import solve
from perishsim.validation.solvers.fixed_life import FAMILIES
from perishsim.validation.solvers.fixed_life.fixed_life_assumptions import shelf_of
from perishsim.validation.solvers.fixed_life.fixed_life_shelf import PriceSchedule
from perishsim.validation.solvers.fixed_life.freshness import approximate
from perishsim.validation.solvers.fixed_life.markdowns import Markdowns
from perishsim.validation.solvers.plain_shop import PlainShop
from perishsim.validation.solvers.printed_families.cubic_curve import cubic
from perishsim.validation.solvers.solution import Optimum, Request

Slip = Callable[[Printed, Optimum], Erratum | None]
"""Makes a slip that the author may have made in a line, and says which printed figures it gives."""

# Each shop as it trades before any optimisation: the rows marked "current".
ZUCCHINI = PlainShop.from_dict(
    {
        "name": "Zucchini",
        "demand": {"rate": 30.32, "willingness_to_pay": {"dist": "normal", "mean": 2.925, "sd": 0.383}},
        "grades": [{"life": 7}],
        "supply": {"mode": "stream", "rate": 32.258},
        "costs": {"unit": 1.032, "waste": 1.718, "shortage": 1.468, "label": 0.01},
        "policy": {"pricing": {"type": "fixed", "prices": [2.5]}},
    }
)
CROISSANTS = PlainShop.from_dict(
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
    "unit cost": "costs.unit",
    "waste cost": "costs.waste",
    "shortage cost": "costs.shortage",
}
_MODELS = {
    "current": "current system",
    "fixed": "no markdown",
    "single_markdown": "one markdown",
    "markdown": "several markdowns",
    "curve": "cubic curve",
    "lifo": "newest first",
    "freshness": "two grades",
}


def varied(parameter: str, value: str | float) -> PlainShop:
    """Zucchini with one parameter set to a value, or changed by a percentage."""
    key = _KEYS[parameter]
    if isinstance(value, str) and value.endswith("%"):
        return ZUCCHINI.set(key, ZUCCHINI.get(key) * (1 + float(value[:-1]) / 100))
    return ZUCCHINI.set(key, float(value))


def _two_grades(parameter: str, value: str) -> PlainShop:
    """Zucchini that is fresh for T = 5 days and then worth delta = 0.8 as much."""
    shop = varied(parameter, value) if parameter in _KEYS else ZUCCHINI
    days = float(value) if parameter == "fresh days" else 5
    quality = float(value) if parameter == "old quality" else 0.8
    grades = [{"name": "fresh", "life": days}, {"name": "old", "life": 7 - days, "quality": quality}]
    return shop.update({"grades": grades, "policy.pricing": None})


@cache
def best_under(shop: PlainShop, model: str) -> Optimum:
    """The optimum of one of the author's policies."""
    if model == "current":
        solution = solve(shop)
        return Optimum(shop, solution.metrics, solution.method, "heuristic", "as it trades today")
    if model == "curve":
        return cubic(shop, Request(), any_regular_price=True)
    return (approximate if model == "freshness" else FAMILIES[model].search)(shop, Request())


def _ours(line: Printed, best: Optimum) -> dict[str, float]:
    """Our figures for the columns that this table has."""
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
    return {name: value or 0.0 for name, value in ours.items() if name in line.cells}


def _row(shop: PlainShop, line: Printed, slip: Slip | None = None) -> Row:
    model = line["model"]
    best = best_under(shop, model)
    figures = line.beside(_ours(line, best))
    label = _MODELS[model]
    if "parameter" in line.cells:
        label = f"{line['parameter']} {line['value']}, {label}"
    differs = not all(figure.agrees for figure in figures)
    erratum = slip(line, best) if slip and differs else None
    row = judge(
        label,
        figures,
        Found(best.scenario, figures[0].ours, approximate=model == "freshness"),
        errata=[erratum] if erratum else [],
        authors=_authors_policy(line, shop, best) if differs else None,
        note=f"The row is mislabelled {line['printed as']}." if "printed as" in line.cells else "",
    )
    if model != "curve":
        return row
    free = FAMILIES["curve"].search(shop, Request())
    return replace(row, our_best=OurBest("a curve of any shape", free.metrics["profit"] or 0.0))


def _sensitivity(line: Printed, slip: Slip | None = None) -> Row:
    vary = _two_grades if line["model"] == "freshness" else varied
    return _row(vary(line["parameter"], line["value"]), line, slip)


def _authors_policy(line: Printed, shop: PlainShop, best: Optimum) -> AuthorsPolicy | None:
    """The printed rate and prices with the best cut-offs, which are only drawn; or the rate alone."""
    if line["model"] in ("current", "freshness"):
        return None
    printed, whose = best.scenario.set("supply.rate", line.number("rate")), "rate, with our prices,"
    if "price" in line.cells:
        printed, whose = printed.set("policy.pricing", _printed_prices(line, shop)), "policy"
    valued = _ours(line, replace(best, scenario=printed, metrics=solve(printed).metrics))
    meant = Printed({**line.cells, "profit": line.cells.get("profit in the text", line["profit"])})
    evidence = f"The printed {whose} earns {valued['profit']:.4f}."
    return AuthorsPolicy(valued["profit"], meant.agreeing(valued), evidence)


def _printed_prices(line: Printed, shop: PlainShop) -> Markdown:
    cells = (line.cells.get(name, "") for name in ("price", "markdown price", "later prices"))
    prices, shelf = tuple(map(float, " ".join(cells).split())), shelf_of(shop)
    cuts = tuple(shelf.life * 0.4 ** np.arange(1, len(prices)))
    if cuts:
        search = Markdowns(shelf, ceiling=prices[0], shortest=shelf.life / 100)
        start = PriceSchedule(line.number("rate"), prices, cuts, 0.0)
        cuts = search.refine(start, keep_prices=True).remaining_life
    return Markdown(prices=prices, remaining_life=cuts)


def _rounded_waste(line: Printed, best: Optimum) -> Erratum:
    waste = best.metrics["waste"] or 0.0
    return Erratum("Waste is rounded to two places.", line.agreeing({"waste": round(waste, 2)}))


def _shifted_shortage(line: Printed, best: Optimum) -> Erratum | None:
    """Section 4.7.2 quotes each profit of Table 4.2 again, so a cell that is no profit can be told."""
    ours, quoted = _ours(line, best), line["profit in the text"]
    meant = Printed({"profit": quoted, "shortage": line["profit"]})
    if len(meant.agreeing({name: ours[name] for name in meant.cells})) < 2:
        return None
    evidence = f"The profit's cell holds the shortage. The text gives the profit as {quoted}."
    if copied := line.agreeing({"shortage": _ours(line, best_under(ZUCCHINI, line["model"]))["shortage"]}):
        evidence += " The shortage's cell holds that of zucchini."
    return Erratum(evidence, copied | {"profit"})


def _copied_down(line: Printed, best: Optimum) -> Erratum | None:
    """A decision that is right for the line above, and repeated from there."""
    if (above := line.above) is None:
        return None
    right_there = above.agreeing(
        _ours(above, best_under(varied(above["parameter"], above["value"]), line["model"]))
    )
    names = sorted(filter(line.repeats, right_there - {"profit"} - line.agreeing(_ours(line, best))))
    return Erratum(f"Repeated from the row above: {', '.join(names)}.", frozenset(names))


def _other_mean(line: Printed, best: Optimum) -> Erratum | None:
    if (line["parameter"], line["model"]) != ("valuation mean", "lifo"):
        return None
    mean = line.number("value") / 2 + 1
    there, raised = best_under(varied("valuation mean", mean), "lifo"), line.number("value") - mean
    other, held = _ours(line, there), ""
    if other["rate"] > (market := ZUCCHINI.get("demand.rate")):
        other, held = _ours(line, _at_rate(there, market)), " and supply held to the size of the market"
    return Erratum(
        f"The row holds the results for a mean of {mean:g}, where we find {other['profit']:.3f}, "
        f"with the price raised by the difference between the two means{held}.",
        line.agreeing(other | {"price": other["price"] + raised}),
    )


def _at_rate(best: Optimum, rate: float) -> Optimum:
    """The best single price near this one, for a supply rate that is given."""

    def priced(price: float) -> Scenario:
        return best.scenario.update({"supply.rate": rate, "policy.pricing.prices": [float(price)]})

    near = best.scenario.pricing.prices[0] * np.array([0.9, 1.1])
    shop = priced(
        minimize_scalar(lambda price: -(solve(priced(price)).metrics["profit"] or 0), bounds=near).x
    )
    return replace(best, scenario=shop, metrics=solve(shop).metrics)


def _swapped_shares(line: Printed, best: Optimum) -> Erratum:
    valuation = best.scenario.classes[0].willingness_to_pay
    assert valuation is not None
    low, high = best.details["lowest_valuation_served"], best.details["lowest_valuation_for_fresh"]
    old_share = valuation.at_least(low) - valuation.at_least(high)
    quality = best.scenario.get("grades.1.quality")
    slip = quality * low + (1 - quality) * float(valuation.frozen().isf(old_share))
    evidence = f"Equation 4.32 with the two grades' shares swapped gives a fresh price of {slip:.3f}."
    return Erratum(evidence, line.agreeing({"price": slip}))


TABLES = (
    PublishedTable(
        "4.1", "Zucchini under each policy", partial(_row, ZUCCHINI, slip=_rounded_waste), (0, 1, 2, 3, 4)
    ),
    PublishedTable(
        "4.2", "Croissants under each policy", partial(_row, CROISSANTS, slip=_shifted_shortage), (1, 4)
    ),
    PublishedTable("4.3", "No markdown and one markdown, by market and shelf life", _sensitivity, (0, 15)),
    PublishedTable("4.4", "Several markdowns, by market and shelf life", _sensitivity, (6,)),
    PublishedTable("4.5", "Cubic curve, by market and shelf life", _sensitivity, (7,)),
    PublishedTable("4.6", "No markdown and one markdown, by valuation", _sensitivity, (0, 19)),
    PublishedTable("4.7", "Several markdowns, by valuation", _sensitivity, (2,)),
    PublishedTable("4.8", "Cubic curve, by valuation", partial(_sensitivity, slip=_copied_down), (0, 7)),
    PublishedTable(
        "4.9",
        "No markdown and one markdown, by cost",
        partial(_sensitivity, slip=_copied_down),
        (0, 23),
    ),
    PublishedTable("4.10", "Several markdowns, by cost", _sensitivity, (6,)),
    PublishedTable("4.11", "Cubic curve, by cost", _sensitivity, (11,)),
    PublishedTable(
        "4.12", "Oldest first against newest first", partial(_sensitivity, slip=_other_mean), (7, 31)
    ),
    PublishedTable(
        "4.13", "Customers who value freshness", partial(_sensitivity, slip=_swapped_shares), (4,)
    ),
)
