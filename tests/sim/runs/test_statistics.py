import json
import tracemalloc

import numpy as np
import pytest
from scipy import signal, stats

import perishsim as ps
from perishsim.sim.runs.intervals import Averager
from perishsim.sim.runs.warmup import fading_lag, mser

# Computed independently of this package, by exact methods.
REFERENCE = {
    "strawberries": {"profit": 15.73760, "sales": 7.99458, "waste": 0.34276},
    "strawberries-several-orders": {"profit": 17.96438, "sales": 8.20298, "waste": 0.20283},
    "three-grades": {"profit": 12.9339, "sales": 4.9306, "waste": 0.9420},
    "zucchini": {"profit": 38.20333, "waste": 0.01881, "shortage": 0.03002},
    "zucchini-lifo": {"profit": 32.37602, "waste": 1.11017, "shortage": 1.06098},
    "croissants": {"profit": 16.68268, "waste": 0.02319, "shortage": 0.10437},
    "bare-shelf": {"waste": 0.142079},
    "de-moor-fifo": {"cost": 15.1316},
    "de-moor-lifo": {"cost": 16.0626},
    "zheng-federgruen": {"cost": 35.0216},
    "law-kelton": {"cost": 120.007},
    "rq-backorders": {"cost": 107.92358},
}


@pytest.mark.parametrize("name", REFERENCE)
def test_default_runs_agree_with_the_reference_values(name):
    result = ps.simulate(name)
    assert not result.warnings
    for metric, value in REFERENCE[name].items():
        # A half-width is two standard errors.
        assert abs(result.metrics[metric].mean - value) < 2 * result.metrics[metric].half_width


@pytest.mark.parametrize("name", REFERENCE)
def test_exact_gives_the_reference_values_to_the_digits_shown(name):
    metrics = ps.exact(name).metrics
    for metric, value in REFERENCE[name].items():
        assert round(metrics[metric], len(str(value).split(".")[1])) == value


def test_the_interval_is_students():
    values = np.random.default_rng(1).normal(size=7)
    found = Averager(7).estimate(values)
    assert (found.low, found.high) == pytest.approx(stats.ttest_1samp(values, 0).confidence_interval())


def test_a_control_variate_is_the_intercept_of_a_regression():
    control, noise = np.random.default_rng(1).normal(size=(2, 30))
    fit, averager = stats.linregress(control, 5 * control + noise), Averager(30, control[:, None])
    assert averager.mean(5 * control + noise) == pytest.approx(fit.intercept)
    assert averager.standard_error(5 * control + noise) == pytest.approx(fit.intercept_stderr)


def test_control_variates_tighten_profit_and_keep_the_books_balanced():
    plain, controlled = (
        ps.simulate("strawberries", horizon=500, control_variates=on) for on in (False, True)
    )
    assert (plain.control_variates, controlled.control_variates) == (False, True)
    assert controlled.metrics["profit"].half_width < plain.metrics["profit"].half_width / 1.5
    mean = controlled.to_frame()["mean"]
    assert mean["profit"] == pytest.approx(mean["revenue"] - mean["cost"], abs=1e-10)


@pytest.mark.parametrize("options", [{"horizon": 150}, {"horizon": 100, "precision": 0.004}])
def test_intervals_cover_the_truth_as_often_as_they_claim(options):
    runs = [ps.simulate("strawberries", seed=seed, **options).metrics["profit"] for seed in range(120)]
    covered = sum(run.low <= REFERENCE["strawberries"]["profit"] <= run.high for run in runs)
    assert stats.binomtest(covered, len(runs), 0.95).pvalue > 0.001


def test_ratios_come_from_totals_not_from_averaged_ratios():
    mean = ps.simulate("strawberries", horizon=3, warmup=0, replications=50).to_frame()["mean"]
    assert mean["fill_rate"] == pytest.approx(mean["sales"] / (mean["sales"] + mean["shortage"]))


def test_mser_cuts_a_transient_and_leaves_a_steady_series():
    noise = np.random.default_rng(2).normal(size=100)
    assert 19 <= mser(noise + np.r_[np.full(20, 30), np.zeros(80)]) <= 25
    assert mser(np.full(50, 0.1)) == 0


def test_the_warmup_outlasts_a_glut_of_opening_stock():
    shop = ps.load("rq-backorders").set("supply.initial_stock", 600)
    result = ps.simulate(shop, horizon=300)
    assert result.warmup > 600 / 1.5
    assert result.metrics["cost"].mean == pytest.approx(107.92358, abs=2 * result.metrics["cost"].half_width)


def test_memory_is_the_lag_of_luck_and_not_of_a_shared_trend():
    noise = np.random.default_rng(3).normal(size=(40, 4000))
    wandering = signal.lfilter([1], [1, -np.exp(-1 / 7.5)], noise)
    trend = np.linspace(0, 100, 4000)
    assert fading_lag(wandering + trend) == 8
    assert fading_lag(noise + trend) == 0
    assert fading_lag(np.tile(trend, (4, 1))) == 0


def test_a_short_horizon_does_not_bias_a_shelf_that_forgets_slowly():
    runs = [ps.simulate("zucchini", seed=seed, horizon=200).metrics["profit"].mean for seed in range(60)]
    assert stats.ttest_1samp(runs, REFERENCE["zucchini"]["profit"]).pvalue > 0.001


def test_a_warmup_too_dear_to_outlast_the_memory_is_reported():
    # Stock wanders over 1,200 units with a memory of years, and 100,000 events span only 830 days.
    shelf = ps.load("bare-shelf").update({"demand.rate": 60, "supply.rate": 60, "grades.0.life": 20})
    warnings = ps.simulate(shelf.set("supply.initial_stock", 600), horizon=50, replications=2).warnings
    assert any("may leave a bias" in warning for warning in warnings)


def test_the_warmup_is_the_same_on_both_engines():
    slow, fast = (
        ps.simulate("croissants", horizon=30, replications=2, engine=name) for name in ("simpy", "fast")
    )
    assert (slow.warmup, slow.events) == (fast.warmup, fast.events)


def test_precision_says_whether_it_was_reached():
    reached = ps.simulate("strawberries", horizon=100, precision=0.003)
    assert reached.precision.reached
    assert reached.replications > 40
    assert reached.metrics["profit"].half_width <= 0.003 * reached.metrics["profit"].mean
    stopped = ps.simulate("zucchini", horizon=100, precision=0.001, metric="waste", max_events=2e6)
    assert not stopped.precision.reached
    assert stopped.events < 2.1e6
    assert any("budget" in warning for warning in stopped.warnings)


@pytest.mark.parametrize("options", [{}, {"warmup": 0}, {"replications": 1, "warmup": 10}])
def test_backorders_that_grow_for_ever_are_reported(options):
    shop = ps.Scenario(demand={"rate": 5, "unmet": "backorder"}, supply={"mode": "stream", "rate": 4})
    assert any("No steady state" in warning for warning in ps.simulate(shop, horizon=500, **options).warnings)


def test_a_random_walk_with_no_drift_is_reported_too():
    shop = ps.Scenario(demand={"rate": 5, "unmet": "backorder"}, supply={"mode": "stream", "rate": 5})
    assert any("No steady state" in warning for warning in ps.simulate(shop, horizon=2000).warnings)


def test_waste_never_seen_is_not_zero_plus_or_minus_zero():
    result = ps.simulate("zucchini", horizon=5, warmup=0, replications=5)
    assert result.metrics["waste"].mean == 0 < result.metrics["waste"].high
    assert "waste" in result.rare
    assert any("waste" in warning for warning in result.warnings)
    assert "none seen" in str(result)


def test_many_events_in_few_bursts_are_counted_as_what_they_are_worth():
    result = ps.simulate("zucchini", horizon=1000, replications=20, control_variates=False)
    counts = 1000 * result.by_replication()["waste"]
    worth = (counts.mean() / counts.sem()) ** 2
    assert worth < 50 < counts.sum()
    told = f"estimate waste: the {counts.sum():,.0f} seen came in bursts, and count as {int(worth)} where"
    assert any(told in warning for warning in result.warnings)


def test_waste_that_cannot_happen_is_exactly_zero():
    result = ps.simulate("rq-backorders", horizon=200)
    assert result.metrics["waste"].high == 0
    assert "waste" not in result.rare


def test_undefined_values_are_null_in_strict_json():
    shop = ps.Scenario(demand={"rate": 0}, supply={"mode": "stream", "rate": 1})
    data = json.loads(
        json.dumps(ps.simulate(shop, horizon=5, warmup=0, replications=1).to_dict(), allow_nan=False)
    )
    assert data["metrics"]["fill_rate"] == {"mean": None, "low": None, "high": None}
    assert data["metrics"]["stock"]["low"] is None


def test_more_replications_of_one_history_do_not_shrink_its_interval():
    days = np.random.default_rng(1).negative_binomial(2, 0.2, 210).tolist()
    shop = ps.load("strawberries").set("demand.replay", days)
    few, many = (ps.simulate(shop, replications=n) for n in (10, 160))
    assert (few.horizon, few.warmup) == (210, 0)
    assert many.metrics["profit"].half_width > 0.7 * few.metrics["profit"].half_width
    with pytest.raises(ps.InputError, match="210 recorded"):
        ps.simulate(shop, horizon=211)


@pytest.mark.parametrize(("engine", "horizon"), [("simpy", 1500), ("fast", 5000)])
def test_memory_does_not_grow_with_the_horizon(engine, horizon):
    # Goods that outlive the run are sold long before they expire, and must then be forgotten.
    shop = ps.load("strawberries").set("grades.0.life", {"dist": "exponential", "mean": 1e6})
    simulator = shop.simulator(engine)
    simulator.prepare()

    def peak(length):
        tracemalloc.start()
        simulator.replicate(1, 0, [length], lambda _: None)
        return tracemalloc.get_traced_memory()[1], tracemalloc.stop()

    # Blocks of draws grow to a fixed size, which the last of the sources reaches only in the longer run.
    assert peak(4 * horizon)[0] < peak(horizon)[0] + 1_500_000


def test_a_run_with_nothing_random_says_that_a_cut_cycle_remains():
    shop = ps.Scenario(
        demand={"gap": 0.1}, supply={"mode": "orders"}, policy={"ordering": {"type": "rQ", "r": 0, "Q": 17}}
    )
    result = ps.simulate(shop, horizon=100)
    assert result.metrics["orders"].mean == pytest.approx(10 / 17, abs=1 / 100)
    assert "cut short by the horizon" in str(result)
    assert "cut short" not in str(ps.simulate("strawberries", horizon=100))
