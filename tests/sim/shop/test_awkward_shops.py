"""Valid scenarios and processes at the edge of what the engines were built for."""

from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

import perishsim as ps

SHORT = {"horizon": 10, "warmup": 0, "replications": 2, "jobs": 1}


def test_stock_that_is_never_replaced_is_measured_from_time_0():
    shop = ps.Scenario(
        demand={"gap": 0.25},
        grades=[{"life": 5}],
        supply={"initial_stock": 40},
        policy={"pricing": {"type": "fixed", "prices": [2]}},
    )
    run = ps.simulate(shop)
    assert (run.warmup, run.horizon * run.metrics["profit"].mean) == (0, pytest.approx(2 * 19))
    assert "no steady state" in run.warnings[0]
    with pytest.raises(ps.InputError, match="horizon"):
        ps.simulate(shop.set("grades.0.life", None))


def test_a_customer_worth_exactly_the_price_buys(totals):
    tables = {
        "demand": {"per_period": 1, "willingness_to_pay": 3},
        "grades": [{"quality": 0.7}],
        "supply": {"initial_stock": 2},
        "policy": {"pricing": {"type": "fixed", "prices": [2.1]}},
    }
    found = totals(3, **tables)
    assert (found["sales"], found["shortage"]) == (2, 1)


def test_rounding_that_moves_the_mean_is_reported():
    slow = ps.load("de-moor-fifo").set("demand.per_period.mean", 0.3)
    assert any(
        "from 0.3 to 0.1" in each and "poisson" in each for each in ps.simulate(slow, **SHORT).warnings
    )


@pytest.mark.parametrize("kind", [np.int8, np.int32, np.uint16, np.float16, np.float32, Fraction, Decimal])
def test_a_delay_may_be_any_kind_of_number(kind):
    seen = []

    def wait(env, shop):
        yield env.timeout(kind(3))
        seen.append(env.now)

    ps.simulate("strawberries", processes=[wait], **SHORT)
    assert seen == [3, 3]


@pytest.mark.parametrize("due", [2**0.5, np.pi, 1e-12, 1 / 3])
def test_waiting_for_a_moment_reaches_it(due):
    turns = []

    def wait(env, shop):
        while env.now < due and len(turns) < 10:
            turns.append(env.now)
            yield env.timeout(due - env.now)

    ps.trace("strawberries", horizon=5, processes=[wait])
    assert 1 <= len(turns) < 10


@pytest.mark.parametrize("rate", [1e-30, 1e-99, 1e-160, 1e-300, 5e-324, 1e12, 1e300])
@pytest.mark.parametrize("ask", [ps.simulate, ps.trace])
def test_any_rate_gives_an_answer_or_names_the_key(ask, rate):
    def sales():
        return ask(ps.load("strawberries").set("demand.rate", rate), horizon=10).metrics["sales"]

    if 1e-100 < rate < 1:
        assert getattr(found := sales(), "mean", found) == 0
    else:
        with pytest.raises(ps.InputError, match=r"demand\.rate"):
            sales()


def test_millions_of_units_pass_through_many_grades_as_one_lot():
    shop = ps.Scenario(
        demand={"rate": 1},
        grades=[{"life": 1}] * 64,
        supply={"mode": "stream", "rate": 1, "initial_stock": 4_900_000},
    )
    waste = ps.simulate(shop, horizon=64, warmup=0, replications=2).metrics["waste"].mean
    assert 4_899_800 < 64 * waste <= 4_900_000


def test_long_lists_of_levels_are_not_spread_over_their_common_period():
    shop = ps.load("strawberries").update({"policy.ordering.r": 3, "policy.ordering.Q": 10})
    long = shop.update({"policy.ordering.r": [3] * 9973, "policy.ordering.Q": [10] * 9967})
    assert ps.simulate(long, **SHORT).metrics["profit"] == ps.simulate(shop, **SHORT).metrics["profit"]
