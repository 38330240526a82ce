"""The numbers that a search may change, and their limits."""

from __future__ import annotations

import copy
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Real

from perishsim.errors import InputError, blame
from perishsim.parameters import MAX_STOCK
from perishsim.policies.base import is_built_in
from perishsim.policies.forecast.forecast_policy import MOST_SAFETY
from perishsim.policies.weekdays import WEEKDAYS, is_weekday_table
from perishsim.sim.model.base_scenario import Model, Tunable
from perishsim.sim.model.scenario import Scenario
from perishsim.studies.search.rules_of_thumb import Thumb, asking_prices, thumbs
from perishsim.studies.search.starting_policies import kind_of, typical_values

Point = tuple[float, ...]
Ranges = Mapping[str, Sequence[float] | None]

ENDLESS = 1e12
_REMEMBERED = 300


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
    product: str = ""
    """What the path starts with if the number is one product's: `products.NAME.`"""
    case: int = 1
    """The case size, if the number governs orders."""
    step: int = 1
    """The least change of a whole number that can matter."""

    @property
    def own_path(self) -> str:
        """The path within its product."""
        return self.path.removeprefix(self.product)

    @property
    def sets_prices(self) -> bool:
        return self.own_path.startswith("policy.pricing.")

    @property
    def is_price(self) -> bool:
        return self.sets_prices and "price" in self.own_path.removeprefix("policy.pricing")

    @property
    def list_path(self) -> str:
        """The path of the list or weekday table that holds this number, or its own."""
        parent, _, last = self.path.rpartition(".")
        return parent if last.isdecimal() or last in WEEKDAYS else self.path

    def nearest(self, value: float) -> float:
        """The nearest value allowed, with no more digits than a simulation can tell apart."""
        if self.whole:
            value = round(value / self.step) * self.step
        else:
            # Chance varies a level by its square root, so a large one needs all its digits.
            value = float(f"{value:.4g}" if abs(value) < 1e4 else round(value))
        return min(max(value, self.low), self.high)


class Space:
    """`tune` names the numbers. The default is the scenario's tunables, less any prices that are held."""

    def __init__(self, model: Model, tune: Ranges | None = None, hold_prices: bool = False) -> None:
        self.model = model
        self._recent: dict[Point, Model] = {}
        self.thumbs = thumbs(model) if isinstance(model, Scenario) else {}
        self._typical = typical_values(model) if isinstance(model, Scenario) else {}
        knobs = [self._knob(each) for each in model.tunables()] if tune is None else self._named(tune)
        self.knobs = [knob for knob in knobs if not (hold_prices and tune is None and knob.sets_prices)]
        self.holds_prices = len(self.knobs) < len(knobs)
        if not self.knobs:
            raise InputError(
                "these policies have no numbers to tune; name other policies with --family, "
                "or other numbers with --tune",
                "policy",
            )
        for product in {knob.product for knob in self.knobs if knob.is_price and not knob.ranged}:
            _check_best_price_exists(self.thumbs[product])

    def within(self, part: Scenario) -> Space:
        """The same numbers and limits, for a shop that has only some of the products."""
        narrowed = copy.copy(self)
        narrowed._recent = {}
        narrowed.model, narrowed.thumbs = part, {key: self.thumbs[key] for key in part.shelves_by_path()}
        narrowed.knobs = [knob for knob in self.knobs if knob.product in narrowed.thumbs]
        return narrowed

    def point(self, values: Iterable[float]) -> Point:
        return tuple(knob.nearest(float(value)) for knob, value in zip(self.knobs, values, strict=True))

    def moved(self, point: Point, index: int, step: float) -> Point:
        """The point with one number changed, and the others unrounded."""
        return (*point[:index], self.knobs[index].nearest(float(point[index] + step)), *point[index + 1 :])

    def size(self, point: Point, index: int) -> float:
        """The scale of a number: its own size, or if it is 0, the size that it could be expected to have."""
        knob = self.knobs[index]
        if point[index]:
            return abs(point[index])
        if knob.ranged:
            return (knob.high - knob.low) / 4
        prices = [each.typical for each in self.knobs if each.is_price]
        return abs(knob.typical) or (max(prices) / 50 if prices and "pricing" in knob.path else 1.0)

    @property
    def given(self) -> Point:
        """The scenario's own values, unrounded, or the nearest within the limits."""
        return tuple(min(max(knob.value, knob.low), knob.high) for knob in self.knobs)

    def scenario(self, point: Point) -> Model:
        """Raises InputError if the scenario refuses these values."""
        # A candidate is checked, then simulated, often more than once.
        if point not in self._recent:
            pairs = zip(self.knobs, point, strict=True)
            changes = {knob.path: value for knob, value in pairs if value != knob.value}
            if len(self._recent) >= _REMEMBERED:
                del self._recent[next(iter(self._recent))]
            self._recent[point] = self.model.update(changes) if changes else self.model
        return self._recent[point]

    def accepts(self, point: Point) -> bool:
        try:
            self.scenario(point)
        except InputError:
            return False
        return True

    def _product_of(self, path: str) -> str:
        return next((prefix for prefix in self.thumbs if path.startswith(prefix)), "")

    def _knob(self, tunable: Tunable) -> Knob:
        path, value, whole = tunable
        low, high = 0 if value >= 0 else -MAX_STOCK, MAX_STOCK if whole else ENDLESS
        knob = Knob(path, value, whole, low, high, value, product=self._product_of(path))
        name = knob.list_path.rpartition(".")[2]
        if "ordering" in path and name in ("r", "s", "Q", "level", "levels"):
            # At a reorder point of -1, a shop with lost sales never orders.
            knob = replace(knob, low=1 if name == "Q" else min(knob.low, -1))
        if (thumb := self.thumbs.get(knob.product)) is None:
            return knob
        shelf, ordering = thumb.shelf, knob.own_path.startswith("policy.ordering.")
        if ordering:
            knob = _for_orders(knob, name, thumb)
        if name == "slopes":
            knob = replace(knob, low=-MAX_STOCK)
        typical = self._typical.get(path, self._typical.get(knob.list_path))
        if knob.sets_prices and thumb.valuations and not is_built_in(type(shelf.pricing)):
            # Any of a user's numbers may be a price, and one that nobody would pay leaves nothing to climb.
            typical = thumb.price if value > thumb.top_price else value
        elif knob.is_price:
            knob = replace(knob, high=thumb.top_price)
        elif name == "remaining_life" and all(grade.life for grade in shelf.grades):
            knob = replace(knob, high=min(knob.high, sum(g.life.high for g in shelf.grades if g.life)))
        elif typical is None and whole and (ordering or path.endswith(".capacity")):
            typical = thumb.levels.level
        return replace(knob, typical=knob.nearest(value if typical is None else typical))

    def _named(self, tune: Ranges) -> list[Knob]:
        knobs = {}
        for path, limits in tune.items():
            for tunable in self._numbers_at(self._by_name(path)):
                with blame(path):
                    knobs[tunable.path] = _within(self._knob(tunable), limits, self.model)
        return list(knobs.values())

    def _by_name(self, path: str) -> str:
        """The path with its product named, however it was spelt."""
        if found := re.match(r"products(?:\.([^.[]+)|\[([^]]*)\])", path):
            with blame(path):
                return f"products.{self.model.get(f'{found[0]}.name')}{path[found.end() :]}"
        return path

    def _numbers_at(self, path: str) -> list[Tunable]:
        """The scenario's tunable numbers under a path or, failing those, the number or list it names."""
        shop = self.model
        if found := [each for each in shop.tunables() if f"{each.path}.".startswith(f"{path}.")]:
            return found
        value, thumb = shop.get(path), self.thumbs.get(product := self._product_of(path))
        if thumb and not thumb.valuations and path.startswith(f"{product}policy.pricing"):
            raise InputError("has no best value without demand.willingness_to_pay", path)
        places = (
            enumerate(value) if isinstance(value, list) else value.items() if is_weekday_table(value) else ()
        )
        entries = {f"{path}.{place}": entry for place, entry in places} or {path: value}
        if not all(isinstance(each, Real) and not isinstance(each, bool) for each in entries.values()):
            problem = (
                "has no value to start from; give it one" if value is None else "is not a number to tune"
            )
            raise InputError(problem, path)
        return [Tunable(place, entry, isinstance(entry, int)) for place, entry in entries.items()]


def _for_orders(knob: Knob, name: str, thumb: Thumb) -> Knob:
    """The limits and steps that an ordering policy's number has on this shelf."""
    case, kind = thumb.shelf.supply.case_size, kind_of(thumb.shelf.policy.ordering)
    knob = replace(knob, case=case)
    if name == "Q" and kind in ("constant", "rQ"):
        return replace(knob, low=0 if kind == "constant" else case, step=case)
    if name == "safety" and kind == "forecast":
        return replace(knob, low=-MOST_SAFETY, high=MOST_SAFETY)
    waits = any(demand.unmet == "backorder" for demand in thumb.classes)
    return replace(knob, low=-MAX_STOCK) if waits and knob.whole and name != "Q" else knob


def _check_best_price_exists(thumb: Thumb) -> None:
    for valuation in (each for each in thumb.valuations if math.isinf(each.high)):
        asked = asking_prices(valuation)
        takings = asked * valuation.at_least(asked)
        if takings[-1] > 0.999 * takings.max():
            raise InputError(
                "has so long a tail that a higher price always earns more; give a range with --tune",
                "demand.willingness_to_pay",
            )


def _within(knob: Knob, limits: Sequence[float] | None, model: Model) -> Knob:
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
        knob, low, high = replace(knob, whole=False, step=1), float(low), float(high)
    knob = replace(knob, low=low, high=high, ranged=True)
    inside = low <= knob.typical <= high and knob.typical != knob.value
    return replace(knob, typical=knob.nearest(knob.typical if inside else (low + high) / 2))


def _takes_fractions(knob: Knob, model: Model) -> bool:
    try:
        model.set(knob.path, knob.value + 0.5)
    except InputError:
        return False
    return True
