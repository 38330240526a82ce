"""A scenario as both engines read it: a clock, random sources and a few plain facts."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from perishsim.errors import InputError
from perishsim.policies.base import trait
from perishsim.sim.clock import SHORTEST_TIME, after, ticks_per_unit
from perishsim.sim.inputs.distributions import Distribution
from perishsim.sim.inputs.streams import Control, Source, Stream
from perishsim.sim.model.scenario import Scenario
from perishsim.sim.shop.arrivals import customer_gaps, with_passers_by

# Positions in `Setup.sources`. A life and a pick for each grade follow, then the charities.
CUSTOMERS, VALUATIONS, SIZES, LEAD_TIMES, REVIEWS, SUPPLY, LIVES = range(7)

UNLIMITED = 2**40


class Setup:
    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        supply, grades, policy = scenario.supply, scenario.grades, scenario.policy
        _check_time_scale(scenario)
        times = [scenario.demand.gaps, supply.gaps, supply.lead_time, supply.review]
        times += [*(grade.life for grade in grades), *(charity.gaps for charity in scenario.donations)]
        self.ticks = ticks_per_unit(filter(None, times))
        fixed_review = supply.review is not None and supply.review.is_constant
        self.period = (
            max(1, after(0, supply.review.mean, self.ticks)) if supply.review and fixed_review else self.ticks
        )
        self.capacity = _limit(supply.capacity)
        self.grade_capacities = [_limit(grade.capacity) for grade in grades]
        self.max_outstanding = _limit(supply.max_outstanding)
        self.qualities = [grade.quality for grade in grades]
        self.continuous = policy.ordering is not None and supply.review is None
        self.periodic = policy.ordering is not None and supply.review is not None
        self.counted = scenario.costs.holding_basis == "period_end"
        # A policy that may depend on the date must hear of each new period, even if nothing else changes.
        self.calendar = self.continuous and not trait(policy.ordering, "stock_only")
        self.in_order = all(grade.life is None or grade.life.is_constant for grade in grades)
        """Whether units expire in the order they arrive."""
        fresh_first = trait(policy.issuing, "fresh_first")
        self.preference = sorted(
            range(len(grades)), key=lambda g: (-grades[g].quality, g if fresh_first else -g)
        )
        """Of two offers with equal surplus, the grade earlier in this list sells."""
        self.sources = list(self._sources())
        buying = self.sources[VALUATIONS].controls
        self.buying_level = -math.inf if not buying or buying[0].level is None else buying[0].level
        self.poisson_rates = dict(self._poisson_rates(buying[0].mean if buying else 1.0))

    def _poisson_rates(self, buying_share: float) -> Iterator[tuple[str, float]]:
        """Poisson arrivals see time averages: the stock they meet is their rate times the stock's integral.

        The excess is a control that weighs each chance arrival by how full the shelf was, as profit does.
        """
        demand, supply = self.scenario.demand, self.scenario.supply
        if demand.gaps and demand.gaps.is_exponential and not demand.profile:
            yield "met_by_buyers", demand.mean_rate * buying_share
        if supply.mode == "stream" and supply.gaps and supply.gaps.is_exponential:
            yield "met_by_supply", supply.mean_rate

    def _sources(self) -> Iterator[Source]:
        scenario = self.scenario
        demand, supply = scenario.demand, scenario.supply
        customers = customer_gaps(demand, self.ticks, _by_mean(demand.gaps))
        valuations = Source.of("valuations", demand.willingness_to_pay, self._buying_controls())
        if (price := demand.buyers_at) is not None:
            customers = with_passers_by(customers, valuations, lambda v: v * self.qualities[0] - price >= 0)
        yield from (customers, valuations)
        counted = _by_mean(demand.size) if demand.size.is_whole and demand.size.low >= 0 else ()
        yield Source.of("sizes", demand.size, counted, counts=True)
        yield Source.of("lead times", supply.lead_time, _by_mean(supply.lead_time))
        yield Source.of("reviews", supply.review)
        yield Source.of("supply", supply.gaps, _by_mean(supply.gaps))
        for index, grade in enumerate(scenario.grades):
            yield Source.of(f"life {index}", grade.life)
        for index in range(len(scenario.grades)):
            if trait(scenario.policy.issuing, "uses_chance"):
                yield Source.of(f"pick {index}", Distribution({"dist": "uniform", "low": 0, "high": 1}))
            else:
                yield Source(f"pick {index}", constant=math.nan)
        for index, charity in enumerate(scenario.donations):
            yield Source.of(f"charity {index}", charity.gaps)

    def _buying_controls(self) -> tuple[Control, ...]:
        """Whether a customer would pay the first and the last listed price."""
        valuation, pricing = self.scenario.demand.willingness_to_pay, self.scenario.policy.pricing
        if valuation is None or pricing is None or not math.isfinite(valuation.mean):
            return ()
        prices = getattr(pricing, "prices", None)
        if isinstance(prices, tuple) and prices and isinstance(prices[0], float):
            levels = [prices[0] / self.qualities[0], prices[-1] / self.qualities[-1]]
        else:
            levels = [valuation.mean]
        controls: list[Control] = []
        for level, chance in zip(levels, valuation.at_least(levels), strict=True):
            # A control that hardly varies, alone or beside another, is too far from normal to use.
            if np.abs(chance - np.array([0, 1, *(each.mean for each in controls)])).min() > 0.02:
                controls.append(Control(float(chance), level))
        return tuple(controls)

    def streams(self, seed: int, replication: int) -> list[Stream]:
        return [Stream(source, seed, replication) for source in self.sources]


def _check_time_scale(scenario: Scenario) -> None:
    for path, _, law, kind in scenario.random_inputs():
        if kind in ("gap", "duration") and law.mean < SHORTEST_TIME:
            key = path if scenario.get(path) is not None else path.replace(".gap", ".rate")
            raise InputError(f"mean times below the limit of {SHORTEST_TIME:g} need a smaller time_unit", key)


def _limit(limit: int | None) -> int:
    return UNLIMITED if limit is None else limit


def _by_mean(law: Distribution | None) -> tuple[Control, ...]:
    # The sums of a very skewed input are far from normal, which the regression's interval assumes.
    return (Control(law.mean),) if law is not None and law.variance <= 4 * law.mean**2 else ()
