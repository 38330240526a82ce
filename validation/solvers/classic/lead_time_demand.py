"""The demand that an order has to cover, when shortages are backordered.

While orders do not cross, net stock is the position after some earlier review less the demand since.
That review is the last whose order, real or empty, has arrived: it is between L and L + R ago, for a
lead time L and review period R. The demand since is independent of the position.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from perishsim.policies.views import Numbers
from perishsim.sim.inputs.distributions import Distribution
from perishsim.validation.solvers.classic import demand_chances
from perishsim.validation.solvers.plain_shop import PlainShop
from perishsim.validation.solvers.solution import require

_INSTANT = 1e-11
_MOST_INSTANTS = 2_000


@dataclass(frozen=True)
class Exposure:
    """The distributions of demand since that review, as seen from different moments."""

    any_time: Numbers
    period_end: Numbers
    before_burst: Numbers
    burst: Numbers
    """Units asked for at one instant: a basket, or a period's demand."""
    bursts: float
    between_reviews: Numbers
    reviews: float
    customers: float

    @property
    def demand_rate(self) -> float:
        """Units per time unit, like `bursts`, `reviews` and `customers`."""
        return self.bursts * demand_chances.mean(self.burst)


def exposure(scenario: PlainShop) -> Exposure:
    found = _per_period(scenario) if scenario.demand.per_period else _poisson(scenario)
    require(found.demand_rate > 0, "demand", "the classic models need some demand")
    return found


def _per_period(scenario: PlainShop) -> Exposure:
    assert scenario.demand.per_period
    assert scenario.supply.review
    lead_time, period = scenario.supply.lead_time, round(scenario.supply.review.mean)
    require(lead_time.high + period < _MOST_INSTANTS, "supply", "the classic models need a shorter lead time")
    customers = demand_chances.whole_chances(scenario.demand.per_period[0])
    burst = demand_chances.compound(customers, demand_chances.basket(scenario))
    # At whole time t after a review, t periods' demand has come; a moment later, one more has.
    times = np.arange(math.ceil(lead_time.high) + period + 1, dtype=float)

    def overlap(lead: float) -> Numbers:
        shares: Numbers = np.diff(np.clip(np.append(times, len(times)), lead, lead + period)) / period
        return shares

    return Exposure(
        any_time=demand_chances.compound(np.append(0.0, _expected(overlap, lead_time)), burst),
        period_end=demand_chances.compound(_in_force(times - _INSTANT, lead_time, period), burst),
        before_burst=demand_chances.compound(_in_force(times + _INSTANT, lead_time, period), burst),
        burst=burst,
        bursts=1.0,
        between_reviews=demand_chances.compound(np.append(np.zeros(period), 1.0), burst),
        reviews=1 / period,
        customers=demand_chances.mean(customers),
    )


def _poisson(scenario: PlainShop) -> Exposure:
    rate, lead_time, basket = (
        scenario.demand.mean_rate,
        scenario.supply.lead_time,
        demand_chances.basket(scenario),
    )
    period = scenario.supply.review.mean if scenario.supply.review else 0.0
    counts = demand_chances.poisson_counts(rate * (lead_time.high + period))
    customers = _expected(
        lambda lead: demand_chances.poisson_between(counts, rate * lead, rate * (lead + period)), lead_time
    )
    any_time = period_end = demand_chances.compound(customers, basket)
    if not period:
        return Exposure(any_time, period_end, any_time, basket, rate, basket, rate, rate)
    if scenario.costs.holding_basis == "period_end":
        # With a review period of a / b, whole times fall evenly on the multiples of 1 / b after a review.
        step = 1 / Fraction(str(period)).denominator
        instants = math.ceil((lead_time.high + period) / step) + 1
        require(instants < _MOST_INSTANTS, "supply.review", "period-end counts need a simpler review period")
        times = step * np.arange(instants, dtype=float)
        weights = _in_force(times - _INSTANT, lead_time, period)
        period_end = demand_chances.compound(demand_chances.poisson_at(rate * times, weights), basket)
    between_reviews = demand_chances.compound(demand_chances.poisson_at(rate * period), basket)
    return Exposure(any_time, period_end, any_time, basket, rate, between_reviews, 1 / period, rate)


def _in_force(times: Numbers, lead_time: Distribution, period: float) -> Numbers:
    """How often each time after a review finds its order delivered and the next one not."""
    chances = lead_time.at_least(times - period) - lead_time.at_least(times)
    return chances / float(chances.sum())


def _expected(function: Callable[[float], Numbers], lead_time: Distribution) -> Numbers:
    if lead_time.atoms is not None:
        return np.asarray(
            sum(chance * function(value) for value, chance in zip(*lead_time.atoms, strict=True))
        )
    from scipy.integrate import quad_vec

    quantile = lead_time.frozen().ppf
    return np.asarray(quad_vec(lambda share: function(quantile(share)), 0, 1, epsrel=1e-11)[0])
