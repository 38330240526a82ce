import json
import subprocess
import sys
from collections import Counter

import pandas as pd
import pytest

import perishsim as ps
from perishsim.studies.tracing import shelf_camera, trace_result
from perishsim.studies.tracing import trace as tracing

CLOCKWORK = {
    "demand": {"gap": 1.5, "willingness_to_pay": 4},
    "grades": [{"life": 2}],
    "supply": {"mode": "orders", "lead_time": 1},
    "policy": {
        "ordering": {"type": "rQ", "r": 0, "Q": 3},
        "pricing": {"type": "markdown", "prices": [5, 3], "remaining_life": [1.5]},
    },
}


def fridge(env, shop):
    while True:
        yield env.timeout(shop.random("fridge").exponential(2))
        shop.tell("the fridge fails", degrees=12)
        shop.discard()


def test_a_shop_without_chance_tells_the_story_worked_out_on_paper():
    events = ps.trace(CLOCKWORK, horizon=4.5).events
    assert [(each.time, each.stock["grade1"], each.text) for each in events] == [
        (0, 0, "The shelf is empty."),
        (0, 0, "The policy orders 3 units, which will come in 1 day."),
        (1, 3, "3 units arrive."),
        (1.5, 3, "3 units are marked down to 3, with 1.5 days left."),
        (1.5, 2, "Customer 1 buys a unit at 3 (worth 4 to them, 0.5 days old)."),
        (3, 1, "A unit expires, 2 days old."),
        (3, 0, "A unit expires, 2 days old."),
        (3, 0, "The policy orders 3 units, which will come in 1 day."),
        (3, 0, "Customer 2 finds the shelf empty, but would not have paid 5."),
        (4, 3, "3 units arrive."),
        (4.5, 3, "3 units are marked down to 3, with 1.5 days left."),
    ]


@pytest.mark.parametrize("name", ps.bundled())
def test_a_trace_is_that_replication_of_a_run(name):
    run = ps.simulate(name, seed=7, replications=3, warmup=14, horizon=21, jobs=1)
    told = ps.trace(name, seed=7, replication=2, start=run.warmup, horizon=run.horizon)
    row = run.by_replication().iloc[2].dropna()
    assert {key: told.metrics[key] for key in row.index} == pytest.approx(row.to_dict(), rel=1e-9, abs=1e-9)
    assert not [each.text for each in told.events if " = " in each.text], "an event has no words of its own"


SHOPS = [
    "strawberries",
    "three-grades-donation",
    "law-kelton",
    "milk",
    "raspberries",
    "hospital-platelets",
    "two-loaves",
]


@pytest.mark.parametrize("name", SHOPS)
def test_the_animation_holds_the_stock_and_the_totals_of_the_trace(name):
    told = ps.trace(name, start=5, horizon=20)
    (reel,), lots, tally = told._film().reels, {}, Counter()
    for frame, event in zip(reel.frames, told.events, strict=True):
        lots |= {(lot.serial, lot.row): lot for lot in frame.changes}
        tally += frame.flows
        rows = [
            [lot for lot in lots.values() if lot.units and lot.row == row] for row in range(len(reel.rows))
        ]
        assert [sum(lot.units for lot in row) for row in rows] == list(event.stock.values())
        assert all(lot.born - 1e-9 <= event.time <= (lot.expires or 99) + 1e-9 for row in rows for lot in row)
    for flow, metric in {"sold": "sales", "binned": "waste", "given": "donated", "short": "shortage"}.items():
        assert tally[flow] == pytest.approx(20 * told.metrics[metric])


def test_an_animation_that_is_cut_short_says_so(monkeypatch):
    monkeypatch.setattr(shelf_camera, "MAX_FRAMES", 10)
    told = ps.trace("strawberries")
    film = told._film()
    assert len(film.reels[0].frames) == 11 < len(told.events)
    assert f"stops early, at time {told.events[10].time:.6g}" in film.note


def test_classes_emergencies_and_short_deliveries_are_told():
    shop = {
        "demand": [
            {"name": "surgery", "per_period": 1, "unmet": "emergency"},
            {"name": "wards", "per_period": 1},
        ],
        "supply": {"order_days": ["Mon"], "lead_time": 1, "delivered_share": 0.25},
        "policy": {"ordering": {"type": "constant", "Q": 4}},
    }
    frame = ps.trace(shop, horizon=2).to_frame()
    assert frame[["weekday", "text"]].to_numpy().tolist() == [
        ["Mon", "The shelf is empty."],
        ["Mon", "The policy orders 4 units, which will come in 1 day."],
        ["Mon", "Customer 1 (surgery) finds the shelf empty, and gets 1 unit by emergency delivery."],
        ["Mon", "Customer 2 (wards) finds the shelf empty, and goes without 1 unit."],
        ["Tue", "1 unit arrives, of the 4 ordered."],
        ["Tue", "Customer 3 (surgery) takes a unit (0 days old)."],
        ["Tue", "Customer 4 (wards) finds the shelf empty, and goes without 1 unit."],
    ]
    assert list(frame["class"].dropna()) == ["surgery", "wards"] * 2
    assert list(frame["ordered"].dropna()) == [4]


def loaf(name, stock, price, **more):
    policy = {"ordering": {"type": "base_stock", "S": 0}, "pricing": {"type": "fixed", "prices": [price]}}
    return {
        "name": name,
        "grades": [{"life": 1}],
        "supply": {"initial_stock": stock},
        "policy": policy,
        **more,
    }


def test_products_and_substitutes_are_told_by_name():
    rye = loaf("rye", 1, 3, demand={"per_period": 2}, substitutes={"wheat": 1})
    told = ps.trace({"products": [loaf("wheat", 2, 2), rye]}, horizon=1)
    assert [(each.stock, each.text) for each in told.events] == [
        ({"wheat": 2, "rye": 1}, "The shelves hold 3 units."),
        ({"wheat": 2, "rye": 0}, "Customer 1 buys rye at 3 (0 days old)."),
        ({"wheat": 1, "rye": 0}, "Customer 2, who found no rye, buys wheat at 2 (0 days old)."),
        ({"wheat": 0, "rye": 0}, "wheat: A unit expires, 1 day old."),
    ]


def test_a_choice_among_products_names_what_was_passed_over():
    shop = {
        "demand": {"per_period": 1, "willingness_to_pay": 4},
        "products": [loaf("rye", 1, 3), loaf("wheat", 1, 2)],
    }
    assert ps.trace(shop, horizon=0.5).events[1].text == (
        "Customer 1 buys wheat at 2 (worth 4 to them, 0 days old), rather than rye at 3 (worth 4 to them)."
    )


def test_what_an_offer_is_worth_falls_with_its_age():
    sales = [each.facts for each in ps.trace("sandwiches", horizon=10).events if each.kind == "sale"]
    qualities = {(sale["age"], round(sale["offers"][0]["worth"] / sale["valuation"], 9)) for sale in sales}
    assert {(0, 1), (2, 0.6)} <= qualities <= {(0, 1), (1, 0.85), (2, 0.6)}


@pytest.mark.parametrize("name", [*SHOPS, "platelets"])
def test_the_events_account_for_every_unit(name):
    events = ps.trace(name, start=5, horizon=60).events
    stock = sum(events[0].stock.values())
    for event in events[1:]:
        facts = event.facts
        sign = {"delivery": 1, "sale": -1, "expiry": -1, "donation": -1}.get(event.kind, 0)
        stock += (
            sign * facts.get("quantity", 0) - facts.get("overflow", 0) - facts.get("backorders_filled", 0)
        )
        assert stock == sum(event.stock.values())


@pytest.mark.parametrize("start", [0, 30])
@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"grades.0.life": {"dist": "exponential", "mean": 1}},
        {"grades.0.life": 0.5, "supply.initial_stock": 9},
        {"supply.initial_stock": [3, 4]},
        {"grades": [{"life": 1.5}, {"life": 0.5}], "supply.initial_stock": 60},
        {"supply.capacity": 25, "policy.issuing.type": "lifo"},
    ],
)
def test_the_markdowns_told_are_the_labels_paid_for(changes, start):
    told = ps.trace(ps.load("croissants").update(changes), start=start, horizon=20)
    marked = sum(each.facts["quantity"] for each in told.events if each.kind == "markdown")
    assert marked == pytest.approx(told.metrics["labels"] * 20)
    assert marked > 0


def test_a_later_start_tells_the_end_of_the_same_story():
    whole, late = ps.trace("croissants", horizon=12), ps.trace("croissants", start=10, horizon=2)
    assert late.events[1:] == tuple(each for each in whole.events if each.time >= 10)


def test_a_basket_keeps_its_customer():
    sales = [each for each in ps.trace("law-kelton", horizon=5).events if each.kind == "sale"]
    assert max(Counter(each.facts["customer"] for each in sales).values()) > 1


def test_an_event_limit_cuts_the_story_short():
    told = ps.trace("strawberries", max_events=25)
    assert told.events == ps.trace("strawberries", horizon=5).events[:26]
    assert (told.end, told.warnings) == (told.events[-1].time, ())


def test_limits_that_were_not_asked_for_are_announced(monkeypatch):
    monkeypatch.setattr(tracing, "MAX_EVENTS", 30)
    monkeypatch.setattr(trace_result, "MAX_ROWS", 10)
    told = ps.trace("strawberries", horizon=1e6)
    assert "after 30 events" in told.warnings[0]
    assert "first 10 of 31 rows" in repr(told)
    assert len(told.to_frame()) == 31


@pytest.mark.parametrize("name", ["strawberries", "blood-network"])
def test_an_observer_hears_every_event_and_changes_nothing(name):
    heard = []
    ps.trace(name, start=2, observer=heard.append)
    assert tuple(heard) == ps.trace(name, start=2).events


def test_a_process_of_ones_own_is_told_and_matches_its_simulation():
    told = ps.trace("strawberries", horizon=20, processes=[fridge])
    failure = next(n for n, each in enumerate(told.events) if each.kind == "the fridge fails")
    assert told.events[failure].text == "The fridge fails (degrees = 12)."
    assert (told.events[failure + 1].kind, told.events[failure + 1].stock) == (
        "discard",
        {"fresh": 0, "ripe": 0},
    )
    run = ps.simulate("strawberries", replications=1, warmup=0, horizon=20, processes=[fridge], jobs=1)
    assert told.metrics["waste"] == pytest.approx(run.metrics["waste"].mean)


def test_a_network_is_told_by_day_and_site():
    told = ps.trace("blood-network", start=10, horizon=4)
    frame = told.to_frame()
    assert set(frame["time"]) == {10, 11, 12, 13, 14}
    assert frame["transfused"].sum() == pytest.approx(4 * told.metrics["transfused"])
    assert frame.groupby("time")["stock"].last().iloc[1:].mean() == pytest.approx(told.metrics["stock"])


def test_a_recorded_history_is_not_told_past_its_end():
    shop = {**CLOCKWORK, "demand": {"replay": [1, 2, 0]}}
    assert ps.trace(shop).end == 3
    with pytest.raises(ps.InputError, match="3 recorded periods"):
        ps.trace(shop, start=3)


@pytest.mark.parametrize(
    ("name", "options", "problem"),
    [
        ("strawberries", {"horizon": 0}, "horizon"),
        ("strawberries", {"horizon": 1e17}, "the clock"),
        ("strawberries", {"start": -1}, "start"),
        ("strawberries", {"start": 1e12}, "too far in"),
        ("strawberries", {"replication": -1}, "replication"),
        ("strawberries", {"max_events": 0}, "max_events"),
        ("strawberries", {"observer": []}, "a function"),
        ("strawberries", {"processes": [lambda env, shop: None]}, "SimPy events"),
        ("blood-network", {"horizon": 1.5}, "whole days"),
        ("blood-network", {"processes": [fridge]}, "single shelf"),
    ],
)
def test_bad_requests_are_refused(name, options, problem):
    with pytest.raises(ps.InputError, match=problem):
        ps.trace(name, **options)


def test_a_network_says_when_whole_days_pass_the_limit_on_events():
    told = ps.trace("blood-network", max_events=2)
    assert f"there are {len(told.events) - 1} events, not 2" in told.warnings[0]


def test_two_policies_are_told_on_the_same_customers(tmp_path):
    shop = ps.load("strawberries")
    larger = shop.set("policy.ordering.Q", 20)
    told = ps.trace(shop, larger, horizon=3)
    assert told.events == ps.trace(shop, horizon=3).events
    assert told.beside.events == ps.trace(larger, horizon=3).events != told.events
    assert not told.warnings
    visits = told.to_frame().dropna(subset="customer").groupby("scenario")[["time", "valuation"]]
    assert visits.get_group("Q=10").to_numpy().tolist() == visits.get_group("Q=20").to_numpy().tolist()
    told.save(tmp_path / "both.json")
    assert ps.load_result(tmp_path / "both.json").rerun().to_dict() == told.to_dict()


def test_shops_that_cannot_share_customers_are_refused_or_flagged():
    shop = ps.load("strawberries")
    assert "customers may differ" in ps.trace(shop, shop.set("demand.rate", 5)).warnings[0]
    for others, problem in (
        ([shop, shop], "at most two"),
        (["blood-network"], "not networks"),
        ([shop.set("time_unit", "week")], "time_unit"),
    ):
        with pytest.raises(ps.InputError, match=problem):
            ps.trace(shop, *others)


def test_a_start_gives_events_their_weekday_and_date():
    told = ps.trace({**CLOCKWORK, "start": "2026-01-31"}, horizon=3)
    days = told.to_frame()[["time", "weekday", "date"]].drop_duplicates().to_numpy().tolist()
    assert days == [
        [0, "Sat", "2026-01-31"],
        [1, "Sun", "2026-02-01"],
        [1.5, "Sun", "2026-02-01"],
        [3, "Tue", "2026-02-03"],
    ]
    assert "Sun 2026-02-01" in repr(told)
    assert told.to_dict()["events"][-1]["date"] == "2026-02-03"
    assert "weekday" not in ps.trace(CLOCKWORK).to_frame()


def test_the_command_gives_json_and_csv(tmp_path):
    options = [
        "--seed",
        "3",
        "--replication",
        "1",
        "--start",
        "2",
        "--horizon",
        "1",
        "--json",
        "--csv",
        "t.csv",
    ]
    command = [sys.executable, "-m", "perishsim", "trace", "strawberries", *options]
    printed = subprocess.run(command, cwd=tmp_path, capture_output=True, check=True).stdout
    texts = [each.text for each in ps.trace("strawberries", seed=3, replication=1, start=2, horizon=1).events]
    assert [each["text"] for each in json.loads(printed)["events"]] == texts
    table = pd.read_csv(tmp_path / "t.csv")
    assert list(table["text"]) == texts
    assert (table["stock"] == table["stock.fresh"] + table["stock.ripe"]).all()


def test_a_stretch_that_takes_no_time_still_counts_what_was_sold():
    shop = {"demand": {"per_period": 9}, "supply": {"review": 1, "initial_stock": 9}}
    shop["policy"] = {"ordering": {"type": "base_stock", "S": 0}}
    assert "4 events at time 0: 3 sold." in repr(ps.trace(shop, max_events=4))
