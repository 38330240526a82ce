"""A shelf's rough scales, from which a search starts: a price, and stock to cover demand at that price."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from perishsim.policies.views import Numbers
from perishsim.policies.weekdays import WEEKDAYS, ByWeekday
from perishsim.sim.inputs.distributions import Distribution
from perishsim.sim.model.demand_section import Demand
from perishsim.sim.model.scenario import Scenario

# Prices are looked for among those that at least this share of customers would pay.
_FEWEST_BUYERS = 1e-4


def asking_prices(valuation: Distribution) -> Numbers:
    """Prices for a unit of quality 1, rising from what nearly all would pay to what nearly none would."""
    if valuation.atoms is not None:
        prices = np.unique(valuation.atoms[0])
    else:
        shares = np.append(np.linspace(0.999, 0.01, 100), np.geomspace(0.01, _FEWEST_BUYERS, 10))
        prices = np.unique(valuation.frozen().isf(shares))
    return np.asarray(prices.clip(0), dtype=np.float64)


class UsualLevels(NamedTuple):
    """The numbers of the usual ordering rules."""

    lot: int
    reorder_point: int
    level: int
    standing_order: int


class Thumb:
    """The rules of thumb for one shelf of a shop."""

    def __init__(self, shelf: Scenario, shop: Scenario | None = None) -> None:
        self.shelf = shelf
        # Customers who choose among the products are taken to spread evenly over them.
        visitors = [(demand, 1.0) for demand in shelf.classes]
        visitors += (
            [(demand, 1 / len(shop.products)) for demand in shop.classes] if shop and shop.products else []
        )
        visitors.sort(key=lambda visitor: -visitor[0].mean_rate * visitor[1])
        self.classes = [demand for demand, _ in visitors]
        self.valuations = [each for demand in self.classes if (each := demand.willingness_to_pay) is not None]
        self.qualities = np.array([grade.qualities[0] for grade in shelf.grades])
        self.life = sum(grade.life.mean if grade.life else math.inf for grade in shelf.grades)

        asked = 0.0
        if self.valuations and shelf.policy.pricing is not None:
            prices = asking_prices(self.valuations[0])
            margins = prices * self.qualities[0] - shelf.costs.unit
            asked = prices[np.argmax(self.valuations[0].at_least(prices) * margins)]
        self.price = float(asked * self.qualities[0])
        """What a monopolist would ask of the largest class of customers."""
        sales = [self._sales_to(demand, asked) * share for demand, share in visitors]
        self.sales = sum(sales)
        self._week = np.zeros(7) + sum(
            each * _weekly_shape(demand, shelf) for each, demand in zip(sales, self.classes, strict=True)
        )

        supply = shelf.supply
        review = (
            7 / len(supply.order_days) if supply.order_days else supply.review.mean if supply.review else 0.0
        )
        lead_time = sum(time.mean for time in supply.lead_times) / len(supply.lead_times)
        self.levels = self._levels(self.sales, lead_time, review, self.sales * (lead_time + review))

    @property
    def prices(self) -> list[float]:
        return [float(self.price * quality / self.qualities[0]) for quality in self.qualities]

    @property
    def top_price(self) -> float:
        """Just above what anyone would pay, so that not selling a grade is a choice too."""
        quality = max(max(grade.qualities) for grade in self.shelf.grades)
        return float(f"{1.01 * max(asking_prices(each)[-1] for each in self.valuations) * quality:.4g}")

    @property
    def varies_by_weekday(self) -> bool:
        """Whether a good policy needs other numbers on other days."""
        supply = self.shelf.supply
        daily = supply.order_days or (supply.review and supply.review.is_constant and supply.review.mean == 1)
        return bool(daily) and self.shelf.time_unit == "day" and len({*self._by_day().values()}) > 1

    def by_weekday(self, pick: Callable[[UsualLevels], int]) -> dict[str, int]:
        """One of the levels as a weekday table."""
        return {WEEKDAYS[day]: pick(levels) for day, levels in self._by_day().items()}

    def _by_day(self) -> dict[int, UsualLevels]:
        """Each order covers demand until the next one arrives."""
        days, lead_time = self.shelf.review_weekdays, self.shelf.supply.lead_time
        times = lead_time.by_day() if isinstance(lead_time, ByWeekday) else dict.fromkeys(days, lead_time)
        found = {}
        for day, later in zip(days, [*days[1:], days[0] + 7], strict=True):
            arrives, next_arrives = day + times[day].mean, later + times[later % 7].mean
            served = max(self._sales_between(arrives, next_arrives), 0) / (later - day)
            found[day] = self._levels(
                served, times[day].mean, later - day, self._sales_between(day, next_arrives)
            )
        return found

    def _sales_between(self, start: float, end: float) -> float:
        def until(time: float) -> float:
            weeks, days = divmod(math.ceil(time), 7)
            return float(weeks * np.sum(self._week) + np.cumsum([0, *self._week])[days])

        return until(end) - until(start)

    def _sales_to(self, demand: Demand, asked: float) -> float:
        valuation = demand.willingness_to_pay
        buyers = 1.0 if valuation is None or self.shelf.policy.pricing is None else valuation.at_least(asked)
        return demand.mean_rate / self.shelf.share_counted(demand) * max(demand.size.mean, 0) * float(buyers)

    def _levels(self, sales: float, lead_time: float, review: float, exposed: float) -> UsualLevels:
        shelf, supply, costs = self.shelf, self.shelf.supply, self.shelf.costs
        keeping = shelf.grades[0].holding_cost + max(costs.unit + costs.waste, 0) / self.life
        economic = math.sqrt(2 * costs.order * sales / keeping) if keeping else 0.0
        lot = max(min(economic, sales * self.life / 2), sales * review)
        if supply.max_outstanding:
            lot = max(lot, sales * lead_time / supply.max_outstanding)
        cover = exposed + math.sqrt(exposed) / 2 + 2 * (supply.mode == "production")
        room = min(each for each in (supply.capacity, shelf.grades[0].capacity, math.inf) if each is not None)
        lot = max(1, round(min(lot, room)))
        reorder_point = round(max(0, min(cover - sales * review / 2, room - lot)))
        return UsualLevels(
            lot, reorder_point, max(1, round(min(cover, room))), round(min(sales * review, room))
        )


def thumbs(shop: Scenario) -> dict[str, Thumb]:
    """For each shelf, by what its paths start with."""
    return {prefix: Thumb(shelf, shop) for prefix, shelf in shop.shelves_by_path().items()}


def _weekly_shape(demand: Demand, shelf: Scenario) -> Numbers:
    """Each weekday's demand over the mean, from Monday."""
    pattern = demand.per_period or demand.profile or ()
    means = np.array([each.mean if isinstance(each, Distribution) else each for each in pattern])
    if len(means) != 7 or not means.any():
        return np.ones(7)
    return np.asarray(
        np.roll(means, 0 if isinstance(pattern, ByWeekday) else shelf.first_weekday) / means.mean()
    )
