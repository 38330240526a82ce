import numpy as np
import pytest
from scipy import stats

from perishsim.data.fitting.fit_warnings import cautions, drift
from perishsim.data.fitting.goodness_of_fit import LEVEL
from perishsim.data.fitting.weekday_demand import fit_demand, whole_units
from perishsim.sim.inputs.distributions import Distribution

WEEK = np.array([20, 20, 22, 24, 30, 50, 40])
YEAR = np.tile(WEEK, 52)


@pytest.fixture
def rng():
    return np.random.default_rng(1)


def spread(rng, means, size=8):
    return rng.negative_binomial(size, size / (size + means))


@pytest.mark.parametrize(
    ("draw", "family", "by_weekday"),
    [
        (lambda rng: rng.poisson(12, 364), "poisson", False),
        (lambda rng: rng.poisson(0.2, 364), "poisson", False),
        (lambda rng: rng.poisson(YEAR), "poisson", True),
        (lambda rng: spread(rng, YEAR), "negative_binomial", True),
        (lambda rng: rng.poisson(rng.choice([5, 60], 364)), "empirical", False),
        (lambda rng: rng.binomial(40, 0.9, 364), "empirical", False),
        (lambda rng: [7] * 30, "empirical", False),
    ],
)
def test_the_model_behind_the_days_is_found(history_of, rng, draw, family, by_weekday):
    demand = fit_demand(history_of(draw(rng)), 1)
    assert (demand.family, demand.by_weekday) == (family, by_weekday)
    assert any("Poisson demand is rejected" in each for each in demand.warnings) == (family != "poisson")


def test_true_poisson_is_rejected_no_more_often_than_its_two_tests_allow(history_of, rng):
    trials = 150
    rejected = sum(
        fit_demand(history_of(rng.poisson(YEAR[:70])), 1).family != "poisson" for _ in range(trials)
    )
    assert rejected <= stats.binom.ppf(0.999, trials, 2 * LEVEL)


def test_each_weekday_keeps_its_mean_and_variance(history_of, rng):
    days = spread(rng, YEAR)
    week = fit_demand(history_of(days), 1).week
    assert [model.mean for model in week] == pytest.approx(days.reshape(-1, 7).mean(axis=0))
    assert [model.variance for model in week] == pytest.approx(days.reshape(-1, 7).var(axis=0, ddof=1))


def test_a_few_weeks_share_one_dispersion(history_of, rng):
    week = fit_demand(history_of(spread(rng, YEAR[:70])), 1).week
    assert np.ptp([(model.variance - model.mean) / model.mean**2 for model in week]) < 1e-12


def test_a_weekday_without_trade_is_closed_and_one_without_sales_is_zero(history_of, rng):
    days = [None if day % 7 == 2 else 0 if day % 7 == 4 else rng.poisson(9) for day in range(70)]
    week = fit_demand(history_of(days), 1).week
    assert week[2] is None
    assert Distribution(week[4].table()).mean == 0


def test_rounding_to_units_keeps_the_total():
    assert whole_units(np.array([0.2, 0.2, 0, 0.2, -1, 0.2, 0.2]), 0.5).tolist() == [0, 1, 0, 0, 0, 1, 0]


@pytest.mark.parametrize(
    ("draw", "warning"),
    [
        (lambda rng: rng.poisson(YEAR * np.linspace(1, 2, 364)), "trend"),
        (lambda rng: rng.poisson(YEAR * (1 + np.sin(np.linspace(0, np.pi, 364)))), "season"),
        (lambda rng: np.minimum(rng.poisson(30, 364), 32), "exactly 32"),
        (lambda rng: [0] * 30 + list(rng.poisson(9, 60)), "30 open days before 2024-01-31"),
        (lambda rng: [3, 4, 5], "Only 3 open days"),
        (lambda rng: [5, None, None, 4] * 20, "--open-every-day"),
        (lambda rng: [5, *[None] * 6] * 30, "7 days apart"),
        (lambda rng: [3, 400, 5, 4], "2024-01-02 sold 400"),
        (lambda rng: [3.5, 4], "--unit-size"),
        (lambda rng: [3, -1], "Refunds exceed sales on 1 day"),
    ],
)
def test_what_one_steady_state_hides_is_said(history_of, rng, draw, warning):
    history = history_of(draw(rng))
    assert warning in " ".join([*drift(history), *cautions(history, None)])


def test_steady_sales_get_only_the_warning_about_selling_out(history_of, rng):
    history = history_of(spread(rng, YEAR))
    (warning,) = [*drift(history), *cautions(history, None)]
    assert "sold out" in warning
