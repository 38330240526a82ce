"""The SimPy engine's questions to one product's policies, with every answer checked."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

from perishsim.parameters import MAX_STOCK
from perishsim.policies import Fifo, Lifo
from perishsim.policies.base import built_in_trait, trait
from perishsim.policies.checked_calls import asker, is_whole
from perishsim.policies.views import Offer, Pickup, Shelf
from perishsim.sim.model.scenario import Scenario
from perishsim.sim.shop import faults
from perishsim.sim.shop.reference.inventory import Lot
from perishsim.sim.shop.reference.live_views import LiveUnits

if TYPE_CHECKING:
    from perishsim.sim.shop.reference.product_shelf import ProductShelf


class Decisions:
    def __init__(self, shelf: Scenario, path: str = "", policies: Mapping[str, Any] | None = None) -> None:
        """`policies` stand in for the shelf's own, once they have been told its facts."""
        self._path, self._policies = path, policies or {**dict(shelf.policy), "pricing": shelf.pricing}
        self._order = self._asker("ordering", "order", absent=0)
        self._price = self._asker("pricing", "price", absent=0)
        self._donate = self._asker("donation", "donate", absent=-1)

    def _asker(self, kind: str, method: str, absent: int) -> Callable[..., Any]:
        policy = self._policies[kind]
        return (lambda *_: absent) if policy is None else asker(policy, method, f"{self._path}policy.{kind}")

    def order(self, shelf: Shelf) -> int:
        if not is_whole(answer := self._order(shelf), 0, MAX_STOCK):
            raise self._nonsense("ordering", answer, shelf)
        return int(answer)

    def price(self, shelf: Shelf, offer: Offer) -> float:
        answer = self._price(shelf, offer)
        try:
            if 0 <= answer < math.inf:
                return float(answer)
        except (TypeError, ValueError):
            pass
        raise self._nonsense("pricing", answer, shelf)

    def donate(self, shelf: Shelf, pickup: Pickup) -> int:
        answer = self._donate(shelf, pickup)
        if answer is None or is_whole(answer, -1, -1):
            return -1
        in_stock = is_whole(answer, 0, len(shelf.stock) - 1) and shelf.stock[int(answer)] > 0
        if not in_stock or math.isnan(pickup.rewards[int(answer)]):
            raise self._nonsense("donation", answer, shelf)
        return int(answer)

    def _nonsense(self, kind: str, answer: Any, shelf: Shelf) -> Exception:
        return faults.nonsense(f"{self._path}policy.{kind}", self._policies[kind], answer, shelf)


class Picker:
    """An issuing policy: a product's, or that of a class of customer."""

    def __init__(self, policy: Any, path: str) -> None:
        self.policy, self._path, self._pick = policy, path, asker(policy, "pick", path)
        self._uses_chance, self._sees_expiry = trait(policy, "uses_chance"), trait(policy, "sees_expiry")
        self.same_for_a_lot = built_in_trait(policy, "same_for_a_lot")
        self._end = {Fifo: 0, Lifo: -1}.get(type(policy))

    def pick(self, shelf: ProductShelf, lots: list[Lot]) -> Lot:
        """The lot of the unit that is offered, among some or all of one grade's lots."""
        if self._end is not None:
            return lots[self._end]
        grade = lots[0].grade
        size = (
            shelf.stock.units[grade] if lots is shelf.stock.grades[grade] else sum(lot.units for lot in lots)
        )
        chance = shelf.chances[grade]() if self._uses_chance else math.nan
        units = LiveUnits(shelf, lots, self._sees_expiry, grade, size, chance)
        if not is_whole(answer := self._pick(units), 0, size - 1):
            raise faults.nonsense(self._path, self.policy, answer, shelf.view())
        return units.lot_of(int(answer))
