"""H3 as equation 3.52 has it: each price starts at half the quality, and only falls with total stock.

Half the quality is the best price for a unit worth nothing when valuations are uniform on (0, 1).
Under any other valuations, the lines start at the best price for such a unit.
"""

from __future__ import annotations

import math
import time
from dataclasses import replace

import numpy as np
import scipy

from perishsim.errors import InputError
from perishsim.policies.views import Numbers
from perishsim.sim.shop.shop_metrics import steady_metrics
from perishsim.validation.solvers.dynamic.direct_search import OUT_OF_TIME, Setting, search
from perishsim.validation.solvers.dynamic.dynamic_assumptions import (
    require_average_profit,
    require_costly_stock,
)
from perishsim.validation.solvers.dynamic.heuristics import coordinated_start, require_valuation
from perishsim.validation.solvers.lattice_search import deadline_after
from perishsim.validation.solvers.markov import solve
from perishsim.validation.solvers.markov.markov_assumptions import check
from perishsim.validation.solvers.markov.shop_chain import ShopChain
from perishsim.validation.solvers.markov.truncation import build
from perishsim.validation.solvers.plain_shop import PlainShop
from perishsim.validation.solvers.solution import Optimum, Request

_WORTH_ANOTHER_ROUND = 1e-6


def falling_prices(scenario: PlainShop, request: Request) -> Optimum:
    """The best threshold, weights and slopes, found by taking turns at the ordering and the slopes."""
    require_valuation(scenario)
    start = coordinated_start(scenario, worth=0.0)
    check(start)
    require_average_profit(request)
    require_costly_stock(start)
    deadline = deadline_after(request.time_limit)
    best = _peak_near(start, deadline)
    # The best threshold may lie past worse ones, so others start with older stock counting for little.
    level = start.get("policy.ordering.level")
    steep = start.set("policy.ordering.weights", [max(1 - 0.75 * k, 0) for k in range(len(start.grades))])
    for each in dict.fromkeys((level, max(level - 1, 0))):
        if time.monotonic() < deadline and (other := _peak_from(steep, each, deadline)):
            best = max(best, other, key=lambda peak: peak.profit)
    solution = solve(best.chain.scenario)
    notes = [*solution.notes, *(["The donation policy was left as it is."] if scenario.donations else [])]
    method = "H3 as printed: search on the exact Markov chain"
    found = Optimum(best.chain.scenario, solution.metrics, method, "local", "among nearby values", (*notes,))
    if time.monotonic() > deadline:
        return replace(found, guarantee="heuristic", scope="the best seen", notes=(*notes, OUT_OF_TIME))
    return found


def _peak_from(start: PlainShop, level: float, deadline: float) -> _Best | None:
    """None if this start has no chain that can be solved, as when old stock piles up uncounted."""
    try:
        return _peak_near(start.set("policy.ordering.level", level), deadline)
    except InputError:
        return None


def _peak_near(start: PlainShop, deadline: float) -> _Best:
    best, before = _Best(build(start)), -math.inf
    while best.profit - before > _WORTH_ANOTHER_ROUND * abs(best.profit) and time.monotonic() < deadline:
        before = best.profit
        # The first weight stays at 1: scaling all weights with the level changes no decision.
        knobs = [
            each
            for each in best.chain.scenario.tunables()
            if each.path.startswith("policy.ordering") and not each.path.endswith("weights.0")
        ]
        search(knobs, best.try_ordering, deadline, reach=1)
        best.tune_slopes(deadline)
    return best


class _Best:
    """The most profitable chain seen."""

    def __init__(self, chain: ShopChain) -> None:
        self.chain, self.profit = chain, _profit(chain)

    def _offer(self, chain: ShopChain) -> float:
        if (profit := _profit(chain)) > self.profit + 1e-10 * abs(profit):
            self.chain, self.profit = chain, profit
        return profit

    def try_ordering(self, setting: Setting, to_beat: float) -> float:
        try:
            return self._offer(build(self.chain.scenario.update(setting)))
        except InputError:
            return -math.inf

    def tune_slopes(self, deadline: float) -> None:
        chain = self.chain
        scale = np.array(chain.scenario.pricing.prices) / max(chain.layout.stock.sum(axis=1).max(), 1)

        def loss(shares: Numbers) -> float:
            """Each slope is a share of the one that would give a full shelf away."""
            priced = chain.scenario.set("policy.pricing.slopes", (shares * scale).tolist())
            return -self._offer(replace(chain, scenario=priced))

        def stop_if_late(_: Numbers) -> None:
            if time.monotonic() > deadline:
                raise StopIteration

        start = np.array(chain.scenario.pricing.slopes) / scale
        options = {"initial_simplex": start + 0.05 * np.eye(len(start) + 1, len(start), -1), "fatol": 1e-6}
        bounds = [(0, None)] * len(start)
        scipy.optimize.minimize(
            loss, start, method="Nelder-Mead", bounds=bounds, options=options, callback=stop_if_late
        )


def _profit(chain: ShopChain) -> float:
    rates = {name: float(chain.probabilities @ rate) for name, rate in chain.totals.items()}
    return steady_metrics(chain.scenario, {**rates, "age_sold": math.nan})["profit"] or 0.0
