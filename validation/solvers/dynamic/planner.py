"""The best plan for a shop: which states to consider, and the choices that lie outside the process."""

from __future__ import annotations

import math
import time
from functools import partial

import numpy as np

from perishsim.errors import AssumptionError, InputError
from perishsim.sim.model.base_scenario import Tunable
from perishsim.sim.model.shop_facts import regular_price
from perishsim.validation.solvers.dynamic.decision_process import (
    DecisionProcess,
    SupplyChoices,
    build_process,
    count_states,
    largest_order,
)
from perishsim.validation.solvers.dynamic.direct_search import Setting, search
from perishsim.validation.solvers.dynamic.dynamic_assumptions import check_process
from perishsim.validation.solvers.dynamic.policy_iteration import SolvedProcess, StatePricing, iterate
from perishsim.validation.solvers.dynamic.state_prices import market_of, one_price, prices_by_grade, qualities
from perishsim.validation.solvers.lattice_search import deadline_after
from perishsim.validation.solvers.markov.sales_rates import price_list
from perishsim.validation.solvers.markov.stockroom import Stockroom
from perishsim.validation.solvers.plain_shop import PlainShop
from perishsim.validation.solvers.purchase_chances import willing_share
from perishsim.validation.solvers.sham_prices import last_unit_price
from perishsim.validation.solvers.solution import Request

_ROOM, _LOT = "room for fresh stock", "lot size"
_RARELY = 1e-9
_TRIED_WHOLE = 20_000


class Planner:
    """Solves one process after another and keeps the best plan.

    For a `heuristic`, it tunes no stream or later capacity, and never insists on all of a roomy shelf.
    """

    def __init__(
        self,
        scenario: PlainShop,
        request: Request,
        *,
        single_price: bool = False,
        heuristic: bool = False,
    ) -> None:
        check_process(scenario, request, single_price=single_price)
        self.scenario, self.single_price = scenario, single_price
        self.discount, self.deadline = request.discount_rate or 0.0, deadline_after(request.time_limit)
        self.market = market_of(scenario)
        self.best: SolvedProcess | None = None
        self.profit = -math.inf
        """Of the best plan, after the cost of capacity."""
        self.swept = ""
        self.skipped = 0
        """Settings passed over because their process was too large."""
        self._heuristic = heuristic
        self._least_regular_price = 0.0

    def run(self, least_regular_price: float = 0.0) -> SolvedProcess:
        """Search what is chosen once: a stream's rate, priced room, and the size of overlapping orders."""
        scenario, supply = self.scenario, self.scenario.supply
        knobs = [
            each for each in scenario.tunables() if not (self._heuristic or each.path.startswith("policy"))
        ]
        if scenario.costs.shortage:
            self._least_regular_price = max(least_regular_price, regular_price(scenario))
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

    def _widened(self, scenario: PlainShop, room: float, lot: int | None) -> SolvedProcess:
        """Solve all states if the shop's capacities allow, else ever more until the plan avoids the edge."""
        stockroom = Stockroom(scenario)
        capped = min(stockroom.capacity, min(room, stockroom.room[0]) + sum(stockroom.room[1:])) < math.inf
        whole = SupplyChoices(room, math.inf, lot)
        mode = scenario.supply.mode
        must_be_whole = room < math.inf or mode == "stream" or (mode == "production" and not self._heuristic)
        if capped and (must_be_whole or (lot is None and count_states(scenario, whole) <= _TRIED_WHOLE)):
            return self._solve(build_process(scenario, whole))
        reach = self.usual_sizes()[1] + (lot or 1) + 3
        if self.best is not None and self.best.process.limits.total < math.inf:
            reach = max(reach, int(self.best.process.limits.total))
        while True:
            plan = self._solve(build_process(scenario, SupplyChoices(room, reach, lot)))
            position = plan.process.stock.sum(axis=1) + plan.process.on_order
            at_edge = plan.probabilities()[position + (lot or 1) > reach].sum()
            if at_edge <= _RARELY or time.monotonic() > self.deadline:
                return plan
            reach += max(3, reach // 3)

    def _solve(self, process: DecisionProcess) -> SolvedProcess:
        scenario, empty = process.scenario, ~process.stock.any(axis=1)

        def solve(pricer: StatePricing, regular_price: float) -> SolvedProcess:
            short = scenario.demand.mean_rate * willing_share(scenario, regular_price) * empty
            return iterate(process, pricer, scenario.costs.shortage * short, self.discount, self.deadline)

        if self.market is None:
            given = price_list(scenario, [state.shelf() for state in process.numbers])
            return solve(lambda _: given, 0.0)
        pricer = partial(one_price if self.single_price else prices_by_grade, scenario, self.market)
        plan = solve(pricer, self._first_price())
        buying = plan.probabilities() * willing_share(scenario, plan.prices[:, 0])
        regular = last_unit_price(plan.prices, process.stock, buying) or self._first_price()
        if scenario.costs.shortage:
            regular = max(regular, self._least_regular_price)
            plan = solve(pricer, regular)
        quality = qualities(scenario)
        plan.prices[empty] = regular if self.single_price else regular * (quality / quality[0])
        return plan


def overlapping_orders(scenario: PlainShop) -> bool:
    return scenario.supply.lead_time.high > 0 and scenario.supply.max_outstanding != 1
