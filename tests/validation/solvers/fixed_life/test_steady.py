import math

import numpy as np
import pytest
from scipy import integrate, special, stats

from perishsim.errors import AssumptionError
from perishsim.policies import Fifo
from perishsim.scenarios.scenario_files import load
from perishsim.validation.solvers.fixed_life import solve

ZUCCHINI, LIFO, BARE = load("zucchini"), load("zucchini-lifo"), load("bare-shelf")
CURVE = ZUCCHINI.set(
    "policy.pricing", {"type": "curve", "prices": [2.8, 2.5, 2.2], "remaining_life": [6, 3, 0]}
)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("zucchini", {"profit": 38.20333, "waste": 0.01881, "shortage": 0.03002}),
        ("zucchini-lifo", {"profit": 32.37602, "waste": 1.11017, "shortage": 1.06098}),
        ("croissants", {"profit": 16.68268, "waste": 0.02319, "shortage": 0.10437}),
    ],
)
def test_reference_values(name, expected):
    metrics = solve(load(name)).metrics
    assert {key: round(metrics[key], 5) for key in expected} == expected


@pytest.mark.parametrize("rate", [0.1, 26.1, 100_000])
@pytest.mark.parametrize("nudge", [0, 1e-13])
def test_supply_equal_to_demand(rate, nudge):
    metrics = solve(BARE.update({"demand.rate": rate, "supply.rate": rate * (1 + nudge)})).metrics
    assert metrics["waste"] == pytest.approx(rate / (1 + 7 * rate))
    assert metrics["age_at_sale"] == pytest.approx(3.5)


@pytest.mark.parametrize(("supply", "demand"), [(1, 2), (2, 1), (5, 5), (0.01, 0.1)])
def test_lifo_agrees_with_the_bessel_form(supply, demand):
    def busy_period(t):
        root = math.sqrt(supply * demand)
        return math.sqrt(demand / supply) / t * math.exp(-(supply + demand) * t) * special.i1(2 * root * t)

    sold = integrate.quad(busy_period, 0, 7)[0]
    age = integrate.quad(lambda t: t * busy_period(t), 0, 7)[0] / sold
    shop = BARE.update({"supply.rate": supply, "demand.rate": demand, "policy.issuing": {"type": "lifo"}})
    metrics = solve(shop).metrics
    assert (metrics["sales"], metrics["age_at_sale"]) == pytest.approx((supply * sold, age), rel=1e-9)


def test_a_curve_agrees_with_the_differential_equation():
    rate = CURVE.supply.rate

    def slopes(life, state):
        price = np.interp(life, [0, 3, 6], [2.2, 2.5, 2.8])
        buyers = 30.32 * special.ndtr((2.925 - price) / 0.383)
        return [(buyers - rate) * state[0], state[0], price * buyers * state[0]]

    top, mass, revenue = integrate.solve_ivp(slopes, (0, 7), [1, 0, 0], rtol=1e-12, atol=1e-20).y[:, -1]
    total = mass + top / rate
    shortage = 30.32 * stats.norm(2.925, 0.383).sf(2.8) * top / rate / total
    metrics = solve(CURVE).metrics
    assert metrics["revenue"] == pytest.approx(revenue / total, rel=1e-8)
    assert (metrics["waste"], metrics["shortage"]) == pytest.approx((1 / total, shortage), rel=1e-6)
    assert metrics["labels"] == 0


@pytest.mark.parametrize("shop", [ZUCCHINI, LIFO, CURVE], ids=["markdown", "lifo", "curve"])
@pytest.mark.parametrize("customers", [0, 0.1, 30, 100_000])
@pytest.mark.parametrize("supply", [0.01, 0.85, 3])
def test_units_are_conserved_and_the_density_fills_the_time_in_stock(shop, customers, supply):
    rate = supply * (customers or 1)
    solution = solve(shop.update({"demand.rate": customers, "supply.rate": rate}))
    metrics, (life, density) = solution.metrics, solution.oldest
    assert metrics["sales"] + metrics["waste"] == pytest.approx(rate, rel=1e-9)
    assert density[0] == pytest.approx(metrics["waste"], rel=1e-6, abs=1e-12)
    willing = customers * stats.norm(2.925, 0.383).sf(shop.pricing.prices[0])
    empty = metrics["shortage"] / willing if customers else math.exp(-7 * rate)
    assert np.all(np.diff(life) > 0)
    assert np.trapezoid(density, life) == pytest.approx(1 - empty, rel=5e-3)


def test_no_supply_leaves_every_willing_customer_short():
    metrics = solve(BARE.set("supply.rate", 0)).metrics
    assert (metrics["shortage"], metrics["stock"], metrics["age_at_sale"]) == (26.1, 0, None)


@pytest.mark.parametrize("valuation", [3, {"dist": "poisson", "mean": 1e-3}])
def test_a_customer_buys_at_a_price_equal_to_the_valuation(valuation):
    changes = {"demand.willingness_to_pay": valuation, "grades.0.quality": 0.1, "supply.rate": 0}
    shop = LIFO.update({**changes, "policy.pricing.prices": [3 * 0.1]})
    share = 1 if valuation == 3 else stats.poisson(1e-3).sf(2)
    assert solve(shop).metrics["shortage"] == pytest.approx(30.32 * share, abs=0)


@pytest.mark.parametrize(
    "changes",
    [
        {"policy.issuing": {"type": "fefo"}},
        {"supply.initial_stock": 50},
        {"supply.rate": None, "supply.gap": {"dist": "gamma", "mean": 1 / 25.897, "cv": 1}},
        {"demand.rate": 15.16, "demand.profile": [2, 2]},
        {"donations": [{"rate": 1, "rewards": {"grade1": 1}}], "grades.0.name": "grade1"},
    ],
)
def test_other_ways_to_write_the_same_shop(changes):
    assert solve(ZUCCHINI.update(changes)).metrics["profit"] == pytest.approx(38.203334)


class Choosy(Fifo):
    def pick(self, units):
        return units.size // 2


@pytest.mark.parametrize(
    ("key", "changes"),
    [
        ("supply.mode", {"supply.mode": "production", "policy.ordering": {"type": "base_stock", "S": 3}}),
        ("supply.gap", {"supply.rate": None, "supply.gap": 0.04}),
        ("supply.capacity", {"supply.capacity": 100}),
        ("demand.gap", {"demand.rate": None, "demand.gap": 0.04}),
        ("demand.per_period", {"demand.rate": None, "demand.per_period": 30}),
        ("demand.replay", {"demand.rate": None, "demand.replay": [30, 31]}),
        ("demand.profile", {"demand.profile": [1, 2]}),
        ("demand.size", {"demand.size": 2}),
        ("demand.unmet", {"demand.unmet": "backorder"}),
        ("grades", {"grades": [{"life": 3}, {"life": 4}]}),
        ("grades.0.life", {"grades.0.life": {"dist": "exponential", "mean": 7}}),
        ("grades.0.life", {"grades.0.life": None}),
        ("grades.0.capacity", {"grades.0.capacity": 100}),
        ("policy.issuing", {"policy.issuing": {"type": "random"}}),
        ("policy.issuing", {"policy.issuing": Choosy()}),
        ("policy.pricing", {"policy.issuing": {"type": "lifo"}}),
        ("policy.pricing", {"policy.pricing": {"type": "linear", "prices": [3], "slopes": [0.01]}}),
    ],
)
def test_a_failed_assumption_is_named(key, changes):
    with pytest.raises(AssumptionError) as failure:
        solve(ZUCCHINI.update(changes))
    assert failure.value.key == key
