"""The exact steady state of a daily shop under its own ordering policies."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import cast

import numpy as np

from perishsim.errors import AssumptionError
from perishsim.policies import RQ, SS, BaseStock
from perishsim.policies.count_vectors import Counts, Places
from perishsim.sim.model.scenario import Scenario
from perishsim.sim.model.support import unknown_key
from perishsim.sim.runs import progress
from perishsim.validation.solvers import classic
from perishsim.validation.solvers.classic.lost_sales import TooLargeError
from perishsim.validation.solvers.periodic.age_states import (
    DayStates,
    Limits,
    as_seen,
    day_states,
    opening_state,
)
from perishsim.validation.solvers.periodic.day_model import DayModel
from perishsim.validation.solvers.periodic.effort import effort
from perishsim.validation.solvers.periodic.long_run_metrics import long_run_solution
from perishsim.validation.solvers.periodic.periodic_assumptions import daily_shop
from perishsim.validation.solvers.periodic.policy_answers import PolicyAnswers, policy_cycle
from perishsim.validation.solvers.periodic.policy_chain import explore, long_run
from perishsim.validation.solvers.plain_shop import PlainShop
from perishsim.validation.solvers.solution import Solution

MOST_WORK = 5e8
"""In one sweep. Far less than an optimum may take, since the simulator can value a policy in seconds."""
_EXACT_FITS = 6


class _OutgrownError(Exception):
    """The policy has placed an order that needs wider limits."""

    def __init__(self, limits: Limits) -> None:
        self.limits = limits


def solve(scenario: Scenario) -> Solution:
    """The long-run metrics. Raises AssumptionError if the shop or its policy is not covered."""
    textbook = unknown_key(scenario, classic.SOLVER.understands) is None
    if textbook and type(scenario.policy.ordering) in (RQ, SS, BaseStock):
        # That chain lists only the states that it reaches, so it also suits long lives.
        try:
            return classic.solve(cast(PlainShop, scenario))
        except AssumptionError as refusal:
            sweeps_may_do = isinstance(refusal, TooLargeError) or refusal.key == "policy.issuing"
            if type(scenario.policy.ordering) is RQ or not sweeps_may_do:
                raise
    return solve_by_sweeps(scenario)


def solve_by_sweeps(scenario: Scenario, most_work: float = MOST_WORK) -> Solution:
    """Follow the policy from the opening stock, within limits that grow until it keeps to them."""
    shop = daily_shop(scenario, policy_cycle(scenario))
    answers, opening = PolicyAnswers(scenario, shop), opening_state(shop)
    empty = np.zeros_like(as_seen(*opening))[None]
    orders = np.concatenate([answers.orders(day, empty) for day in range(shop.cycle)])
    limits, attempt = Limits(orders, int(orders.sum(axis=1).max())), 0
    while True:
        states, attempt = day_states(shop, limits, with_opening=True), attempt + 1
        needed = effort(states)
        if not needed.fits or needed.work > most_work:
            raise TooLargeError
        days = [DayModel(each) for each in states]
        decide = partial(_decide, answers, states, limits, 1.0 if attempt < _EXACT_FITS else 1.2)
        try:
            with progress.task("Following the policy"):
                reached = explore(days, np.array([states[0].number_of(*opening)]), decide)
        except _OutgrownError as outgrown:
            limits = outgrown.limits
        else:
            return long_run_solution(scenario, days, long_run(days, reached, needed.most_sweeps))


def _decide(
    answers: PolicyAnswers, days: Sequence[DayStates], limits: Limits, margin: float, day: int, states: Places
) -> Counts:
    today = days[day]
    seen = today.as_seen(states)
    orders = answers.orders(day, seen)
    largest, position = orders.max(axis=0), int((seen.sum(axis=(1, 2)) + orders.sum(axis=1)).max())
    if position > today.cap or (largest > today.order_limits).any():
        wider = limits.orders.copy()
        wider[day] = np.maximum(wider[day], largest)
        raise _OutgrownError(Limits(wider, max(today.cap, round(margin * position) * (position > today.cap))))
    numbers = np.zeros(today.order_limits + 1, dtype=np.int32)
    numbers[tuple(today.orders.T)] = np.arange(len(today.orders))
    return np.asarray(numbers[tuple(orders.T)])
