import pickle

import numpy as np
import pytest
from scipy import stats

import perishsim as ps
from perishsim.sim.clock import TICKS
from perishsim.sim.inputs.distributions import Distribution
from perishsim.sim.inputs.streams import Stream
from perishsim.sim.model.demand_section import Demand
from perishsim.sim.shop.arrivals import customer_gaps

LAWS = [
    ({"dist": "exponential", "rate": 4}, 0.25, 0.25),
    ({"dist": "gamma", "mean": 4, "cv": 0.5}, 4, 2),
    ({"dist": "lognormal", "mean": 3, "cv": 0.7}, 3, 2.1),
    ({"dist": "weibull", "mean": 3, "cv": 1.5}, 3, 4.5),
    ({"dist": "hyperexponential", "mean": 2, "cv": 3}, 2, 6),
    ({"dist": "erlang", "mean": 2, "k": 4}, 2, 1),
    ({"dist": "uniform", "low": 1, "high": 7}, 4, 3**0.5),
    ({"dist": "triangular", "low": 0, "mode": 0, "high": 6}, 2, 2**0.5),
    ({"dist": "normal", "mean": -1, "sd": 2}, -1, 2),
    ({"dist": "poisson", "mean": 9}, 9, 3),
    ({"dist": "negative_binomial", "mean": 5, "variance": 16}, 5, 4),
    ({"dist": "discrete", "values": [0.5, 5.5], "weights": [4, 1]}, 1.5, 2),
    ({"dist": "empirical", "values": [1, 3, 3, 1]}, 2, 1),
    ({"dist": "beta", "a": 1, "b": 1, "scale": 12}, 6, 12**0.5),
    ({"dist": "gamma", "a": 4, "scale": 2}, 8, 4),
    (stats.uniform(1, 6), 4, 3**0.5),
    (stats.binom(16, 0.5), 8, 2),
    (stats.rv_histogram(([1], [0, 12]), density=False), 6, 12**0.5),
]


@pytest.mark.parametrize(("spec", "mean", "sd"), LAWS)
def test_draws_moments_and_tails_agree(spec, mean, sd):
    law = pickle.loads(pickle.dumps(Distribution(spec)))
    draws = law.sample(np.random.default_rng(1), 100_000)
    assert (law.mean, law.variance) == pytest.approx((mean, sd**2))
    assert law.frozen().mean() == pytest.approx(mean)
    level = np.quantile(draws, 0.9, method="lower")
    for values, expected in (
        (draws, mean),
        ((draws - mean) ** 2, sd**2),
        (draws >= level, law.at_least(level)),
    ):
        assert abs(values.mean() - expected) <= 4 * values.std() / len(draws) ** 0.5


@pytest.mark.parametrize("law", [law for spec, *_ in LAWS if (law := Distribution(spec)).is_divisible])
def test_a_divisible_distribution_draws_the_same_in_samples_of_any_size(law):
    rng = np.random.default_rng(1)
    parts = np.concatenate([law.sample(rng, size) for size in (3, 256, 41)])
    np.testing.assert_array_equal(parts, law.sample(np.random.default_rng(1), 300))


@pytest.mark.parametrize(
    "late", [stats.randint(0, 2, loc=0.5), {"dist": "randint", "low": 0, "high": 2, "loc": 0.5}]
)
def test_a_discrete_scipy_distribution_keeps_a_fractional_shift(late):
    assert set(Distribution(late).sample(np.random.default_rng(1), 50)) == {0.5, 1.5}


def test_a_frozen_scipy_distribution_survives_a_file(tmp_path):
    shop = ps.load("zucchini").set("grades.0.life", stats.gamma(4, scale=2))
    ps.save(shop, tmp_path / "shop.toml")
    assert ps.load(tmp_path / "shop.toml") == shop


def arrivals(count, **demand):
    gap = Stream(customer_gaps(Demand(**demand), TICKS, ()), 1, 0).one_by_one()
    return np.cumsum([round(gap() * TICKS) for _ in range(count)]) / TICKS


def test_a_profile_scales_the_rate_in_its_own_interval():
    times = arrivals(100_000, rate=4, profile=[1, 0, 0.25, 3])
    cycles = int(times[-1] // 4)
    counts = np.bincount(times[times < 4 * cycles].astype(int) % 4)
    expected = cycles * 4 * np.array([1, 0, 0.25, 3])
    assert np.all(np.abs(counts - expected) <= 4 * np.sqrt(expected))


def test_regular_gaps_under_a_profile_stay_exact_over_many_blocks():
    times = arrivals(60_000, gap=0.1, profile=[0.2, 0, 0.1])
    assert times[:4].tolist() == [0.5, 2, 3, 3.5]
    assert times[-3:].tolist() == [59_997.5, 59_999, 60_000]


def test_weekday_counts_arrive_at_whole_times_from_zero():
    shop = ps.Scenario(demand={"per_period": [2, 0, 0.6]}, supply={"initial_stock": 9})
    times = [event.time for event in ps.trace(shop, horizon=6.5).events if event.kind == "sale"]
    assert times == [0, 0, 2, 3, 3, 5, 6, 6]


def test_two_policies_meet_the_same_customers():
    shop = ps.load("strawberries")
    runs = [
        ps.simulate(s, horizon=50, warmup=0, replications=5) for s in (shop, shop.set("policy.ordering.Q", 3))
    ]
    first, second = (run.by_replication() for run in runs)
    assert first["customers"].tolist() == second["customers"].tolist()
    assert first["profit"].tolist() != second["profit"].tolist()


def test_seeds_and_replications_all_differ_and_global_state_is_left_alone():
    before = np.random.get_state()[1].copy()  # noqa: NPY002
    runs = [ps.simulate("zucchini", seed=seed, horizon=20, warmup=0, replications=10) for seed in (0, 1, 2)]
    assert len({stock for run in runs for stock in run.by_replication()["stock"]}) == 30
    assert np.array_equal(before, np.random.get_state()[1])  # noqa: NPY002
