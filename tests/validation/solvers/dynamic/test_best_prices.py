from itertools import product

import numpy as np
import pytest

import perishsim as ps
from perishsim.validation.solvers.dynamic.state_prices import market_of, one_price, prices_by_grade
from perishsim.validation.solvers.purchase_chances import purchase_chances

VALUATIONS = [
    {"dist": "uniform", "low": 0.3, "high": 1},
    {"dist": "normal", "mean": 0.4, "sd": 0.3},
    {"dist": "lognormal", "mean": 0.5, "cv": 1},
    {"dist": "beta", "a": 0.3, "b": 0.3},
    {"dist": "discrete", "values": [0.2, 0.5, 1], "weights": [3, 2, 1]},
    {"dist": "poisson", "mean": 0.8},
    0.5,
]


def margins(scenario, prices, worth):
    stocked = np.isfinite(worth)
    chances = purchase_chances(scenario, np.where(stocked, prices, np.nan))
    return (chances * (prices - np.where(stocked, worth, 0))).sum(axis=-1)


@pytest.mark.parametrize("valuation", VALUATIONS, ids=str)
@pytest.mark.parametrize("qualities", [(6, 4, 3), (4, 6, 4)])
def test_no_price_on_a_grid_does_better(valuation, qualities):
    changes = {f"grades.{index}.quality": quality for index, quality in enumerate(qualities)}
    scenario = ps.load("three-grades").update({"demand.willingness_to_pay": valuation, **changes})
    market, rng = market_of(scenario), np.random.default_rng(1)
    worths = np.where(rng.random((12, 3)) < 0.25, np.inf, rng.uniform(-2, 4, (12, 3)))
    steps = np.linspace(0, 8, 17)
    grids = {prices_by_grade: np.array(list(product(steps, repeat=3))), one_price: np.outer(steps, [1, 1, 1])}
    for pricer, grid in grids.items():
        for worth, prices in zip(worths, pricer(scenario, market, worths), strict=True):
            assert prices.min() >= 0
            assert margins(scenario, prices, worth) >= margins(scenario, grid, worth).max() - 1e-8


def test_uniform_valuations_give_equation_3_8_while_every_grade_sells():
    scenario, worth = ps.load("three-grades"), np.array([[1.1, 0.4, 0.2]])
    prices = prices_by_grade(scenario, market_of(scenario), worth)
    np.testing.assert_allclose(prices, (worth + np.array([6, 4, 3])) / 2, rtol=1e-8)


def test_a_tail_so_heavy_that_no_price_is_best_is_refused():
    scenario = ps.load("three-grades").set("demand.willingness_to_pay", {"dist": "pareto", "b": 0.8})
    with pytest.raises(ps.AssumptionError, match="no best price"):
        market_of(scenario)
