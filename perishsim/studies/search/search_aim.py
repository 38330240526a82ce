"""What a search is after: the best value of one metric, subject to targets on others."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple

from perishsim.errors import InputError, brief, suggestion
from perishsim.sim.runs.intervals import Estimate
from perishsim.studies.experiments.objective import Goal, Measures, choose_objective

TargetVerdict = Literal["met", "missed", "too close"]

_TARGET = re.compile(
    r"\s*([^<>≥≤]+?)\s*(>=?|<=?|≥|≤)\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(%?)\s*"
)
_MONEY = ("profit", "revenue")
_WASTE = ("waste", "waste_fraction", "waste_cost", "expired", "overflow")
_SHORTAGE = ("shortage", "shortage_cost", "stockout_share", "emergency", "backorders")


class Target(NamedTuple):
    """A bound that the mean of a metric must keep to."""

    metric: str
    relation: Literal[">=", "<="]
    bound: float

    def __str__(self) -> str:
        return f"{self.metric}{self.relation}{self.bound:.12g}"

    @property
    def sign(self) -> int:
        return 1 if self.relation == ">=" else -1

    def slack(self, value: float | None) -> float:
        """How far a value is on the right side of the bound. An undefined value is infinitely short."""
        return -math.inf if value is None or math.isnan(value) else self.sign * (value - self.bound)

    def verdict(self, estimate: Estimate) -> TargetVerdict:
        """Met or missed only if the whole interval says so."""
        if estimate.mean is not None and estimate.half_width is None:
            return "too close"
        worst, best = sorted(map(self.slack, (estimate.low, estimate.high)))
        return "met" if worst >= 0 else "missed" if best < 0 else "too close"


@dataclass(frozen=True)
class TargetCheck:
    """How a policy stands against one target, on random numbers that the search never saw.

    Attributes
    ----------
    metric, relation, bound
        The target, such as "fill_rate", ">=" and 0.98.
    estimate
        The metric's mean and 95% interval.
    verdict
        "met" or "missed" if the whole interval is on one side of the bound, and otherwise "too close".
    """

    metric: str
    relation: Literal[">=", "<="]
    bound: float
    estimate: Estimate
    verdict: TargetVerdict

    def limit(self, unit: str) -> str:
        """The bound in words, such as "at least 98%"."""
        bound = f"{self.bound * 100:.10g}%" if unit == "share" else f"{self.bound:,.10g}"
        return f"at {'least' if self.relation == '>=' else 'most'} {bound}"


class Aim(NamedTuple):
    """The default is the most profit, which without prices is the least cost."""

    metric: str = "profit"
    goal: Goal = "max"
    targets: tuple[Target, ...] = ()

    @property
    def sign(self) -> int:
        return 1 if self.goal == "max" else -1

    @property
    def metrics(self) -> list[str]:
        return list(dict.fromkeys([self.metric, *(target.metric for target in self.targets)]))

    @property
    def values_takings(self) -> bool:
        """Whether money taken counts. If it does not, nothing stops a search from giving goods away."""
        return any(name.partition(".")[0] in _MONEY for name in self.metrics)

    @property
    def stock_effect(self) -> int:
        """1 if more stock is known to serve the aim, -1 if less does, and otherwise 0."""
        whole = self.metric.partition(".")[0]
        return self.sign * ((whole in _WASTE) - (whole in _SHORTAGE)) * bool(self.targets)

    def checks(self, metrics: Mapping[str, Estimate], replayed: bool = False) -> list[TargetCheck]:
        """A recorded history is judged by its mean, as no further run can narrow its interval."""
        checks = []
        for target in self.targets:
            found = metrics[target.metric]
            judged = Estimate(found.mean, found.mean, found.mean) if replayed else found
            checks.append(TargetCheck(*target, found, target.verdict(judged)))
        return checks


def choose_aim(
    measures: Measures, metric: str | None, goal: Goal | None, subject_to: str | Iterable[str] | None
) -> Aim:
    """Check the options of `optimize` against the metrics that the scenario has."""
    texts = [subject_to] if isinstance(subject_to, str) else subject_to or []
    if not isinstance(texts, Iterable):
        raise InputError(f"needs targets such as 'fill_rate>=0.98' (got {brief(texts)})", "subject_to")
    targets = tuple(dict.fromkeys(_parse_target(text, measures) for text in texts))
    for floor in (each for each in targets if each.sign > 0):
        for cap in (each for each in targets if each.sign < 0 and each.metric == floor.metric):
            if cap.bound < floor.bound:
                raise InputError(f"{floor} and {cap} cannot both hold", "subject_to")
    priced = measures["profit"].headline
    objective = choose_objective(measures, metric or ("profit" if priced else "cost"), goal)
    if objective.goal is None:
        raise InputError(f"say whether more {objective.metric} is better (max) or less (min)", "goal")
    if objective == ("cost", "min") and not priced:
        return Aim(targets=targets)
    return Aim(objective.metric, objective.goal, targets)


def _parse_target(text: object, measures: Measures) -> Target:
    if not isinstance(text, str) or not (match := _TARGET.fullmatch(text)):
        raise InputError(
            f"cannot read {brief(text)}; write a target as 'fill_rate>=0.98' or 'waste<=0.5', "
            "in quotes on the command line",
            "subject_to",
        )
    metric, relation, digits, percent = match.groups()
    if metric not in measures:
        raise InputError(f"unknown metric '{metric}'; {suggestion(metric, measures)}", "subject_to")
    bound, is_share = float(digits) / (100 if percent else 1), measures[metric].unit == "share"
    if percent and not is_share:
        raise InputError(f"{metric} is in {measures[metric].unit}, not a percentage", "subject_to")
    if is_share and not 0 <= bound <= 1:
        raise InputError(f"{metric} is a share, such as 0.98 or 98% (got {digits}{percent})", "subject_to")
    if not math.isfinite(bound):
        raise InputError(f"the bound on {metric} must be a finite number", "subject_to")
    return Target(metric, ">=" if relation[0] in ">≥" else "<=", float(f"{bound:.12g}"))
