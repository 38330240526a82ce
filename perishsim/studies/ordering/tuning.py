"""Plans for an item, and the choice among them by how they fared in the simulator over the year before."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from perishsim.data.forecasting.assortment_forecast import AssortmentForecast, forecast_assortment
from perishsim.data.forecasting.trading_calendar import YEAR
from perishsim.data.reading.sales_table import Floats, Ints
from perishsim.sim.runs import progress
from perishsim.sim.runs.workers import Workers
from perishsim.studies.ordering.assortment import LEAST_HISTORY, Assortment
from perishsim.studies.ordering.deliveries import deliveries_of
from perishsim.studies.ordering.replay import PlansToReplay, plan_of, replay

SAFETIES = (0.0, -0.4, 0.4, -0.8, 0.8, -1.2, -1.6)
"""Tried for goods that outlive a day. Among equals the first is chosen."""
_RETUNE_DAYS = 28
_ITEMS_AT_ONCE = 200


class OrderPlanner:
    """The forecasts of an assortment, and what is needed to turn any forecast into an item's plan."""

    def __init__(self, assortment: Assortment, workers: Workers, beyond: int = 0) -> None:
        self.assortment, self.workers = assortment, workers
        sales, sold_out = assortment.sales, assortment.sold_out
        self.forecast: AssortmentForecast = forecast_assortment(
            sales,
            np.zeros(sales.shape, dtype=bool) if sold_out is None else sold_out,
            assortment.calendar,
            max(item.days_in_view for item in assortment.items),
            beyond,
        )

    def batches(self, label: str) -> Iterator[range]:
        """The items' numbers, few enough at a time that their plans fit in memory."""
        count = len(self.assortment.items)
        with progress.task(label, count) as advance:
            for start in range(0, count, _ITEMS_AT_ONCE):
                yield (batch := range(start, min(start + _ITEMS_AT_ONCE, count)))
                advance(len(batch))

    def plan(
        self, number: int, means: Floats, variances: Floats | None = None, safety: float = 0.0
    ) -> Floats:
        """Days expected to be closed have no demand, and nothing is ordered on too little history."""
        item, mornings = self.assortment.items[number], len(means)
        deliveries, days = deliveries_of(item, self.assortment.calendar), item.days_in_view
        is_open = deliveries.open_ahead[:mornings, :days]
        cover = deliveries.cover[:mornings] * (self.assortment.history(number) >= LEAST_HISTORY)
        return plan_of(
            cover,
            means[:, :days] * is_open,
            0.0 if variances is None else variances[:, :days] * is_open,
            safety,
        )

    def advice(self, number: int) -> list[Floats]:
        """A plan for each safety worth trying. With a life of one day, the newsvendor needs no tuning."""
        means, variances = (
            self.forecast.means[number].astype(float),
            self.forecast.variances[number].astype(float),
        )
        safeties = SAFETIES if self.assortment.items[number].life > 1 else SAFETIES[:1]
        return [self.plan(number, means, variances, safety) for safety in safeties]

    def choices(
        self, numbers: Sequence[int], plans: Sequence[Sequence[Floats]], mornings: Sequence[Ints]
    ) -> list[Ints]:
        """For each item and each of its mornings, which of its plans had lost least at the last tuning.

        Tunings fall every four weeks from the file's first day, so `order` and `backtest` choose alike.
        """
        chosen = [np.zeros(len(each), dtype=np.int64) for each in mornings]
        tunings = [each // _RETUNE_DAYS * _RETUNE_DAYS for each in mornings]
        trials = {}
        for place, (number, ends) in enumerate(zip(numbers, tunings, strict=True)):
            if len(plans[place]) > 1 and ends.max() > _RETUNE_DAYS:
                marks = np.unique([ends, _start_of_year(ends)])
                demand = self.forecast.demand[number, : ends.max()]
                trials[place] = PlansToReplay(self.assortment.items[number], demand, plans[place], marks)
        for (place, trial), outcome in zip(
            trials.items(), replay(list(trials.values()), self.workers), strict=True
        ):
            # Unlike profit, these losses do not depend on which side of a mark a delivery falls.
            losses = trial.item.margin * outcome.short + trial.item.overage * outcome.wasted
            so_far, ends = np.cumsum(np.pad(losses, ((0, 0), (1, 0))), axis=1), tunings[place]
            first, last = np.searchsorted(trial.marks, [_start_of_year(ends), ends])
            chosen[place] = (so_far[:, last] - so_far[:, first]).round(6).argmin(axis=0)
        return chosen


def _start_of_year(ends: Ints) -> Ints:
    """The file's first weeks are left out, as forecasts then have little to go on."""
    return np.minimum(np.maximum(ends - YEAR, _RETUNE_DAYS), ends)
