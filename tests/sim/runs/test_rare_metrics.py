"""Conditioning, which sharpens rare waste and shortage, and the spread of a metric over stretches."""

import math

import pytest
from scipy import stats

import perishsim as ps

ONE_DAY = ps.Scenario(
    demand={"per_period": {"dist": "poisson", "mean": 10}},
    grades=[{"life": 1}],
    supply={"review": 1},
    policy={"ordering": {"type": "constant", "Q": 20}},
)


def sharpened(shop, metric, **options):
    options = {"precision": 0.9, "horizon": 2100, "warmup": 70, "replications": 80} | options
    return ps.simulate(shop, metric=metric, **options)


def test_a_shortage_that_depends_on_one_draw_becomes_exact():
    expected = stats.poisson(10).expect(lambda count: count - 20, lb=20)
    assert sharpened(ONE_DAY, "shortage").metrics["shortage"].mean == pytest.approx(expected)


@pytest.mark.parametrize(
    ("name", "changes", "metric"),
    [
        ("de-moor-fifo", {"policy.ordering.S": 18}, "shortage"),
        ("de-moor-fifo", {"policy.ordering.S": 5}, "waste"),
        ("de-moor-lifo", {}, "waste"),
        ("zucchini", {}, "waste"),
        ("strawberries", {}, "shortage"),
    ],
)
def test_conditioning_is_tighter_and_holds_the_exact_value(name, changes, metric):
    shop = ps.load(name).update(changes)
    options = {"horizon": 8000, "warmup": 2000} if name == "zucchini" else {}
    sharp, counted = (
        sharpened(shop, metric, conditioning=on, **options).metrics[metric] for on in (True, False)
    )
    assert abs(sharp.mean - ps.exact(shop).metrics[metric]) < 2 * sharp.half_width
    assert sharp.half_width <= counted.half_width


@pytest.mark.parametrize("name", ["milk", "hospital-platelets", "two-loaves", "raspberries"])
def test_conditioning_moves_no_metric_by_more_than_chance(name):
    sharp, counted = (
        sharpened(name, "shortage", conditioning=on, seed=2 + on).metrics for on in (True, False)
    )
    for metric, each in sharp.items():
        error = math.hypot(each.half_width, counted[metric].half_width) / 2
        assert abs(each.mean - counted[metric].mean) <= 4 * error + 1e-9, metric


def test_a_plain_run_counts():
    run = ps.simulate(ONE_DAY, horizon=1000, warmup=0, replications=5, control_variates=False)
    assert round(5000 * run.metrics["shortage"].mean, 6).is_integer()


def test_conditioning_can_be_asked_for_and_says_when_it_cannot_help():
    exact = ps.simulate(ONE_DAY, horizon=100, conditioning=True).metrics["shortage"]
    assert exact.half_width == pytest.approx(0, abs=1e-12)
    assert "no effect" in ps.simulate("blood-network", horizon=7, warmup=0, conditioning=True).warnings[-1]


def test_the_spread_is_that_of_a_stretchs_average():
    run = ps.simulate(ONE_DAY, per=30, horizon=15_000, warmup=0)
    spread, month, stretches = run.to_dict()["spread"]["customers"], stats.poisson(300), 40 * 500
    for name, share in (("p5", 0.05), ("p50", 0.5), ("p95", 0.95)):
        margin = 4 * math.sqrt(share * (1 - share) / stretches)
        assert month.ppf(share - margin) <= round(30 * spread[name], 6) <= month.ppf(share + margin)
    assert run.metrics == ps.simulate(ONE_DAY, horizon=15_000, warmup=0).metrics


def test_a_stretch_longer_than_the_run_is_refused():
    with pytest.raises(ps.InputError, match="per"):
        ps.simulate(ONE_DAY, per=30, horizon=20)
