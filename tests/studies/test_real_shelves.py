"""The four studies on calendars, cases and several products, held against exact values."""

import re
import tomllib
from functools import cache
from itertools import product
from pathlib import Path

import pytest
from matplotlib.figure import Figure
from scipy import stats

import perishsim as ps

LEVEL = "policy.ordering.S"
WHEAT, RYE = (f"products.{name}.{LEVEL}" for name in ("wheat", "rye"))
LOAVES = ps.load("two-loaves")
SHORT = {"replications": 10, "horizon": 700, "warmup": 70, "jobs": 1}


def bread(mean, level=3):
    return {
        "demand": {"per_period": {"dist": "poisson", "mean": mean}},
        "grades": [{"life": 2}],
        "supply": {"review": 1, "lead_time": 1},
        "costs": {"unit": 0.5},
        "policy": {
            "ordering": {"type": "base_stock", "S": level},
            "pricing": {"type": "fixed", "prices": [1]},
        },
    }


def bakery(*means, **shared):
    return ps.Scenario(products=[{"name": f"p{i}", **bread(mean)} for i, mean in enumerate(means)], **shared)


@cache
def exact_by_level(mean):
    return {level: ps.exact(ps.Scenario(**bread(mean, level))).metrics for level in range(2, 16)}


def groups_of(found):
    return [note for note in found.notes if "groups that do not affect" in note]


def test_products_that_do_not_interact_each_get_their_own_best_level():
    means = (2, 3, 4)
    found = ps.optimize(bakery(*means), "base_stock", method="simulation", max_events=8e6, jobs=1)
    assert groups_of(found)
    best = [max(each["profit"] for each in exact_by_level(mean).values()) for mean in means]
    for number, mean in enumerate(means):
        level = found.scenario.get(f"products.p{number}.{LEVEL}")
        assert exact_by_level(mean)[level]["profit"] == best[number]
    assert abs(found.metrics["profit"] - sum(best)) < 2 * found.intervals["profit"].half_width


def test_past_a_hundred_numbers_only_products_that_interact_are_refused():
    with pytest.raises(ps.InputError, match="100 numbers that affect one another, not 101"):
        ps.optimize(bakery(*[2] * 101, costs={"order": 1}), "base_stock", method="simulation")
    with pytest.raises(ps.InputError, match="max_events: is shared among 101 groups"):
        ps.optimize(bakery(*[2] * 101), "base_stock", method="simulation", max_events=1e6)


def test_a_target_on_one_product_binds_that_product_alone():
    found = ps.optimize(bakery(2, 3), "base_stock", subject_to="fill_rate.p1>=0.97", max_events=8e6, jobs=1)
    free, bound = exact_by_level(2), exact_by_level(3)
    assert groups_of(found)
    assert [found.scenario.get(f"products.p{number}.{LEVEL}") for number in (0, 1)] == [
        max(free, key=lambda level: free[level]["profit"]),
        min(level for level in bound if bound[level]["fill_rate"] >= 0.97),
    ]
    assert [(check.metric, check.verdict) for check in found.targets] == [("fill_rate.p1", "met")]
    marks = {line.get_label(): line.get_xydata() for line in found.plot(Figure().add_subplot()).lines}
    assert marks["current policy"][0][0] == found.start["fill_rate.p1"]


@pytest.mark.parametrize("product", ["products.p1", "products.1", "products[1]"])
def test_a_product_to_tune_goes_by_its_name_or_its_place(product):
    found = ps.optimize(bakery(2, 3), tune=f"{product}.{LEVEL}", max_events=3e5, jobs=1)
    assert list(found.changes) == [f"products.p1.{LEVEL}"]


def test_a_sticker_time_that_no_customer_would_notice_is_left_as_it_was():
    tune = {"policy.ordering.Q": None, "policy.pricing.remaining_life": (1.0, 1.9)}
    shop = ps.load("sandwiches").update({"policy.ordering.Q": 30, "policy.pricing.remaining_life": [1.05]})
    assert list(ps.optimize(shop, tune=tune, max_events=2e6, jobs=1).changes) == ["policy.ordering.Q"]


def idle(env, shop):
    yield env.timeout(1)


@pytest.mark.parametrize(
    ("shop", "options"),
    [
        (bakery(2, 3, costs={"order": 1}), {}),
        (bakery(2, 3), {"subject_to": "fill_rate>=0.9"}),
        (bakery(2, 3), {"metric": "waste_fraction"}),
        (bakery(2, 3), {"processes": [idle], "max_events": 4e4}),
        (LOAVES, {}),
    ],
    ids=["one delivery", "a target for all", "a ratio", "a process", "a substitute"],
)
def test_whatever_ties_products_together_keeps_them_in_one_search(shop, options):
    found = ps.optimize(shop, "base_stock", method="simulation", jobs=1, **{"max_events": 3e5} | options)
    assert not groups_of(found)


def test_two_loaves_are_tuned_jointly_within_a_target_on_one():
    solved = {
        levels: ps.exact(LOAVES.update(dict(zip((WHEAT, RYE), levels, strict=True)))).metrics
        for levels in product((12, 13, 14), (12, 13))
    }
    meeting = [levels for levels, each in solved.items() if each["fill_rate.rye"] >= 0.96]
    start = LOAVES.update({WHEAT: 5, RYE: 25})
    found = ps.optimize(start, "base_stock", subject_to="fill_rate.rye>=0.96", max_events=2e7, jobs=1)
    assert (found.scenario.get(WHEAT), found.scenario.get(RYE)) == max(
        meeting, key=lambda k: solved[k]["profit"]
    )
    assert "keeps fill rate of rye at least 96%" in found.to_dict()["conclusion"]
    assert "profit by product" in found.to_html()


def test_a_product_is_dropped_if_its_customers_are_better_served_from_one_stock():
    twins = LOAVES.update({"products.rye.substitutes.wheat": 1, "products.wheat.substitutes": {"rye": 1}})
    found = ps.optimize(twins, "base_stock", method="simulation", max_events=8e6, jobs=1)
    pooled = ps.optimize(ps.Scenario(**bread(10)), method="exact").metrics["profit"]
    assert min(found.scenario.get(WHEAT), found.scenario.get(RYE)) == 0
    assert abs(found.metrics["profit"] - pooled) < 2 * found.intervals["profit"].half_width


def test_one_level_for_days_that_differ_is_told_of_weekday_levels():
    week = dict(zip(("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"), (2, 2, 2, 2, 2, 9, 0), strict=True))
    tables = bread(1) | {"demand": {"per_period": week}, "grades": [{"life": 1}], "supply": {"review": 1}}
    shop = ps.Scenario(**tables)
    found = ps.optimize(shop, method="simulation", jobs=1)
    assert found.scenario.get(LEVEL) == 2
    assert "But under the family base_stock, with levels by weekday" in found.to_dict()["conclusion"]
    assert ps.optimize(shop, "base_stock", method="simulation", jobs=1).scenario.get(LEVEL) == week


def test_compare_and_sweep_reach_a_product_and_report_each():
    lean = LOAVES.set(WHEAT, 11)
    truth = [ps.exact(each).metrics["profit.wheat"] for each in (LOAVES, lean)]
    compared = ps.compare(LOAVES, lean, **SHORT)
    gap = compared.candidates["wheat.S=11"].differences["profit.wheat"]
    assert compared.best == "wheat.S=13"
    assert gap.low < truth[1] - truth[0] < gap.high
    swept = ps.sweep(LOAVES, {WHEAT: [13, 11]}, **SHORT)
    for point, value in zip(swept.points, truth, strict=True):
        assert abs(point.metrics["profit.wheat"].mean - value) < 2 * point.metrics["profit.wheat"].half_width
    assert {"waste.rye", "fill_rate.wheat"} <= {*swept.to_frame()} & {*compared.to_frame()}


def test_robustness_varies_one_products_inputs():
    found = ps.robustness(LOAVES, inputs="wheat", shapes="constant", **SHORT)
    assert found.matters_most == "products.wheat.demand.per_period"
    (outcome,) = (each for each in found.outcomes if each.input == found.matters_most)
    # Rye is sold to its own customers alone, so nothing about wheat can move its waste.
    assert outcome.changes["waste.rye"].mean == 0 > outcome.changes["waste.wheat"].high


@pytest.mark.parametrize(
    ("name", "path", "values"),
    [
        ("milk", "supply.case_size", [1, 12]),
        ("milk", "supply.rounding", ["up", "down"]),
        ("milk", "supply.max_order", [12, None]),
        ("milk", "supply.lead_time.Fri", [1, 3]),
        ("milk", "policy.ordering.S.Wed", [24, 42]),
        ("milk", "policy.issuing.lifo_share", [0, 1]),
        ("raspberries", "supply.shared_life", [True, False]),
        ("raspberries", "supply.delivered_share", [0.5, 1]),
        ("sandwiches", "demand.sees", ["one", "all"]),
        ("sandwiches", "grades.0.quality.2", [0.1, 0.6]),
        ("hospital-platelets", "demand.surgery.issuing", ["fifo", "lifo"]),
        ("hospital-platelets", "demand.oncology.unmet", ["lost", "emergency"]),
        ("two-loaves", "products.rye.substitutes.wheat", [0, 1]),
    ],
)
def test_each_key_of_a_real_shelf_can_be_varied_and_matters(name, path, values):
    shops = [ps.load(name).set(path, value) for value in values]
    compared, swept = ps.compare(shops, **SHORT), ps.sweep(name, {path: values}, **SHORT)
    gaps = [each.differences[key] for each in compared.candidates.values() for key in ("profit", "waste")]
    assert any(gap.low > 0 or gap.high < 0 for gap in gaps)
    assert [point.metrics["waste"].mean for point in swept.points] == pytest.approx(
        [each.metrics["waste"].mean for each in compared.candidates.values()]
    )


def test_the_steps_of_the_milk_guide_build_the_bundled_shelf():
    page = (Path(__file__).parents[2] / "docs/guides/milk.md").read_text(encoding="utf-8")
    built, *steps = map(tomllib.loads, re.findall(r"```toml\n(.*?)```", page, re.DOTALL))
    del built["supply"]["review"]
    for step in steps:
        for table, keys in step.items():
            built[table] |= keys
    assert ps.Scenario.from_dict(built).to_dict() == ps.load("milk").set("description", None).to_dict()


def test_a_level_that_counts_doomed_stock_is_told_of_a_standing_order():
    """Stock lasts a day and takes a day to come, so a level orders every other day, for half the profit."""
    shop = ps.Scenario(**bread(20, 20)).update(
        {"grades.0.life": 1, "costs": {"unit": 5, "waste": -1}, "policy.pricing.prices": [9]}
    )
    sold = stats.poisson.sf(range(20), 20).sum()
    newsvendor = 9 * sold + (20 - sold) - 5 * 20
    found = ps.optimize(shop, jobs=1)
    better = found.better_family
    assert (better.family, better.settings) == ("constant", {"policy.ordering.Q": 20})
    assert (better.value.mean, found.metrics["profit"]) == pytest.approx((newsvendor, newsvendor / 2))
    assert "under the family constant, profit is higher by 32.89" in found.to_dict()["conclusion"]
