import pytest
from scipy import stats

import perishsim as ps


@pytest.mark.parametrize(
    "name", [name for name in ps.bundled() if name not in ("blood-network", "platelets")]
)
def test_every_bundled_shop_agrees_with_theory_on_every_metric(name):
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
        ps.validate("strawberries", seed=seed, horizon=100, warmup=10).verdict == "fail"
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
