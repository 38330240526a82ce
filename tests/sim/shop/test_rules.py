"""Small shops whose every event can be worked out by hand."""

import pytest

import perishsim as ps
from perishsim.sim.shop.reference import simpy_engine
from perishsim.sim.shop.setup import Setup


def log(horizon, **tables):
    setup, seen = Setup(ps.Scenario(**tables)), []
    simpy_engine.replicate(setup, 1, 0, [round(horizon * setup.ticks)], lambda _: None, observer=seen.append)
    return [(event.time, event.kind) for event in seen]


def test_the_order_of_events_at_one_instant():
    assert log(
        1.5,
        demand={"per_period": 1},
        grades=[{"life": 1}],
        supply={"review": 1, "lead_time": 1, "initial_stock": 2},
        donations=[{"gap": 1, "rewards": {"grade1": 1}}],
        policy={"ordering": {"type": "base_stock", "S": 5}, "donation": {"type": "threshold", "keep": 0}},
    ) == [
        (0, "order"),
        (0, "sale"),
        (1, "expiry"),
        (1, "delivery"),
        (1, "order"),
        (1, "sale"),
        (1, "donation"),
    ]


@pytest.mark.parametrize("step", [0.1, 1 / 3, 1 / 24, 1 / 365, 1 / 13])
def test_short_periods_never_drift_into_another_order(totals, step):
    # Each unit expires at the very instant of the only customer who could have bought it.
    found = totals(
        step * 3000.5,
        demand={"gap": 3 * step},
        grades=[{"life": 2 * step}],
        supply={"review": 3 * step, "lead_time": step},
        policy={"ordering": {"type": "base_stock", "S": 1}},
    )
    assert (found["sales"], found["waste"], found["shortage"]) == (0, 1000, 1000)


def test_stock_is_averaged_over_time_to_the_very_end(totals):
    found = totals(10, demand={"gap": 4}, grades=[{"holding_cost": 2}], supply={"initial_stock": 5})
    assert found["stock"] == (4 * 5 + 4 * 4 + 2 * 3) / 10
    assert found["holding_cost"] == 84
    assert found["age_at_sale"] == 6


def test_the_period_end_count_follows_expiry_and_precedes_deliveries(totals):
    found = totals(
        2,
        demand={"per_period": 1},
        grades=[{"life": 2, "holding_cost": 1}],
        supply={"mode": "stream", "gap": 1, "initial_stock": 5},
        costs={"holding_basis": "period_end"},
    )
    assert (found["holding_cost"], found["waste"]) == (4 + 1, 3)


def test_stock_on_order_is_not_ordered_again(totals):
    found = totals(
        4, demand={"gap": 1}, supply={"lead_time": 10}, policy={"ordering": {"type": "rQ", "r": 5, "Q": 2}}
    )
    assert found["orders"] == 3


def test_a_limit_on_outstanding_orders_holds_back_the_next(totals):
    found = totals(
        25,
        demand={"rate": 0},
        supply={"lead_time": 10, "max_outstanding": 1},
        policy={"ordering": {"type": "rQ", "r": 5, "Q": 2}},
    )
    assert (found["orders"], found["supplied"]) == (3, 4)


def test_levels_repeat_by_period(totals):
    tables = {"demand": {"per_period": 9}, "policy": {"ordering": {"type": "base_stock", "S": [1, 0, 4]}}}
    assert totals(6, supply={"review": 1}, **tables)["sales"] == 10


def test_continuous_review_notices_a_new_level(totals):
    found = totals(3, demand={"rate": 0}, policy={"ordering": {"type": "base_stock", "S": [1, 1, 4]}})
    assert found["stock"] == 2


def test_backorders_wait_cost_and_are_sold_on_delivery(totals):
    found = totals(
        3,
        demand={"per_period": [1, 0, 0], "size": 3, "unmet": "backorder"},
        supply={"mode": "stream", "gap": 1},
        costs={"backorder": 10, "shortage": 1},
        policy={"pricing": {"type": "fixed", "prices": [5]}},
    )
    assert (found["backorder_cost"], found["shortage"], found["sales"], found["revenue"]) == (60, 3, 2, 10)
    assert found["fill_rate"] == 0


@pytest.mark.parametrize(("valuation", "shortage"), [(4.9, 0), (5, 2)])
def test_only_a_customer_who_would_pay_the_regular_price_is_a_shortage(totals, valuation, shortage):
    found = totals(
        2,
        demand={"per_period": 1, "willingness_to_pay": valuation},
        grades=[{"life": 1}],
        supply={"mode": "stream", "rate": 0},
        policy={"pricing": {"type": "markdown", "prices": [5, 1], "remaining_life": [3]}},
    )
    assert found["shortage"] == shortage


@pytest.mark.parametrize(("valuation", "revenue"), [(1, 0), (3, 1), (4, 3), (9, 3), (None, 3)])
def test_a_customer_takes_the_best_surplus_and_the_better_grade_in_a_tie(totals, valuation, revenue):
    found = totals(
        2.5,
        demand={"gap": 2, "willingness_to_pay": valuation},
        grades=[{"life": 1.5}, {"quality": 0.5}],
        supply={"mode": "stream", "gap": 1, "initial_stock": 1},
        policy={"pricing": {"type": "fixed", "prices": [3, 1]}},
    )
    assert found["revenue"] == revenue


@pytest.mark.parametrize(
    ("issuing", "age"),
    [
        ("fifo", 3.5),
        ("fefo", 3.5),
        ("lifo", 0.5),
        ({"type": "threshold", "age": 2.5}, 1.5),
        ({"type": "threshold", "age": 0.1}, 0.5),
    ],
)
def test_issuing(totals, issuing, age):
    supply = {"mode": "stream", "gap": 1}
    assert totals(5, demand={"gap": 4.5}, supply=supply, policy={"issuing": issuing})["age_at_sale"] == age


def test_labels_count_each_markdown_reached_even_by_units_still_on_the_shelf(totals):
    found = totals(
        3.5,
        demand={"per_period": [1, 0, 1, 1]},
        grades=[{"life": 4}],
        supply={"initial_stock": 4},
        policy={"pricing": {"type": "markdown", "prices": [9, 5, 2], "remaining_life": [2, 1]}},
    )
    assert (found["revenue"], found["labels"]) == (9 + 5 + 2, 0 + 1 + 2 + 2)


def test_overflow_wastes_the_oldest_at_its_own_cost(totals):
    found = totals(
        4,
        demand={"gap": 3.5},
        grades=[{"capacity": 2}],
        supply={"mode": "stream", "gap": 1},
        costs={"waste": 1, "overflow": 7},
    )
    assert (found["overflow"], found["waste_cost"], found["age_at_sale"]) == (1, 7, 1.5)


def test_a_unit_leaving_a_full_grade_makes_room_for_one_entering_it(totals):
    found = totals(
        9,
        demand={"rate": 0},
        grades=[{"life": 1}, {"life": 1, "capacity": 1}],
        supply={"mode": "stream", "gap": 1},
    )
    assert (found["overflow"], found["expired"]) == (0, 7)


def test_paused_work_resumes_where_it_stopped():
    assert log(
        4,
        demand={"rate": 0},
        supply={"mode": "production", "gap": 1.5},
        policy={"ordering": {"type": "base_stock", "S": [1, 0, 0, 1]}},
    ) == [(0, "work"), (1, "pause"), (3, "work"), (3.5, "delivery")]


def test_production_pauses_at_capacity(totals):
    supply = {"mode": "production", "gap": 1, "capacity": 2}
    found = totals(9, demand={"rate": 0}, supply=supply, policy={"ordering": {"type": "base_stock", "S": 7}})
    assert (found["supplied"], found["waste"]) == (2, 0)


def test_donations_earn_their_reward_and_keep_the_reserve(totals):
    found = totals(
        9,
        demand={"rate": 0},
        supply={"initial_stock": 5},
        donations=[{"gap": 1, "rewards": {"grade1": 0.5}}],
        policy={"donation": {"type": "threshold", "keep": 2}},
    )
    assert (found["donated"], found["profit"]) == (3, 1.5)


def test_a_replay_serves_the_recorded_days(totals):
    found = totals(4, demand={"replay": [3, 0, 40_000, 1]}, supply={"initial_stock": 10})
    assert (found["sales"], found["shortage"]) == (10, 39_994)
