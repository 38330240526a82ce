import math

import numpy as np
import pytest

import perishsim as ps
from perishsim import policies as p


def shelf(*stock, on_order=0, backorders=0, period=0):
    return p.Shelf(0.0, period, np.array(stock), sum(stock), on_order, int(on_order > 0), backorders)


@pytest.mark.parametrize(
    ("policy", "state", "quantity"),
    [
        (p.RQ(r=3, Q=10), shelf(2, 1), 10),
        (p.RQ(r=3, Q=10), shelf(2, 1, on_order=1), 0),
        (p.RQ(r=3, Q=10, weights=[1, 0]), shelf(3, 9), 10),
        (p.RQ(r=3, Q=10, weights=[0.1, 0.1]), shelf(27, 3), 10),
        (p.SS(s=2, S=9), shelf(0, backorders=4), 13),
        (p.SS(s=2, S=9), shelf(3), 0),
        (p.SS(s=[0, 5], S=[7, 8, 9]), shelf(4, period=5), 5),
        (p.BaseStock(S=5, weights=[1, 0.5]), shelf(1, 1), 4),
        (p.BaseStock(S=5), shelf(9), 0),
        (p.GradeThresholds(levels=[2, 1]), shelf(2, 1), 1),
        (p.GradeThresholds(levels=[2, 1]), shelf(0, 2), 0),
        (p.WeightedThreshold(level=2.5, weights=[1, 0.5]), shelf(1, 3), 1),
        (p.WeightedThreshold(level=2.5, weights=[1, 0.5]), shelf(2, 2), 0),
        (p.OrderTable(states=[[1, 4], [0, 0], [1, 0]], quantities=[0, 7, 3]), shelf(1), 3),
        (p.OrderTable(states=[[1, 4], [0, 0], [1, 0]], quantities=[0, 7, 3]), shelf(1, on_order=4), 0),
    ],
)
def test_ordering(policy, state, quantity):
    assert policy.order(state) == quantity


MARKDOWN = p.Markdown(prices=[9, 5, 2], remaining_life=[2, 1])
CURVE = p.PriceCurve(prices=[8, 4, 3], remaining_life=[5, 3, 1])


@pytest.mark.parametrize(
    ("policy", "life", "price"),
    [
        *((MARKDOWN, life, price) for life, price in ((math.inf, 9), (2.01, 9), (2, 5), (0.5, 2))),
        *((CURVE, life, price) for life, price in ((math.inf, 8), (4, 6), (3, 4), (2, 3.5), (0, 3))),
        (p.FixedPrices(prices=[4, 3]), 1, 3),
        (p.LinearPrices(prices=[4, 3], slopes=[1, 0.5]), 1, 1.5),
        (p.LinearPrices(prices=[4, 3], slopes=[1, 2]), 1, 0),
        (p.PriceTable(states=[[0, 0], [2, 1]], prices=[[1, 1], [6, 7]]), 1, 7),
    ],
)
def test_pricing(policy, life, price):
    assert policy.price(shelf(2, 1), p.Offer(1, 0.0, life)) == price


def test_donation_goes_by_grade_and_by_what_the_charity_takes():
    policy = p.DonateSurplus(keep=[1, 0, 0])
    assert policy.donate(shelf(2, 1, 1), p.Pickup(0, np.array([1, 1, math.nan]))) == 1
    assert policy.donate(shelf(1, 0, 1), p.Pickup(0, np.array([1, 1, math.nan]))) == -1
    assert (
        p.DonationTable(states=[[1, 1]], grades=[[-1, 0]]).donate(shelf(1, 1), p.Pickup(1, np.ones(2))) == 0
    )


def test_earliest_expiry_wastes_less_than_oldest_first_when_lives_vary():
    shop = ps.load("bare-shelf").set("grades.0.life", {"dist": "uniform", "low": 0, "high": 2})
    fefo, fifo = (
        ps.simulate(shop.set("policy.issuing", rule), horizon=200).metrics["waste"]
        for rule in ("fefo", "fifo")
    )
    assert fefo.high < fifo.low


def test_random_issuing_picks_evenly():
    # One customer meets ten units aged 0.5 to 9.5.
    shop = ps.Scenario(
        demand={"gap": 10.5}, supply={"mode": "stream", "gap": 1}, policy={"issuing": "random"}
    )
    age = ps.simulate(shop, horizon=11, warmup=0, replications=1000).metrics["age_at_sale"]
    assert age.mean == pytest.approx(5, abs=2 * age.half_width)


def test_policies_are_frozen():
    with pytest.raises(ValueError, match="frozen"):
        p.RQ(r=1, Q=2).Q = 3
