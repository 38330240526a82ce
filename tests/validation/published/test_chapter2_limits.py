"""The lemmas and theorem of Section 2.6, on which the EOQ heuristic rests."""

import numpy as np
import pytest
from scipy.integrate import quad

import perishsim as ps
from perishsim.validation.solvers.clearance.eoq import steady_flow

STRAWBERRIES = ps.load("strawberries")


def test_lemma_2_1_stock_tends_to_be_uniform_in_a_large_market():
    """The chances of 1 to 10 units never rise with stock, so only uniform ones have the mean 5.5."""
    shop = STRAWBERRIES.update({"supply.lead_time": 0, "policy.ordering.r": 0, "grades.1.capacity": 0})
    short = [5.5 - ps.exact(shop.set("demand.rate", rate)).metrics["stock"] for rate in (20, 2e3, 2e5)]
    assert 0 < short[2] < short[1] / 50 < short[0] / 2500


def test_lemma_2_2_is_a_density_with_the_mean_stock_that_the_heuristic_uses():
    drain, gamma, r, quantity = 9, 6, 3, 11
    empty = drain / (drain + gamma * quantity * np.exp(gamma * r / drain))

    def density(x):
        """Below r the exponent has x, where equation 2.60 reads r."""
        delivered = np.exp(gamma * (x - quantity) / drain) if x > quantity else 0
        return gamma / drain * empty * (np.exp(gamma * min(x, r) / drain) - delivered)

    moments = [
        quad(lambda x, n=n: x**n * density(x), 0, r + quantity, points=(r, quantity))[0] for n in (0, 1)
    ]
    assert moments[0] + empty == pytest.approx(1)
    assert moments == pytest.approx(steady_flow(drain, 1 / gamma, r, quantity))


@pytest.mark.parametrize(
    ("before", "after", "fall"),
    [
        ({"grades.0.life.rate": 0.33}, {"grades.0.life.rate": 0.0033}, 100),
        ({"supply.lead_time": 0, "demand.rate": 20}, {"supply.lead_time": 0, "demand.rate": 2000}, 10),
    ],
    ids=["slower ageing", "more customers"],
)
def test_theorem_2_2_the_heuristics_gap_vanishes(before, after, fall):
    def gap(changes):
        """Of the heuristic as printed, with no room for old units."""
        found = ps.optimize(STRAWBERRIES.update(changes), "eoq").details
        return 1 - found["profit_with_no_old_stock"] / found["optimal_profit"]

    # An order holds only up to a constant, so this asks for half of the fall that it gives in the limit.
    assert 0 < gap(after) < 2 * gap(before) / fall
