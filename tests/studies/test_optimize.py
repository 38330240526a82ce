import json

import pytest
from matplotlib.figure import Figure
from typer.testing import CliRunner

import perishsim as ps
from perishsim.cli import build
from perishsim.cli.commands.optimize_command import FAMILIES
from perishsim.studies.search import starting_policies
from perishsim.validation.solvers.dispatch import family_names

QUICK = {"max_events": 2e6, "jobs": 1}


def command(*words):
    return CliRunner().invoke(build(), ["optimize", *map(str, words)])


def test_an_exact_answer_says_what_changed_and_what_that_gains():
    poor = ps.load("zheng-federgruen").set("policy.ordering.S", 20)
    found = ps.optimize(poor)
    assert (found.guarantee, found.intervals) == ("optimal", {})
    assert found.changes == {"policy.ordering.S": (20, 40)}
    assert found.metrics["cost"] == pytest.approx(35.0216, abs=1e-4)
    assert found.gain.mean == pytest.approx(ps.exact(poor).metrics["cost"] - found.metrics["cost"])
    assert found.to_frame().loc["cost", "best"] == found.metrics["cost"]
    assert found._summary().conclusion.startswith("Set S to 40.")
    assert "less than with the given policy" in repr(found)


def test_a_gain_from_a_fifth_digit_of_the_price_is_not_announced():
    found = ps.optimize(ps.load("zucchini"), family="fixed")
    nudged = found.scenario.set("policy.pricing.prices.0", found.scenario.policy.pricing.prices[0] + 1e-4)
    assert "within a millionth" in repr(ps.optimize(nudged, family="fixed"))


def test_a_policy_that_is_best_already_is_left_alone():
    found = ps.optimize("rq-backorders")
    assert (found.changes, found.gain.mean, found.warnings) == ({}, 0, ())


def test_another_family_that_does_worse_says_so():
    found = ps.optimize("zheng-federgruen", "base_stock")
    assert found.scenario.get("policy.ordering.type") == "base_stock"
    assert found.gain.mean < 0
    assert "worse than the given one" in found.warnings[0]


def test_it_simulates_where_no_solver_applies_and_says_why():
    shop = ps.load("de-moor-fifo").set("grades.0.life", {"dist": "gamma", "mean": 2, "cv": 0.3})
    found = ps.optimize(shop, **QUICK)
    assert "simulation" in found.method
    assert "grades.0.life" in found.notes[0]
    assert found.intervals["cost"].low < found.metrics["cost"] < found.intervals["cost"].high
    with pytest.raises(ps.AssumptionError, match=r"grades\.0\.life"):
        ps.optimize(shop, method="exact")


@pytest.mark.parametrize(
    "family",
    sorted({*starting_policies._STARTS, *starting_policies._MADE_OF} - {*starting_policies.PERIODIC_ONLY}),
)
def test_every_first_policy_trades(family):
    shop = starting_policies.switched(ps.load("three-grades-donation"), family)
    assert ps.simulate(shop, replications=2, horizon=200, warmup=5, jobs=1).metrics["profit"].mean > 5


def test_another_family_can_follow_a_table_policy():
    tables = ps.optimize("three-grades", "optimal")
    assert tables.changes["policy.pricing"].after == "a table of 56 states"
    assert ps.exact(starting_policies.switched(tables.scenario, "base_stock")).metrics["profit"] > 10


def test_help_lists_every_family():
    plug_ins = starting_policies._plug_ins()
    known = {*family_names(), *starting_policies.start_names()} - plug_ins.keys()
    assert {name for names in FAMILIES.values() for name in names} == known


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("zucchini", {"family": "markdwon"}, "did you mean 'markdown'"),
        ("zucchini", {"method": "guess"}, "unknown method"),
        ("zucchini", {"family": "rQ"}, "stream"),
        ("zucchini", {"family": "optimal", "method": "simulation"}, "needs an exact solver"),
        ("zucchini", {"discount_rate": 0.1, "method": "simulation"}, "average profit"),
        ("zucchini", {"discount_rate": 0.1}, "average profit"),
        ("zucchini", {"time_limit": -1}, "time_limit"),
        ("zucchini", {"tune": ["supply.rate"], "method": "exact"}, "search by simulation"),
        ("zucchini", {"tune": ["supply.rat"]}, "did you mean 'rate'"),
        ("zucchini", {"tune": ["name"]}, "not a number"),
        ("zucchini", {"tune": []}, "needs paths"),
        ("zucchini", {"tune": {"supply.rate": (9, 3)}}, "is empty"),
        ("zucchini", {"tune": {"supply.rate": (0, float("nan"))}}, "finite"),
        ("zucchini", {"method": "simulation", "max_events": 100}, "at least"),
        ("de-moor-fifo", {"family": "fixed"}, "willingness_to_pay"),
        ("de-moor-fifo", {"tune": {"policy.ordering.S": (1.2, 1.8)}}, "no whole number"),
        ("bare-shelf", {"method": "simulation"}, "no prices and no costs"),
        ("strawberries", {"family": "constant"}, "needs review or order_days"),
        ("blood-network", {"family": "sS"}, "single shelf"),
    ],
)
def test_a_request_with_no_answer_is_refused(name, options, message):
    with pytest.raises(ps.InputError, match=message):
        ps.optimize(name, **options)


def test_the_file_written_has_the_profit_reported(tmp_path):
    done = command("three-grades", "--family", "optimal", "-o", tmp_path / "best.toml", "--json")
    reported = json.loads(done.stdout)
    assert reported["metrics"]["profit"] == pytest.approx(13.0535, abs=1e-4)
    assert ps.exact(tmp_path / "best.toml").metrics["profit"] == pytest.approx(reported["metrics"]["profit"])


def test_the_file_written_keeps_the_comments_of_the_one_read(tmp_path):
    text = ps.show("zheng-federgruen").replace("S = 40", "S = 20").replace("[costs]", "# ASSUMPTION\n[costs]")
    (tmp_path / "shop.toml").write_text(text)
    assert command(tmp_path / "shop.toml", "-o", tmp_path / "best.toml").exit_code == 0
    written = (tmp_path / "best.toml").read_text()
    assert all(line in written for line in text.splitlines() if "#" in line and "S = 20" not in line)
    assert ps.load(tmp_path / "best.toml").get("policy.ordering.S") == 40


def test_a_range_on_the_command_line():
    words = ("de-moor-fifo", "--max-events", "1e6", "--jobs", 1, "--tune")
    done = command(*words, "policy.ordering.S=1:4", "--json")
    assert json.loads(done.stdout)["changes"] == {"policy.ordering.S": {"before": 7, "after": 4}}
    assert "edge of its range" in done.stderr
    assert "worse than the given one" in done.stderr
    assert command(*words, "policy.ordering.S=4").exit_code == 2


@pytest.mark.parametrize(
    ("name", "options", "title"),
    [
        ("three-grades-donation", {"family": "optimal"}, "best price of fresh"),
        ("zucchini", {}, "expiry date"),
        ("de-moor-fifo", {"method": "simulation", **QUICK}, "the levels"),
        ("rq-backorders", {}, "the levels"),
    ],
)
def test_the_plot_fits_the_result(name, options, title):
    found = ps.optimize(name, **options)
    assert title in found.plot(Figure().add_subplot()).get_title("left").replace("\n", " ")
    assert all(chart(Figure().add_subplot()).has_data() for chart in found._charts())
