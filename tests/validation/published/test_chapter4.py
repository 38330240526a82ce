from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize, special

from perishsim.validation.published.chapter4 import TABLES, ZUCCHINI
from perishsim.validation.published.published_table import Printed, Verdict
from perishsim.validation.solvers.fixed_life.fixed_life_assumptions import shelf_of
from perishsim.validation.solvers.fixed_life.oldest_first import stages

BY_NUMBER = {table.number: table for table in TABLES}


def recomputed(number, position, **changes):
    table = BY_NUMBER[number]
    return table.recompute(Printed({**table.printed()[position].cells, **changes}))


@pytest.mark.parametrize(
    ("number", "position", "verdict", "evidence"),
    [
        ("4.1", 0, Verdict.ERRATUM, "implies a profit of 22.089"),
        ("4.1", 2, Verdict.MATCHES, ""),
        ("4.1", 4, Verdict.BETTER, "cubic"),
        ("4.2", 0, Verdict.UNEXPLAINED, "Differs in shortage"),
        ("4.2", 4, Verdict.ERRATUM, "16.951"),
        ("4.8", 7, Verdict.ERRATUM, "repeats the row above"),
        ("4.9", 23, Verdict.ERRATUM, "cost of 25"),
        ("4.12", 31, Verdict.ERRATUM, "mean of 3"),
        ("4.13", 4, Verdict.ERRATUM, "swapped, which gives 2.691"),
    ],
)
def test_findings(number, position, verdict, evidence):
    row = recomputed(number, position)
    assert row.verdict == verdict
    assert evidence in row.evidence


def test_printed_results_do_not_reach_the_solver():
    honest, garbled = recomputed("4.3", 1), recomputed("4.3", 1, profit="99.00", rate="3.00", price="2.900")
    assert garbled.found == honest.found
    assert garbled.verdict == Verdict.UNEXPLAINED


def test_an_erratum_is_claimed_only_where_the_computation_bears_it_out():
    assert recomputed("4.13", 4, price="2.600").verdict == Verdict.UNEXPLAINED
    assert recomputed("4.12", 31, profit="70.00").verdict == Verdict.UNEXPLAINED


def test_the_printed_curve_is_the_best_cubic():
    """So "we found better" is the gain from dropping that shape, not a different model."""
    shelf = shelf_of(ZUCCHINI.set("costs.label", 0))
    ages = np.linspace(0, 7, 351)
    points = np.append(-1, (ages[:-1] + ages[1:]) / 7 - 1)

    def loss(x):
        shares = np.polynomial.legendre.legval(points, x[1:]).clip(1e-6, 1 - 1e-6)
        state = stages(shelf, x[0], 2.925 - 0.383 * special.ndtri(shares[1:]), ages)
        return -shelf.profit(replace(state.flows(), shortage=30.32 * shares[0] * state.empty))

    best = optimize.minimize(loss, [26, 0.85, 0.08, 0, 0])
    assert (-best.fun, best.x[0]) == pytest.approx((38.444, 25.961), abs=0.001)
