import math

import numpy as np
import pytest
from scipy import stats

import perishsim as ps
from perishsim.validation.solvers.markov import solve


def exponential(rate):
    return {"dist": "exponential", "rate": rate}


def shop(**tables):
    return ps.Scenario.from_dict({"demand": {"rate": 2}, **tables})


@pytest.mark.parametrize(
    ("name", "expected", "digits"),
    [
        ("strawberries", (15.73760, 7.99458, 0.34276), 5),
        ("strawberries-several-orders", (17.96438, 8.20298, 0.20283), 5),
        ("three-grades", (12.9339, 4.9306, 0.9420), 4),
    ],
)
def test_reference_values(name, expected, digits):
    metrics = solve(ps.load(name)).metrics
    assert tuple(round(metrics[key], digits) for key in ("profit", "sales", "waste")) == expected


def test_base_stock_with_lost_sales_is_erlangs_loss_system():
    policy = {"ordering": {"type": "base_stock", "S": 4}}
    solution = solve(shop(supply={"lead_time": exponential(0.5)}, policy=policy))
    blocked = stats.poisson.pmf(4, 4) / stats.poisson.cdf(4, 4)
    assert solution.metrics["fill_rate"] == pytest.approx(1 - blocked, rel=1e-12)
    assert solution.notes == ()


def test_an_unsold_stream_leaves_poisson_stock_and_says_where_it_is_cut_off():
    grades = [{"life": exponential(1)}, {"life": exponential(2)}]
    solution = solve(shop(demand={"rate": 0}, grades=grades, supply={"mode": "stream", "rate": 4}))
    stock, probability = solution.states
    expected = stats.poisson.pmf(stock[:, 0], 4) * stats.poisson.pmf(stock[:, 1], 2)
    np.testing.assert_allclose(probability, expected, atol=1e-11)
    assert "cut off" in solution.notes[0]


def test_production_with_backorders_is_a_single_server_queue():
    scenario = shop(
        demand={"rate": 2, "unmet": "backorder"},
        supply={"mode": "production", "rate": 2.5},
        policy={"ordering": {"type": "base_stock", "S": 3}, "pricing": {"type": "fixed", "prices": [5]}},
    )
    metrics = solve(scenario).metrics
    assert metrics["backorders"] == pytest.approx(0.8**4 / 0.2, rel=1e-8)
    assert metrics["fill_rate"] == pytest.approx(1 - 0.8**3, rel=1e-8)
    assert metrics["revenue"] == pytest.approx(10, rel=1e-8)


@pytest.mark.parametrize("issuing", ["fifo", "lifo", "random"])
def test_age_at_sale_obeys_littles_law_when_everything_is_sold(issuing):
    grades = [{"life": exponential(1)}, {"quality": 0.5}]
    policy = {"ordering": {"type": "rQ", "r": 1, "Q": 3}, "issuing": issuing}
    metrics = solve(shop(grades=grades, supply={"lead_time": exponential(1)}, policy=policy)).metrics
    assert metrics["age_at_sale"] == pytest.approx(metrics["stock"] / metrics["sales"], rel=1e-10)


def test_a_shop_that_can_get_stuck_in_two_ways_is_refused():
    # The one opening unit sells (rate 2) or turns into a grade that nobody buys (rate 1).
    scenario = shop(
        demand={"rate": 2, "willingness_to_pay": 1},
        grades=[{"life": exponential(1)}, {}],
        supply={"initial_stock": 1},
        policy={"pricing": {"type": "fixed", "prices": [1, 9]}},
    )
    with pytest.raises(ps.AssumptionError, match="one of 2 patterns whose averages differ"):
        solve(scenario)


def test_a_large_opening_stock_that_is_forgotten_costs_no_states():
    scenario = ps.load("strawberries")
    assert solve(scenario.set("supply.initial_stock", 100_000)).metrics == solve(scenario).metrics


class TopUp:
    def __init__(self, answer=10):
        self.answer = answer

    def order(self, shelf):
        return self.answer if shelf.on_hand <= 3 else 0


class DeclaredTopUp(TopUp):
    stock_only = True


def test_a_users_policy_counts_once_it_declares_that_it_sees_stock_alone():
    scenario = ps.load("strawberries").set("costs.capacity", 0)
    own = solve(scenario.set("policy.ordering", DeclaredTopUp()))
    assert own.metrics == pytest.approx(solve(scenario).metrics)
    with pytest.raises(ps.AssumptionError, match="stock_only = True"):
        solve(scenario.set("policy.ordering", TopUp()))
    with pytest.raises(ps.InputError, match="answered nan"):
        solve(scenario.set("policy.ordering", DeclaredTopUp(math.nan)))


@pytest.mark.parametrize(
    ("path", "value"),
    [
        ("demand.gap", 0.05),
        ("demand.per_period", 20),
        ("demand.profile", [1, 2]),
        ("demand.size", 5000),
        ("grades.1.life", {"dist": "erlang", "mean": 2, "k": 2}),
        ("supply.lead_time", 0.2),
        ("supply.review", 1),
        ("policy.issuing", "fefo"),
        ("policy.ordering", {"type": "rQ", "r": [3, 4], "Q": 10}),
        ("policy.pricing", {"type": "markdown", "prices": [3, 2], "remaining_life": [1]}),
    ],
)
def test_a_failed_assumption_is_named(path, value):
    with pytest.raises(ps.AssumptionError) as refusal:
        solve(ps.load("strawberries").set(path, value))
    assert refusal.value.key == path


@pytest.mark.parametrize(
    ("name", "changes", "words"),
    [
        ("strawberries", {"policy.ordering.Q": 2_000, "grades.1.capacity": None}, "at least"),
        ("three-grades", {"supply": {"mode": "stream", "rate": 1e4}, "policy.ordering": None}, "at least"),
        ("three-grades", {"demand.unmet": "backorder", "supply.rate": 4}, "backorders grow for ever"),
        (
            "three-grades",
            {"supply": {"mode": "stream", "rate": 15}, "policy.ordering": None, "grades.2.life": None},
            "stock grows for ever",
        ),
    ],
)
def test_a_chain_too_large_or_endless_is_refused_before_it_is_built(name, changes, words):
    with pytest.raises(ps.AssumptionError, match=words):
        solve(ps.load(name).update(changes))


SIMULATED = {
    "overflow under fifo": ("strawberries", {"supply.capacity": 9}),
    "no lead time, newest first": ("strawberries", {"supply.lead_time": 0, "policy.issuing": "lifo"}),
    "orders of many sizes, random reviews": (
        "strawberries-several-orders",
        {"supply.review": exponential(4), "policy.ordering": {"type": "sS", "s": 3, "S": 6}},
    ),
    "baskets at prices that move": (
        "three-grades",
        {
            "demand.size": {"dist": "poisson", "mean": 1.5},
            "policy.pricing": {"type": "linear", "prices": [4, 2.4, 1.7], "slopes": [0.3, 0.1, 0.1]},
        },
    ),
    "baskets on backorder": ("strawberries", {"demand.size": 2, "demand.unmet": "backorder"}),
    "donation, random issuing": ("three-grades-donation", {"policy.issuing": "random"}),
    "a stream, few valuations": (
        "three-grades",
        {
            "supply": {"mode": "stream", "rate": 7, "capacity": 5},
            "policy.ordering": None,
            "demand.willingness_to_pay": {"dist": "discrete", "values": [0.49, 0.56, 0.9]},
        },
    ),
}


@pytest.mark.parametrize("case", SIMULATED)
def test_simulation_agrees(case):
    name, changes = SIMULATED[case]
    result = ps.validate(ps.load(name).update(changes), seed=1, replications=20, horizon=2_000, jobs=1)
    assert result.verdict == "pass"
    assert ("demand.size" in changes) == (result.exact.metrics["age_at_sale"] is None)
