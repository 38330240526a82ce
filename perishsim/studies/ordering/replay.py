"""Recorded days played through the simulator, with orders made from forecasts that were prepared beforehand.

The `forecast` policy learns from its own shelf. Here the forecasts come from the sales file, since that is
what `order` will read, and the policy's rule turns them and the simulated stock into orders.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from pydantic import PrivateAttr

from perishsim.data.reading.sales_table import Floats, Ints
from perishsim.policies.base import Ordering
from perishsim.policies.forecast.order_quantity import Terms, order_for_shelf
from perishsim.policies.views import Numbers, Shelf
from perishsim.sim.model.demand_section import Demand
from perishsim.sim.model.scenario import Scenario
from perishsim.sim.runs.workers import Job, Workers
from perishsim.studies.ordering.item_terms import StockedItem

_TERMS = len(Terms._fields)
COVER, SAFETY, MEANS = range(3)
"""The columns of a plan, which has a row for each morning. The variances follow the means."""


def plan_of(cover: Ints, means: Floats, variances: Floats | float = 0.0, safety: float = 0.0) -> Floats:
    """`means` and `variances` go by morning and days ahead. Variance 0 tops the shelf up to the mean."""
    return np.column_stack(
        [cover, np.full(len(cover), safety), means, np.broadcast_to(variances, means.shape)]
    )


class PlannedForecast(Ordering):
    """The rule of the `forecast` policy, fed from a plan."""

    method = "order"  # as on a kind of policy, which keeps this class out of the names that a file may use
    type = "planned_forecast"
    needs_review = sees_expiry = True
    _numbers: Numbers = PrivateAttr()

    @classmethod
    def of(cls, item: StockedItem, plan: Floats) -> PlannedForecast:
        policy = cls()
        policy._numbers = np.concatenate([item.terms(), [item.days_in_view], plan.ravel()])
        return policy

    @property
    def notes_size(self) -> int:
        return 2 * int(self._numbers[_TERMS])

    def parameters(self) -> Numbers:
        return self._numbers

    @staticmethod
    def rule(p: Numbers, shelf: Shelf) -> float:
        days = int(p[_TERMS])
        row = _TERMS + 1 + int(shelf.now) * (MEANS + 2 * days)
        if row >= len(p) or p[row + COVER] == 0:
            return 0.0
        terms = Terms(
            p[0], p[1], p[2], int(p[3]), int(p[4]), int(p[row + COVER]), int(p[6]), int(p[7]), p[row + SAFETY]
        )
        means, variances = p[row + MEANS : row + MEANS + days], p[row + MEANS + days : row + MEANS + 2 * days]
        return order_for_shelf(terms, means, variances, shelf, shelf.notes)


class PlansToReplay(NamedTuple):
    """Several plans for one item, each to meet the same demand from an empty shelf."""

    item: StockedItem
    demand: Floats
    plans: Sequence[Floats]
    marks: Ints
    """The mornings between which totals are wanted."""


class ReplayedUnits(NamedTuple):
    """Units by plan, and by stretch between the marks."""

    delivered: Floats
    sold: Floats
    wasted: Floats
    short: Floats

    def profit(self, item: StockedItem) -> Floats:
        return item.price * self.sold - item.unit_cost * self.delivered + item.salvage * self.wasted


def replay(trials: Sequence[PlansToReplay], workers: Workers) -> list[ReplayedUnits]:
    jobs = [_job(trial) for trial in trials]
    outcomes = []
    for trial, job, totals in zip(trials, jobs, workers.run(jobs) if jobs else [], strict=True):
        by_stretch = np.diff(totals.reshape(len(trial.plans), len(trial.marks), -1), axis=1)
        columns = map(list(job.simulator.columns).index, ("supplied", "sales.0", "expired", "shortage"))
        outcomes.append(ReplayedUnits(*(by_stretch[:, :, column] for column in columns)))
    return outcomes


def _job(trial: PlansToReplay) -> Job:
    """Setting up costs more than running, so the plans share a run, with pauses to clear the shelf."""
    item, days = trial.item, len(trial.demand)
    life = min(item.life, days + item.days_in_view)
    pause = item.lead_time + life
    demand = np.tile(
        np.append(np.floor(np.nan_to_num(trial.demand) + 0.5), np.zeros(pause)), len(trial.plans)
    )
    plans = np.zeros((len(trial.plans), days + pause, trial.plans[0].shape[1]))
    for place, plan in enumerate(trial.plans):
        plans[place, :days] = plan[:days]
    tables = {
        # Checking each of these counts again would take longer than simulating them.
        "demand": Demand(replay=(0,)).model_copy(update={"replay": tuple(demand.astype(int).tolist())}),
        "grades": [{"life": life}],
        "supply": {"review": 1, "lead_time": item.lead_time},
        "policy": {"ordering": PlannedForecast.of(item, plans)},
    }
    marks = (days + pause) * np.arange(len(trial.plans))[:, None] + trial.marks
    return Job(Scenario.model_validate(tables).simulator(), 1, range(1), marks.ravel().astype(float).tolist())
