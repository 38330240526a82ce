import itertools
import math

import numpy as np
import pytest
from scipy import stats

from perishsim.policies.forecast import smoothing
from perishsim.policies.forecast.count_distribution import at_most, quantile
from perishsim.policies.forecast.order_quantity import Terms, order_quantity

WEEK = np.array([0.7, 0.8, 0.8, 0.9, 1.0, 1.3, 1.5])


@pytest.mark.parametrize(("mean", "variance"), [(0.2, 0.5), (3, 4), (12, 60), (25, 40), (400, 6000)])
def test_counts_follow_the_negative_binomial(mean, variance):
    exact = stats.nbinom(mean**2 / (variance - mean), mean / variance)
    counts = np.arange(exact.ppf(0.999))
    error = max(abs(at_most(count, mean, variance) - exact.cdf(count)) for count in counts)
    assert error < (1e-9 if mean < 20 else 0.015)


def test_a_slow_mover_is_at_least_as_variable_as_poisson():
    assert at_most(0, 0.4, 0.1) == pytest.approx(math.exp(-0.4), rel=1e-5)


def test_a_count_without_variance_is_its_rounded_mean():
    assert [quantile(share, 7.4, 0.0) for share in (0.01, 0.99)] == [7, 7]


def smoothed(demands):
    memory = np.zeros(smoothing.MEMORY_SIZE)
    smoothing.begin(memory)
    for day, demand in enumerate(demands):
        smoothing.learn(memory, day % 7, float(demand), False)
    return memory


def test_the_smoother_finds_the_weekdays_and_follows_a_step():
    means = np.tile(WEEK, 42) * np.repeat([100, 200], [280, 14])
    memory = smoothed(np.random.default_rng(1).poisson(means))
    found = np.array([smoothing.expected(memory, day) for day in range(7)])
    assert np.all(abs(found - 200 * WEEK) < 2 * np.sqrt(200 * WEEK))


def test_one_huge_sale_is_not_taken_for_a_new_level():
    assert smoothing.expected(smoothed([20] * 70 + [2000]), 1) < 40


def test_an_item_comes_back_after_months_without_a_sale():
    memory = smoothed([30] * 70 + [0] * 140)
    assert smoothing.expected(memory, 0) < 0.01
    memory = smoothed([30] * 70 + [0] * 140 + [30] * 7)
    assert all(20 < smoothing.expected(memory, day) < 40 for day in range(7))


def ordered(means, stock=0.0, expiring=(), due=(), **terms):
    means = np.array(means, dtype=float)
    given = {"margin": 2.0, "overage": 1.0, "holding": 0.0, "life": len(means), "lead_time": 0, "cover": 1}
    given |= {"case_size": 1, "min_order": 0, "safety": 0.0, **terms}
    by_day = [np.pad(np.array(each, dtype=float), (0, len(means) - len(each))) for each in (expiring, due)]
    return order_quantity(Terms(**given), means, means * (1 + 1e-6), stock, *by_day)


@pytest.mark.parametrize(("mean", "margin"), list(itertools.product([0.3, 2, 9, 17], [0.3, 2.0, 9.0])))
def test_a_life_of_one_day_gives_the_newsvendor_quantity(mean, margin):
    best = stats.poisson(mean).ppf(margin / (margin + 1))
    assert ordered([mean], margin=margin) == best
    assert ordered([15, mean], stock=30, expiring=[30], margin=margin, life=1, lead_time=1) == best


@pytest.mark.parametrize(("case", "least"), [(6, 0), (12, 0), (1, 10), (4, 10)])
@pytest.mark.parametrize("mean", [1, 3, 5, 9, 15])
def test_cases_and_minimums_give_the_most_profitable_order_allowed(mean, case, least):
    allowed = [quantity for quantity in range(0, 60, case) if quantity == 0 or quantity >= least]
    best = max(allowed, key=lambda quantity: 3 * stats.poisson(mean).sf(np.arange(quantity)).sum() - quantity)
    assert ordered([mean], case_size=case, min_order=least) == best


def test_a_longer_life_is_stocked_more_deeply_unless_the_shop_then_closes():
    assert ordered([10, 10]) > ordered([10]) == ordered([10, 0])


def test_stock_and_orders_under_way_count_only_while_they_last():
    empty = ordered([10] * 3)
    assert ordered([10] * 3, stock=6, expiring=[0, 6]) == ordered([10] * 3, due=[6]) == empty - 6
    later = {"life": 3, "lead_time": 1}
    assert ordered([10] * 4, stock=25, expiring=[25], **later) == empty
    assert ordered([10] * 4, stock=25, expiring=[0, 0, 25], **later) < empty - 10


@pytest.mark.parametrize(("life", "case"), [(3, 1), (7, 1), (10, 6)])
@pytest.mark.parametrize("mean", [0.02, 0.1, 0.18, 0.3])
def test_a_slow_mover_is_stocked_if_it_pays_over_its_whole_life(mean, life, case):
    pays = 3 * stats.poisson(mean * life).sf(np.arange(case)).sum() > case
    assert ordered([mean] * life, case_size=case) == case * pays
    assert ordered([mean] * life, stock=3, case_size=case) == 0
