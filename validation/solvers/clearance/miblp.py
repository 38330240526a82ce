"""Proposition 2.1: the joint problem as one mixed-integer bilinear programme, written for SCIP.

The variables and indicators are the proposition's, and equation numbers refer to the dissertation.
It departs from the print in three ways, none of which changes the problem that is meant:

* Each big M is as large as its flow can be. The printed M of 1 would forbid any flow above 1.
* Q is chosen by one binary for each size, which is the product of the printed Z5 and Z6.
* Identities that every steady state obeys are added, to tighten SCIP's relaxation.
"""

from __future__ import annotations

import math
import threading
from collections.abc import Mapping
from itertools import pairwise, product
from typing import Any

from perishsim.validation.solvers.clearance.branch_and_bound import GAP, FeasibleSet, Proof
from perishsim.validation.solvers.clearance.clearance_chain import Levels
from perishsim.validation.solvers.clearance.clearance_prices import PricedLevels

Term = Any  # PySCIPOpt's variables and expressions have no useful types.
State = tuple[int, int]


class Programme:
    """The programme over a set of policies."""

    def __init__(self, feasible: FeasibleSet) -> None:
        import pyscipopt

        self._model, self._sum = pyscipopt.Model("clearance"), pyscipopt.quicksum
        self._model.hideOutput()
        self._feasible, self._shop, self._top = feasible, feasible.shop, feasible.top_valuation
        self._most_fresh, self._most_old = feasible.most_fresh, feasible.most_old
        self._states = list(product(range(self._most_fresh + 1), range(self._most_old + 1)))
        self._share = {state: self._model.addVar(ub=1) for state in self._states}
        self._add_levels()
        self._add_sales()
        self._add_deliveries()
        self._add_balance()
        self._add_objective()

    def solve(self, seconds: float) -> Proof:
        """Run SCIP from a cold start until the gap is closed or the time is up."""
        from pyscipopt import SCIP_PARAMSETTING

        model = self._model
        # Left on, the heuristics and bound tightening can spend the whole time limit at the root.
        model.setHeuristics(SCIP_PARAMSETTING.OFF)
        model.setSeparating(SCIP_PARAMSETTING.FAST)
        model.setParams({"limits/time": seconds, "limits/gap": GAP, "propagating/obbt/freq": -1})
        for level in (*self._size_is.values(), *self._old_fits[1:-1], self._reorder_point, self._weight):
            model.chgVarBranchPriority(level, 1)
        self._optimize()
        finished = model.getStatus() in ("optimal", "gaplimit")
        bound = math.inf if model.isInfinity(model.getDualbound()) else model.getDualbound()
        return Proof(self._plan() if model.getNSols() else None, bound, finished, model.getNNodes())

    def objective_at(self, plan: PricedLevels, shares: Mapping[State, float]) -> float | None:
        """Fix a policy and its shares of time (pi). None if they break a constraint, else the objective."""
        model, (buy_fresh, buy_any) = self._model, self._feasible.shares(plan.prices)
        for level, value in zip(self._levels, plan.levels, strict=True):
            model.addCons(level == value)
        model.addCons(self._buy_fresh == buy_fresh)
        model.addCons(self._buy_old == buy_any - buy_fresh)
        for state, share in self._share.items():
            model.addCons(share == shares.get(state, 0.0))
        self._optimize()
        return float(model.getObjVal()) if model.getStatus() == "optimal" else None

    @property
    def _levels(self) -> tuple[Term, ...]:
        return self._reorder_point, self._quantity, self._room, self._weight

    def _optimize(self) -> None:
        """SCIP gets a thread of its own, so that Ctrl-C reaches Python and does not just end the solve."""
        self._model.setParam("misc/catchctrlc", False)
        done = threading.Event()

        def run() -> None:
            try:
                self._model.optimizeNogil()
            finally:
                done.set()

        threading.Thread(target=run, daemon=True).start()
        try:
            while not done.wait(0.1):
                pass
        finally:
            # A request to stop is lost if it comes before the solve has begun, so it is repeated.
            while not done.is_set():
                self._model.interruptSolve()
                done.wait(0.05)

    def _add_levels(self) -> None:
        """r, Q, S and beta, and which states they allow (2.24 to 2.26)."""
        model, shop = self._model, self._shop
        self._size_is = {size: model.addVar(vtype="B") for size in range(1, self._most_fresh + 1)}
        model.addCons(self._sum(self._size_is.values()) == 1)
        self._quantity = self._sum(size * chosen for size, chosen in self._size_is.items())
        self._reorder_point = model.addVar(vtype="I", ub=self._most_fresh - 1)
        self._weight = model.addVar(vtype="B")
        self._fresh_fits = self._staircase(self._most_fresh)
        self._old_fits = self._staircase(self._most_old)
        self._room = self._sum(self._old_fits[1:])
        model.addCons(self._sum(self._fresh_fits[1:]) == self._reorder_point + self._quantity)
        if not shop.tune_capacity:
            model.addCons(self._room == self._most_old)
        for axis, fits in enumerate((self._fresh_fits, self._old_fits)):
            for count in range(1, len(fits) - 1):
                beyond = (share for state, share in self._share.items() if state[axis] >= count)
                model.addCons(self._sum(beyond) <= fits[count])

    def _staircase(self, most: int) -> list[Term]:
        """Binaries that say whether a level is at least 0, 1, ... most + 1."""
        steps = [self._model.addVar(vtype="B") for _ in range(most)]
        for lower, higher in pairwise(steps):
            self._model.addCons(lower >= higher)
        return [1, *steps, 0]

    def _add_sales(self) -> None:
        """The shares of customers who buy (phi), and their flows from each state (2.11, 2.27, 2.31)."""
        model, customers = self._model, self._shop.customers
        self._buy_fresh, self._buy_old = model.addVar(ub=1), model.addVar(ub=1)
        model.addCons(self._buy_fresh + self._buy_old <= 1)
        delta = customers.quality[1] / customers.quality[0]
        products = []
        for buying in (self._buy_fresh, self._buy_old):
            times_share = {state: model.addVar(ub=1) for state in self._states}
            for state in self._states:
                model.addCons(times_share[state] == buying * self._share[state])
            model.addCons(self._sum(times_share.values()) == buying)
            products.append(times_share)
        self._shortage = customers.rate * (products[0][0, 0] + delta * products[1][0, 0])
        self._fresh_sales, self._old_sales = {}, {}
        for i, j in self._states:
            fresh, old = (customers.rate * each[i, j] for each in products)
            model.addCons(fresh + old <= customers.rate * self._share[i, j])
            self._fresh_sales[i, j] = (fresh if j else fresh + delta * old) if i else 0
            self._old_sales[i, j] = (old if i else fresh + old) if j else 0

    def _add_deliveries(self) -> None:
        """Orders arrive while i + beta j <= r (2.28 to 2.30, 2.38 to 2.41), a term for each open (A.8)."""
        model, shop = self._model, self._shop
        far = 2 * self._most_fresh + self._most_old + 1
        self._arrivals: dict[tuple[State, int], Term] = {}
        for i, j in self._states:
            outstanding = []
            for earlier in range(int(min(shop.max_outstanding, self._most_fresh - i))):
                below = self._reorder_point - i - j * self._weight - earlier * self._quantity
                is_open = model.addVar(vtype="B")
                model.addCons(below + 1 <= self._most_fresh * is_open)
                model.addCons(below >= -far * (earlier + 1) * (1 - is_open))
                outstanding.append(self._only_if(is_open, self._share[i, j]))
            sizes = range(1, self._most_fresh - i + 1)
            self._arrivals |= {((i, j), size): model.addVar() for size in sizes}
            arriving = self._sum(self._arrivals[(i, j), size] for size in sizes)
            if outstanding:
                model.addCons(shop.lead_time * arriving == self._sum(outstanding))
        for size, chosen in self._size_is.items():
            of_size = self._sum(flow for (_, each), flow in self._arrivals.items() if each == size)
            most_open = min(shop.max_outstanding, self._most_fresh // size)
            most_leaving = shop.customers.rate + shop.ageing_rate * self._most_fresh
            model.addCons(of_size <= min(most_open / shop.lead_time, most_leaving / size) * chosen)

    def _only_if(self, switch: Term, share: Term) -> Term:
        """The product of a binary and a share of time."""
        result = self._model.addVar(ub=1)
        self._model.addCons(result <= switch)
        self._model.addCons(result <= share)
        self._model.addCons(result >= share + switch - 1)
        return result

    def _add_balance(self) -> None:
        """Flow out of each state equals flow in (2.23), with overflow where j = S (2.33 to 2.37)."""
        shop = self._shop
        net: dict[State, list[Term]] = {state: [] for state in self._states}

        def move(source: State, target: State, flow: Term) -> None:
            if target in net:
                net[source].append(-flow)
                net[target].append(flow)

        overflows = []
        for (i, j), share in self._share.items():
            full = self._only_if(1 - self._old_fits[j + 1], share) if j < self._most_old else share
            overflows.append(shop.ageing_rate * i * full)
            move((i, j), (i - 1, j), self._fresh_sales[i, j] + overflows[-1])
            move((i, j), (i - 1, j + 1), shop.ageing_rate * i * (share - full))
            move((i, j), (i, j - 1), self._old_sales[i, j] + shop.expiry_rate * j * share)
        for ((i, j), size), flow in self._arrivals.items():
            move((i, j), (i + size, j), flow)
        for flows in net.values():
            self._model.addCons(self._sum(flows) == 0)
        self._model.addCons(self._sum(self._share.values()) == 1)
        self._overflow = self._sum(overflows)

    def _revenue(self) -> Term:
        """Equations 2.12 to 2.15, written in terms of sales, where they are concave and so easy to bound.

        Selling to a share x of customers during a share t of the time earns in proportion to
        x t - (x t)^2 / t. With both grades on offer there is such a term for all sales, worth the old
        quality, and one for the fresh sales, worth the difference in quality.
        """
        model, customers = self._model, self._shop.customers
        fresh, old = customers.quality
        both = [(i, j) for i, j in self._states if i and j]
        parts = (
            (fresh, [(i, j) for i, j in self._states if i and not j], [self._fresh_sales]),
            (old, [(i, j) for i, j in self._states if j and not i], [self._old_sales]),
            (old, both, [self._fresh_sales, self._old_sales]),
            (fresh - old, both, [self._fresh_sales]),
        )
        earnings = []
        for worth, states, kinds in parts:
            time, sold, squared = model.addVar(ub=1), model.addVar(ub=1), model.addVar(ub=1)
            model.addCons(time == self._sum(self._share[state] for state in states))
            model.addCons(customers.rate * sold == self._sum(kind[s] for kind in kinds for s in states))
            model.addCons(sold * sold <= squared * time)
            earnings.append(worth * (sold - squared))
        return customers.rate * self._top * self._sum(earnings)

    def _add_objective(self) -> None:
        """Equation 2.22, and any cost of shortage."""
        shop = self._shop
        per_old_unit = shop.holding_cost[1] + shop.costs.waste * shop.expiry_rate
        keeping = (
            (shop.holding_cost[0] * i + per_old_unit * j) * share for (i, j), share in self._share.items()
        )
        buying = (
            (shop.costs.order + shop.costs.unit * size) * flow for (_, size), flow in self._arrivals.items()
        )
        space = shop.costs.capacity * (self._reorder_point + self._quantity + self._room)
        losses = shop.overflow_cost * self._overflow + shop.costs.shortage * self._shortage
        cost = self._sum(keeping) + self._sum(buying) + losses + space
        self._model.setObjective(self._revenue() - cost, "maximize")

    def _plan(self) -> PricedLevels:
        value = self._model.getVal
        reorder_point, quantity, room, weight = (round(value(each)) for each in self._levels)
        prices = self._feasible.prices(value(self._buy_fresh), value(self._buy_fresh) + value(self._buy_old))
        return PricedLevels(
            self._model.getObjVal(), Levels(reorder_point, quantity, room, float(weight)), prices
        )
