"""Policy iteration, for average or discounted profit, with a bound that proves the result."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from perishsim.validation.solvers.dynamic.decision_process import DecisionProcess
from perishsim.validation.solvers.markov.balance_equations import (
    Floats,
    Ints,
    appraise,
    long_run,
    rate_matrix,
)
from perishsim.validation.solvers.markov.stockroom import Stockroom
from perishsim.validation.solvers.purchase_chances import purchase_chances

StatePricing = Callable[[Floats], Floats]
"""From each unit's worth on the shelf (infinite if out of stock) to prices, by state and grade."""

_TOLERANCE = 1e-8
_MOST_STEPS = 100


class _Policy(NamedTuple):
    prices: Floats
    supply: Ints
    gifts: list[Ints]
    rates: sparse.csr_array
    reward: Floats
    settled: Ints
    settling: Floats


@dataclass(frozen=True)
class SolvedProcess:
    """A decision for every state of a process, and what it earns before the cost of capacity."""

    process: DecisionProcess
    prices: Floats
    quantities: Ints
    gifts: Ints
    """By state and charity."""
    values: Floats
    """Of arriving in each state, before any continuous review (v), up to a constant."""
    profit: float
    """Per time unit. With discounting, the steady income of equal present value at the opening stock."""
    bound: float
    """No policy of the process earns more."""
    proved: bool
    steps: int
    rates: sparse.csr_array
    start: int

    def probabilities(self) -> Floats:
        return long_run(self.rates, self.start)[0]


def iterate(
    process: DecisionProcess, pricer: StatePricing, empty_shelf_cost: Floats, discount: float, deadline: float
) -> SolvedProcess:
    """Improve the policy until no state can gain, or until the clock (`time.monotonic`) passes the deadline.

    Whatever the values v, no policy earns more than the best state's reward plus its drift in v.
    """
    holding = np.array([grade.holding_cost for grade in process.scenario.grades])
    upkeep = process.stock @ holding + empty_shelf_cost
    opening = process.numbers[Stockroom(process.scenario).opening]
    values = np.zeros(len(upkeep))
    policy = _greedy(process, pricer, upkeep, values)
    steps = 0
    while True:
        steps += 1
        balance = appraise(policy.rates, discount)
        gain, values = balance.values(policy.reward)
        better = _greedy(process, pricer, upkeep, values)
        drift = better.rates @ values - (better.rates.sum(axis=1) + balance.discount) * values
        shortfall = max(float((better.reward + drift).max()) - gain, 0.0)
        # Rounding error grows with the largest reward, which a very fast event can make dwarf the gain.
        largest = float(np.abs(better.reward).max())
        proved = shortfall <= _TOLERANCE * float(np.clip(10 * abs(gain), 1e-3 * largest, largest))
        if proved or steps == _MOST_STEPS or time.monotonic() > deadline:
            break
        policy = better
    # The last improvement is kept only once its gain is too small to need another evaluation.
    policy = better if proved else policy
    arriving = values[policy.settled] + policy.settling
    profit = gain + balance.discount * float(arriving[opening])
    review_gain = float((values[better.settled] + better.settling - arriving)[opening])
    gifts = [charity.answer[chosen] for charity, chosen in zip(process.charities, policy.gifts, strict=True)]
    return SolvedProcess(
        process,
        policy.prices,
        process.supply.answer[policy.supply],
        np.array(gifts, dtype=np.int64).reshape(len(gifts), len(values)).T,
        arriving,
        profit,
        profit + shortfall + balance.discount * review_gain,
        proved,
        steps,
        policy.rates,
        int(policy.settled[opening]),
    )


def _greedy(process: DecisionProcess, pricer: StatePricing, upkeep: Floats, values: Floats) -> _Policy:
    """The best decisions against these values of resting in each state, and the chain that they make."""
    scenario, supply, everywhere = process.scenario, process.supply, np.arange(len(values))
    margin = 1e-13 * float(np.abs(values).max())
    supplied = supply.best(values, margin)
    at_once = supply.rate == math.inf
    reviewed = supplied if at_once else supply.first
    settled, settling = supply.target[reviewed], supply.money[reviewed]
    arriving = values[settled] + settling

    stocked = process.stock > 0
    prices = pricer(np.where(stocked, values[:, None] - arriving[process.after_sale], np.inf))
    sales = scenario.demand.mean_rate * purchase_chances(scenario, np.where(stocked, prices, np.nan))
    moves = [
        (process.source, process.target, process.rate, process.money),
        (np.nonzero(stocked)[0], process.after_sale[stocked], sales[stocked], prices[stocked]),
    ]
    if at_once:
        # No event would ever wake an empty shop that chose to wait, so idle reviews let it think again.
        idle = np.full(len(values), scenario.demand.mean_rate or 1.0)
        moves.append((everywhere, everywhere, idle, 0 * idle))
    gifts = [charity.best(arriving, margin) for charity in process.charities]
    for decision, chosen in zip([supply, *process.charities], [supplied, *gifts], strict=True):
        if decision.rate < math.inf:
            acts = chosen != decision.first
            rate = np.full(np.count_nonzero(acts), decision.rate)
            moves.append(
                (everywhere[acts], decision.target[chosen[acts]], rate, decision.money[chosen[acts]])
            )
    source, target, rate, money = map(np.concatenate, zip(*moves, strict=True))
    reward = np.bincount(source, rate * (money + settling[target]), len(values)) - upkeep
    rates = rate_matrix(len(values), source, settled[target], rate)
    return _Policy(prices, supplied, gifts, rates, reward, settled, settling)
