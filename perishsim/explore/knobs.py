"""The numbers of a scenario that the page offers to move, and the changes that moving them makes."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from perishsim.errors import InputError
from perishsim.policies import FixedPrices, Markdown
from perishsim.sim.inputs.distributions import Distribution
from perishsim.sim.model.base_scenario import Model, RandomInput, Tunable
from perishsim.sim.model.scenario import Scenario
from perishsim.sim.runs.replications import check_number

POLICY, TIMES, VARIABILITY = GROUPS = ("Policy", "Life and lead time", "Variability")
MOST_IN_A_GROUP = 16

_NAMES = {
    "r": "reorder point r",
    "s": "reorder point s",
    "Q": "order quantity Q",
    "S": "order-up-to level S",
    "prices": "price",
    "remaining_life": "life left at markdown",
    "lifo_share": "share who take the freshest",
}
# The keys that stretch with time, in the families that have no other key with a unit.
_STRETCHED = {
    **dict.fromkeys(("gamma", "lognormal", "weibull", "hyperexponential", "erlang"), ("mean",)),
    "uniform": ("low", "high"),
    "triangular": ("low", "mode", "high"),
}


class Slider(NamedTuple):
    key: str
    group: str
    label: str
    value: float
    low: float
    high: float
    step: float
    """These three are the slider's. A number that is typed in may lie outside them."""


def knobs_of(scenario: Model) -> list[Slider]:
    knobs = [_policy_knob(each, scenario) for each in scenario.tunables()]
    for each in _times(scenario):
        mean, cv = _mean_and_cv(each.distribution)
        if each.kind == "duration":
            label = f"{_capital(each.label)} ({scenario.time_unit.removesuffix('s')}s)"
            knobs.append(
                _knob(f"{each.path}/mean", TIMES, label, float(f"{mean:.4g}"), 3 * mean or 5, mean % 1 == 0)
            )
        if mean:
            label = f"{_capital(each.label)}: deviation over mean"
            knobs.append(Slider(f"{each.path}/cv", VARIABILITY, label, cv, 0, max(2, cv), 0.05))
    for path, days in _counts(scenario).items():
        label = _capital(f"{days[0].label.rpartition('demand')[0]}demand: variance over mean")
        ratio = _dispersion(days)
        knobs.append(Slider(f"{path}/dispersion", VARIABILITY, label, ratio, 0, max(8, ratio), 0.1))
    return knobs


def changes_for(scenario: Model, moved: Mapping[str, object]) -> dict[str, object]:
    """What `--set` would be given, for the knobs (by key) that are no longer at their own values."""
    changes: dict[str, object] = {}
    for tunable in scenario.tunables():
        if tunable.path in moved:
            changes[tunable.path] = _given(moved, tunable.path, 0, low=-1e12)
    # A stream's rate is tuned above, and its gaps must keep the new mean.
    for each in _times(scenario.update(changes) if changes else scenario):
        mean_key, cv_key = f"{each.path}/mean", f"{each.path}/cv"
        if mean_key in moved or cv_key in moved:
            mean, cv = _mean_and_cv(each.distribution)
            mean, cv = _given(moved, mean_key, mean), _given(moved, cv_key, cv)
            changes[each.path] = _time(each.distribution, mean, cv, reshaped=cv_key in moved)
    for path, days in _counts(scenario).items():
        if (key := f"{path}/dispersion") in moved:
            changes |= {day.path: _count(day.distribution.mean, _given(moved, key, 1)) for day in days}
    return changes


def _given(moved: Mapping[str, object], key: str, default: float, low: float = 0) -> float:
    value, path = moved.get(key, default), key.split("/")[0]
    if not isinstance(value, int | float):
        raise InputError("needs a number", path)
    check_number(path, value, low, 1e12)
    return value


def _policy_knob(tunable: Tunable, scenario: Model) -> Slider:
    label, name = _capital(_policy_label(tunable.path, scenario)), tunable.path.rpartition(".")[2]
    if "share" in name and not tunable.whole:
        return Slider(tunable.path, POLICY, label, tunable.value, 0, 1, 0.01)
    reach = max(2.5 * abs(tunable.value), 10) if tunable.whole else 2 * abs(tunable.value) or 1
    return _knob(tunable.path, POLICY, label, tunable.value, reach, tunable.whole)


def _policy_label(path: str, scenario: Model) -> str:
    """Such as "rye: order-up-to level S, Mon" for products.rye.policy.ordering.S.Mon."""
    shelves = scenario.shelves_by_path() if isinstance(scenario, Scenario) else {}
    prefix = next((prefix for prefix in shelves if path.startswith(prefix)), None)
    if prefix is None:
        return path.replace(".", " ").replace("_", " ")
    shelf, steps = shelves[prefix], path.removeprefix(prefix).split(".")
    if steps[0] == "grades":
        words = [f"room for {shelf.grade_names[int(steps[1])]}"]
    elif steps[0] != "policy":
        words = [" ".join(steps)]
    elif steps[2] == "prices" and isinstance(shelf.policy.pricing, FixedPrices):
        words = ["price", *(shelf.grade_names[int(step)] for step in steps[3:] if len(shelf.grades) > 1)]
    elif steps[1] == "pricing" and isinstance(shelf.policy.pricing, Markdown):
        # The first price is the regular one, and each later one belongs to a markdown.
        step = int(steps[3]) + (steps[2] != "prices")
        which = f" {step}" if len(shelf.policy.pricing.prices) > 2 else ""
        name = "price after markdown" if steps[2] == "prices" else _NAMES[steps[2]]
        words = [name + which if step else "regular price"]
    else:
        places = (f"no. {int(step) + 1}" if step.isdecimal() else step for step in steps[3:])
        words = [_NAMES.get(steps[2], f"{steps[1]} {steps[2].replace('_', ' ')}"), *places]
    return f"{shelf.name}: " * bool(prefix) + ", ".join(words)


def _knob(key: str, group: str, label: str, value: float, reach: float, whole: bool) -> Slider:
    step = 1 if whole else 10.0 ** math.floor(math.log10(reach / 30))
    high = _rounded(math.ceil(reach / step) * step)
    return Slider(key, group, label, value, -high if value < 0 else 0, high, step)


def _times(scenario: Model) -> Iterator[RandomInput]:
    inputs = [each for each in scenario.random_inputs() if each.kind in ("duration", "gap")]
    yield from (each for each in inputs if math.isfinite(each.distribution.variance))
    # A lead time of 0 has no shape, so it is not among a scenario's random inputs.
    for prefix, shelf in scenario.shelves_by_path().items() if isinstance(scenario, Scenario) else ():
        if shelf.supply.mode == "orders" and not any(time.high for time in shelf.supply.lead_times):
            label = f"{shelf.name}: lead time" if prefix else "lead time"
            yield RandomInput(f"{prefix}supply.lead_time", label, Distribution(0), "duration")


def _counts(scenario: Model) -> dict[str, list[RandomInput]]:
    """The days of each pattern of demand, which share one knob."""
    patterns: dict[str, list[RandomInput]] = {}
    for each in scenario.random_inputs():
        owner, found, _ = each.path.rpartition("per_period")
        if found and each.distribution.mean > 0 and math.isfinite(each.distribution.variance):
            patterns.setdefault(owner + found, []).append(each)
    return patterns


def _mean_and_cv(time: Distribution) -> tuple[float, float]:
    return _rounded(time.mean), round(math.sqrt(time.variance) / time.mean, 3) if time.mean else 0


def _dispersion(days: Sequence[RandomInput]) -> float:
    variance = sum(day.distribution.variance for day in days)
    return round(variance / sum(day.distribution.mean for day in days), 2)


def _time(old: Distribution, mean: float, cv: float, reshaped: bool) -> object:
    """The old family where it can take these moments, and otherwise a gamma."""
    if not mean or not cv:
        return mean
    if cv == 1 and (reshaped or old.name == "exponential") and old.name not in ("lognormal", "weibull"):
        return {"dist": "exponential", "mean": mean}
    if not reshaped and old.name in _STRETCHED:
        return old.spec | {key: _rounded(old.spec[key] * mean / old.mean) for key in _STRETCHED[old.name]}
    if not reshaped and old.name in ("discrete", "empirical"):
        return old.spec | {"values": [_rounded(value * mean / old.mean) for value in old.spec["values"]]}
    return {"dist": old.name if old.name in ("lognormal", "weibull") else "gamma", "mean": mean, "cv": cv}


def _count(mean: float, ratio: float) -> object:
    mean, variance = _rounded(mean), _rounded(ratio * mean)
    if ratio > 1:
        return {"dist": "negative_binomial", "mean": mean, "variance": variance}
    if ratio == 1:
        return {"dist": "poisson", "mean": mean}
    return {"dist": "normal", "mean": mean, "sd": _rounded(math.sqrt(variance))} if ratio else mean


def _rounded(value: float) -> float:
    return float(f"{value:.6g}")


def _capital(label: str) -> str:
    return label[:1].upper() + label[1:]
