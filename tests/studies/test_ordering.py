import json
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import openpyxl
import pandas as pd
import pytest
from typer.testing import CliRunner

import perishsim as ps
from perishsim.cli import build

WEEK = np.array([0.0, 0.8, 0.8, 0.9, 1.0, 1.3, 1.5])
DAYS = pd.date_range("2026-01-05", periods=140)  # to Sunday 24 May
ITEMS = pd.DataFrame(
    [
        ("Bun", 1.5, 0.5, 1, 0, 1, None),
        ("Loaf", 4.0, 1.5, 2, 0, 1, None),
        ("Milk", 2.0, 1.2, 4, 2, 6, None),
        ("Cheese", 5.0, 3.0, 9, 1, 1, "Sun Wed"),
    ],
    columns=["item", "price", "unit_cost", "shelf_life", "lead_time", "case_size", "order_days"],
)


@pytest.fixture(scope="module")
def sales():
    """Closed on Mondays, and on Thursday 30 April."""
    rng = np.random.default_rng(1)
    days = DAYS[(DAYS.day_of_week > 0) & (DAYS != "2026-04-30")]
    rows = [
        (day, item, rng.poisson(mean * WEEK[day.day_of_week]))
        for day in days
        for item, mean in {"Bun": 40, "Loaf": 12, "Milk": 20, "Cheese": 5}.items()
    ]
    return pd.DataFrame(rows, columns=["date", "item", "quantity"])


@pytest.fixture(scope="module")
def tested(sales):
    return ps.backtest(sales, ITEMS, since="2026-04-06", jobs=1)


def lines(advice):
    return {line.item: line for line in advice.orders}


def test_the_backtest_goes_by_date_and_bakes_nothing_on_closed_days(sales, tested):
    buns = sales[(sales.item == "Bun") & (sales.date >= "2026-04-06")]
    orders = pd.DataFrame(tested.orders).query("item == 'Bun'")
    assert orders.date.tolist() == buns.date.dt.strftime("%F").tolist()
    assert tested.days == len(buns) == 41
    baked, wanted = orders.quantity.to_numpy(), buns.quantity.to_numpy()
    assert tested.items[0].profit["advice"] == pytest.approx(
        (1.5 * np.minimum(baked, wanted) - 0.5 * baked).sum()
    )
    assert tested.items[0].waste == np.maximum(baked - wanted, 0).sum()
    sundays = buns.date.dt.day_of_week.to_numpy() == 6
    assert baked[sundays].min() > baked[np.roll(sundays, 1)].max()


def test_foresight_earns_the_margin_on_every_sale(sales, tested):
    sold = sales[sales.date >= "2026-04-06"].groupby("item").quantity.sum()
    assert [each.profit["foresight"] for each in tested.items[:2]] == [sold["Bun"], 2.5 * sold["Loaf"]]


def test_orders_keep_to_cases_and_order_days(tested):
    days = tested.to_frame().query("delivered > 0").reset_index()
    assert set(days.query("item == 'Milk'").delivered % 6) == {0}
    assert set(pd.to_datetime(days.query("item == 'Cheese'").date).dt.day_name()) == {"Monday", "Thursday"}


@pytest.mark.parametrize("change", ["scaled", "cut off"])
def test_no_order_depends_on_its_own_day_or_a_later_one(sales, tested, change):
    later = sales.date >= "2026-04-29"
    changed = sales.assign(quantity=sales.quantity * np.where(later, 3, 1))
    changed = changed[changed.date <= "2026-04-29"] if change == "cut off" else changed
    orders = ps.backtest(changed, ITEMS, since="2026-04-06", jobs=1).orders
    before = [each for each in tested.orders if each["date"] <= "2026-04-29"]
    assert orders[: len(before)] == before
    assert orders != tested.orders


def test_order_gives_what_the_backtest_ordered(sales, tested):
    """The shelf is empty on the first day, and later holds what the back-test left on it."""
    days = tested.to_frame()
    first = ps.order(sales, ITEMS, on="2026-04-07", jobs=1)
    assert [each.quantity for each in first.orders[:3]] == days.loc["2026-04-07"].delivered.tolist()[:3]
    loaves = days.xs("Loaf", level="item")
    left = (loaves.delivered - loaves.sold - loaves.wasted).cumsum()["2026-05-15"]
    stock = pd.DataFrame({"item": ["loaf"], "quantity": [left], "expires": ["2026-05-16"]})
    later = lines(ps.order(sales, ITEMS, on="2026-05-16", stock=stock, jobs=1))
    assert left > 0
    assert later["Loaf"].quantity == loaves.delivered["2026-05-16"]
    assert later["Bun"].quantity == days.delivered["2026-05-16", "Bun"]


def test_the_next_order_skips_closed_days_and_waits_for_lead_times(sales):
    advice = ps.order(sales, ITEMS, jobs=1)
    assert advice.date == "2026-05-26"
    assert [(each.placed, each.date) for each in advice.orders[1:3]] == [
        ("2026-05-26", "2026-05-26"),
        ("2026-05-25", "2026-05-27"),
    ]
    assert (advice.orders[3].placed, advice.orders[3].quantity) == (None, 0)
    assert advice.orders[0].low < 32 < advice.orders[0].high
    assert ps.order(sales, ITEMS, closed="2026-05-26..2026-05-28", jobs=1).date == "2026-05-29"


def test_a_known_closure_shrinks_the_order_before_it(sales):
    usual, closing = (
        ps.order(sales, ITEMS, item="Loaf", on="2026-05-26", closed=closed).orders[0].quantity
        for closed in (None, "2026-05-27")
    )
    assert closing < usual


def test_items_that_cannot_be_answered_are_named_and_the_rest_answered(sales):
    new = pd.DataFrame({"date": DAYS[-3:], "item": "Tart", "quantity": 4})
    gone = pd.DataFrame({"date": DAYS[1:6].union(DAYS[8:13]), "item": "Stollen", "quantity": 9})
    table = pd.DataFrame(
        {"item": ["Bun", "Tart", "Loaf", "Bunn", "Stollen"], "unit_cost": [1, 1, None, 1, 1]}
    )
    advice = ps.order(pd.concat([sales, new, gone]), table, price=3, shelf_life=1)
    assert [(each.item, each.quantity > 0) for each in advice.orders] == [("Bun", True), ("Stollen", False)]
    reasons = advice.skipped
    assert ("history" in reasons["Tart"], "unit_cost" in reasons["Loaf"], "Bun" in reasons["Bunn"]) == (
        True,
    ) * 3
    assert any("Stollen" in each and "sold nothing" in each for each in advice.warnings)


def test_a_cost_that_a_look_up_did_not_find_is_no_cost(sales):
    advice = ps.order(sales, ITEMS[:2].assign(unit_cost=["0.5", "#N/A"]))
    assert (list(lines(advice)), list(advice.skipped)) == (["Bun"], ["Loaf"])


@pytest.mark.parametrize("written", ["01/06/2026", "6/1/2026", "01.06.2026"])
def test_stock_dates_are_read_in_the_order_that_lies_near_today(sales, written):
    stock = pd.DataFrame({"item": ["Cheese", "Total"], "quantity": 7, "expires": [written, None]})
    advice = ps.order(sales, ITEMS, item="Cheese", stock=stock, jobs=1)
    assert advice.orders[0].stock == 7
    assert any("as 2026-06-01" in each for each in advice.warnings)


def test_a_stray_full_stop_makes_no_new_item(sales):
    typed = sales.assign(item=sales.item.mask(sales.index == sales.index[-4], "Bun."))
    assert ps.order(typed, ITEMS, item="Bun").orders == ps.order(sales, ITEMS, item="Bun").orders


def test_a_sold_out_column_raises_the_order():
    demand = np.random.default_rng(2).poisson(50, len(DAYS))
    table = pd.DataFrame({"date": DAYS, "item": "Bun", "quantity": np.minimum(demand, 47)})
    terms = {"price": 3, "unit_cost": 1, "shelf_life": 1}
    marked = table.assign(gone=np.where(demand >= 47, "yes", "no"))
    assert ps.order(table, **terms).orders[0].quantity <= 48
    assert ps.order(marked, sold_out_column="gone", **terms).orders[0].quantity >= 50


def test_it_says_so_when_the_advice_loses():
    """Each test is of one day, on which either method may be the luckier."""
    quantities = np.random.default_rng(3).choice([0, 30], len(DAYS), p=[0.3, 0.7])
    table = pd.DataFrame({"date": DAYS, "item": "Bun", "quantity": quantities})
    results = [
        ps.backtest(table, since=day, until=day, price=3, unit_cost=1, shelf_life=1) for day in DAYS[100:112]
    ]
    lost = [each.profit["advice"] < each.profit["moving_average"] for each in results]
    assert any(lost)
    assert ["less than a moving average" in repr(each) for each in results] == lost
    assert [any("loses" in warning for warning in each.warnings) for each in results] == lost


def test_ranges_hold_and_the_gain_has_an_interval(tested):
    assert 0.9 - 3 * np.sqrt(0.09 / 164) < tested.ranges_held < 1
    assert tested.gain.low < tested.gain.mean < tested.gain.high
    assert tested.gain.mean == pytest.approx(tested.profit["advice"] - tested.profit["moving_average"])


def test_where_it_runs_changes_nothing(sales, tested):
    with ThreadPoolExecutor(2) as pool:
        assert ps.backtest(sales, ITEMS, since="2026-04-06", executor=pool).orders == tested.orders


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"on": "26/05/2026"}, "takes a date"),
        ({"on": "2027-01-01"}, "newer sales"),
        ({"on": "2026-05-27", "closed": "2026-05-27"}, "is closed"),
        ({"on": "2026-04-30"}, "closed"),
        ({"closed": "2026-05-24"}, "has sales on that day"),
        ({"items": None}, "--items"),
        ({"items": ITEMS.assign(shelf_life=1.5)}, "line 2: shelf_life"),
        ({"items": ITEMS.assign(order_days="Mox")}, "not a weekday"),
        ({"items": pd.concat([ITEMS, ITEMS])}, "twice"),
        ({"items": ITEMS.assign(salvage=9)}, "salvage"),
        ({"stock": pd.DataFrame({"item": ["Loaf"], "quantity": [3]})}, "expires"),
        ({"unit_cots": 1}, "unit_cots"),
    ],
)
def test_bad_input_is_refused(sales, options, message):
    with pytest.raises(ps.InputError, match=message):
        ps.order(sales, **{"items": ITEMS, **options})


def test_the_commands_write_their_files_and_can_be_run_again(sales, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sales.replace("Bun", "=Bun").to_csv("sales.csv", index=False)
    ITEMS.replace("Bun", "=Bun").to_csv("items.csv", index=False)

    def run(command, *more):
        words = [command, "sales.csv", "--items", "items.csv", "--json", "--jobs", "1", *more]
        printed = CliRunner().invoke(build(), words, catch_exceptions=False).stdout
        (tmp_path / "saved.json").write_text(printed)
        saved = ps.load_result("saved.json")
        assert saved.differences(saved.rerun(jobs=1)) == {}
        return json.loads(printed)

    first = run("order", "--xlsx", "o.xlsx", "--csv", "o.csv", "--plot", "o.png")["orders"][0]
    name, quantity = openpyxl.load_workbook("o.xlsx").active[2][:2]
    assert (name.value, name.data_type, quantity.value) == ("=Bun", "s", first["quantity"])
    assert pd.read_csv("o.csv").quantity[0] == first["quantity"]
    assert run("backtest", "--since", "2026-05-04", "--html", "b.html")["days"] == 18
    assert "Mon 2026-05-11, closed" in (tmp_path / "b.html").read_text(encoding="utf-8")
