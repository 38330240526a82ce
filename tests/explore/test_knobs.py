import math

import pytest

import perishsim as ps
from perishsim.explore.knobs import changes_for, knobs_of


def life(shop, moved):
    return shop.update(changes_for(shop, moved)).grades[0].life


@pytest.mark.parametrize("name", ps.bundled())
def test_every_knob_changes_its_scenario_to_the_value_shown(name):
    shop = ps.load(name)
    assert changes_for(shop, {}) == {}
    knobs = knobs_of(shop)
    assert len({knob.label for knob in knobs}) == len(knobs)
    for knob in knobs[:: 1 + len(knobs) // 20]:
        assert knob.low <= knob.value <= knob.high
        value = knob.value + knob.step
        moved = shop.update(changes_for(shop, {knob.key: value}))
        assert {each.key: each.value for each in knobs_of(moved)}[knob.key] == pytest.approx(value, rel=1e-3)


@pytest.mark.parametrize(
    "law",
    [
        2,
        {"dist": "exponential", "rate": 0.5},
        {"dist": "weibull", "mean": 2, "cv": 0.3},
        {"dist": "erlang", "mean": 2, "k": 3},
        {"dist": "uniform", "low": 1, "high": 3},
        {"dist": "discrete", "values": [1, 4], "weights": [2, 1]},
    ],
)
def test_a_new_mean_keeps_the_shape_and_a_new_spread_keeps_the_mean(law):
    shop = ps.load("bare-shelf").set("grades.0.life", law)
    old, longer, wider = (
        shop.grades[0].life,
        life(shop, {"grades.0.life/mean": 6}),
        life(shop, {"grades.0.life/cv": 1.5}),
    )
    assert (longer.name, longer.mean, longer.variance) == (
        old.name,
        pytest.approx(6),
        pytest.approx(9 * old.variance),
    )
    assert (wider.mean, math.sqrt(wider.variance)) == pytest.approx((2, 3))
    assert life(shop, {"grades.0.life/cv": 0}).is_constant


def test_a_markdowns_knobs_say_which_price_they_move():
    shop = ps.load("sandwiches")
    labels = [knob.label for knob in knobs_of(shop)]
    assert labels[1:4] == ["Regular price", "Price after markdown", "Life left at markdown"]
    twice = shop.update({"policy.pricing.prices": [4, 3, 2], "policy.pricing.remaining_life": [2, 1]})
    values = {knob.label: knob.value for knob in knobs_of(twice)}
    assert (values["Price after markdown 2"], values["Life left at markdown 2"]) == (2, 1)


def test_a_streams_rate_and_its_variability_both_take_effect():
    shop = ps.load("croissants")
    gaps = shop.update(changes_for(shop, {"supply.rate": 40, "supply.gap/cv": 0.5})).supply.gaps
    assert (gaps.mean, math.sqrt(gaps.variance)) == pytest.approx((1 / 40, 0.5 / 40))


@pytest.mark.parametrize("value", [None, "3", -1, math.nan, {"dist": "constant", "value": 1}])
def test_a_knob_takes_a_number_and_nothing_else(value):
    with pytest.raises(ps.InputError, match=r"supply\.lead_time: "):
        changes_for(ps.load("strawberries"), {"supply.lead_time/mean": value})
