"""Customers who value freshness: two grades with fixed lives, newest first (Section 4.6.2).

This is an approximation. It treats the grades as two separate shelves, so it assumes that units
turn old in a Poisson stream, that nobody switches grade when the preferred one is out, and that
a customer of either grade who finds it empty is a shortage.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from perishsim.policies import FixedPrices
from perishsim.policies.views import Numbers
from perishsim.sim.runs.diagnostics import estimates
from perishsim.sim.runs.replications import choose_lengths, collect
from perishsim.sim.runs.workers import Workers
from perishsim.validation.solvers.fixed_life import newest_first
from perishsim.validation.solvers.fixed_life.fixed_life_assumptions import (
    grade_shelf,
    require_stream,
    sells_newest,
)
from perishsim.validation.solvers.fixed_life.fixed_life_scenario import (
    require_best_price,
    require_best_rate,
    with_policy,
)
from perishsim.validation.solvers.fixed_life.fixed_life_shelf import FixedLifeShelf, Flows
from perishsim.validation.solvers.fixed_life.fixed_life_steady_state import metrics_of
from perishsim.validation.solvers.fixed_life.hill_climbing import climb
from perishsim.validation.solvers.fixed_life.market import Market
from perishsim.validation.solvers.fixed_life.one_price import LOG_RATE_RANGE, TRICKLE
from perishsim.validation.solvers.plain_shop import PlainShop
from perishsim.validation.solvers.solution import Optimum, Request, require

_SEED = 1
_REPLICATIONS = 10
_SCANNED = 16
_SURPLUSES = (-1.0, 0.0, 1.0)


@dataclass(frozen=True)
class TwoShelves:
    """A policy is a supply rate and two valuations: from `low` a customer buys, from `high` fresh."""

    fresh: FixedLifeShelf
    old: FixedLifeShelf
    market: Market

    @classmethod
    def of(cls, scenario: PlainShop) -> Self:
        require_stream(scenario)
        require(
            len(scenario.grades) == 2,
            "grades",
            "the freshness model needs two grades with fixed lives, the second of lower quality",
        )
        fresh, old = grade_shelf(scenario, 0), grade_shelf(scenario, 1)
        require(
            old.market.quality <= fresh.market.quality,
            "grades.1.quality",
            "the freshness model needs an old grade that is no better than the fresh one",
        )
        market = replace(fresh.market, quality=1.0)
        return cls(replace(fresh, waste_cost=0.0), replace(old, unit_cost=0.0), market)

    def prices(self, low: Numbers, high: Numbers) -> tuple[Numbers, Numbers]:
        """The fresh and the old price (equations 4.32 and 4.33)."""
        fresh, old = self.fresh.market.quality, self.old.market.quality
        return old * low + (fresh - old) * high, old * low

    def flows(self, rate: Numbers, low: Numbers, high: Numbers) -> tuple[Flows, Flows]:
        fresh_price, old_price = self.prices(low, high)
        fussy = self.market.buyers(high)
        others = np.maximum(self.market.buyers(low) - fussy, 0)
        fresh = newest_first.flows(self.fresh.life, np.maximum(rate, TRICKLE), fussy, fresh_price)
        old = newest_first.flows(self.old.life, np.maximum(fresh.waste, TRICKLE), others, old_price)
        return replace(fresh, supplied=rate), replace(
            old, age_sold=old.age_sold + self.fresh.life * old.sales
        )

    def profit(self, rate: Numbers, low: Numbers, high: Numbers) -> Numbers:
        fresh, old = self.flows(rate, low, high)
        return self.fresh.profit(fresh) + self.old.profit(old)

    def best(self) -> tuple[Numbers, Numbers, Numbers]:
        """Scan around the price that would be best if nothing spoiled, then climb."""
        market, menu = self.market, self.market.menu
        centre = float(market.best_price(self.fresh.unit_cost / self.fresh.market.quality))
        demand = max(float(market.buyers(centre)), TRICKLE)
        spread = (1 + demand * self.fresh.life) ** -0.5
        # The old grade serves about one standard deviation of the fresh grade's demand.
        lows = [market.price_for(demand * np.exp(spread * x)) for x in np.linspace(-2, 1, _SCANNED // 2)]
        shares = np.exp(-spread * np.geomspace(0.05, 5, _SCANNED // 2))
        pairs = [(low, market.price_for(float(market.buyers(low)) * s)) for low in lows for s in shares]
        if market.stepped:
            near = menu[np.sort(np.abs(menu - centre).argsort()[:_SCANNED])]
            pairs = [(low, high) for low in near for high in near if high >= low]
        starts = np.array([(surplus, low, high - low) for low, high in pairs for surplus in _SURPLUSES])
        steps = np.array([1, centre * spread, centre * spread])

        def decode(x: Numbers) -> tuple[Numbers, Numbers, Numbers]:
            surplus, low, gap = x.T
            rate = np.maximum(market.buyers(low) * np.exp(surplus * spread), TRICKLE)
            return rate, low, low + gap

        start = starts[self.profit(*decode(starts)).argmax()]
        reach, room = LOG_RATE_RANGE / spread, (menu[-1] - menu[0]) / steps[1]
        bounds = [
            (-reach, reach),
            *zip((menu[0] - start[1], -start[2]) / steps[1], (room, room), strict=True),
        ]
        if market.stepped:
            bounds[1:] = [(0.0, 0.0)] * 2
        step = self.fresh.profit_step(centre, demand)
        move = climb(lambda x: self.profit(*decode(start + x * steps)) / step, np.zeros(3), bounds)
        return decode(start + move * steps)


def approximate(scenario: PlainShop, request: Request) -> Optimum:
    """Policy FL, with the approximation's own metrics."""
    shelves = TwoShelves.of(scenario)
    require_best_price(shelves.market)
    life = shelves.fresh.life + shelves.old.life
    holding = sum(each.holding_cost * each.life for each in (shelves.fresh, shelves.old)) / life
    require_best_rate(
        replace(shelves.fresh, waste_cost=shelves.old.waste_cost, holding_cost=holding), request
    )
    rate, low, high = shelves.best()
    notes = ["The metrics are those of the approximation, which lets no customer switch grade."]
    if not sells_newest(scenario):
        notes.append("This family sells the newest unit first, so policy.issuing was changed to lifo.")
    if shelves.profit(rate, low, high) <= 0:
        notes.append("Do not trade: the approximation finds no profit at any prices tried.")
        rate, low, high = np.zeros(()), *np.full(2, shelves.market.prohibitive)
    pricing = FixedPrices(prices=tuple(map(float, shelves.prices(low, high))))
    best = with_policy(scenario, float(rate), pricing).set("policy.issuing", {"type": "lifo"})
    return Optimum(
        best,
        metrics_of(best, *shelves.flows(rate, low, high)),
        "two newest-first shelves in tandem (an approximation); local search",
        "heuristic",
        "for one price per grade, selling the newest unit first",
        tuple(notes),
        {"lowest_valuation_served": float(low), "lowest_valuation_for_fresh": float(high)},
    )


def measured(scenario: PlainShop, request: Request) -> Optimum:
    """Policy FL, with the approximation's error measured by simulating the policy that it picks."""
    best = approximate(scenario, request)
    if not best.scenario.supply.rate:
        return best
    simulator, workers = best.scenario.simulator(), Workers(None, None)
    lengths = choose_lengths([simulator], _SEED, workers, _REPLICATIONS)
    (sample,) = collect([simulator], _SEED, workers, lengths)
    simulated = estimates(simulator, sample)["profit"]
    error = (best.metrics["profit"] or 0.0) - (simulated.mean or 0.0)
    note = (
        f"In simulation this policy earns {simulated.mean:.3f} (95% interval {simulated.low:.3f} to "
        f"{simulated.high:.3f}, seed {_SEED}), so the approximation is off by {error:+.3f}. "
        "Having no exact solution, the scenario runs but cannot be validated."
    )
    details = {**best.details, "simulated_profit": simulated.to_dict(), "error": error}
    return replace(best, notes=(*best.notes, note), details=details)
