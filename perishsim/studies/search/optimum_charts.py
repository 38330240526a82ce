"""Choosing the pictures that suit the result of `optimize`."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

from perishsim.display.plots import optimum_plots
from perishsim.display.plots.age_table_plot import age_table_charts
from perishsim.display.plots.experiment_plots import Scale
from perishsim.display.plots.optimum_plots import Chart, Marked
from perishsim.sim.model.scenario import Scenario
from perishsim.studies.experiments.experiment_charts import scale_of
from perishsim.studies.experiments.objective import product_names
from perishsim.studies.experiments.policy_settings import settings_of
from perishsim.studies.experiments.scenario_labels import short_paths
from perishsim.studies.experiments.wording import heading, noun

if TYPE_CHECKING:
    from perishsim.studies.search.optimize_result import Optimization

_SERVICE = ("fill_rate", "stockout_share", "shortage", "emergency", "backorders")
_MOST_SHELVES = 4


def charts(result: Optimization) -> list[Chart]:
    """The most telling first."""
    best, given = result.scenario, result._call.scenarios[0]
    found = list(_curves(result))
    if isinstance(best, Scenario) and isinstance(given, Scenario):
        found += age_table_charts(best)
        for shelf, before in list(zip(best.shelves, given.shelves, strict=True))[:_MOST_SHELVES]:
            found += optimum_plots.policy_charts(shelf, before)
    found += [*_settings(result), *_by_product(result)]
    if len(result.details.get("progress", ())) > 1:
        name, sign = result._shown, 1 if result._shown == result.metric else -1
        steps = [(tried, sign * value) for tried, value in result.details["progress"]]
        scale = scale_of(result._measures[name])
        found.append(partial(optimum_plots.progress, best.name, steps, result.intervals[name], scale))
    return [*found, *_money(result)]


def _curves(result: Optimization) -> Iterator[Chart]:
    """What is given up against the service that it buys."""
    if not result.curve:
        return
    measures, aimed = result._measures, [*(check.metric for check in result.targets), result._shown]
    service = next((name for name in aimed if name.partition(".")[0] in _SERVICE), "fill_rate")
    bounds = {check.metric: check.bound for check in result.targets}
    wasted = ["waste"] * measures["waste"].headline
    for name in dict.fromkeys(each for each in (result._shown, *wasted, *aimed) if each != service):
        if name in result.curve[0].metrics:
            yield partial(
                optimum_plots.service_curve,
                f"{result.scenario.name}: {noun(measures[name])} against {noun(measures[service])}",
                [(point.metrics[service], point.metrics[name]) for point in result.curve],
                Marked(
                    given=(result.start.get(service), result.start.get(name)),
                    best=(result.metrics[service], result.metrics[name]),
                    targets=(bounds.get(service), bounds.get(name)),
                ),
                (scale_of(measures[service]), scale_of(measures[name])),
            )


def _settings(result: Optimization) -> Iterator[Chart]:
    """Levels and prices apart, as they share no scale."""
    best, given = settings_of(result.scenario), settings_of(result._call.scenarios[0])
    for path in (each for each in result.details.get("tuned", ()) if each not in best):
        best[path], given[path] = result.scenario.get(path), result._call.scenarios[0].get(path)
    prices = [path for path in best if "pricing.prices" in path]
    levels = [path for path in best if "pricing" not in path]
    for paths, what in ((levels, "levels"), (prices, "prices")):
        if paths and (what == "levels" or any(best[path] != given.get(path) for path in paths)):
            rows = {short: (given.get(path), best[path]) for path, short in short_paths(paths).items()}
            title = f"{result.scenario.name}: the {what}, before and after"
            yield partial(optimum_plots.before_and_after, title, rows, Scale(what[:-1].title()))


def _by_product(result: Optimization) -> Iterator[Chart]:
    measures, products = result._measures, product_names(result._measures)
    for metric in dict.fromkeys([result._shown.partition(".")[0], "waste", "fill_rate"]):
        names = {product: name for product in products if (name := f"{metric}.{product}") in result.metrics}
        if names:
            rows = {
                product: (result.start.get(name), result.metrics[name]) for product, name in names.items()
            }
            title = f"{result.scenario.name}: {noun(measures[metric])} by product"
            yield partial(optimum_plots.before_and_after, title, rows, scale_of(measures[metric]))


def _money(result: Optimization) -> Iterator[Chart]:
    rows = {
        heading(measure): (result.start.get(name), result.metrics[name])
        for name, measure in result._measures.items()
        if measure.headline and name.endswith(("profit", "revenue", "cost"))
        if result.metrics.get(name) is not None
    }
    scale = Scale("Amount", result._measures["cost"].unit)
    if rows:
        yield partial(
            optimum_plots.before_and_after, f"{result.scenario.name}: where the money goes", rows, scale
        )
