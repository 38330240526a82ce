"""Proposition 4.2 and Section 4.5, on shops with uniform valuations as the dissertation assumes."""

from functools import cache

import numpy as np
import pytest

from perishsim.validation.published.chapter4 import ZUCCHINI, best_under

UNIT, WASTE = 1.0, 0.5


@cache
def shop(market=30, life=3, top=6, shortage=0.5):
    valuation = {"dist": "uniform", "low": 0, "high": top}
    costs = {"unit": UNIT, "waste": WASTE, "shortage": shortage, "label": 0.01}
    changes = {"demand.rate": market, "grades.0.life": life, "demand.willingness_to_pay": valuation}
    return ZUCCHINI.update({**changes, "costs": costs})


def one_price(**case):
    """The best price, the share of customers who pay it, and supply less demand (rho)."""
    best = best_under(shop(**case), "fixed").scenario
    price = best.pricing.prices[0]
    share = 1 - price / best.demand.willingness_to_pay.high
    return price, share, best.supply.rate - best.demand.rate * share


def threshold(share, market, life, shortage=0.0):
    """Equation 4.9, with the term for the shortage cost that it lacks."""
    buyers = market * life * share
    return (2 * UNIT + WASTE - shortage + 2 * (UNIT + WASTE) / (buyers * (2 + buyers))) / (1 - share)


def profit(model, **case):
    return best_under(shop(**case), model).metrics["profit"]


@pytest.mark.parametrize("shortage", [0.0, 0.5])
@pytest.mark.parametrize(("market", "life"), [(30, 3), (4, 2)])
def test_proposition_4_2_supply_exceeds_demand_just_when_valuations_pass_the_threshold(
    market, life, shortage
):
    signs = []
    for top in (2.6, 2.9, 3.2, 3.6, 3.9, 4.2, 4.6, 6):
        _, share, surplus = one_price(market=market, life=life, top=top, shortage=shortage)
        signs.append(surplus >= 0)
        assert signs[-1] == (top >= threshold(share, market, life, shortage))
    assert set(signs) == {True, False}


def test_equation_4_9_as_printed_is_too_high_when_shortage_costs_something():
    _, share, surplus = one_price(top=3.6)
    assert surplus > 0
    assert threshold(share, 30, 3) > 3.6


def test_proposition_4_3_and_lemma_4_1_with_a_long_life():
    (_, _, before), (price, _, surplus) = one_price(life=300), one_price(life=3_000)
    assert price == pytest.approx((6 + UNIT) / 2, abs=1e-4)
    assert 3_000 * surplus == pytest.approx(300 * before, rel=1e-3)


@pytest.mark.parametrize(("top", "sign"), [(6, 1), (2.5, -1)])
def test_proposition_4_4_in_a_large_market(top, sign):
    (_, _, before), (price, _, surplus) = one_price(market=3_000, top=top), one_price(market=30_000, top=top)
    assert price == pytest.approx((top + UNIT) / 2, abs=1e-4)
    assert surplus == pytest.approx(before, rel=1e-2)
    assert np.sign(surplus) == sign


def test_proposition_4_5_and_lemma_4_1_with_high_valuations():
    prices, _, surpluses = np.transpose([one_price(top=top) for top in (60, 600, 6_000, 60_000)])
    assert prices[-1] / 60_000 == pytest.approx(0.5, abs=1e-4)
    # Logarithmic growth: each tenfold adds something, and no more than the one before.
    assert np.all(np.diff(surpluses) > 0)
    assert np.all(np.diff(surpluses, 2) <= 0)


@pytest.mark.parametrize(
    ("parameter", "values", "order"),
    [
        ("market", (300, 3_000, 30_000), float),
        ("life", (30, 300, 3_000), float),
        ("top", (6, 60, 600), np.log),
    ],
)
def test_theorem_4_2_and_corollary_4_1_gains_vanish_at_the_stated_order(parameter, values, order):
    """No policy beats selling to every willing customer without waste, which bounds every gain."""
    scaled = []
    for value in values:
        case = {"market": 30, "top": 6, parameter: value}
        single, one, several = (profit(model, **case) for model in ("fixed", "single_markdown", "markdown"))
        flawless = case["market"] * (case["top"] - UNIT) ** 2 / (4 * case["top"])
        assert single < one <= several < flawless
        scaled.append(order(value) * (flawless / single - 1))
    assert max(scaled) <= 1.01 * scaled[0]


def test_corollary_4_2_fails_because_a_markdown_still_pays_in_a_huge_market():
    gains = [
        profit("markdown", market=market) - profit("fixed", market=market) for market in (300, 3_000, 30_000)
    ]
    assert 0 < gains[0] < gains[1] < gains[2]
