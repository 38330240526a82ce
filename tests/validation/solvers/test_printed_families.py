import numpy as np
import pytest

import perishsim as ps
from perishsim.validation.solvers.dispatch import best
from perishsim.validation.solvers.solution import Request


def test_the_prices_of_the_cubic_family_follow_its_cubic():
    found = best(ps.load("zucchini"), Request(), "cubic")
    pricing, valuation = found.scenario.pricing, found.scenario.demand.willingness_to_pay
    shares = np.polynomial.Polynomial(found.details["cubic"])(np.array(pricing.remaining_life))
    assert valuation.at_least(np.array(pricing.prices)) == pytest.approx(shares, abs=1e-5)
    assert (found.metrics["profit"], found.metrics["supplied"]) == pytest.approx((38.444, 25.961), abs=5e-4)


@pytest.mark.parametrize(
    "changes",
    [
        {"demand.rate": 10_000},
        {"costs.shortage": 500},
        {"grades.0.holding_cost": 0.2},
        {"demand.willingness_to_pay": {"dist": "exponential", "mean": 3}},
    ],
)
def test_a_cubic_lies_between_one_price_and_a_free_curve(changes):
    shop = ps.load("zucchini").update(changes)
    single, cubic, free = (
        best(shop, Request(), name).metrics["profit"] for name in ("fixed", "cubic", "curve")
    )
    assert single < cubic < free


@pytest.mark.parametrize(
    ("name", "changes", "family", "key"),
    [
        (
            "zucchini",
            {"demand.willingness_to_pay": {"dist": "poisson", "mean": 3}},
            "cubic",
            "willingness_to_pay",
        ),
        ("three-grades", {}, "cubic", "supply.mode"),
        ("zucchini", {}, "h3_printed", "supply.mode"),
        ("three-grades", {"demand.willingness_to_pay": None}, "h3_printed", "willingness_to_pay"),
    ],
)
def test_a_shop_outside_the_family_is_refused_by_key(name, changes, family, key):
    with pytest.raises(ps.AssumptionError, match=key):
        best(ps.load(name).update(changes), Request(), family)
