"""The SimPy engine's questions to the policies, with every answer checked."""

from __future__ import annotations

import copy
import math
from collections.abc import Callable
from typing import Any

from perishsim.parameters import MAX_STOCK
from perishsim.policies import Fifo, FixedPrices
from perishsim.policies.base import decider, has_rule
from perishsim.policies.views import Offer, Pickup, Shelf, Units
from perishsim.sim.model.scenario import Scenario
from perishsim.sim.shop import faults


class Decisions:
    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        policy = scenario.policy
        self._order = _own(policy.ordering, "order", 0)
        self._price = _own(scenario.pricing, "price", 0)
        self._pick = _own(policy.issuing, "pick", 0)
        self._donate = _own(policy.donation, "donate", -1)
        # The two defaults always answer alike, and not asking them saves much of a sale's time.
        self.oldest_first = type(policy.issuing) is Fifo
        self.listed_prices = scenario.pricing.prices if type(scenario.pricing) is FixedPrices else ()

    def order(self, shelf: Shelf) -> int:
        try:
            answer = self._order(shelf)
        except Exception as error:
            raise faults.failure("ordering", error) from error
        return (
            0 if type(answer) is int and not answer else self._whole("ordering", answer, 0, MAX_STOCK, shelf)
        )

    def price(self, shelf: Shelf, offer: Offer) -> float:
        try:
            answer = self._price(shelf, offer)
        except Exception as error:
            raise faults.failure("pricing", error) from error
        try:
            if 0 <= answer < math.inf:
                return float(answer)
        except (TypeError, ValueError):
            pass
        raise faults.nonsense(self._scenario, "pricing", answer, shelf)

    def pick(self, view: Callable[[], Shelf], units: Units, size: int) -> int:
        try:
            answer = self._pick(units)
        except Exception as error:
            raise faults.failure("issuing", error) from error
        if type(answer) is int and 0 <= answer < size:
            return answer
        return self._whole("issuing", answer, 0, size - 1, view())

    def donate(self, shelf: Shelf, pickup: Pickup) -> int:
        try:
            answer = self._donate(shelf, pickup)
        except Exception as error:
            raise faults.failure("donation", error) from error
        grade = self._whole("donation", -1 if answer is None else answer, -1, len(shelf.stock) - 1, shelf)
        if grade >= 0 and (shelf.stock[grade] == 0 or math.isnan(pickup.rewards[grade])):
            raise faults.nonsense(self._scenario, "donation", answer, shelf)
        return grade

    def _whole(self, kind: str, answer: Any, low: int, high: int, shelf: Shelf) -> int:
        try:
            if low <= answer <= high and answer == int(answer):
                return int(answer)
        except (TypeError, ValueError):
            pass
        raise faults.nonsense(self._scenario, kind, answer, shelf)


def _own(policy: Any, method: str, absent: int) -> Callable[..., Any]:
    if policy is None:
        return lambda *_: absent
    # A policy that remembers things starts afresh, or replications would depend on who ran them.
    return decider(policy if has_rule(policy) else copy.deepcopy(policy), method)
