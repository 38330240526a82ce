from itertools import combinations, pairwise

import numpy as np
import pytest

from perishsim.errors import AssumptionError, InputError
from perishsim.scenarios.scenario_files import dumps, load
from perishsim.validation.solvers.fixed_life import FAMILIES, solve, tune
from perishsim.validation.solvers.fixed_life.fixed_life_assumptions import shelf_of
from perishsim.validation.solvers.fixed_life.oldest_first import stages
from perishsim.validation.solvers.solution import Request

ZUCCHINI, CROISSANTS = load("zucchini"), load("croissants")
VALUATION = "demand.willingness_to_pay"


def best(family, shop=ZUCCHINI, **options):
    return FAMILIES[family].search(shop, Request(**options))


def profit(family, shop=ZUCCHINI):
    return best(family, shop).metrics["profit"]


@pytest.mark.parametrize(
    ("shop", "family", "expected"),
    [
        (ZUCCHINI, "fixed", "37.7628"),
        (ZUCCHINI, "single_markdown", "38.2034"),
        (ZUCCHINI, "markdown", "38.21676"),
        (ZUCCHINI, "lifo", "32.376"),
        (ZUCCHINI, "curve", "38.45"),
        (ZUCCHINI, "optimal", "38.45"),
        (CROISSANTS, "fixed", "16.026"),
        (CROISSANTS, "single_markdown", "16.650"),
        (CROISSANTS, "markdown", "16.686"),
    ],
)
def test_reference_optima_survive_a_round_trip_through_a_file(shop, family, expected, tmp_path):
    optimum = best(family, shop)
    assert f"{optimum.metrics['profit']:.{len(expected) - 3}f}" == expected
    (tmp_path / "best.toml").write_text(dumps(optimum.scenario))
    assert solve(load(tmp_path / "best.toml")).metrics == optimum.metrics


def test_tune_keeps_the_kind_of_policy_that_the_scenario_names():
    two_points = {"type": "curve", "prices": [2.6, 2.4], "remaining_life": [7, 0]}
    line = tune(ZUCCHINI.set("policy.pricing", two_points), Request())
    assert line.scenario.pricing.remaining_life == (7, 0)
    assert profit("markdown") < line.metrics["profit"] < profit("curve")
    assert tune(CROISSANTS, Request()).metrics["profit"] == pytest.approx(16.682704)
    assert tune(load("zucchini-lifo"), Request()).metrics["profit"] == pytest.approx(32.376039)


@pytest.mark.parametrize("changes", [{}, {"grades.0.holding_cost": 0.05}, {"demand.rate": 1000}])
@pytest.mark.parametrize("family", ["lifo", "single_markdown"])
def test_no_small_change_improves_an_optimum(family, changes):
    optimum = best(family, ZUCCHINI.update(changes))
    for path, value, _ in optimum.scenario.tunables():
        for factor in (0.9999, 1.0001):
            assert (
                solve(optimum.scenario.set(path, value * factor)).metrics["profit"]
                < optimum.metrics["profit"]
            )


@pytest.mark.parametrize(
    "changes",
    [
        {"demand.rate": 0.1, "grades.0.life": 70},
        {"demand.rate": 100_000},
        {VALUATION: {"dist": "lognormal", "mean": 3, "cv": 0.5}},
        {VALUATION: {"dist": "poisson", "mean": 4}},
        {VALUATION: {"dist": "empirical", "values": np.random.default_rng(1).gamma(9, 0.3, 200).tolist()}},
        # The best price is the lowest valuation, where demand has a kink.
        {VALUATION: {"dist": "uniform", "low": 2, "high": 2.5}, "demand.rate": 20_000},
    ],
)
def test_more_freedom_earns_more(changes):
    shop = ZUCCHINI.update(changes)
    profits = [profit(family, shop) for family in ("lifo", "fixed", "single_markdown", "markdown", "curve")]
    assert profits[0] > 0
    assert all(poorer <= richer for poorer, richer in pairwise(profits))
    assert profits[1] < profits[-1]


def test_a_huge_market_approaches_the_margin_of_goods_that_keep():
    shop = CROISSANTS.set("demand.rate", 100_000)
    limit = 100_000 * (1.867 - 0.649) ** 2 / (4 * 1.867)
    # Supply equal to demand wastes, and runs short by, one unit in each life of two days.
    loss = ((1.867 + 0.649) / 2 + 0.561 + 0.451) / 2
    assert limit - loss < profit("fixed", shop) < profit("curve", shop) < limit


def test_a_markdown_is_found_when_only_a_long_shallow_one_pays():
    shop = ZUCCHINI.set(f"{VALUATION}.mean", 10)
    assert profit("single_markdown", shop) - profit("fixed", shop) == pytest.approx(0.002, abs=2e-4)


def test_separate_valuations_beat_a_grid_of_every_pair_of_prices():
    values = [2, 2.5, 3, 4]
    shop = ZUCCHINI.update({"demand.rate": 5, VALUATION: {"dist": "discrete", "values": values}})
    shelf = shelf_of(shop)
    rates, cuts = (axis.ravel() for axis in np.meshgrid(np.linspace(1, 5, 200), np.linspace(0.5, 7, 100)))
    ages = np.column_stack([0 * cuts, cuts, 0 * cuts + 7])
    grid = max(
        shelf.profit(stages(shelf, rates, np.array([high, low]), ages).flows()).max()
        for low, high in combinations(values, 2)
    )
    optimum = best("single_markdown", shop)
    assert grid <= optimum.metrics["profit"] < grid + 0.01
    assert set(optimum.scenario.pricing.prices) <= set(values)


@pytest.mark.parametrize("family", ["single_markdown", "markdown", "curve"])
def test_shortages_are_not_hidden_behind_a_price_that_nobody_pays(family):
    optimum = best(family, ZUCCHINI.update({"demand.rate": 1, "costs.shortage": 5}))
    assert optimum.scenario.pricing.prices[0] < 3
    if family != "curve":
        assert 7 - optimum.scenario.cutoffs[0] > 0.3
        assert any("hiding shortages" in note for note in optimum.notes)


@pytest.mark.parametrize("family", ["fixed", "lifo", "markdown", "curve"])
def test_a_market_too_small_to_serve(family):
    optimum = best(family, ZUCCHINI.set("demand.rate", 0.1))
    assert (optimum.scenario.supply.rate, optimum.metrics["profit"]) == (0, 0)
    assert optimum.notes[0].startswith("Do not trade")


def test_a_given_schedule_that_hides_shortages_is_pointed_out():
    trap = {"type": "markdown", "prices": [99, 2.5], "remaining_life": [6.999]}
    shop = ZUCCHINI.update({"demand.rate": 1, "supply.rate": 0.75, "policy.pricing": trap})
    optimum = tune(shop, Request())
    assert optimum.scenario.pricing.prices[0] < 3
    assert optimum.notes[-1].startswith("The given policy shows more profit")


def test_without_valuations_only_the_rate_is_tuned():
    shop = load("bare-shelf").set("costs", {"waste": 1, "shortage": 1})
    optimum = tune(shop, Request())
    costs = [solve(shop.set("supply.rate", rate)).metrics["cost"] for rate in np.linspace(25.9, 26.3, 41)]
    assert optimum.metrics["cost"] <= min(costs)
    assert tune(shop.set("costs.unit", 2), Request()).scenario.supply.rate == 0
    with pytest.raises(AssumptionError, match="needed to choose prices"):
        best("markdown", shop)


def test_a_change_of_issuing_and_an_early_stop_are_reported():
    assert "changed to fifo" in best("single_markdown", load("zucchini-lifo")).notes[0]
    assert "time limit" in best("markdown", time_limit=0).notes[0]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"costs.waste": -2}, "no best rate"),
        ({VALUATION: {"dist": "pareto", "b": 0.9}}, "higher price always earns more"),
        ({VALUATION: -1}, "no customer would pay"),
        ({"demand.rate": 0}, "no customer would pay"),
    ],
)
def test_a_problem_with_no_optimum_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        best("fixed", ZUCCHINI.update(changes))


def test_discounting_is_refused():
    with pytest.raises(AssumptionError, match="average profit"):
        best("fixed", discount_rate=0.1)
