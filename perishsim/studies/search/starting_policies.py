"""A sensible first policy of each built-in type, from rules of thumb."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from perishsim.errors import InputError, blame
from perishsim.policies.base import KINDS, NAMED, is_built_in
from perishsim.policies.views import Numbers
from perishsim.sim.inputs.distributions import Distribution
from perishsim.sim.model.base_scenario import Model
from perishsim.sim.model.scenario import Scenario

_KEY_OF_METHOD = {"order": "ordering", "price": "pricing", "pick": "issuing", "donate": "donation"}
# Prices are looked for among those that at least this share of customers would pay.
_FEWEST_BUYERS = 1e-4


def asking_prices(valuation: Distribution) -> Numbers:
    """Prices for a unit of quality 1, rising from what nearly all would pay to what nearly none would."""
    if valuation.atoms is not None:
        prices = np.unique(valuation.atoms[0])
    else:
        shares = np.append(np.linspace(0.999, 0.01, 100), np.geomspace(0.01, _FEWEST_BUYERS, 10))
        prices = np.unique(valuation.frozen().isf(shares))
    return np.asarray(prices.clip(0), dtype=np.float64)


class Thumb:
    """A shop's rough scales: a monopolist's price, and stock to cover demand at that price."""

    def __init__(self, shop: Scenario) -> None:
        demand, supply, costs = shop.demand, shop.supply, shop.costs
        self.qualities = np.array([grade.quality for grade in shop.grades])
        self.price, buyers = 0.0, 1.0
        if (valuation := demand.willingness_to_pay) is not None and shop.policy.pricing is not None:
            asked = asking_prices(valuation)
            best = asked[np.argmax(valuation.at_least(asked) * (asked * self.qualities[0] - costs.unit))]
            self.price, buyers = float(best * self.qualities[0]), float(valuation.at_least(best))
        self.sales = demand.mean_rate / shop.counted_share * max(demand.size.mean, 0) * buyers
        self.life = sum(grade.life.mean if grade.life else math.inf for grade in shop.grades)
        review = supply.review.mean if supply.review else 0.0
        keeping = shop.grades[0].holding_cost + max(costs.unit + costs.waste, 0) / self.life
        economic = math.sqrt(2 * costs.order * self.sales / keeping) if keeping else 0.0
        lot = max(min(economic, self.sales * self.life / 2), self.sales * review)
        if supply.max_outstanding:
            lot = max(lot, self.sales * supply.lead_time.mean / supply.max_outstanding)
        exposed = self.sales * (supply.lead_time.mean + review)
        cover = exposed + math.sqrt(exposed) / 2 + 2 * (supply.mode == "production")
        room = min(each for each in (supply.capacity, shop.grades[0].capacity, math.inf) if each is not None)
        self.lot = max(1, round(min(lot, room)))
        self.reorder_point = round(max(0, min(cover - self.sales * review / 2, room - self.lot)))
        self.level = max(1, round(min(cover, room)))

    @property
    def prices(self) -> list[float]:
        return [float(self.price * quality / self.qualities[0]) for quality in self.qualities]

    def by_life(self, kind: str, points: int) -> dict[str, Any]:
        """Prices that fall by a fifth over a unit's life."""
        if math.isinf(self.life):
            raise InputError("is needed for prices that follow a unit's remaining life", "grades.0.life")
        lives = np.linspace(1, 0, points) if kind == "curve" else 0.4 ** np.arange(1.0, points)
        prices = self.price * np.linspace(1.03, 0.83 if points > 2 else 0.9, points)
        return {"type": kind, "prices": prices.tolist(), "remaining_life": (self.life * lives).tolist()}


_STARTS: dict[str, tuple[str, Callable[[Thumb], dict[str, Any]]]] = {
    "rQ": ("ordering", lambda t: {"type": "rQ", "r": t.reorder_point, "Q": t.lot}),
    "sS": ("ordering", lambda t: {"type": "sS", "s": t.reorder_point, "S": t.reorder_point + t.lot}),
    "base_stock": ("ordering", lambda t: {"type": "base_stock", "S": t.level}),
    "grade_thresholds": (
        "ordering",
        lambda t: {"type": "grade_thresholds", "levels": [t.level - 1] * len(t.qualities)},
    ),
    "weighted_threshold": (
        "ordering",
        lambda t: {
            "type": "weighted_threshold",
            "level": t.level - 0.5,
            "weights": (t.qualities / t.qualities[0]).tolist(),
        },
    ),
    "fixed": ("pricing", lambda t: {"type": "fixed", "prices": t.prices}),
    "single_markdown": ("pricing", lambda t: t.by_life("markdown", 2)),
    "markdown": ("pricing", lambda t: t.by_life("markdown", 3)),
    "curve": ("pricing", lambda t: t.by_life("curve", 5)),
    "linear": ("pricing", lambda t: {"type": "linear", "prices": t.prices, "slopes": [0.0] * len(t.prices)}),
    "fifo": ("issuing", lambda t: {"type": "fifo"}),
    "lifo": ("issuing", lambda t: {"type": "lifo"}),
    "fefo": ("issuing", lambda t: {"type": "fefo"}),
    "random": ("issuing", lambda t: {"type": "random"}),
    "threshold": ("issuing", lambda t: {"type": "threshold", "age": min(t.life / 2, 100.0)}),
    "donation": ("donation", lambda t: {"type": "threshold", "keep": [t.level] * len(t.qualities)}),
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


def switched(shop: Model, family: str) -> Scenario:
    """The shop under a first policy of the family, or under its own if that is of the family already."""
    if not isinstance(shop, Scenario):
        raise InputError("is for a single shelf; change a network's policies with --set", "family")
    if family in _MADE_OF:
        ordering, pricing = _MADE_OF[family]
        return switched(switched(shop, ordering), pricing)
    if family not in _STARTS:
        key = _plug_ins()[family]
        mine = (shop.get(f"policy.{key}") or {}).get("type") == family
        return shop if mine else shop.set(f"policy.{key}", {"type": family})
    key, first = _STARTS[family]
    _check_suits(shop, key, family)
    thumb = Thumb(shop.set("policy.pricing", shop.pricing) if key == "pricing" else shop)
    policy, own = first(thumb), shop.get(f"policy.{key}") or {}
    stages = len(own.get("prices", ()))
    shaped = {"single_markdown": stages == 2, "markdown": stages > 1, "curve": stages > 1}.get(family, True)
    if own.get("type") == policy["type"] and shaped:
        return shop
    changes = {f"policy.{key}": policy}
    # A table has rows only for the states that the old policies reached.
    for other, plain in (("ordering", "base_stock"), ("pricing", "fixed"), ("donation", "donation")):
        if other != key and getattr(getattr(shop.policy, other), "type", None) == "table":
            changes[f"policy.{other}"] = _STARTS[plain][1](thumb)
    with blame():
        return shop.update(changes)


def _check_suits(shop: Scenario, key: str, family: str) -> None:
    if key == "ordering" and shop.supply.mode == "stream":
        raise InputError(f"{family} is an ordering policy, and a stream arrives unasked", "supply.mode")
    if key == "pricing" and shop.demand.willingness_to_pay is None:
        raise InputError(
            "is needed to choose prices; without it everyone buys at any price", "demand.willingness_to_pay"
        )
    if key == "donation" and not shop.donations:
        raise InputError("a donation policy needs a charity", "donations")


def typical_values(shop: Scenario) -> dict[str, float]:
    """A rule of thumb's value for each of the shop's tunable paths that has one."""
    thumb = Thumb(shop)
    found = dict.fromkeys(("supply.rate", "supply.gap.rate"), thumb.sales)
    found |= dict.fromkeys(("supply.gap", "supply.gap.mean"), 1 / thumb.sales) if thumb.sales else {}
    for key, policy in shop.policy:
        if policy is None or not is_built_in(type(policy)) or policy.type == "table":
            continue
        with suppress(InputError):
            if policy.type in ("markdown", "curve"):
                table = thumb.by_life(policy.type, len(policy.prices))
            else:
                table = _STARTS["donation" if key == "donation" else policy.type][1](thumb)
            for name, value in table.items():
                if isinstance(value, list):
                    found |= {f"policy.{key}.{name}.{index}": entry for index, entry in enumerate(value)}
                elif name != "type":
                    found[f"policy.{key}.{name}"] = value
    return found
