"""Value iteration within limits that are proved to lose nothing, or widened until they do not bind."""

from __future__ import annotations

import math
import time
from typing import NamedTuple

import numpy as np

from perishsim.errors import AssumptionError
from perishsim.validation.solvers.lattice_search import deadline_after
from perishsim.validation.solvers.periodic import order_limits
from perishsim.validation.solvers.periodic.age_states import Limits, day_states, opening_state
from perishsim.validation.solvers.periodic.daily_shop import DailyShop
from perishsim.validation.solvers.periodic.day_model import DayModel
from perishsim.validation.solvers.periodic.effort import CycleEffort, effort
from perishsim.validation.solvers.periodic.order_limits import UNLIMITED
from perishsim.validation.solvers.periodic.policy_chain import Pattern, Visits, explore, long_run
from perishsim.validation.solvers.periodic.value_iteration import OrderPlan, best_plan
from perishsim.validation.solvers.solution import Guarantee, Request, require

QUICK_WORK = 4e8
"""Up to this work in a sweep, the proven limits are used without trying narrower ones."""
_WIDER, _SLIGHTLY_WIDER = 1.2, 1.03
_WORTH_A_PROOF = 2.5
"""The proven limits replace narrower ones if they take no more than this many times the work."""


class Trial(NamedTuple):
    """The optimum within some limits."""

    limits: Limits
    days: list[DayModel]
    plan: OrderPlan
    patterns: list[Pattern]
    reaches_limits: bool
    """Whether the policy, in a state that matters, places the largest order that the limits allow."""


class LimitSearch:
    """Solves within wider and wider limits, until they are proved or have stopped mattering."""

    def __init__(self, shop: DailyShop, request: Request, position_cap: int | None) -> None:
        self._shop, self._cap = shop, position_cap
        self._discount = math.exp(-(request.discount_rate or 0))
        self._deadline = deadline_after(request.time_limit)
        self.history: list[dict[str, float | None]] = []
        self._confirmed = self._out_of_time = False
        if position_cap is None:
            _require_a_best_order(shop, self._discount)
            self._ceiling = order_limits.proven_limits(shop, self._discount)
        else:
            most = [
                [min(item.largest_order, position_cap) * (wait is not None) for wait in item.lead_times]
                for item in shop.items
            ]
            self._ceiling = Limits(np.array(most, dtype=np.int64).T, position_cap)

    def run(self) -> Trial:
        shop, ceiling = self._shop, self._ceiling
        proof = self._effort(ceiling)
        if self._cap is not None or proof.work <= QUICK_WORK:
            self._require_room(ceiling)
            return self._solve(ceiling)
        limits = order_limits.first_guess(shop, ceiling)
        self._require_room(order_limits.widened(shop, limits, ceiling, _WIDER))
        trial = self._solve(limits)
        while trial.plan.converged and not self._confirmed and not self._is_proved(limits):
            factor = _WIDER if trial.reaches_limits else _SLIGHTLY_WIDER
            limits, before = order_limits.widened(shop, limits, ceiling, factor), trial.plan
            needed = self._effort(limits)
            self._out_of_time = needed.fits and time.monotonic() > self._deadline
            if not needed.fits or self._out_of_time:
                break
            if proof.fits and proof.work <= _WORTH_A_PROOF * needed.work:
                limits = ceiling
            wider = self._solve(limits)
            if wider.plan.low < before.low and not wider.plan.converged:
                self.history.pop()
                self._out_of_time = True
                break
            trial, self._confirmed = wider, wider.plan.low <= before.high and not wider.reaches_limits
        return trial

    def _is_proved(self, limits: Limits) -> bool:
        ceiling = self._ceiling
        return limits.position >= ceiling.position and bool((limits.orders >= ceiling.orders).all())

    def _effort(self, limits: Limits) -> CycleEffort:
        return effort(day_states(self._shop, limits, with_opening=self._discount < 1))

    def _require_room(self, limits: Limits) -> None:
        needed, items = self._effort(limits), self._shop.items
        if not needed.fits:
            fixed_cost = any(item.order_cost for item in items) or self._shop.joint_order_cost
            family = (
                "sS" if fixed_cost else "bsp_low_ew" if any(item.life for item in items) else "base_stock"
            )
            size = f"about {needed.states:.2g}" if math.isfinite(needed.states) else "countless"
            raise AssumptionError(
                f"at this demand, life and lead time the optimum has {size} states, which is past the limit "
                f"of time or memory; the best heuristic for such a shop is --family {family}",
                "family",
            )

    def _solve(self, limits: Limits) -> Trial:
        shop, discount = self._shop, self._discount
        states = day_states(shop, limits, with_opening=discount < 1)
        needed, days = effort(states), [DayModel(each, discount) for each in states]
        start = states[0].number_of(*opening_state(shop))
        plan = best_plan(days, discount, start or 0, needed.most_sweeps, self._deadline)
        if discount < 1:
            owed = sum(
                item.unit_cost * units * discount**due
                for item in shop.items
                for due, units in enumerate(item.opening_orders)
            )
            plan = plan._replace(low=plan.low - owed, high=plan.high - owed)
        # An opening outside the limits comes inside them as it ages, so it is enough that all states agree.
        first = np.arange(states[0].starts[-1]) if start is None else np.array([start])
        reached = explore(days, first, lambda day, numbers: plan.choices[day][numbers])
        patterns = long_run(days, reached, needed.most_sweeps)
        matter = [reached] if discount < 1 else [[visits for visits, _ in each] for each in patterns]
        binds = any(any(map(self._reaches_limits, days, each)) for each in matter)
        trial = Trial(limits, days, plan, patterns, binds)
        fullest = max(int(each.most_on_shelf.sum() + each.most_still_due.sum()) for each in states)
        fullest += any(item.life is None for item in shop.items)
        self.history.append(
            {
                "largest_order": int(limits.orders.max()),
                "position": states[0].cap if states[0].cap < fullest else None,
                "states": int(needed.states),
                "lower_bound": plan.low,
                "upper_bound": plan.high,
                "reached": trial.reaches_limits,
            }
        )
        return trial

    def _reaches_limits(self, day: DayModel, visits: Visits) -> bool:
        states = day.states
        placed = states.orders[visits.orders]
        position = states.as_seen(visits.states).sum(axis=(1, 2)) + placed.sum(axis=1)
        for index, item in enumerate(self._shop.items):
            larger = np.maximum(placed[:, index] + item.case_size, item.smallest_order)
            raised = position + larger - placed[:, index]
            allowed = (larger <= self._ceiling.orders[states.day, index]) & (raised <= self._ceiling.position)
            if (allowed & ((larger > states.order_limits[index]) | (raised > states.cap))).any():
                return True
        return False

    def verdict(self, trial: Trial) -> tuple[Guarantee, str, list[str]]:
        """The guarantee, its scope, and the evidence about the limits."""
        within = _in_words(self.history[-1])
        if not trial.plan.converged:
            gap = f"within {trial.plan.high - trial.plan.low:.3g} of the best policy with {within}"
            return "heuristic", gap, ["Value iteration reached its limit of time before the bounds met."]
        if self._cap is not None:
            return "optimal", f"over all ordering policies that keep the position within {self._cap:,}", []
        if self._is_proved(trial.limits):
            proof = f"The states allow {within}. A larger order is not allowed, or provably cannot pay."
            return "optimal", "over all ordering policies", [proof]
        unsolved = "were not solved within the time limit" if self._out_of_time else "would not fit"
        if trial.reaches_limits:
            evidence = f"The policy reaches these limits. Wider ones might earn more, but {unsolved}."
        elif self._confirmed:
            evidence = (
                "These limits do not bind: the policy never reaches them, and the optimum is the same with "
                f"{_in_words(self.history[-2])}."
            )
        else:
            evidence = f"The policy never reaches these limits. Wider ones {unsolved}."
        return "best in range", f"over all ordering policies with {within}", [evidence]


def _in_words(limits: dict[str, float | None]) -> str:
    position = "" if limits["position"] is None else f" and a position up to {limits['position']:,}"
    return f"orders up to {limits['largest_order']:,}{position}"


def _require_a_best_order(shop: DailyShop, discount: float) -> None:
    for item in shop.items:
        if item.life is None:
            unsold = item.holding_cost + (1 - discount) * item.unit_cost
        else:
            nights = item.life - 1 + item.holds_all_day
            unsold = item.unit_cost + item.waste_cost + item.holding_cost * nights
        require(
            unsold > 0 or (item.life and item.largest_order < UNLIMITED),
            "costs.waste" if item.life else "grades.0.holding_cost",
            "no order is best when unsold stock costs nothing, since more is never worse",
        )
