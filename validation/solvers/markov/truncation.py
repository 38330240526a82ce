"""Build a shop's chain, cutting off an endless or very long one only where it is never seen."""

from __future__ import annotations

import math

from perishsim.policies import RQ, SS, BaseStock, GradeThresholds, StandingOrder, WeightedThreshold
from perishsim.policies.base import trait
from perishsim.validation.solvers.markov.chain_size import (
    MAX_STATES,
    count_shelves,
    most_units,
    peak_stock,
    too_large,
)
from perishsim.validation.solvers.markov.policy_decisions import Manager
from perishsim.validation.solvers.markov.sales_rates import basket_tail, price_list
from perishsim.validation.solvers.markov.shop_chain import ShopChain
from perishsim.validation.solvers.markov.state_space import OUTSIDE, explore
from perishsim.validation.solvers.markov.stockroom import State, Stockroom
from perishsim.validation.solvers.plain_shop import PlainShop
from perishsim.validation.solvers.purchase_chances import purchase_chances, willing_share
from perishsim.validation.solvers.solution import require

NEGLIGIBLE = 1e-11
"""The share of time that a truncated chain may spend at its bound."""

_BUILT_WHOLE = 10_000
_FIRST_BOUND = 16
_FAR = 1_000_000


def build(scenario: PlainShop, bound: int = 0, most_states: int = MAX_STATES) -> ShopChain:
    """The chain with a bound of at least `bound`, widened until the time spent at it is negligible."""
    tail = basket_tail(scenario.demand.size)
    wanted = scenario.demand.mean_rate * float(tail.sum())
    manager = Manager(scenario)
    start = manager.stockroom.empty if _forgets_opening(scenario) else manager.stockroom.opening
    _check_backorders_clear(scenario, manager, wanted)
    _check_stock_clears(scenario, manager.stockroom, wanted)
    bound = max(bound, _first_bound(scenario, manager, start, wanted))
    before = math.inf
    while True:
        layout = explore(scenario, start, bound, baskets=len(tail) > 1, most_states=most_states)
        chain = ShopChain(scenario, layout, tail)
        if layout.settled[0] != OUTSIDE and (chain.spill or 0.0) <= NEGLIGIBLE:
            return chain
        size = len(layout.states)
        if size * size / before > 2 * most_states:
            raise too_large()  # At this pace of growth, the next chain would be far past the limit.
        bound, before = bound + bound // 2, size if layout.settled[0] != OUTSIDE else math.inf


def _forgets_opening(scenario: PlainShop) -> bool:
    """Whether the long run is surely the same from an empty shelf, which needs fewer states."""
    ordering = scenario.policy.ordering
    by_position = type(ordering) in (RQ, SS, BaseStock, GradeThresholds, WeightedThreshold)
    can_run_dry = scenario.supply.mode != "orders" or ordering is None
    return scenario.grades[-1].life is not None and (by_position or can_run_dry)


def _first_bound(scenario: PlainShop, manager: Manager, start: State, wanted: float) -> int:
    room = tuple(manager.stockroom.room)
    inflow = _steady_inflow(scenario, manager)
    enough = most_units(room, MAX_STATES if inflow is None else _BUILT_WHOLE)
    peak = peak_stock(manager, start, enough)
    if peak <= enough:
        return 2 * peak + _FIRST_BOUND
    if inflow is None:
        raise too_large(count_shelves(room, min(peak, _FAR)))
    # A steady inflow may never get near its limit, unless it outruns all that takes units away.
    surplus = inflow - wanted - sum(charity.mean_rate for charity in scenario.donations)
    life = sum(grade.life.mean if grade.life else math.inf for grade in scenario.grades)
    usual = (
        peak_stock(manager, start, min(surplus * life, most_units(room, MAX_STATES))) if surplus > 0 else 0
    )
    if (states := count_shelves(room, usual)) > MAX_STATES:
        raise too_large(states)
    return max(usual, sum(start.stock)) + _FIRST_BOUND


def _steady_inflow(scenario: PlainShop, manager: Manager) -> float | None:
    """The most units supplied in a time unit, or None if orders can fill the shelf at one go."""
    if scenario.supply.mode != "orders":
        return scenario.supply.mean_rate
    stockroom = manager.stockroom
    if type(scenario.policy.ordering) is StandingOrder and stockroom.review_rate:
        return manager.wanted(stockroom.empty) * stockroom.review_rate
    return None


def _check_backorders_clear(scenario: PlainShop, manager: Manager, wanted: float) -> None:
    if scenario.demand.unmet != "backorder":
        return
    stockroom, swamped = manager.stockroom, manager.stockroom.empty._replace(backorders=_FAR)
    lot = manager.wanted(swamped)
    supply = stockroom.stream_rate + stockroom.production_rate * bool(lot)
    if scenario.supply.mode == "orders" and lot:
        one_at_a_time = stockroom.review_rate and not trait(scenario.policy.ordering, "repeats")
        reviews = stockroom.review_rate * (1 if one_at_a_time else stockroom.most_orders) or math.inf
        supply = lot * min(stockroom.most_orders * stockroom.delivery_rate, reviews)
    demand = wanted * float(willing_share(scenario, price_list(scenario, [swamped.shelf()])[0, 0]))
    require(
        demand == 0 or demand < supply,
        "demand.unmet",
        f"backorders grow for ever: {demand:.4g} units a {scenario.time_unit} are wanted "
        f"and at most {supply:.4g} can be supplied",
    )


def _check_stock_clears(scenario: PlainShop, stockroom: Stockroom, wanted: float) -> None:
    if (
        not stockroom.stream_rate
        or stockroom.ageing_rates[-1]
        or min(stockroom.capacity, *stockroom.room) < math.inf
    ):
        return
    glut = State((_FAR,) * stockroom.grades).shelf()
    taken = wanted * float(purchase_chances(scenario, price_list(scenario, [glut])).sum())
    if scenario.policy.donation is not None:
        taken += sum(charity.mean_rate for charity in scenario.donations)
    require(
        stockroom.stream_rate < taken,
        "supply",
        f"stock grows for ever: {stockroom.stream_rate:.4g} units a {scenario.time_unit} arrive, "
        f"none spoils and at most {taken:.4g} leave",
    )
