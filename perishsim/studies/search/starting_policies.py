"""A sensible first policy of each built-in type, from rules of thumb."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from perishsim.errors import InputError, blame
from perishsim.policies.base import KINDS, NAMED, is_built_in
from perishsim.policies.weekdays import ByWeekday
from perishsim.sim.model.base_scenario import Model
from perishsim.sim.model.scenario import Scenario
from perishsim.studies.search.rules_of_thumb import Thumb, UsualLevels, thumbs

PolicyTable = dict[str, Any]

_KEY_OF_METHOD = {"order": "ordering", "price": "pricing", "pick": "issuing", "donate": "donation"}

_LEVELS: dict[str, dict[str, Callable[[UsualLevels], int]]] = {
    "rQ": {"r": lambda t: t.reorder_point, "Q": lambda t: t.lot},
    "sS": {"s": lambda t: t.reorder_point, "S": lambda t: t.reorder_point + t.lot},
    "base_stock": {"S": lambda t: t.level},
    "constant": {"Q": lambda t: t.standing_order},
    "ewa": {"S": lambda t: t.level},
    "bsp_low_ew": {
        "S1": lambda t: max(t.level - t.standing_order // 2, 1),
        "S2": lambda t: t.level,
        "b": lambda t: max(t.level - t.standing_order, t.standing_order // 2, 1),
    },
}
PERIODIC_ONLY = ("constant", "ewa", "bsp_low_ew")


def _levels(kind: str, thumb: Thumb, weekly: bool) -> PolicyTable:
    picks = _LEVELS[kind].items()
    return {"type": kind} | {
        key: thumb.by_weekday(pick) if weekly else pick(thumb.levels) for key, pick in picks
    }


def _first_levels(kind: str, thumb: Thumb) -> PolicyTable:
    return _levels(kind, thumb, _suits_weekdays(kind, thumb))


def _suits_weekdays(kind: str, thumb: Thumb) -> bool:
    # The textbook rules keep to one level, unless the scenario itself speaks of weekdays.
    supply = thumb.shelf.supply
    tables = [supply.lead_time, *(each for d in thumb.classes for each in (d.per_period, d.profile))]
    calendar = supply.order_days or any(isinstance(each, ByWeekday) for each in tables)
    return bool(calendar or kind in PERIODIC_ONLY) and thumb.varies_by_weekday


def lacks_weekdays(thumb: Thumb) -> bool:
    """Whether the shelf's ordering policy has one level for days that differ."""
    policy = thumb.shelf.policy.ordering
    if (kind := kind_of(policy)) not in _LEVELS or kind is None or not is_built_in(type(policy)):
        return False
    single = all(np.size(getattr(policy, key)) == 1 for key in _LEVELS[kind])
    return single and _suits_weekdays(kind, thumb)


def _by_life(thumb: Thumb, kind: str, points: int) -> PolicyTable:
    """Prices that fall by a fifth over a unit's life."""
    if math.isinf(thumb.life):
        raise InputError("is needed for prices that follow a unit's remaining life", "grades.0.life")
    lives = np.linspace(1, 0, points) if kind == "curve" else 0.4 ** np.arange(1.0, points)
    prices = thumb.price * np.linspace(1.03, 0.83 if points > 2 else 0.9, points)
    return {"type": kind, "prices": prices.tolist(), "remaining_life": (thumb.life * lives).tolist()}


_STARTS: dict[str, tuple[str, Callable[[Thumb], PolicyTable]]] = {
    **{kind: ("ordering", partial(_first_levels, kind)) for kind in _LEVELS},
    "grade_thresholds": (
        "ordering",
        lambda t: {"type": "grade_thresholds", "levels": [t.levels.level - 1] * len(t.qualities)},
    ),
    "weighted_threshold": (
        "ordering",
        lambda t: {
            "type": "weighted_threshold",
            "level": t.levels.level - 0.5,
            "weights": (t.qualities / t.qualities[0]).tolist(),
        },
    ),
    "fixed": ("pricing", lambda t: {"type": "fixed", "prices": t.prices}),
    "single_markdown": ("pricing", lambda t: _by_life(t, "markdown", 2)),
    "markdown": ("pricing", lambda t: _by_life(t, "markdown", 3)),
    "curve": ("pricing", lambda t: _by_life(t, "curve", 5)),
    "linear": ("pricing", lambda t: {"type": "linear", "prices": t.prices, "slopes": [0.0] * len(t.prices)}),
    "fifo": ("issuing", lambda t: {"type": "fifo"}),
    "lifo": ("issuing", lambda t: {"type": "lifo"}),
    "fefo": ("issuing", lambda t: {"type": "fefo"}),
    "random": ("issuing", lambda t: {"type": "random"}),
    "threshold": ("issuing", lambda t: {"type": "threshold", "age": min(t.life / 2, 100.0)}),
    "donation": ("donation", lambda t: {"type": "threshold", "keep": [t.levels.level] * len(t.qualities)}),
}
# Families of the exact solvers that are policy types by another name, and so can be simulated too.
_MADE_OF = {
    "clearance": ("rQ", "fixed"),
    "h2": ("grade_thresholds", "fixed"),
    "h3": ("weighted_threshold", "linear"),
}


def start_names() -> list[str]:
    """The families that `switched` takes."""
    return [*_STARTS, *_MADE_OF, *_plug_ins()]


def _plug_ins() -> dict[str, str]:
    named = ((name, cls, method) for method in KINDS for name, cls in NAMED.get(method, {}).items())
    return {name: _KEY_OF_METHOD[method] for name, cls, method in named if not is_built_in(cls)}


def kind_of(policy: object) -> str | None:
    """The `type` that a scenario would name."""
    return getattr(policy, "type", None)


def is_table(policy: object) -> bool:
    """Whether it lists a decision for each state, which may be millions."""
    return policy is not None and is_built_in(type(policy)) and str(kind_of(policy)).endswith("table")


def switched(shop: Model, family: str) -> Scenario:
    """The shop with a first policy of the family on every shelf that is not of that family already."""
    if not isinstance(shop, Scenario):
        raise InputError("is for a single shelf; change a network's policies with --set", "family")
    if family in _MADE_OF:
        ordering, pricing = _MADE_OF[family]
        return switched(switched(shop, ordering), pricing)
    changes: dict[str, PolicyTable] = {}
    for prefix, shelf in shop.shelves_by_path().items():
        with blame(prefix.rstrip(".")):
            changes |= {f"{prefix}policy.{key}": new for key, new in _switches(shelf, shop, family).items()}
    with blame():
        return shop.update(changes) if changes else shop


def _switches(shelf: Scenario, shop: Scenario, family: str) -> dict[str, PolicyTable]:
    if family not in _STARTS:
        key = _plug_ins()[family]
        mine = type(getattr(shelf.policy, key)) in (named.get(family) for named in NAMED.values())
        return {} if mine else {key: {"type": family}}
    key, first = _STARTS[family]
    if key == "pricing":
        shelf = shelf.model_copy(update={"policy": shelf.policy.model_copy(update={key: shelf.pricing})})
    thumb, own = Thumb(shelf, shop), getattr(shelf.policy, key)
    _check_suits(thumb, key, family)
    policy, stages = first(thumb), len(getattr(own, "prices", ()))
    shaped = {"single_markdown": stages == 2, "markdown": stages > 1, "curve": stages > 1}.get(family, True)
    shaped &= not (key == "ordering" and lacks_weekdays(thumb))
    unpriced = key == "pricing" and not any(getattr(own, "prices", (1,)))
    if kind_of(own) == policy["type"] and shaped and not unpriced:
        return {}
    # A table has rows only for the states that the old policies reached.
    plain = {"ordering": "base_stock", "pricing": "fixed", "donation": "donation"}
    untabled = {
        each: _STARTS[name][1](thumb) for each, name in plain.items() if is_table(getattr(shelf.policy, each))
    }
    return untabled | {key: policy}


def _check_suits(thumb: Thumb, key: str, family: str) -> None:
    supply = thumb.shelf.supply
    if key == "ordering" and supply.mode == "stream":
        raise InputError(f"{family} is an ordering policy, and a stream arrives unasked", "supply.mode")
    if family in PERIODIC_ONLY and not supply.is_periodic:
        raise InputError(f"{family} orders at each review, so it needs review or order_days", "supply.review")
    if key == "pricing" and not thumb.valuations:
        raise InputError(
            "is needed to choose prices; without it everyone buys at any price", "demand.willingness_to_pay"
        )
    if key == "donation" and not thumb.shelf.donations:
        raise InputError("a donation policy needs a charity", "donations")


def typical_values(shop: Scenario) -> dict[str, float]:
    """A rule of thumb's value for each of the shop's tunable paths that has one."""
    return {prefix + path: value for prefix, thumb in thumbs(shop).items() for path, value in _typical(thumb)}


def _typical(thumb: Thumb) -> Iterator[tuple[str, float]]:
    yield from dict.fromkeys(("supply.rate", "supply.gap.rate"), thumb.sales).items()
    if thumb.sales:
        yield from dict.fromkeys(("supply.gap", "supply.gap.mean"), 1 / thumb.sales).items()
    for key, policy in thumb.shelf.policy:
        if policy is None or not is_built_in(type(policy)):
            continue
        tables = []
        with suppress(InputError):
            if policy.type in _LEVELS:
                by_day = any(isinstance(value, ByWeekday) for _, value in policy)
                tables = [_levels(policy.type, thumb, weekly) for weekly in {False, by_day}]
            elif policy.type in ("markdown", "curve"):
                tables = [_by_life(thumb, policy.type, len(policy.prices))]
            elif policy.type in _STARTS:
                tables = [_STARTS["donation" if key == "donation" else policy.type][1](thumb)]
        for name, value in (entry for table in tables for entry in table.items()):
            if isinstance(value, list | Mapping):
                entries = value.items() if isinstance(value, Mapping) else enumerate(value)
                yield from ((f"policy.{key}.{name}.{place}", entry) for place, entry in entries)
            elif name != "type":
                yield f"policy.{key}.{name}", value
