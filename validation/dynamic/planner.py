"""The best plan for a shop: which states to consider, and the choices that lie outside the process."""

from __future__ import annotations

import math
import time
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from perishsim.policies.spec import InputError
from perishsim.sim.model import Tunable
from perishsim.sim.scenario import Scenario
from perishsim.validation.choice import willing_share
from perishsim.validation.dynamic.iteration import Plan, iterate
from perishsim.validation.dynamic.prices import Market, one_price, prices_by_grade
from perishsim.validation.dynamic.process import Limits, Process, build_process, count_states, largest_order
from perishsim.validation.dynamic.search import Setting, search
from perishsim.validation.markov.customers import price_list
from perishsim.validation.markov.stockroom import Stockroom
from perishsim.validation.solution import AssumptionError

_ROOM, _LOT = "room for fresh stock", "lot size"
_RARELY = 1e-9
_ORDERS_TRIED_WHOLE = 20_000


@dataclass
class Planner:
    """Solves one process after another and keeps the best plan."""

    scenario: Scenario
    single_price: bool
    discount: float
    deadline: float
    best: Plan | None = None
    profit: float = -math.inf
    """Of the best plan, after the cost of capacity."""
    swept: str = ""
    skipped: int = 0
    """Settings passed over because their process was too large."""
    market: Market | None = field(init=False)

    def __post_init__(self) -> None:
        valuation = self.scenario.demand.willingness_to_pay
        self.market = None if valuation is None else Market(valuation)

    def run(self, knobs: list[Tunable]) -> Plan:
        """Search the knobs, any priced room for fresh stock, and the size of overlapping orders."""
        scenario, supply = self.scenario, self.scenario.supply
        lot, reach = self.usual_sizes()
        priced_room = bool(scenario.costs.capacity) and supply.mode != "stream"
        knobs = [*knobs, Tunable(_ROOM, reach, True)] if priced_room else knobs
        searches = [knobs]
        if overlapping_orders(scenario):
            searches.append([*knobs, Tunable(_LOT, lot, True)])
        for each in searches:
            before = self.best
            swept = search(each, self._value, self.deadline, reach=1)
            self.swept = self.swept if self.best is before else swept
        if priced_room:
            self._value({knob.path: 0 for knob in knobs if knob.whole}, self.profit)
        assert self.best is not None
        return self.best

    def usual_sizes(self) -> tuple[int, int]:
        """A rough lot, and a rough top for stock and orders, from the economic order quantity."""
        scenario, fresh = self.scenario, self.scenario.grades[0]
        share = 1.0 if self.market is None else float(willing_share(scenario, self._first_price()))
        demand, costs = scenario.demand.mean_rate * share, scenario.costs
        life = sum(grade.life.mean if grade.life else math.inf for grade in scenario.grades)
        carrying = fresh.holding_cost + 2 * costs.capacity + max(costs.unit + costs.waste, 0) / life
        order_cost = costs.order if scenario.supply.mode == "orders" else 0.0
        lot = min(math.sqrt(2 * order_cost * demand / carrying) if carrying else 1.0, demand * life or 1.0)
        wait = scenario.supply.lead_time.mean + (scenario.supply.review.mean if scenario.supply.review else 0)
        top = min(lot + 2 * demand * min(wait, life) + 2, 2 * largest_order(Stockroom(scenario)))
        return max(1, round(min(lot, top / 2))), math.ceil(top)

    def _first_price(self) -> float:
        assert self.market is not None
        quality = self.scenario.grades[0].quality
        return quality * float(self.market.cutoff(np.array(self.scenario.costs.unit / quality)))

    def _value(self, setting: Setting, to_beat: float) -> float:
        changes = dict(setting)
        room, lot = changes.pop(_ROOM, math.inf), changes.pop(_LOT, None)
        if room < 0 or (lot is not None and lot < 1):
            return -math.inf
        try:
            scenario = self.scenario.update(changes)
        except InputError:
            return -math.inf
        try:
            plan = self._widened(scenario, room, None if lot is None else int(lot))
        except AssumptionError:
            if self.best is None:
                raise
            self.skipped += 1
            return -math.inf
        fresh = room if room < math.inf else scenario.grades[0].capacity or 0
        storage = fresh + sum(grade.capacity or 0 for grade in scenario.grades[1:])
        profit = plan.profit - scenario.costs.capacity * storage
        if profit > self.profit + 1e-10 * abs(profit):
            self.best, self.profit = plan, profit
        return profit

    def _widened(self, scenario: Scenario, room: float, lot: int | None) -> Plan:
        """Solve all states if the shop's capacities allow, else ever more until the plan avoids the edge."""
        stockroom = Stockroom(scenario)
        capped = min(stockroom.capacity, min(room, stockroom.room[0]) + sum(stockroom.room[1:])) < math.inf
        whole = Limits(room, math.inf, lot)
        if capped and (
            room < math.inf
            or scenario.supply.mode != "orders"
            or (lot is None and count_states(scenario, whole) <= _ORDERS_TRIED_WHOLE)
        ):
            return self._solve(build_process(scenario, whole))
        reach = self.usual_sizes()[1] + (lot or 1) + 3
        if self.best is not None and self.best.process.limits.total < math.inf:
            reach = max(reach, int(self.best.process.limits.total))
        while True:
            plan = self._solve(build_process(scenario, Limits(room, reach, lot)))
            position = plan.process.stock.sum(axis=1) + plan.process.on_order
            at_edge = plan.probabilities()[position + (lot or 1) > reach].sum()
            if at_edge <= _RARELY or time.monotonic() > self.deadline:
                return plan
            reach += max(3, reach // 3)

    def _solve(self, process: Process) -> Plan:
        scenario, empty = process.scenario, ~process.stock.any(axis=1)

        def solve(regular: np.ndarray | float) -> Plan:
            short = scenario.demand.mean_rate * willing_share(scenario, regular) * empty
            return iterate(process, pricer, scenario.costs.shortage * short, self.discount, self.deadline)

        if self.market is None:
            shelves = [state.shelf() for state in process.numbers]
            given = price_list(scenario, shelves)
            pricer = partial(_as_given, given)
            return solve(0.0)
        pricer = partial(one_price if self.single_price else prices_by_grade, scenario, self.market)
        # Left free, an empty shelf would ask an absurd price to erase its shortages. It asks the usual one.
        regular = self._first_price()
        plan = solve(regular)
        fresh_only = (process.stock[:, 0] > 0) & ~process.stock[:, 1:].any(axis=1)
        if (weights := plan.probabilities() * fresh_only).any():
            regular = float(np.average(plan.prices[:, 0], weights=weights))
            plan = solve(regular) if scenario.costs.shortage else plan
        plan.prices[empty] = regular * np.array(
            [
                1.0 if self.single_price else grade.quality / scenario.grades[0].quality
                for grade in scenario.grades
            ]
        )
        return plan


def _as_given(prices: np.ndarray, worth: np.ndarray) -> np.ndarray:
    return prices


def overlapping_orders(scenario: Scenario) -> bool:
    return scenario.supply.lead_time.high > 0 and scenario.supply.max_outstanding != 1
