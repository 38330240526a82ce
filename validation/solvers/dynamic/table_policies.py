"""From decisions by state to a scenario with table policies."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from perishsim.parameters import MAX_STOCK
from perishsim.policies import DonationTable, OrderTable, Pickup, PriceTable, Shelf
from perishsim.validation.solvers.dynamic.policy_iteration import SolvedProcess
from perishsim.validation.solvers.markov.balance_equations import Floats
from perishsim.validation.solvers.markov.state_space import explore
from perishsim.validation.solvers.markov.stockroom import Stockroom
from perishsim.validation.solvers.plain_shop import PlainShop
from perishsim.validation.solvers.price_grid import is_lumpy

Key = tuple[int, ...]
"""A state as a table lists it: stock by grade, then the units on order."""

MOST_ROWS_LISTED_WHOLE = 2_000
_DIGITS, _DIGITS_OF_A_TIE = 8, 15


@dataclass(frozen=True)
class Follower:
    """Orders and donates as a plan says, having turned the shop's state into the plan's with `view`."""

    stock_only: ClassVar[bool] = True

    plan: SolvedProcess
    rows: dict[Key, int]
    view: Callable[[Key], Key]

    @classmethod
    def of(cls, plan: SolvedProcess, view: Callable[[Key], Key] = tuple) -> Follower:
        numbers = plan.process.numbers
        return cls(plan, {(*state.stock, sum(state.orders)): row for state, row in numbers.items()}, view)

    def row(self, key: Key) -> int:
        return self.rows[self.view(key)]

    def order(self, shelf: Shelf) -> int:
        return int(self.plan.quantities[self.row((*shelf.stock.tolist(), shelf.on_order))])

    def donate(self, shelf: Shelf, pickup: Pickup) -> int:
        return int(self.plan.gifts[self.row((*shelf.stock.tolist(), shelf.on_order)), pickup.charity])

    def storage(self) -> float:
        return 0.0

    def reachable(self, scenario: PlainShop) -> list[Key]:
        """The states that the shop can reach by following the plan, at any prices."""
        changes = {"policy.ordering": None if scenario.supply.mode == "stream" else self}
        if self.plan.gifts.size:
            changes["policy.donation"] = self
        layout = explore(scenario.update(changes), Stockroom(scenario).opening, MAX_STOCK, baskets=True)
        keys = {(*state.stock, sum(state.orders)) for state in layout.states}
        if self.plan.process.limits.lot:
            # Several lots ordered at one instant pass through the states between.
            lot = self.plan.process.limits.lot
            for key in list(keys):
                while self.plan.quantities[self.row(key)]:
                    keys.add(key := (*key[:-1], key[-1] + lot))
        return sorted(keys)


def with_tables(
    scenario: PlainShop, follower: Follower, keys: Sequence[Key], prices: Floats | None
) -> PlainShop:
    """The scenario with a row for each of these states. With no prices, its pricing stays as it is."""
    plan, rows = follower.plan, [follower.row(key) for key in keys]
    states = tuple(keys) if scenario.supply.lead_time.high else tuple(key[:-1] for key in keys)
    changes: dict[str, Any] = {}
    if scenario.supply.mode != "stream":
        quantities = plan.quantities[rows].tolist()
        room = max(
            (key[0] + key[-1] + units for key, units in zip(keys, quantities, strict=True) if units),
            default=0,
        )
        changes["policy.ordering"] = OrderTable(
            states=states, quantities=quantities, room=room if scenario.costs.capacity else None
        )
    if prices is not None:
        changes["policy.pricing"] = PriceTable(states=states, prices=_rounded(scenario, prices).tolist())
    if plan.gifts.size:
        changes["policy.donation"] = DonationTable(states=states, grades=plan.gifts[rows].tolist())
    return scenario.update(changes)


def _rounded(scenario: PlainShop, prices: Floats) -> Floats:
    """Short enough to read, but still a tie where a price hangs on a valuation that many customers share."""
    valuation = scenario.demand.willingness_to_pay
    if valuation is None or not prices.any():
        return prices
    digits = _DIGITS_OF_A_TIE if is_lumpy(valuation) else _DIGITS
    return np.round(prices, digits - math.ceil(math.log10(np.median(prices[prices > 0]))))
