"""The best numbers for whichever policies a Markov scenario names, judged on its exact chain."""

from __future__ import annotations

import hashlib
import math
import time
from collections.abc import Sequence

import numpy as np

from perishsim.policies.spec import InputError
from perishsim.sim.model import Tunable
from perishsim.sim.scenario import Scenario
from perishsim.validation.dynamic.optimal import OUT_OF_TIME
from perishsim.validation.dynamic.prices import Market
from perishsim.validation.dynamic.search import Setting, deadline_of, search
from perishsim.validation.dynamic.static_prices import PriceTuner
from perishsim.validation.markov import solve
from perishsim.validation.markov.assumptions import check
from perishsim.validation.markov.balance import Floats
from perishsim.validation.markov.bounds import NEGLIGIBLE, build
from perishsim.validation.markov.chain import Chain
from perishsim.validation.solution import AssumptionError, Guarantee, Optimum, Request, require

# Beyond this many states, only the nearest neighbours of the best levels are swept.
_SMALL_CHAIN = 1_000
_WORTH_ANOTHER_ROUND = 1e-5


def tune(scenario: Scenario, request: Request, hold: Sequence[str] = ()) -> Optimum:
    """Tune every number in `scenario.tunables()`, except those whose path starts with one in `hold`."""
    check(scenario)
    require(not request.discount_rate, "", "only --family optimal and single_price can discount profit")
    knobs = [knob for knob in scenario.tunables() if not knob.path.startswith(tuple(hold))]
    require(knobs, "policy", "these policies have no numbers to tune; --family names other policies")
    tuner = _Tuner(scenario, knobs, deadline_of(request))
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

    def __init__(self, scenario: Scenario, knobs: list[Tunable], deadline: float) -> None:
        self._prices = [knob for knob in knobs if knob.path.startswith("policy.pricing") and not knob.whole]
        self._levels = [knob for knob in knobs if knob not in self._prices]
        valuation = scenario.demand.willingness_to_pay
        self._market = Market(valuation) if valuation is not None and self._prices else None
        self._chain, self._profit = build(scenario), -math.inf
        self.deadline, self.skipped = deadline, 0
        self._give = np.zeros((0, 0))
        self.seen: dict[bytes, float] = {}

    def _numbers(self, chain: Chain) -> Floats:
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
                return swept

    def _value(self, setting: Setting, to_beat: float) -> float:
        try:
            chain = build(self._chain.scenario.update(setting))
        except InputError as error:
            self.skipped += isinstance(error, AssumptionError)
            return -math.inf
        key = _fingerprint(chain)
        if key not in self.seen:
            self.seen[key] = self._reprice(chain, to_beat)
        return self.seen[key]

    def _reprice(self, chain: Chain, to_beat: float | None) -> float:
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
                return self._reprice(build(priced.scenario, chain.layout.bound), to_beat)
            except AssumptionError:
                self.skipped += 1
                profit, priced = tuner.profit(start), chain
        if profit > self._profit:
            self._chain, self._profit = priced, profit
        return profit

    def tidied(self) -> Scenario:
        """The best scenario, with as few decimals in its prices as lose nothing."""
        tuner, numbers = PriceTuner(self._chain, self._prices, self._market), self._numbers(self._chain)
        for decimals in range(2, 12):
            for rounded in (np.round(numbers, decimals), np.floor(numbers * 10**decimals) / 10**decimals):
                if tuner.profit(rounded) >= self._profit - 1e-9 * abs(self._profit):
                    return tuner.chain_at(rounded).scenario
        return self._chain.scenario


def _fingerprint(chain: Chain) -> bytes:
    """The same for settings that make the same decisions, as many thresholds do."""
    layout, scenario = chain.layout, chain.scenario
    storage = scenario.storage if scenario.costs.capacity else 0.0
    whole_prices = [each.value for each in scenario.tunables() if each.whole and "pricing" in each.path]
    parts = (layout.stock, layout.settled, layout.settling, *layout.moves, np.array([storage, *whole_prices]))
    return hashlib.sha256(b"".join(part.tobytes() for part in parts)).digest()
