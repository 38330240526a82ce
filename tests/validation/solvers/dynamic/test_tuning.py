from itertools import product

import pytest
from scipy.optimize import minimize

import perishsim as ps
from perishsim.validation.solvers.dynamic import FAMILIES, tune
from perishsim.validation.solvers.markov import solve
from perishsim.validation.solvers.solution import Request


def profit(scenario):
    return solve(scenario).metrics["profit"]


def one_grade(**changes):
    return ps.Scenario.from_dict(
        {
            "demand": {"rate": 5, "willingness_to_pay": {"dist": "lognormal", "mean": 3, "cv": 0.8}},
            "grades": [{"life": {"dist": "exponential", "rate": 1}}],
            "supply": {"mode": "production", "rate": 9},
            "costs": {"unit": 0.7, "waste": 0.3},
            "policy": {
                "ordering": {"type": "base_stock", "S": 1},
                "pricing": {"type": "fixed", "prices": [2]},
            },
        }
    ).update(changes)


def test_strawberries_from_a_poor_start():
    poor = {"policy.ordering.r": 0, "policy.ordering.Q": 4, "policy.pricing.prices": [7, 0.5]}
    found = tune(ps.load("strawberries").update(poor), Request())
    assert round(found.metrics["profit"], 4) == 15.7376
    assert found.scenario.policy.pricing.prices == pytest.approx((3.6477, 2.6979), abs=1e-4)


def test_levels_agree_with_trying_them_all():
    ordering = {"type": "grade_thresholds", "levels": [0, 0, 0]}
    changes = {"policy.ordering": ordering, "demand.willingness_to_pay": None, "costs.waste": 3}
    scenario = ps.load("three-grades").update(changes)
    tried = [profit(scenario.set("policy.ordering.levels", each)) for each in product(range(5), repeat=3)]
    found = tune(scenario, Request())
    assert found.guarantee == "best in range"
    assert found.metrics["profit"] == pytest.approx(max(tried))


def test_a_streams_rate_and_price_agree_with_a_general_optimiser():
    scenario = one_grade(**{"supply.mode": "stream", "policy.ordering": None})

    def loss(numbers):
        return -profit(scenario.update({"supply.rate": numbers[0], "policy.pricing.prices": [numbers[1]]}))

    expected = -minimize(loss, [2, 3], method="Nelder-Mead").fun
    assert tune(scenario, Request()).metrics["profit"] == pytest.approx(expected, rel=1e-6)


def test_a_price_lands_on_a_valuation_that_many_share():
    valuation = {"dist": "discrete", "values": [1, 2.5, 4], "weights": [1, 1, 3]}
    found = tune(one_grade(**{"demand.willingness_to_pay": valuation}), Request())
    assert found.scenario.policy.pricing.prices == (4,)


def test_an_absurd_price_on_the_empty_shelf_cannot_hide_shortages():
    pricing = {"type": "linear", "prices": [3], "slopes": [0.1]}
    found = tune(one_grade(**{"policy.pricing": pricing, "costs.shortage": 0.5}), Request())
    assert found.scenario.policy.pricing.prices[0] < 5
    assert found.metrics["shortage"] > 0.01


def test_with_a_shortage_cost_the_optimum_still_beats_tuned_fixed_prices():
    scenario = one_grade(**{"costs.shortage": 0.5})
    optimum = FAMILIES["optimal"].search(scenario, Request())
    assert optimum.metrics["profit"] > tune(scenario, Request()).metrics["profit"]


def test_a_loss_making_shop_closes():
    found = tune(one_grade(**{"costs.unit": 500}), Request())
    assert found.metrics["profit"] == 0


def test_tables_have_nothing_to_tune_and_discounting_is_refused():
    scenario = ps.load("three-grades")
    with pytest.raises(ps.AssumptionError, match="no numbers to tune"):
        tune(FAMILIES["optimal"].search(scenario, Request()).scenario, Request())
    with pytest.raises(ps.AssumptionError, match="discount"):
        tune(scenario, Request(discount_rate=0.1))


@pytest.mark.parametrize(
    ("family", "ordering", "printed_gap"),
    [("h1", "table", 0.11142), ("h2", "grade_thresholds", 0.02304), ("h3", "weighted_threshold", 0.00432)],
)
def test_heuristics_lie_between_the_published_figure_and_the_optimum(family, ordering, printed_gap):
    found = FAMILIES[family].search(ps.load("three-grades"), Request())
    assert found.scenario.get("policy.ordering.type") == ordering
    assert 0 < found.details["gap"] < printed_gap
    assert round(found.details["optimal_profit"], 4) == 13.0535
    assert ps.validate(found.scenario).verdict == "pass"


def test_pooling_two_grades_changes_nothing():
    scenario = ps.load("strawberries").update({"costs.capacity": 0, "demand.rate": 8})
    assert FAMILIES["h1"].search(scenario, Request()).details["gap"] == pytest.approx(0, abs=1e-7)


def test_pooling_answers_where_the_optimum_is_refused():
    found = FAMILIES["h1"].search(ps.load("three-grades").set("supply.capacity", 5_000), Request())
    assert found.metrics["profit"] > 13.0535
    assert "gap" not in found.details
