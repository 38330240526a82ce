import json
from itertools import product

import numpy as np
import pytest

import perishsim as ps
from perishsim.errors import AssumptionError
from perishsim.scenarios.scenario_files import dumps, loads
from perishsim.validation.solvers import clearance
from perishsim.validation.solvers.clearance.bound_models import lower_bound_shop, upper_bound_shop
from perishsim.validation.solvers.clearance.clearance_chain import ClearanceChain, Levels
from perishsim.validation.solvers.clearance.clearance_prices import Pricer
from perishsim.validation.solvers.clearance.clearance_shop import read_shop
from perishsim.validation.solvers.clearance.level_search import search
from perishsim.validation.solvers.solution import Request

STRAWBERRIES = ps.load("strawberries")
POOR_START = STRAWBERRIES.update(
    {
        "policy.ordering": {"type": "rQ", "r": 30, "Q": 1},
        "policy.pricing.prices": [1, 5],
        "grades.1.capacity": 0,
    }
)
SMALL = STRAWBERRIES.set("demand.rate", 5)


def confirm_by_simulation(found):
    saved = loads(dumps(found.scenario))
    result = ps.validate(saved, seed=1, replications=20, horizon=10_000, warmup=50, jobs=1)
    assert result.exact.metrics["profit"] == pytest.approx(found.metrics["profit"])
    assert result.verdict == "pass"


def test_the_strawberry_optimum_and_its_bounds():
    found = clearance.tune(POOR_START, Request())
    assert found.metrics["profit"] == pytest.approx(15.7376, abs=5e-5)
    assert found.scenario.get("policy.ordering") == {"type": "rQ", "r": 3, "Q": 10, "weights": [1, 1]}
    assert found.scenario.get("grades.1.capacity") == 3
    assert found.scenario.pricing.prices == pytest.approx((3.6477, 2.6979), abs=5e-5)
    assert found.guarantee == "best in range"
    details = json.loads(json.dumps(found.details, allow_nan=False))
    profits = [details[name]["profit"] for name in ("lower_bound", "no_clearance", "policy", "upper_bound")]
    assert profits == sorted(profits)
    assert details["value_of_clearance"] == pytest.approx(0.0692, abs=5e-5)
    confirm_by_simulation(found)


def test_the_strawberry_optimum_without_clearance():
    found = clearance.FAMILIES["no_clearance"].search(POOR_START, Request())
    assert found.metrics["profit"] == pytest.approx(14.7190, abs=5e-5)
    assert found.details["policy"] | {"profit": 0} == {
        "profit": 0, "r": 2, "Q": 9, "S": 4, "beta": 1, "prices": [3.5243, 3.5243]
    }  # fmt: skip
    confirm_by_simulation(found)


def test_several_orders_with_a_slow_supplier():
    shop = STRAWBERRIES.update({"supply.max_outstanding": None, "supply.lead_time.rate": 0.5})
    # Profit peaks at each multiple of Q. This is the best of r 8 to 31 and Q 1 to 15, all tried.
    assert search(read_shop(shop), "by grade").plan.levels == Levels(21, 7, 5, 1)


def test_an_unlimited_shelf_stays_unlimited():
    found = clearance.tune(SMALL.set("grades.1.capacity", None), Request())
    assert found.scenario.grades[1].capacity is None
    assert found.details["policy"]["profit"] == pytest.approx(found.metrics["profit"], rel=1e-6)


def test_a_shelf_that_costs_nothing_keeps_its_size():
    found = clearance.tune(SMALL.update({"costs.capacity": 0, "grades.1.capacity": 1}), Request())
    assert found.scenario.grades[1].capacity == 1
    assert "left as given" in found.notes[0]


@pytest.mark.parametrize("shortage", [0, 1])
def test_not_trading_is_an_answer(shortage):
    found = clearance.tune(STRAWBERRIES.update({"costs.unit": 5.5, "costs.shortage": shortage}), Request())
    assert not found.details["trade"]
    assert found.metrics["profit"] == 0
    assert ps.simulate(found.scenario, seed=1, replications=2, horizon=10, jobs=1).metrics["cost"].mean == 0


def test_prices_stay_when_everyone_buys_at_any_price():
    found = clearance.tune(SMALL.set("demand.willingness_to_pay", None), Request())
    assert found.scenario.pricing == SMALL.pricing
    assert found.details["policy"]["profit"] == pytest.approx(found.metrics["profit"])


def test_one_grade_is_the_lower_bound_model():
    changes = {
        "grades": [SMALL.get("grades.0")],
        "policy.ordering.weights": None,
        "policy.pricing.prices": [1],
    }
    bound = search(lower_bound_shop(read_shop(SMALL)), "one price").plan
    assert clearance.tune(SMALL.update(changes), Request()).metrics["profit"] == pytest.approx(bound.profit)


def test_a_time_limit_withdraws_the_guarantee():
    found = clearance.tune(STRAWBERRIES, Request(time_limit=1e-9))
    assert found.guarantee == "heuristic"
    assert "upper_bound" not in found.details


@pytest.mark.parametrize(
    "valuation",
    [
        {"dist": "lognormal", "mean": 3, "cv": 0.8},
        {"dist": "discrete", "values": [2, 3, 5], "weights": [1, 2, 1]},
        {"dist": "beta", "a": 0.3, "b": 0.5, "scale": 6},
    ],
)
def test_no_prices_on_a_fine_grid_do_better(valuation):
    shop = read_shop(SMALL.set("demand.willingness_to_pay", valuation))
    levels, grid = Levels(1, 5, 2, 1), np.array(list(product(np.arange(1, 40) / 5, repeat=2)))
    outcomes = map(ClearanceChain(shop, levels).outcome, grid, shop.customers.demand(grid))
    found = Pricer(shop, "by grade").best(levels, (1.0, 0.5))
    assert found.profit >= max(outcome.profit for outcome in outcomes) - 1e-7


def random_shop(seed):
    rng = np.random.default_rng(seed)

    def between(low, high):
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    holding = between(0.05, 0.3)
    return STRAWBERRIES.update(
        {
            "demand.rate": between(3, 10),
            "grades.0.life.rate": between(0.1, 1),
            "grades.1.life.rate": between(0.1, 1),
            "grades.1.quality": between(0.4, 0.95),
            "grades.0.holding_cost": holding,
            "grades.1.holding_cost": holding,
            "supply.lead_time.rate": between(1, 20),
            "supply.max_outstanding": [1, None][seed % 2],
            "costs.order": between(0.2, 2),
            "costs.unit": between(0.3, 1.5),
        }
    )


@pytest.mark.parametrize("seed", range(6))
def test_the_bounds_hold_on_random_shops_with_one_holding_cost(seed):
    shop = read_shop(random_shop(seed))
    models = [(lower_bound_shop(shop), "one price"), (shop, "one price"), (shop, "by grade")]
    profits = [search(*model).plan.profit for model in [*models, (upper_bound_shop(shop), "one price")]]
    assert np.diff(profits).min() >= -1e-8


def test_no_levels_near_or_far_do_better():
    shop = read_shop(random_shop(1))
    best, pricer = search(shop, "by grade").plan, Pricer(shop, "by grade")
    for levels in product((0, 1, 2, 6), (1, 2, 3, 4, 6, 15), (0, 1, 2, 3, 9), (0, 1)):
        assert pricer.best(Levels(*levels), (3.0, 2.0)).profit <= best.profit + 1e-8


def test_the_upper_bound_fails_when_old_units_are_cheaper_to_hold():
    old = {"grades.1.holding_cost": 0, "grades.1.quality": 0.95, "grades.1.life.rate": 0.05}
    found = clearance.tune(SMALL.update({"grades.0.holding_cost": 1, **old}), Request())
    assert found.metrics["profit"] > found.details["upper_bound"]["profit"]
    assert "no bound here" in found.notes[-1]


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("demand.size", 2),
        ("demand.unmet", "backorder"),
        ("demand.profile", [1, 2]),
        ("demand.willingness_to_pay", {"dist": "pareto", "b": 0.8}),
        ("grades.0.life", 3),
        ("grades.0.capacity", 5),
        ("supply.capacity", 5),
        ("supply.lead_time", 1),
        ("supply.review", {"dist": "exponential", "mean": 1}),
        ("policy.issuing", {"type": "fefo"}),
        ("policy.ordering", {"type": "sS", "s": 1, "S": 9}),
    ],
)
def test_a_refusal_names_the_key(key, value):
    with pytest.raises(AssumptionError) as refusal:
        clearance.tune(STRAWBERRIES.set(key, value), Request())
    assert refusal.value.key == key


def test_too_large_a_shop_is_pointed_to_the_heuristic():
    with pytest.raises(AssumptionError, match="--family eoq"):
        clearance.tune(STRAWBERRIES.set("demand.rate", 20_000), Request())
