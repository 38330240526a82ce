"""The numbers that a search may change, and their limits."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Real
from typing import Any

from perishsim.errors import InputError, blame
from perishsim.parameters import MAX_STOCK
from perishsim.policies.base import is_built_in
from perishsim.sim.model.base_scenario import Model, Tunable
from perishsim.sim.model.scenario import Scenario
from perishsim.studies.search.starting_policies import Thumb, asking_prices, typical_values

Point = tuple[float, ...]
Ranges = Mapping[str, Sequence[float] | None]

MOST_KNOBS = 100
ENDLESS = 1e12


@dataclass(frozen=True)
class Knob:
    path: str
    value: float
    whole: bool
    low: float
    high: float
    typical: float
    """A second place to start from, in case the given value is far off."""
    ranged: bool = False
    """True if the user set the limits."""

    @property
    def is_price(self) -> bool:
        return self.path.startswith("policy.pricing.") and "price" in self.path.removeprefix("policy.pricing")

    @property
    def list_path(self) -> str:
        """The path of the list that holds this number, or its own."""
        parent, _, last = self.path.rpartition(".")
        return parent if last.isdecimal() else self.path

    def nearest(self, value: float) -> float:
        """The nearest value allowed, with no more digits than a simulation can tell apart."""
        value = round(value) if self.whole else float(f"{value:.4g}")
        return min(max(value, self.low), self.high)


class Space:
    def __init__(self, model: Model, tune: Ranges | None = None) -> None:
        self.model = model
        self._thumb = Thumb(model) if isinstance(model, Scenario) else None
        self._typical = typical_values(model) if isinstance(model, Scenario) else {}
        self.knobs = [self._knob(each) for each in model.tunables()] if tune is None else self._named(tune)
        if not self.knobs:
            raise InputError(
                "these policies have no numbers to tune; name other policies with --family, "
                "or other numbers with --tune",
                "policy",
            )
        if len(self.knobs) > MOST_KNOBS:
            raise InputError(
                f"a search by simulation takes up to {MOST_KNOBS} numbers, not {len(self.knobs)}; "
                "choose some with --tune",
                "policy",
            )
        self._check_best_price_exists()

    def point(self, values: Iterable[float]) -> Point:
        return tuple(knob.nearest(float(value)) for knob, value in zip(self.knobs, values, strict=True))

    @property
    def given(self) -> Point:
        """The scenario's own values, unrounded, or the nearest within the limits."""
        return tuple(min(max(knob.value, knob.low), knob.high) for knob in self.knobs)

    def scenario(self, point: Point) -> Model:
        """Raises InputError if the scenario refuses these values."""
        pairs = zip(self.knobs, point, strict=True)
        changes = {knob.path: value for knob, value in pairs if value != knob.value}
        return self.model.update(changes) if changes else self.model

    def accepts(self, point: Point) -> bool:
        try:
            self.scenario(point)
        except InputError:
            return False
        return True

    @cached_property
    def _top_price(self) -> float:
        """Just above what anyone would pay, so that not selling a grade is a choice too."""
        assert isinstance(self.model, Scenario)
        valuation = self.model.demand.willingness_to_pay
        assert valuation is not None
        return float(f"{1.01 * asking_prices(valuation)[-1] * max(g.quality for g in self.model.grades):.4g}")

    def _check_best_price_exists(self) -> None:
        valuation = self.model.demand.willingness_to_pay if isinstance(self.model, Scenario) else None
        if valuation and math.isinf(valuation.high) and any(k.is_price and not k.ranged for k in self.knobs):
            asked = asking_prices(valuation)
            takings = asked * valuation.at_least(asked)
            if takings[-1] > 0.999 * takings.max():
                raise InputError(
                    "has so long a tail that a higher price always earns more; give a range with --tune",
                    "demand.willingness_to_pay",
                )

    def _knob(self, tunable: Tunable) -> Knob:
        path, value, whole = tunable
        knob = Knob(
            path, value, whole, 0 if value >= 0 else -MAX_STOCK, MAX_STOCK if whole else ENDLESS, value
        )
        shop, thumb = self.model, self._thumb
        name = knob.list_path.rpartition(".")[2]
        if "ordering" in path and name in ("r", "s", "Q", "level", "levels"):
            # At a reorder point of -1, a shop with lost sales never orders.
            knob = replace(knob, low=1 if name == "Q" else min(knob.low, -1))
        if not isinstance(shop, Scenario) or thumb is None:
            return knob
        ordering = path.startswith("policy.ordering.")
        if name == "slopes" or (ordering and whole and name != "Q" and shop.demand.unmet == "backorder"):
            knob = replace(knob, low=-MAX_STOCK)
        typical = self._typical.get(path, self._typical.get(knob.list_path))
        valuation = shop.demand.willingness_to_pay
        if path.startswith("policy.pricing.") and valuation and not is_built_in(type(shop.pricing)):
            # Any of a user's numbers may be a price, and one that nobody would pay leaves nothing to climb.
            typical = thumb.price if value > self._top_price else value
        elif knob.is_price:
            knob = replace(knob, high=self._top_price)
        elif name == "remaining_life" and all(grade.life for grade in shop.grades):
            knob = replace(knob, high=min(knob.high, sum(g.life.high for g in shop.grades if g.life)))
        elif typical is None and whole and (ordering or path.endswith(".capacity")):
            typical = thumb.level
        return replace(knob, typical=knob.nearest(value if typical is None else typical))

    def _named(self, tune: Ranges) -> list[Knob]:
        knobs = {}
        for path, limits in tune.items():
            for tunable in self._numbers_at(path):
                with blame(path):
                    knobs[tunable.path] = _within(self._knob(tunable), limits, self.model)
        return list(knobs.values())

    def _numbers_at(self, path: str) -> list[Tunable]:
        """The scenario's tunable numbers under a path or, failing those, the number or list it names."""
        shop, value = self.model, self.model.get(path)
        if found := [each for each in shop.tunables() if f"{each.path}.".startswith(f"{path}.")]:
            return found
        everyone_buys = isinstance(shop, Scenario) and shop.demand.willingness_to_pay is None
        if everyone_buys and path.startswith("policy.pricing"):
            raise InputError("has no best value without demand.willingness_to_pay", path)
        listed = isinstance(value, list)
        entries = {f"{path}.{i}": entry for i, entry in enumerate(value)} if listed else {path: value}
        if not all(isinstance(each, Real) and not isinstance(each, bool) for each in entries.values()):
            problem = (
                "has no value to start from; give it one" if value is None else "is not a number to tune"
            )
            raise InputError(problem, path)
        return [Tunable(place, entry, isinstance(entry, int)) for place, entry in entries.items()]


def _within(knob: Knob, limits: Any, model: Model) -> Knob:
    """The knob under the user's limits. Limits with decimals free a whole number that need not be whole."""
    if limits is None:
        return knob
    pair = isinstance(limits, Sequence) and len(limits) == 2
    if not pair or not all(isinstance(each, Real) and abs(float(each)) <= ENDLESS for each in limits):
        raise InputError(f"a range needs two finite numbers, low and high (got {limits!r})")
    low, high = limits
    if low > high:
        raise InputError(f"the range from {low:g} to {high:g} is empty")
    decimals = isinstance(low, float) or isinstance(high, float)
    if knob.whole and not (decimals and _takes_fractions(knob, model)):
        low, high = math.ceil(low), math.floor(high)
        if low > high:
            raise InputError("the range holds no whole number")
    else:
        knob, low, high = replace(knob, whole=False), float(low), float(high)
    knob = replace(knob, low=low, high=high, ranged=True)
    inside = low <= knob.typical <= high and knob.typical != knob.value
    return replace(knob, typical=knob.nearest(knob.typical if inside else (low + high) / 2))


def _takes_fractions(knob: Knob, model: Model) -> bool:
    try:
        model.set(knob.path, knob.value + 0.5)
    except InputError:
        return False
    return True
