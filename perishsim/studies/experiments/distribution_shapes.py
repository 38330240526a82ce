"""Other distributions with the same mean, to stand in for a scenario's random inputs."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from perishsim.errors import InputError, suggestion
from perishsim.policies.weekdays import WEEKDAYS
from perishsim.sim.inputs.distributions import Distribution
from perishsim.sim.model.base_scenario import Model, RandomInput
from perishsim.sim.runs.replications import check_number

FAMILIES = ("constant", "erlang", "exponential", "lognormal", "weibull", "bursty")
CVS = (0.25, 0.5, 1.0, 2.0)
TOGETHER = "together"
# A valuation has families of its own, each tried when its nearest kin among the times' is.
_ASKED_AS = dict.fromkeys(("uniform", "normal", "gamma"), "erlang")
_SHARED = re.compile(rf"(?:(?<=per_period)|(?<=lead_time))\.(?:\d+|{'|'.join(WEEKDAYS)})$")


class Shape(NamedTuple):
    family: str
    cv: float


class Case(NamedTuple):
    """One departure from the scenario as given."""

    input: str
    """A path, or "together"."""
    label: str
    shape: str
    cv: float
    changes: dict[str, Any]


def choose_shapes(families: Sequence[str] | None, cvs: Sequence[float] | None, brief: bool) -> list[Shape]:
    """Each family at each CV that it can take. `brief` is for studies in which a case is costly."""
    if brief and families is None and cvs is None:
        return [Shape("constant", 0), Shape("erlang", 0.5), Shape("exponential", 1), Shape("bursty", 2)]
    for family in families or ():
        if family not in FAMILIES:
            raise InputError(f"unknown shape '{family}'; {suggestion(family, FAMILIES)}", "shapes")
    for cv in cvs or ():
        check_number("cvs", cv, 0.01 if cv else 0, 10)
    shapes: set[Shape] = set()
    for family in families or FAMILIES:
        own = _shapes(family, cvs or CVS)
        if families and not own:
            raise InputError(f"{family} takes none of these: erlang needs CVs below 1, bursty above", "cvs")
        shapes.update(own)
    for cv in cvs or ():
        fixed = {"constant": 0, "exponential": 1}
        if not any(
            fixed[name] == cv if name in fixed else _shapes(name, [cv]) for name in families or FAMILIES
        ):
            raise InputError(f"none of these shapes can have a CV of {cv:g}", "cvs")
    return sorted(shapes, key=lambda shape: (shape.cv, FAMILIES.index(shape.family)))


def _shapes(family: str, cvs: Sequence[float]) -> list[Shape]:
    """At a CV of 1, all but the lognormal are the exponential."""
    match family:
        case "constant" | "exponential":
            return [Shape(family, float(family == "exponential"))]
        case "erlang":
            return [Shape(family, max(2, round(cv**-2)) ** -0.5) for cv in cvs if 0 < cv < 1]
        case "bursty":
            return [Shape(family, cv) for cv in cvs if cv > 1]
    return [Shape(family, cv) for cv in cvs if cv > 0 and (cv != 1 or family == "lognormal" or len(cvs) == 1)]


def cases_of(model: Model, shapes: Sequence[Shape], wanted: Sequence[str] | None) -> list[Case]:
    """Each input alone in each shape, then all together. The days of a weekly pattern count as one input."""
    groups: dict[str, list[RandomInput]] = {}
    for each in model.random_inputs():
        if 0 < _moments(each)[0] < math.inf:
            groups.setdefault(_SHARED.sub("", each.path), []).append(each)
    groups = _chosen(groups, wanted)
    cases: list[Case] = []
    for path, members in groups.items():
        label = re.sub(r" (in|on) (period|day) \d+$", " each period", members[0].label)
        label = re.sub(rf" on ({'|'.join(WEEKDAYS)})$", " each day" * (members[0].kind == "count"), label)
        cases += _cases(path, label, members, shapes)
    # Valuations stay out: their spread is the demand curve, not noise around it.
    noisy = [members for members in groups.values() if members[0].kind != "valuation"]
    if len(noisy) > 1:
        cases += _cases(TOGETHER, "all together", [each for members in noisy for each in members], shapes)
    return cases


def _chosen(
    groups: dict[str, list[RandomInput]], wanted: Sequence[str] | None
) -> dict[str, list[RandomInput]]:
    def means(word: str, path: str) -> bool:
        return f".{word}." in f".{path}." or word == groups[path][0].label

    for word in wanted or ():
        if not any(means(word, path) for path in groups):
            raise InputError(f"no input here is called '{word}'; {suggestion(word, groups)}", "inputs")
    return {path: groups[path] for path in groups if not wanted or any(means(word, path) for word in wanted)}


def _cases(path: str, label: str, members: Sequence[RandomInput], shapes: Sequence[Shape]) -> Iterator[Case]:
    """Leaves out a case that changes nothing, or repeats another."""
    seen: list[dict[str, Any]] = [{}]
    for shape, cv, laws in _alternatives(members, shapes):
        changes = {each.path: law for each, law in zip(members, laws, strict=True) if not _same(each, law)}
        if changes not in seen:
            seen.append(changes)
            yield Case(path, label, shape, cv, changes)


def _alternatives(
    members: Sequence[RandomInput], shapes: Sequence[Shape]
) -> Iterator[tuple[str, float, list[Any]]]:
    kinds = {each.kind for each in members}
    if kinds == {"valuation"}:
        mean, variance = _moments(members[0])
        for family, law in _valuations(mean, math.sqrt(variance)).items() if variance else ():
            if any(shape.family == _ASKED_AS.get(family, family) for shape in shapes):
                yield family, math.sqrt(variance) / mean, [law]
    elif kinds == {"count"}:
        rows = [[_scaled_count(each, cv) for each in members] for cv in {shape.cv for shape in shapes} - {1}]
        if any(shape.cv == 1 for shape in shapes):
            rows.append([{"dist": "poisson", "mean": _moments(each)[0]} for each in members])
        for laws in sorted(rows, key=_mean_cv):
            yield _count_family(laws[0]), _mean_cv(laws), laws
    else:
        for shape in shapes:
            laws = [
                _scaled_count(each, shape.cv)
                if each.kind == "count"
                else _time(each.distribution.mean, shape)
                for each in members
            ]
            yield shape.family, shape.cv, laws


def _time(mean: float, shape: Shape) -> Any:
    match shape.family:
        case "constant":
            return mean
        case "exponential":
            return {"dist": "exponential", "mean": mean}
        case "erlang":
            return {"dist": "erlang", "mean": mean, "k": round(shape.cv**-2)}
    return {"dist": shape.family.replace("bursty", "hyperexponential"), "mean": mean, "cv": shape.cv}


def _valuations(mean: float, sd: float) -> dict[str, Any]:
    """Only the family changes: with another spread, these would be other customers."""
    reach = math.sqrt(3) * sd
    skewed = ("gamma", "lognormal", "weibull") if 1e-3 <= sd / mean <= 100 else ()
    return {
        "uniform": {"dist": "uniform", "low": mean - reach, "high": mean + reach},
        "normal": {"dist": "normal", "mean": mean, "sd": sd},
        **{family: {"dist": family, "mean": mean, "cv": sd / mean} for family in skewed},
    }


def _scaled_count(given: RandomInput, factor: float) -> Any:
    """Whole numbers with the input's mean, and as near as they can be to `factor` times its spread.

    A count's CV depends on its size, so it is scaled, not set. A constant borrows the Poisson's spread.
    """
    mean, own = _moments(given)
    if factor == 1 and own:
        return given.distribution.spec
    variance = factor**2 * (own or mean)
    if math.isclose(variance, mean, rel_tol=0.01):
        return {"dist": "poisson", "mean": mean}
    if variance > mean:
        return {"dist": "negative_binomial", "mean": mean, "variance": variance}
    trials, below = math.ceil(mean**2 / (mean - variance) - 1e-9), math.floor(mean)
    if factor and trials > mean:
        return {"dist": "binom", "n": trials, "p": mean / trials}
    if mean == below:
        return below
    return {"dist": "discrete", "values": [below, below + 1], "weights": [below + 1 - mean, mean - below]}


def _count_family(law: Any) -> str:
    names = {"binom": "binomial", "discrete": "nearly constant", "negative_binomial": "negative binomial"}
    return names.get(name := Distribution(law).name, name)


def _mean_cv(laws: Sequence[Any]) -> float:
    return float(np.mean([math.sqrt(law.variance) / law.mean for law in map(Distribution, laws)]))


def _moments(given: RandomInput) -> tuple[float, float]:
    """The mean and variance as the engines see them: a count's draws are rounded, and never negative."""
    law = given.distribution
    if given.kind != "count" or (law.is_whole and law.low >= 0):
        return law.mean, law.variance if math.isfinite(law.variance) else 0.0
    top = law.high if law.high < math.inf else float(law.frozen().isf(1e-12))
    counts = np.arange(1, min(top, 1e7) + 2)
    reached = law.at_least(counts - 0.5)
    mean = float(reached.sum())
    return mean, max(0.0, float((2 * counts - 1) @ reached) - mean**2)


def _same(given: RandomInput, law: Any) -> bool:
    old, new = given.distribution, Distribution(law)
    alike = old.name == new.name or (old.is_exponential and new.is_exponential)
    close = np.allclose([old.mean, old.variance], [new.mean, new.variance], rtol=1e-9, atol=0)
    return old == new or ((alike or old.is_constant) and close)
