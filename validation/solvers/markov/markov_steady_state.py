"""From a scenario to its exact metrics."""

from __future__ import annotations

import math

import numpy as np

from perishsim.validation.solvers.markov import age_at_sale
from perishsim.validation.solvers.markov.balance_equations import require_one_long_run
from perishsim.validation.solvers.markov.markov_assumptions import check
from perishsim.validation.solvers.markov.shop_chain import ShopChain
from perishsim.validation.solvers.markov.truncation import NEGLIGIBLE, build
from perishsim.validation.solvers.plain_shop import PlainShop
from perishsim.validation.solvers.solution import Solution, StockStates, exact_metrics


def solve(scenario: PlainShop) -> Solution:
    """The long-run metrics and the distribution of stock, or an AssumptionError."""
    check(scenario)
    chain = build(scenario)
    if chain.endings > 1:
        require_one_long_run(
            chain.rates, int(chain.layout.settled[0]), chain.probabilities, chain.totals.values()
        )
    rates = {name: float(chain.probabilities @ rate) for name, rate in chain.totals.items()}
    notes = []
    if chain.spill is not None:
        notes.append(
            f"The chain is cut off at {chain.layout.bound:,} units, "
            f"where it spends less than {NEGLIGIBLE:g} of its time."
        )
    obstacle = age_at_sale.obstacle(chain)
    rates["age_sold"] = math.nan if obstacle else age_at_sale.age_sold(chain)
    if math.isnan(rates["age_sold"]):
        notes.append(f"No age at sale: {obstacle or 'some units stay on the shelf for ever'}.")
    method = f"Markov chain of {len(chain.layout.resting):,} states"
    return Solution(exact_metrics(scenario, rates), method, tuple(notes), _stock_states(chain))


def _stock_states(chain: ShopChain) -> StockStates:
    resting = chain.layout.resting
    stock, row = np.unique(chain.layout.stock[resting], axis=0, return_inverse=True)
    return StockStates(stock, np.bincount(row.ravel(), chain.probabilities[resting]).astype(float))
