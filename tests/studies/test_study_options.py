"""Every option of optimize, compare, sweep and robustness takes effect, or is refused."""

import json

import numpy as np
import pytest
from scipy import stats

import perishsim as ps

LEVEL = "policy.ordering.S"
SHOP = ps.load("zheng-federgruen")
SHORT = {"replications": 3, "horizon": 300, "warmup": 30, "jobs": 1}
RUN_OPTIONS = {
    "seed": 7,
    "replications": 4,
    "horizon": 400,
    "warmup": 40,
    "engine": "simpy",
    "max_events": 3e5,
}
FAIR = ps.Scenario(
    demand={"per_period": {"dist": "poisson", "mean": 5}},
    grades=[{"life": 3}],
    supply={"review": 1},
    costs={"unit": 4},
    policy={"ordering": {"type": "base_stock", "S": 9}, "pricing": {"type": "fixed", "prices": [6]}},
)

STUDIES = {
    "compare": lambda **options: ps.compare(SHOP, SHOP.set(LEVEL, 30), **options),
    "sweep": lambda **options: ps.sweep(SHOP, {LEVEL: [30, 40]}, **options),
    "robustness": lambda **options: ps.robustness(SHOP, shapes="constant", **options),
    "optimize": lambda **options: ps.optimize(SHOP, **options),
}


def fair_profit(level):
    """Per day over two days: the first day's sales are bought again on the second morning."""
    sales = stats.poisson.sf(np.arange(level), 5).sum()
    return (2 * 6 * sales - 4 * (level + sales)) / 2


@pytest.mark.parametrize("study", ["optimize", "sweep"])
@pytest.mark.parametrize("option", [*RUN_OPTIONS, "processes"])
def test_the_exact_method_refuses_the_options_of_a_simulation(study, option):
    with pytest.raises(ps.InputError) as refusal:
        STUDIES[study](method="exact", **{option: RUN_OPTIONS.get(option, [print])})
    assert refusal.value.key == option


@pytest.mark.parametrize("study", ["compare", "sweep", "robustness"])
def test_a_budget_with_nothing_to_spend_it_on_is_refused(study):
    with pytest.raises(ps.InputError, match="max_events: is the budget for"):
        STUDIES[study](max_events=1e6)


@pytest.mark.parametrize("option", ["seed", "replications", "horizon", "warmup"])
@pytest.mark.parametrize("study", STUDIES)
def test_each_length_changes_the_figures(study, option):
    def figures(**options):
        facts = STUDIES[study](**SHORT | options).to_dict()
        return json.dumps([facts.get(key) for key in ("candidates", "points", "given", "details")])

    assert figures() != figures(**{option: RUN_OPTIONS[option]})


def test_an_exact_optimum_is_simulated_too_when_lengths_are_given():
    found = ps.optimize(SHOP, **SHORT | {"replications": 20})
    checked = found.details["simulated"]["cost"]
    assert found.metrics == ps.optimize(SHOP).metrics
    assert abs(checked.mean - found.metrics["cost"]) < 2 * checked.half_width


def test_a_sweep_that_simulates_nothing_names_the_options_left_unused():
    (warning,) = STUDIES["sweep"](method="auto", horizon=100, seed=3).warnings
    assert "horizon and seed had no effect" in warning


def test_a_short_season_is_optimised_over_its_own_days():
    found = ps.optimize(FAIR, "base_stock", horizon=2, warmup=0, max_events=1e7, jobs=1)
    assert found.scenario.get(LEVEL) == max(range(12), key=fair_profit) == 5
    assert abs(found.metrics["profit"] - fair_profit(5)) < 2 * found.intervals["profit"].half_width < 0.6
    with pytest.raises(ps.InputError, match="for the long run"):
        ps.optimize(FAIR, "optimal", horizon=2, warmup=0)


def test_a_short_season_is_swept_by_simulation_even_where_a_solver_applies():
    (point,) = ps.sweep(
        FAIR, {LEVEL: [9]}, method="auto", horizon=2, warmup=0, replications=400, jobs=1
    ).points
    assert abs(point.metrics["profit"].mean - fair_profit(9)) < 2 * point.metrics["profit"].half_width


def test_a_cv_that_no_shape_can_take_is_refused():
    with pytest.raises(ps.InputError, match="CV of 2"):
        ps.robustness(SHOP, shapes=["constant", "erlang"], cvs=[0.5, 2])


def test_a_sweep_takes_its_precision_as_a_percentage():
    by_text, by_share = (STUDIES["sweep"](precision=each, **SHORT) for each in ("1%", 0.01))
    assert by_text.points == by_share.points
    assert all(p.metrics["cost"].half_width <= 0.01 * p.metrics["cost"].mean for p in by_text.points)


def gifts(env, shop):
    while True:
        yield env.timeout(1)
        shop.receive(3)


def test_a_users_processes_run_in_every_study(tmp_path):
    shop, options = FAIR.set(LEVEL, 0), {"processes": [gifts], **SHORT, "horizon": 100}
    sales = ps.simulate(shop, control_variates=False, **options).metrics["sales"].mean
    assert sales > 2.5
    results = {
        (found := ps.compare(shop, FAIR, names=["a", "b"], **options)): found.candidates["a"].metrics,
        (found := ps.sweep(shop, {LEVEL: [0]}, method="auto", **options)): found.points[0].metrics,
        (found := ps.robustness(shop, shapes="constant", **options)): found.given.metrics,
        (found := ps.optimize(shop, tune={LEVEL: (0, 0)}, max_events=3e4, **options)): found.intervals,
    }
    for result, metrics in results.items():
        assert metrics["sales"].mean == pytest.approx(sales)
        result.save(tmp_path / "result.json")
        saved = ps.load_result(tmp_path / "result.json")
        assert saved.differences(saved.rerun(processes=[gifts], jobs=1)) == {}
        with pytest.raises(ps.InputError, match="gifts"):
            saved.rerun()
