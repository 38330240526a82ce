"""From a sales file to a scenario that runs, and reproduces the sales."""

import csv
import json
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from typer.testing import CliRunner

import perishsim as ps
from perishsim.cli import build

WEEK = np.array([10, 10, 11, 12, 15, 25, 20])
THURSDAY = date(2024, 1, 4)
AMPLE = {"policy.ordering.S": 500}


@pytest.fixture
def write(tmp_path):
    """A synthetic file of these daily sales from a Thursday on. None is a closed day."""

    def write(quantities, item="Bun"):
        with (tmp_path / "sales.csv").open("w", newline="", encoding="utf-8") as file:
            rows = csv.writer(file)
            rows.writerow(["date", "item", "quantity", "price"])
            for day, quantity in enumerate(quantities):
                if quantity is not None:
                    when = THURSDAY + timedelta(day)
                    rows.writerows([[when, item, quantity, 1.5], [when, "Tart", 1, 3]])
        return file.name

    return write


@pytest.fixture
def days():
    return np.random.default_rng(1).negative_binomial(6, 6 / (6 + np.tile(WEEK, 30)))


def cli(*arguments):
    return CliRunner().invoke(build(), ["fit", *map(str, arguments)])


@pytest.mark.parametrize(
    "options",
    [{}, {"model": "empirical"}, {"willingness_to_pay": {"dist": "uniform", "low": 0, "high": 2.5}}],
    ids=["fitted", "empirical", "with a valuation"],
)
def test_simulated_sales_have_the_busiest_weekdays_mean_and_variance(write, days, options):
    shop = ps.fit(write(days), "Bun", **options).scenario.update(AMPLE)
    run = ps.simulate(shop, warmup=5, horizon=1, replications=400, jobs=1, control_variates=False)
    sold, recorded = run.by_replication()["sales"].to_numpy(), days[5::7]
    variance = recorded.var(ddof=0 if "model" in options else 1)
    squares = (sold - sold.mean()) ** 2
    assert sold.mean() == pytest.approx(recorded.mean(), abs=4 * sold.std() / len(sold) ** 0.5)
    assert squares.mean() == pytest.approx(variance, abs=4 * squares.std() / len(sold) ** 0.5)


@pytest.mark.parametrize("engine", ["simpy", "fast"])
@pytest.mark.parametrize("replay", [False, True])
def test_a_valuation_added_later_keeps_every_sale_at_the_recorded_price(write, days, replay, engine):
    shop = ps.fit(write(days), "Bun", replay=replay).scenario
    priced = shop.set("demand.willingness_to_pay", {"dist": "uniform", "low": 0, "high": 2.5})
    options = {"horizon": 140, "warmup": 0, "replications": 2, "engine": engine, "jobs": 1}
    before, after = (ps.simulate(each, **options).to_frame()["mean"] for each in (shop, priced))
    assert (after["sales"], after["shortage"]) == (before["sales"], before["shortage"])
    # Each buyer brings a geometric number of customers: 40% would pay 1.50.
    buyers = before["customers"] * 280
    assert after["customers"] * 280 == pytest.approx(buyers / 0.4, abs=4 * (buyers * 0.6) ** 0.5 / 0.4)


@pytest.mark.parametrize("engine", ["simpy", "fast"])
def test_a_replay_back_tests_on_the_recorded_days(write, engine):
    recorded = [3, 9, None, 0, 7, 5, 12] * 6
    history = ps.fit(write(recorded), "Bun", replay=True, shelf_life=1, unit_cost=0.5).scenario
    assert history.get("demand.replay") == [each or 0 for each in recorded]
    run = ps.simulate(history.set("policy.ordering.S", 6), engine=engine, jobs=1)
    sales = np.minimum(history.get("demand.replay"), 6).mean()
    assert run.metrics["profit"].mean == pytest.approx(1.5 * sales - 0.5 * 6 * 36 / 42)


def test_a_replay_from_a_closed_day_keeps_its_weekdays(write):
    file = write([None if day == 35 else int(sold) for day, sold in enumerate(np.tile(WEEK, 10))])
    fitted = ps.fit(file, "Bun", shelf_life=1, until="2024-02-07").scenario
    history = ps.fit(file, "Bun", shelf_life=1, since="2024-02-08", replay=True).scenario
    assert history.start == THURSDAY + timedelta(35)
    run = ps.simulate(history.set("policy.ordering", fitted.get("policy.ordering")), jobs=1)
    assert (run.metrics["shortage"].mean, run.metrics["waste"].mean) == (0, 0)


def test_a_back_test_is_no_surer_for_more_replications(write, days):
    history = ps.fit(write(days), "Bun", replay=True, shelf_life=1, unit_cost=0.5).scenario
    shops = [history.set("policy.ordering.S", level) for level in (10, 16)]
    once, often = (ps.compare(*shops, replications=runs, jobs=1).to_frame() for runs in (2, 20))
    assert once["profit_difference_low"].min() < once["profit_difference_high"].min()
    pd.testing.assert_frame_equal(once.filter(like="profit"), often.filter(like="profit"))


def test_the_file_marks_whatever_was_not_fitted(write, days):
    fitted = ps.fit(write(days), "Bun", shelf_life=3, price_column="none")
    lines = {line.partition(" = ")[0]: line for line in fitted.toml.splitlines()}
    assert lines["life"] == "life = 3  # ASSUMPTION, given with --shelf-life"
    assert all("placeholder" in lines[key] for key in ("lead_time", "unit"))
    assert set(fitted.to_dict()["assumed"]) == {"lead_time", "unit_cost", "price"}
    assert "Thursday first" in fitted.toml


def test_money_that_rests_on_a_placeholder_price_says_so_in_later_results(write, days):
    for price, marked in ((None, True), (2, False)):
        shop = ps.fit(write(days), "Bun", price=price, price_column="none").scenario
        result = ps.simulate(shop, horizon=7, warmup=0, replications=2, engine="simpy", jobs=1)
        assert ("price assumed" in repr(result)) == marked


def test_a_trend_points_to_order_before_any_word_on_distributions(write, days):
    fitted = ps.fit(write(days + np.arange(len(days)) // 5), "Bun")
    assert "trend" in fitted.warnings[0]
    assert repr(fitted).index("perishsim order") < repr(fitted).index("The scenario has")
    assert "perishsim order" not in repr(ps.fit(write(days), "Bun"))


def test_a_second_item_is_not_dropped_in_silence(write, days):
    result = cli(write(days), "--item", "Bun", "--item", "Tart")
    assert (result.exit_code, "--item was given 2 times" in result.output) == (2, True)


def test_a_closed_weekday_and_a_new_price_are_said(write):
    fitted = ps.fit(write([4, 6, 5, None, 7, 3, 5] * 4), "Bun", price=2)
    assert fitted.scenario.get("demand.per_period")[3] == 0
    assert "0 Sundays open" in fitted.warnings[0]
    assert any("made at 1.5" in warning for warning in fitted.warnings)


def test_a_unit_size_scales_demand_and_price_but_not_the_reported_quantity(write):
    fitted = ps.fit(write([2.5, 3.0, 1.0, 1.5]), "Bun", unit_size=0.5)
    assert (fitted.mean, fitted.scenario.demand.mean_rate) == (2, 4)
    assert fitted.scenario.get("policy.pricing.prices") == [0.75]
    assert fitted.to_frame()["units"].tolist() == [5, 6, 2, 3]


def test_a_result_can_be_had_again_from_its_call(write, days):
    first = ps.fit(write(days), "Bun", since=date(2024, 2, 1), lead_time={"dist": "exponential", "mean": 1})
    assert ps.fit(**first.to_dict()["call"]["options"]).toml == first.toml


@pytest.mark.parametrize("options", [{}, {"replay": True}, {"model": "empirical"}])
def test_the_plot_has_every_recorded_day(write, days, options):
    ax = ps.fit(write(days), "Bun", **options).plot()
    assert sum(bar.get_height() for bar in ax.patches) == len(days)
    pyplot.close(ax.figure)


def test_command_writes_a_scenario_and_reports_the_days(write, tmp_path):
    out = tmp_path / "shop.toml"
    done = cli(write([4, None, 0, 8]), "--item", "bun", "--shelf-life", "3", "-o", out, "--json")
    report = json.loads(done.stdout)
    assert (report["days"], report["mean"], report["variance"]) == (3, 4, 16)
    assert (report["closed_days"], report["days_without_sale"]) == (["2024-01-05"], 1)
    assert ps.load(out).get("grades.0.life") == 3
    assert "sold out" in done.stderr


def test_command_lists_the_items(write):
    done = cli(write([4, 5]), "--json")
    assert json.loads(done.stdout)["items"] == [
        {"item": "Bun", "quantity": 9},
        {"item": "Tart", "quantity": 2},
    ]


def test_command_fits_durations_that_a_scenario_takes(write, tmp_path):
    lives = np.random.default_rng(1).gamma(4, 0.5, 100)
    np.savetxt(tmp_path / "lives.csv", lives, header="life", comments="")
    report = json.loads(cli(tmp_path / "lives.csv", "--durations", "life", "--json").stdout)
    life = ps.fit(write([4, 5]), "Bun", shelf_life=report["distribution"]).scenario.grades[0].life
    assert life.mean == pytest.approx(lives.mean(), abs=lives.std() / len(lives) ** 0.5)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--item", "Bum"], 'Did you mean "Bun"'),
        ([], "--item"),
        (["--item", "Bun", "--shelf-life", "-1"], "must not be negative"),
        (["--item", "Bun", "--unit-size", "0"], "greater than 0"),
        (["--item", "Bun", "--unit-size", "1000"], "--unit-size"),
        (["--item", "Bun", "--date-order", "dym"], "date_order"),
        (["--item", "Bun", "--model", "normal"], "poisson"),
        (["--item", "Bun", "--since", "March"], "2024-01-31"),
        (["--item", "Bun", "--willingness-to-pay", "1"], "hardly anyone"),
        (["--item", "Bun", "--durations", "price"], "does not go with --durations"),
    ],
)
def test_bad_input_is_one_message_and_loses_nothing(write, tmp_path, arguments, message):
    out = tmp_path / "shop.toml"
    out.write_text("mine")
    done = cli(write([4, 5, 6]), "-o", out, *arguments)
    assert (done.exit_code, done.stdout, out.read_text()) == (2, "", "mine")
    assert message in done.stderr


@pytest.mark.parametrize("flag", ["-o", "--csv"])
def test_the_sales_file_is_never_overwritten(write, flag):
    path = write([4, 5, 6])
    assert cli(path, "--item", "Bun", flag, path).exit_code == 2
    assert ps.fit(path, "Bun").mean == 5


def test_an_item_name_stays_text_wherever_it_is_written(write, tmp_path):
    name = '=A1 <b>"x"</b> [red]\\ $^$ [costs]'
    out, table, page = (tmp_path / each for each in ("shop.toml", "days.csv", "report.html"))
    path = write([4, 5, 6], f"\x1b[31m{name}".replace(" [costs]", "\n[costs]"))
    done = cli(path, "--item", name, "-o", out, "--csv", table, "--html", page)
    assert done.stdout.startswith(name)
    assert ps.load(out).name == name
    assert list(csv.reader(table.read_text().splitlines()))[1][1] == f"'{name}"
    assert "<b>" not in page.read_text(encoding="utf-8")
