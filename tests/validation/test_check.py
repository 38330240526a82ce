import pytest
from matplotlib.figure import Figure
from scipy import stats

import perishsim as ps
from perishsim.sim.runs.metrics import Measure
from perishsim.sim.shop import shop_metrics
from perishsim.validation.check import lagging_metrics
from perishsim.validation.solvers import solution

CASES = "bare-shelf croissants de-moor law-kelton rq-backorders strawberries three-grades zheng zucchini"


@pytest.mark.parametrize("name", [name for name in ps.bundled() if name.startswith(tuple(CASES.split()))])
def test_a_bundled_shop_agrees_with_theory_on_every_metric(name):
    assert ps.validate(name).verdict == "pass"


@pytest.mark.parametrize(
    ("name", "path"),
    [
        ("strawberries", "demand.rate"),
        ("strawberries", "grades.0.life.rate"),
        ("strawberries", "supply.lead_time.rate"),
        ("three-grades", "supply.rate"),
        ("zucchini", "supply.rate"),
        ("croissants", "policy.pricing.prices.0"),
    ],
)
def test_models_two_percent_apart_fail(name, path):
    shop = ps.load(name)
    assert ps.validate(shop.set(path, shop.get(path) * 1.02), against=shop, replications=80).verdict == "fail"


def test_false_alarms_are_as_rare_as_stated():
    failures = sum(
        ps.validate("strawberries", seed=seed, horizon=100, warmup=10, jobs=1).verdict == "fail"
        for seed in range(150)
    )
    assert stats.binomtest(failures, 150, 0.01, alternative="greater").pvalue > 0.001


@pytest.mark.parametrize("replications", [1, 5])
def test_a_short_run_is_no_pass(replications):
    result = ps.validate("strawberries", horizon=10, replications=replications)
    assert result.verdict == "inconclusive"
    assert "too short" in str(result)


def test_waste_that_theory_promises_and_simulation_never_sees_is_a_failure():
    shop = ps.load("bare-shelf").set("supply.rate", 20)
    assert ps.validate(shop, against=shop.set("grades.0.life", 0.2)).metrics["waste"].verdict == "fail"


@pytest.mark.parametrize(
    ("name", "path", "value"),
    [
        ("strawberries", "supply.lead_time", {"dist": "lognormal", "mean": 0.2, "cv": 0.5}),
        ("strawberries", "grades.0.life", 3),
        ("strawberries", "policy.issuing", "fefo"),
        ("zucchini", "demand.profile", [1, 2]),
        ("zucchini", "policy.issuing", "random"),
    ],
)
def test_exact_names_the_assumption_that_fails(name, path, value):
    with pytest.raises(ps.AssumptionError) as refusal:
        ps.exact(ps.load(name).set(path, value))
    assert refusal.value.key.startswith(path)


REGULAR = ps.Scenario.from_dict(
    {
        "demand": {"per_period": 2, "unmet": "backorder"},
        "grades": [{"holding_cost": 1}],
        "supply": {"review": 2},
        "policy": {"ordering": {"type": "rQ", "r": 4, "Q": 4}},
    }
)
KEEPS = ps.load("rq-backorders").update({"policy.ordering.r": 14, "policy.issuing": "lifo"})


@pytest.mark.parametrize("replications", [1, 2])
@pytest.mark.parametrize(("horizon", "error"), [(200, 1.0001), (201, 1.05), (20, 1.25)])
def test_with_nothing_random_a_difference_fails(horizon, error, replications):
    wrong = REGULAR.set("grades.0.holding_cost", error)
    assert ps.validate(REGULAR, against=wrong, horizon=horizon, replications=replications).verdict == "fail"


@pytest.mark.parametrize(
    ("horizon", "verdict"), [(200, "pass"), (5_003, "pass"), (23, "inconclusive"), (3, "inconclusive")]
)
def test_a_cycle_that_the_horizon_cuts_short_is_no_failure(horizon, verdict):
    assert ps.validate(REGULAR.set("policy.ordering.Q", 10), horizon=horizon).verdict == verdict


def test_in_a_run_too_short_to_pass_a_noisy_metric_does_not_pass_either():
    found = ps.validate("strawberries", horizon=10, replications=5).metrics["profit"]
    assert (found.verdict, found.reason) == ("inconclusive", "too short")


def test_sales_that_are_promised_and_never_seen_are_no_pass():
    shop = ps.load("bare-shelf")
    result = ps.validate(shop.set("supply.rate", 0), against=shop, horizon=2, warmup=0)
    assert (result.metrics["sales"].verdict, result.metrics["supplied"].verdict) == ("inconclusive",) * 2


def test_an_age_that_has_not_settled_is_named_and_the_rest_passes():
    result = ps.validate(KEEPS, horizon=20_000, jobs=1)
    assert result.verdict == "pass"
    assert result.metrics["age_at_sale"].reason == "not settled"
    assert "age_at_sale" in result.warnings[-1]


def test_the_age_at_sale_can_lag_for_one_class_or_one_product():
    daily = {"grades": [{"holding_cost": 1}], "supply": {"review": 1}}
    daily |= {"policy": {"ordering": {"type": "base_stock", "S": 12}}}
    demand = {"per_period": {"dist": "poisson", "mean": 2}}
    result = ps.validate(ps.Scenario(demand=demand | {"issuing": "lifo"}, **daily), horizon=3_000, jobs=1)
    assert (result.verdict, result.metrics["age_at_sale"].reason) == ("pass", "not settled")
    products = [{"name": name, "demand": demand, **daily} for name in "AB"]
    shop = ps.Scenario(products=products).set("products.B.policy.issuing", "lifo")
    assert lagging_metrics(shop, 100) == ("age_at_sale", "age_at_sale.B")


@pytest.mark.parametrize(
    ("name", "changes", "metric"),
    [
        ("strawberries", {"grades.0.life.rate": 1e-8}, "stock.ripe"),
        ("two-loaves", {"products.rye.substitutes.wheat": 1e-7}, "substituted"),
    ],
)
def test_what_is_too_rare_to_be_seen_is_no_failure(name, changes, metric):
    result = ps.validate(ps.load(name).update(changes), horizon=2_000, jobs=1)
    assert (result.verdict, result.metrics[metric].reason) == ("pass", "too few events")


def test_an_age_that_should_have_settled_is_judged():
    shop = ps.load("zucchini-lifo")
    result = ps.validate(shop, against=shop.set("policy.issuing", "fifo"), horizon=200, jobs=1)
    assert result.metrics["age_at_sale"].verdict == "fail"


def test_a_run_that_still_remembers_its_start_cannot_tell():
    result = ps.validate("strawberries", horizon=10, warmup=0, replications=4_000, jobs=1)
    assert result.verdict == "inconclusive"
    assert result.metrics["sales"].reason == "not settled"


def test_a_run_with_no_spread_can_be_drawn():
    assert len(ps.validate(REGULAR, horizon=200).plot_differences(Figure().add_subplot()).get_yticks()) > 3


@pytest.mark.parametrize(
    ("option", "value"),
    [("seed", 7), ("replications", 3), ("horizon", 12), ("warmup", 4), ("engine", "simpy")],
)
def test_every_option_of_a_run_takes_effect(option, value):
    brief = {"horizon": 10, "replications": 2, "warmup": 1, "jobs": 1}
    assert ps.validate("strawberries", **brief | {option: value}).to_dict()[option] == value


def test_a_simulated_metric_that_theory_does_not_give_is_not_taken_for_zero(monkeypatch):
    def with_another(scenario):
        return measures(scenario) | {"busy": Measure("Busy", "", {"events": 1.0})}

    measures = shop_metrics.shop_measures
    monkeypatch.setattr(shop_metrics, "shop_measures", with_another)
    monkeypatch.setattr(solution, "shop_measures", with_another)
    assert "busy" not in ps.exact("strawberries").metrics


def test_a_metric_with_no_exact_value_is_named_as_unchecked():
    result = ps.validate(ps.load("strawberries").set("demand.size", 2), horizon=2_000, jobs=1)
    assert result.verdict == "pass"
    assert "age_at_sale" in result.to_dict()["unchecked"]
    assert "Not checked" in str(result)
