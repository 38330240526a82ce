"""Calendars, cases, lots and classes of customer, in shops small enough to work out by hand."""

import math

import pytest

import perishsim as ps
from perishsim.policies.weekdays import WEEKDAYS

NOBODY = {"per_period": 0}


def standing(quantity, **others):
    return {"ordering": {"type": "constant", "Q": quantity}, **others}


# Mean and standard error of profit, waste and shortage, from simulators written apart from this package.
REFERENCE = {
    "milk": [(3.002, 0.006), (0.537, 0.004), (0.137, 0.002)],
    "raspberries": [(11.889, 0.033), (1.408, 0.009), (1.063, 0.006)],
    "sandwiches": [(31.217, 0.024), (0.757, 0.004), (0.185, 0.003)],
    "hospital-platelets": [(-3468.7, 4.3), (0.419, 0.002), (0.262, 0.002)],
    "two-loaves": [(4.455, 0.004), (0.586, 0.002), (0.497, 0.003)],
}


@pytest.mark.parametrize("name", REFERENCE)
def test_bundled_shelves_agree_with_the_reference_values(name):
    run = ps.simulate(name)
    assert not run.warnings
    for metric, (mean, error) in zip(["profit", "waste", "shortage"], REFERENCE[name], strict=True):
        ours = run.metrics[metric]
        assert abs(ours.mean - mean) < 3.5 * math.hypot(error, ours.half_width / 2), metric


@pytest.mark.parametrize(
    ("wanted", "supply", "ordered"),
    [
        (7, {"case_size": 6}, 12),
        (8, {"case_size": 6, "rounding": "nearest"}, 6),
        (9, {"case_size": 6, "rounding": "nearest"}, 12),
        (11, {"case_size": 6, "rounding": "down"}, 6),
        (5, {"case_size": 6, "rounding": "down", "min_order": 12}, 0),
        (1, {"case_size": 6, "min_order": 13}, 18),
        (0, {"min_order": 13}, 0),
        (40, {"case_size": 6, "max_order": 23}, 18),
        (45, {"delivered_share": 0.7}, 32),
        (4, {"delivered_share": 0.1}, 0),
    ],
)
def test_from_the_policys_answer_to_the_units_delivered(totals, wanted, supply, ordered):
    found = totals(
        1, demand=NOBODY, supply={"review": 1, **supply}, costs={"unit": 2}, policy=standing(wanted)
    )
    assert (found["supplied"], found["cost"]) == (ordered, 2 * ordered)


def test_a_short_delivery_counts_in_full_while_it_is_on_order(totals):
    supply = {"review": 1, "lead_time": 2, "delivered_share": 0.5}
    tables = {"demand": NOBODY, "supply": supply, "policy": {"ordering": {"type": "base_stock", "S": 10}}}
    assert [totals(days, **tables)["orders"] for days in (2, 3)] == [1, 2]


@pytest.mark.parametrize(("start", "supplied"), [("2026-01-05", 5), ("2026-01-08", 7), ("2026-01-10", 0)])
def test_weekdays_follow_the_start(totals, start, supplied):
    # Within three days, only Monday's order arrives; or Friday's, from a Thursday; or none, from a Saturday.
    supply = {"order_days": ["Mon", "Fri"], "lead_time": {"Mon": 2, "Fri": 1}}
    found = totals(3, start=start, demand=NOBODY, supply=supply, policy=standing({"Mon": 5, "Fri": 7}))
    assert found["supplied"] == supplied


def test_demand_by_weekday_follows_the_start(totals):
    demand = {"per_period": {day: 10**number for number, day in enumerate(WEEKDAYS)}}
    found = totals(3, start="2026-01-10", demand=demand, supply={"initial_stock": 1})
    assert found["customers"] == 1_100_001


def test_opening_stock_has_its_ages_and_opening_orders_arrive(totals):
    supply = {"initial_stock": [10, 4, 1], "initial_orders": [{"quantity": 12, "due": 1}]}
    tables = {"demand": NOBODY, "grades": [{"life": 3}], "supply": supply}
    assert [totals(days, **tables)["waste"] for days in (1, 2, 3, 4)] == [1, 5, 15, 27]


def test_a_shared_life_expires_a_delivery_at_once():
    shop = ps.Scenario(
        demand=NOBODY,
        grades=[{"life": {"dist": "uniform", "low": 0, "high": 2}}],
        supply={"review": 5, "shared_life": True},
        policy=standing(50),
    )
    for shared, counts in ((True, lambda seen: seen == {0, 50}), (False, lambda seen: not seen & {0, 50})):
        run = ps.simulate(shop.set("supply.shared_life", shared), horizon=1, warmup=0, replications=20)
        assert counts(set(run.by_replication()["waste"]))


def test_an_emergency_is_a_shortage_and_a_sale_but_no_supply(totals):
    found = totals(
        2,
        demand={"per_period": 3, "unmet": "emergency"},
        supply={"initial_stock": 4},
        costs={"emergency": 10, "shortage": 1},
        policy={"pricing": {"type": "fixed", "prices": [2]}},
    )
    names = ["sales", "shortage", "emergency", "supplied", "revenue", "cost", "stockout_share"]
    assert [found[name] for name in names] == [6, 2, 2, 0, 12, 22, 0.5]
    assert found["fill_rate"] == pytest.approx(4 / 6)


def test_classes_are_served_in_order_each_by_its_own_issuing(totals):
    classes = [{"name": "urgent", "per_period": 3, "issuing": "lifo"}, {"name": "routine", "per_period": 4}]
    tables = {"demand": classes, "grades": [{"life": 2}]}
    short = totals(1, supply={"initial_stock": [3, 2]}, **tables)
    assert [short[f"{m}.{c}"] for m in ("shortage", "fill_rate") for c in ("urgent", "routine")] == [
        0,
        2,
        1,
        0.5,
    ]
    assert totals(1, supply={"initial_stock": [5, 9]}, **tables)["waste"] == 5


@pytest.mark.parametrize(("sees", "valuation", "revenue"), [("one", 10, 1), ("all", 10, 3), ("all", 3.5, 1)])
def test_a_stickered_unit_stands_beside_a_fresh_one(totals, sees, valuation, revenue):
    found = totals(
        1,
        demand={"per_period": 1, "willingness_to_pay": valuation, "sees": sees},
        grades=[{"life": 3, "quality": [1, 0.9, 0.5]}],
        supply={"initial_stock": [1, 0, 1]},
        policy={"pricing": {"type": "markdown", "prices": [3, 1], "remaining_life": [1]}},
    )
    assert found["revenue"] == revenue


def test_mixed_issuing_takes_the_youngest_as_often_as_it_says():
    shop = ps.Scenario(
        demand={"per_period": 10_000},
        supply={"initial_stock": [10_000, 10_000]},
        policy={"issuing": {"type": "mixed", "lifo_share": 0.4}},
    )
    age = ps.simulate(shop, horizon=1, warmup=0, replications=1).metrics["age_at_sale"].mean
    assert abs(age - 0.6) < 4 * math.sqrt(0.24 / 10_000)


class Watcher(ps.policies.Ordering):
    """Orders, on day 3, a number whose digits are what it sees."""

    @staticmethod
    def rule(p, shelf):
        if shelf.now != 3:
            return 0
        seen = (shelf.aged(3), shelf.expiring(1), shelf.due(2), shelf.sold(1), shelf.weekday)
        return 10_000 * seen[0] + 1000 * seen[1] + 100 * seen[2] + 10 * seen[3] + seen[4]


def test_a_policy_sees_ages_the_pipeline_past_sales_and_the_weekday(totals):
    found = totals(
        3.5,
        start="2026-01-07",
        demand={"per_period": [0, 0, 2, 0]},
        grades=[{"life": 5}],
        supply={"review": 1, "initial_stock": [8, 6], "initial_orders": [{"quantity": 7, "due": 5}]},
        policy={"ordering": Watcher()},
    )
    assert found["supplied"] == 84_725


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"supply.review": 1}, ["order_days", "review"]),
        ({"supply.max_order": 5, "supply.min_order": 0}, ["max_order", "case"]),
        ({"supply.lead_time": {"Mon": 1, "Wed": 1}}, ["supply.lead_time", "Fri"]),
        ({"policy.ordering.S": {"Mon": 1, "Fri": 1}}, ["policy.ordering.S", "Wed"]),
        ({"demand.per_period": {"Mon": 1}}, ["demand.per_period", "Tue"]),
        ({"time_unit": "week"}, ["time_unit"]),
        ({"supply.delivered_share": 1.5}, ["delivered_share"]),
        ({"supply.initial_stock": [0] * 6 + [1]}, ["initial_stock", "aged 6"]),
    ],
)
def test_contradictions_are_named(changes, words):
    with pytest.raises(ps.InputError) as refusal:
        ps.load("milk").update(changes)
    assert [word for word in words if word not in str(refusal.value)] == []
