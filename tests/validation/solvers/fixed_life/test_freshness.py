import pytest

from perishsim.errors import AssumptionError
from perishsim.scenarios.scenario_files import load
from perishsim.validation.solvers.fixed_life import FAMILIES
from perishsim.validation.solvers.fixed_life.freshness import approximate
from perishsim.validation.solvers.solution import Request

GRADES = [{"life": 5}, {"life": 2, "quality": 0.8}]
SHOP = load("zucchini-lifo").update({"grades": GRADES, "policy.pricing": None})


def test_the_reference_optimum_comes_with_its_error_against_simulation():
    best = FAMILIES["freshness"].search(SHOP, Request())
    assert best.guarantee == "heuristic"
    assert (best.metrics["profit"], best.metrics["supplied"]) == pytest.approx((33.27, 26.21), abs=0.005)
    assert best.scenario.pricing.prices == pytest.approx((2.520, 1.997), abs=0.0005)
    simulated = best.details["simulated_profit"]
    assert simulated["low"] < best.metrics["profit"] - best.details["error"] < simulated["high"]
    assert "off by" in best.notes[-1]


@pytest.mark.parametrize(
    "changes",
    [
        {"demand.rate": 2},
        {"demand.rate": 100_000},
        {"demand.willingness_to_pay": {"dist": "uniform", "low": 2, "high": 2.5}},
        {"demand.willingness_to_pay": {"dist": "discrete", "values": [2, 2.5, 3, 3.5]}},
    ],
)
def test_an_old_grade_is_worth_no_less_than_throwing_units_out_early(changes):
    shop = SHOP.update(changes)
    best = approximate(shop, Request()).metrics
    fresh_only = FAMILIES["lifo"].search(shop.set("grades", GRADES[:1]), Request())
    assert best["sales"] + best["waste"] == pytest.approx(best["supplied"])
    assert best["profit"] >= fresh_only.metrics["profit"] * (1 - 1e-9)


def test_a_market_too_small_to_serve():
    best = FAMILIES["freshness"].search(SHOP.set("demand.rate", 0.1), Request())
    assert best.scenario.supply.rate == 0
    assert best.notes[-1].startswith("Do not trade")


@pytest.mark.parametrize(
    ("key", "value"), [("grades", GRADES[:1]), ("grades.1.quality", 1.2), ("grades.1.capacity", 5)]
)
def test_a_failed_assumption_is_named(key, value):
    with pytest.raises(AssumptionError) as failure:
        approximate(SHOP.set(key, value), Request())
    assert failure.value.key == key
