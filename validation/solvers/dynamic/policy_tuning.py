"""The best numbers for whichever policies a Markov scenario names, judged on its exact chain."""

from __future__ import annotations

import hashlib
import math
import time

import numpy as np

from perishsim.errors import AssumptionError, InputError
from perishsim.sim.model.base_scenario import Tunable
from perishsim.validation.solvers.dynamic.direct_search import OUT_OF_TIME, Setting, search
from perishsim.validation.solvers.dynamic.dynamic_assumptions import (
    require_average_profit,
    require_costly_stock,
)
from perishsim.validation.solvers.dynamic.state_prices import market_of
from perishsim.validation.solvers.dynamic.static_prices import PriceTuner
from perishsim.validation.solvers.lattice_search import deadline_after
from perishsim.validation.solvers.markov import solve
from perishsim.validation.solvers.markov.balance_equations import Floats
from perishsim.validation.solvers.markov.chain_size import MAX_STATES
from perishsim.validation.solvers.markov.markov_assumptions import check
from perishsim.validation.solvers.markov.shop_chain import ShopChain
from perishsim.validation.solvers.markov.truncation import NEGLIGIBLE, build
from perishsim.validation.solvers.plain_shop import PlainShop
from perishsim.validation.solvers.solution import Guarantee, Optimum, Request, require

# Beyond this many states, only the nearest neighbours of the best levels are swept.
_SMALL_CHAIN = 1_000
_WORTH_ANOTHER_ROUND = 1e-5
_ALWAYS_TRIED, _MOST_GROWTH = 5_000, 8
# A search solves thousands of chains, so it stops far short of the size that one alone may have.
_LARGEST_BEST = 20_000
# Weights and their level can be scaled together without changing a decision.
_SETS_THE_SCALE = "policy.ordering.weights.0"
_NEVER_ORDER = {"r": -1, "Q": 1, "s": -1, "S": 0, "levels.0": -1, "level": -1}


def tune(scenario: PlainShop, request: Request) -> Optimum:
    """Tune the numbers in `scenario.tunables()`. Raises AssumptionError if the shop is not a Markov chain."""
    check(scenario)
    require_average_profit(request)
    require_costly_stock(scenario)
    knobs = [knob for knob in scenario.tunables() if knob.path != _SETS_THE_SCALE]
    require(knobs, "policy", "these policies have no numbers to tune; --family names other policies")
    tuner = _Tuner(scenario, knobs, deadline_after(request.time_limit))
    swept = tuner.run()
    solution = solve(best := tuner.tidied())

    notes = list(solution.notes)
    if not solution.metrics["supplied"]:
        notes.append("Do not trade: no setting tried does better than supplying nothing.")
    if tuner.skipped:
        notes.append(
            f"{tuner.skipped} settings were passed over for having no steady state or too many states."
        )
    method, details = "search on the exact Markov chain", {"settings_tried": len(tuner.seen)}
    if time.monotonic() > tuner.deadline:
        return Optimum(
            best, solution.metrics, method, "heuristic", "the best seen", (*notes, OUT_OF_TIME), details
        )
    exhaustive = bool(swept) and all(knob.whole for knob in knobs)
    scope = f"for {swept}" if swept else "among nearby values"
    scope += ", with the other numbers at a local peak" if swept and not exhaustive else ""
    guarantee: Guarantee = "best in range" if exhaustive else "local"
    return Optimum(best, solution.metrics, method, guarantee, scope, tuple(notes), details)


class _Tuner:
    """Levels decide which states exist and prices only the rates, so prices are tuned within each layout."""

    def __init__(self, scenario: PlainShop, knobs: list[Tunable], deadline: float) -> None:
        self._prices = [knob for knob in knobs if knob.path.startswith("policy.pricing") and not knob.whole]
        self._levels = [knob for knob in knobs if knob not in self._prices]
        self._market = market_of(scenario) if self._prices else None
        self._chain, self._profit = build(scenario), -math.inf
        self._largest = max(_LARGEST_BEST, 2 * len(self._chain.layout.states))
        self.deadline, self.skipped = deadline, 0
        self._give = np.zeros((0, 0))
        self.seen: dict[bytes, float] = {}

    def _numbers(self, chain: ShopChain) -> Floats:
        return np.array([chain.scenario.get(knob.path) for knob in self._prices], dtype=float)

    def run(self) -> str:
        """Take turns at prices, searched far and wide, and at levels. Returns the levels' last box."""
        self._reprice(self._chain, None)
        while True:
            self.seen.clear()
            self._give = PriceTuner(self._chain, self._prices, self._market).give(self._numbers(self._chain))
            scenario = self._chain.scenario
            levels = [knob._replace(value=scenario.get(knob.path)) for knob in self._levels]
            reach = 6 if len(self._chain.layout.states) <= _SMALL_CHAIN else 1
            swept = search(levels, self._value, self.deadline, reach)
            before = self._profit
            if levels and time.monotonic() < self.deadline:
                self._reprice(self._chain, None)
            if self._profit - before <= _WORTH_ANOTHER_ROUND * abs(before):
                self._try_closing()
                return swept

    def _try_closing(self) -> None:
        """Supplying nothing may beat a peak that makes a loss, however far away it lies."""
        if self._profit < 0:
            paths = {knob.path: knob.path.removeprefix("policy.ordering.") for knob in self._levels}
            idle: Setting = {path: 0 for path in paths if path.startswith(("grades", "supply.rate"))}
            idle |= {path: _NEVER_ORDER[key] for path, key in paths.items() if key in _NEVER_ORDER}
            self._value(idle, self._profit)

    def _build(self, scenario: PlainShop, bound: int = 0) -> ShopChain:
        """A setting far larger than the best so far is given up early: stock has usually run away."""
        allowed = max(_ALWAYS_TRIED, _MOST_GROWTH * len(self._chain.layout.states))
        return build(scenario, bound, min(allowed, MAX_STATES))

    def _value(self, setting: Setting, to_beat: float) -> float:
        try:
            chain = self._build(self._chain.scenario.update(setting))
        except InputError as error:
            self.skipped += isinstance(error, AssumptionError)
            return -math.inf
        key = _fingerprint(chain)
        if len(chain.layout.states) > self._largest:
            # Its prices would take long to tune, and only whether the search is heading there matters.
            self.skipped += 1
            profit = PriceTuner(chain, self._prices, self._market).profit(self._numbers(chain))
            limit = f"the exact search handles chains of up to {self._largest:,} states"
            require(profit <= self._profit, "", f"{limit}, and this shop does better with more")
            return -math.inf
        if key not in self.seen:
            self.seen[key] = self._reprice(chain, to_beat)
        return self.seen[key]

    def _reprice(self, chain: ShopChain, to_beat: float | None) -> float:
        """Tune the chain's prices (thoroughly, if there is nothing to beat) and keep it if it is the best."""
        start = self._numbers(chain)
        tuner = PriceTuner(chain, self._prices, self._market)
        profit, numbers = (
            tuner.explore(start) if to_beat is None else tuner.contend(start, self._give, to_beat)
        )
        if profit <= self._profit + 1e-10 * abs(profit):
            return profit
        priced = tuner.chain_at(numbers)
        if (priced.spill or 0.0) > NEGLIGIBLE:
            # The new prices lean on the chain's cut-off, so it is widened and they are tuned again.
            try:
                return self._reprice(self._build(priced.scenario, chain.layout.bound), to_beat)
            except AssumptionError:
                self.skipped += 1
                profit, priced = tuner.profit(start), chain
        if profit > self._profit:
            self._chain, self._profit = priced, profit
        return profit

    def tidied(self) -> PlainShop:
        """The best scenario, with as few decimals in its prices as lose nothing."""
        tuner, numbers = PriceTuner(self._chain, self._prices, self._market), self._numbers(self._chain)
        for decimals in range(2, 12):
            for rounded in (np.round(numbers, decimals), np.floor(numbers * 10**decimals) / 10**decimals):
                if tuner.profit(rounded) >= self._profit - 1e-9 * abs(self._profit):
                    return tuner.chain_at(rounded).scenario
        return self._chain.scenario


def _fingerprint(chain: ShopChain) -> bytes:
    """The same for settings that make the same decisions, as many thresholds do."""
    layout, scenario = chain.layout, chain.scenario
    storage = scenario.storage if scenario.costs.capacity else 0.0
    whole_prices = [each.value for each in scenario.tunables() if each.whole and "pricing" in each.path]
    parts = (layout.stock, layout.settled, layout.settling, *layout.moves, np.array([storage, *whole_prices]))
    return hashlib.sha256(b"".join(part.tobytes() for part in parts)).digest()
