"""The metric by which a study judges, and the others worth showing beside it."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Literal, NamedTuple

from perishsim.errors import InputError
from perishsim.sim.runs.diagnostics import main_metric
from perishsim.sim.runs.metrics import Measure, measure_of

Goal = Literal["max", "min"]
Measures = Mapping[str, Measure]

_MORE_IS_BETTER = ("profit", "revenue", "sales", "transfused", "fill_rate", "freshness", "donated")
_LESS_IS_BETTER = (
    *("cost", "waste", "waste_fraction", "expired", "overflow", "shortage", "backorders"),
    *("stockout_share", "emergency"),
    *("stock", "mismatches", "age_at_sale", "age_at_transfusion"),
)


class Objective(NamedTuple):
    metric: str
    goal: Goal | None
    """None if neither more nor less is plainly better."""

    @property
    def sign(self) -> int:
        return -1 if self.goal == "min" else 1


def shared_measures(each: Iterable[Measures]) -> dict[str, Measure]:
    """The metrics that every scenario has. One is a headline if it is for any of them."""
    first, *rest = each
    shared = dict(first)
    for own in rest:
        shared = {name: old if old.headline else own[name] for name, old in shared.items() if name in own}
    return shared


def choose_objective(measures: Measures, metric: str | None = None, goal: Goal | None = None) -> Objective:
    """By default profit, or cost without prices, or waste without money."""
    if goal not in (None, "max", "min"):
        raise InputError(f"must be max or min (got {goal!r})", "goal")
    metric = main_metric(measures) if metric is None else metric
    measure_of(measures, metric)
    whole = metric.partition(".")[0]
    less = whole in _LESS_IS_BETTER or whole.endswith("_cost")
    return Objective(metric, goal or ("min" if less else "max" if whole in _MORE_IS_BETTER else None))


def key_metrics(measures: Measures, metric: str) -> list[str]:
    """The objective, then what it is traded against: three metrics at most."""
    others = [name for name in ("profit", "cost") if measures[name].headline][:1]
    others += ["waste"] * measures["waste"].headline + ["fill_rate"]
    return list(dict.fromkeys([metric, *others]))[:3]


def frame_metrics(measures: Measures, metric: str) -> list[str]:
    """The metrics of a data frame: the key ones first, then the other headlines, then the key ones' parts."""
    key, headlines = key_metrics(measures, metric), (name for name, each in measures.items() if each.headline)
    parts = (name for whole in key for name in by_product(measures, whole).values())
    return list(dict.fromkeys([*key, *headlines, *parts]))


def product_names(measures: Measures) -> list[str]:
    """Empty unless these are the metrics of a shop with several products."""
    return [name.removeprefix("profit.") for name in measures if name.startswith("profit.")]


def by_product(measures: Measures, metric: str) -> dict[str, str]:
    """The name of a metric for each product."""
    return {
        product: name for product in product_names(measures) if (name := f"{metric}.{product}") in measures
    }


def product_metrics(measures: Measures, metric: str) -> list[str]:
    """Those of the key metrics that are also given by product."""
    return [name for name in key_metrics(measures, metric.partition(".")[0]) if by_product(measures, name)]
