"""A scenario's policies, asked about states of the chain."""

from __future__ import annotations

from collections.abc import Iterator

from perishsim.errors import AssumptionError
from perishsim.policies import Pickup
from perishsim.policies.base import trait
from perishsim.sim.shop.reference.decisions import Decisions
from perishsim.validation.solvers.markov.stockroom import NOTHING, Cause, State, Stockroom, Tally, Transition
from perishsim.validation.solvers.plain_shop import PlainShop

_MOST_ORDERS_AT_ONCE = 5_000


class Manager:
    """Takes the ordering and donation decisions. Prices change only rates, so they are asked for later."""

    def __init__(self, scenario: PlainShop) -> None:
        self.stockroom, self.decide = Stockroom(scenario), Decisions(scenario)
        ordering = scenario.policy.ordering
        self._asks_again = self.stockroom.reviews_always or trait(ordering, "repeats")
        self._charities = [
            (charity.mean_rate, Pickup(index, rewards))
            for index, (charity, rewards) in enumerate(zip(scenario.donations, scenario.rewards, strict=True))
            if charity.mean_rate and scenario.policy.donation is not None
        ]

    def wanted(self, state: State) -> int:
        return self.decide.order(state.shelf())

    def review(self, state: State) -> tuple[State, Tally]:
        """Place the orders that the policy asks for at one review."""
        total = NOTHING
        for _ in range(_MOST_ORDERS_AT_ONCE):
            if len(state.orders) >= self.stockroom.most_orders or not (units := self.wanted(state)):
                return state, total
            state, tally = self.stockroom.place(state, units)
            total = total.plus(tally)
            if not self._asks_again:
                return state, total
        raise AssumptionError(
            f"still wants more after {_MOST_ORDERS_AT_ONCE:,} orders at one instant, a chain's limit; "
            "can the shelf's capacity hold what it asks for?",
            "policy.ordering",
        )

    def settle(self, state: State) -> tuple[State, Tally]:
        """Where the shop comes to rest after a change: continuous review follows every one."""
        return self.review(state) if self.stockroom.reviews_always else (state, NOTHING)

    def supplies(self, state: State) -> Iterator[Transition]:
        """Production, and orders placed at a review that comes now and then."""
        stockroom = self.stockroom
        if stockroom.can_produce(state) and self.wanted(state):
            yield Transition(stockroom.production_rate, *stockroom.receive(state, 1))
        if stockroom.review_rate:
            yield Transition(stockroom.review_rate, *self.review(state))

    def gifts(self, state: State) -> Iterator[Transition]:
        if not self._charities or not any(state.stock):
            return
        shelf = state.shelf()
        for rate, pickup in self._charities:
            grade = self.decide.donate(shelf, pickup)
            if grade >= 0:
                tally = Tally(donated=1, rewards=pickup.rewards[grade])
                yield Transition(rate, state.without(grade), tally, Cause.GIFT, grade)
