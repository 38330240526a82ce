"""Optimising another metric under targets, held against exact values."""

import json
import re
from itertools import product

import pytest
from matplotlib.figure import Figure
from typer.testing import CliRunner

import perishsim as ps
from perishsim.cli import build

LEVEL = "policy.ordering.S"
SHOP = ps.load("de-moor-fifo")
QUICK = {"family": "base_stock", "max_events": 4e6, "jobs": 1}


def exact_best(shop, grid, metric, meets):
    """By trying every combination."""
    changes = [dict(zip(grid, values, strict=True)) for values in product(*grid.values())]
    solved = [(each, ps.exact(shop.update(each)).metrics) for each in changes]
    return min((pair for pair in solved if meets(pair[1])), key=lambda pair: pair[1][metric])


@pytest.fixture(scope="module")
def least_waste():
    return ps.optimize(SHOP, metric="waste", subject_to="fill_rate>=95%", **QUICK)


def test_it_finds_the_least_waste_that_meets_the_target(least_waste):
    best, exact = exact_best(SHOP, {LEVEL: range(5, 16)}, "waste", lambda m: m["fill_rate"] >= 0.95)
    assert least_waste.scenario.get(LEVEL) == best[LEVEL]
    (check,) = least_waste.targets
    assert (least_waste.feasible, check.verdict, check.bound) == (True, "met", 0.95)
    assert abs(check.estimate.mean - exact["fill_rate"]) < 2 * check.estimate.half_width
    assert least_waste.difference.mean == pytest.approx(
        least_waste.metrics["waste"] - least_waste.start["waste"]
    )
    # The given policy wastes less only because it misses the target.
    assert not least_waste.warnings


def test_the_curve_trades_waste_for_service_and_marks_the_current_policy(least_waste):
    for point in least_waste.curve[2::4]:
        exact, found = ps.exact(SHOP.update(point.settings)).metrics["waste"], point.metrics["waste"]
        assert abs(found.mean - exact) < 2 * found.half_width
    ax = least_waste.plot(Figure().add_subplot())
    marks = {line.get_label(): tuple(line.get_xydata()[0]) for line in ax.lines}
    assert marks["current policy"] == (least_waste.start["fill_rate"], least_waste.start["waste"])
    assert marks["target"][0] == 0.95


def test_a_result_with_targets_can_be_run_again(least_waste, tmp_path):
    least_waste.save(tmp_path / "found.json")
    saved = ps.load_result(tmp_path / "found.json")
    assert saved.differences(saved.rerun(jobs=1)) == {}


KEEPS = SHOP.update({"grades.0.life": 5, LEVEL: 20})


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_rare_waste_does_not_hide_the_best_level(seed):
    best, exact = exact_best(KEEPS, {LEVEL: range(9, 12)}, "waste", lambda m: m["fill_rate"] >= 0.9)
    assert exact["waste"] < 1e-4
    found = ps.optimize(KEEPS, metric="waste", subject_to="fill_rate>=0.9", seed=seed, **QUICK)
    assert found.scenario.get(LEVEL) == best[LEVEL]


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_a_target_is_confirmed_on_expected_shortage_which_varies_less(seed):
    shop = ps.load("hospital-platelets")
    found = ps.optimize(shop, metric="waste", subject_to="fill_rate>=0.98", seed=seed, **QUICK)
    below, exact = (ps.exact(shop.set(LEVEL, level)).metrics["fill_rate"] for level in (19, 20))
    assert below < 0.98 < exact
    assert found.scenario.get(LEVEL) == 20
    (check,) = found.targets
    assert abs(check.estimate.mean - exact) < 2 * check.estimate.half_width
    days = int(re.search(r"of ([\d,]+) days", " ".join(found.notes))[1].replace(",", ""))
    plain = ps.simulate(
        found.scenario, seed=seed, horizon=days, replications=40, control_variates=False, jobs=1
    )
    assert check.estimate.half_width < 0.6 * plain.metrics["fill_rate"].half_width


def test_a_given_policy_on_the_edge_of_the_target_is_not_said_to_miss_it():
    shop = SHOP.set(LEVEL, 11)
    edge = ps.exact(shop).metrics["fill_rate"]
    for bound, misses in ((edge + 1e-6, False), (edge + 0.01, True)):
        found = ps.optimize(shop, metric="waste", subject_to=f"fill_rate>={bound}", **QUICK)
        assert ("which the given policy does not" in found.to_dict()["conclusion"]) == misses


def test_a_level_too_near_the_target_to_confirm_is_passed_over_and_named():
    bound = ps.exact(KEEPS.set(LEVEL, 11)).metrics["fill_rate"] - 1e-4
    found = ps.optimize(KEEPS, metric="waste", subject_to=f"fill_rate>={bound}", **QUICK)
    assert (found.scenario.get(LEVEL), found.feasible) == (12, True)
    assert any(note.startswith("With S=11 it would do better") for note in found.notes)


def test_two_levels_are_traded_against_each_other_along_the_target():
    shop, grid = (
        ps.load("rq-backorders"),
        {"policy.ordering.r": range(2, 10), "policy.ordering.Q": range(1, 10)},
    )
    best, _ = exact_best(shop, grid, "cost", lambda m: m["fill_rate"] >= 0.97)
    found = ps.optimize(shop, "rQ", subject_to="fill_rate>=0.97", max_events=1.5e7, jobs=1)
    assert {path: found.scenario.get(path) for path in grid} == best


def test_it_says_when_no_policy_meets_the_targets():
    targets = ("--subject-to", "fill_rate>=0.98", "--subject-to", "waste<=0.1")
    words = (
        "de-moor-fifo",
        "--family",
        "base_stock",
        *targets,
        "--max-events",
        "2e6",
        "--jobs",
        "1",
        "--json",
    )
    done = CliRunner().invoke(build(), ["optimize", *words])
    found = json.loads(done.stdout)
    assert found["feasible"] is False
    assert found["conclusion"].startswith("No policy found has fill rate at least 98% and waste at most 0.1")
    assert "Target not reached" in done.stderr


def test_a_target_that_no_run_can_prove_is_not_called_met():
    found = ps.optimize(SHOP, subject_to="fill_rate>=1", **QUICK | {"max_events": 1e6})
    assert found.feasible is not True


def test_a_given_policy_that_is_best_and_meets_the_target_is_kept():
    found = ps.optimize(SHOP, subject_to="fill_rate>=0.5", **QUICK)
    assert (found.changes, found.feasible) == ({}, True)


def test_prices_are_held_when_revenue_does_not_count():
    found = ps.optimize("zucchini", metric="waste", subject_to="fill_rate>=0.9", max_events=2e6, jobs=1)
    assert list(found.changes) == ["supply.rate"]
    assert found.feasible
    assert 0.9 <= ps.exact(found.scenario).metrics["fill_rate"] < 0.94


def test_another_metric_alone_needs_no_money():
    shop = SHOP.set("costs", {}).set("grades.0.holding_cost", 0)
    found = ps.optimize(shop, metric="fill_rate", tune={LEVEL: (3, 9)}, max_events=1e6, jobs=1)
    assert found.scenario.get(LEVEL) == 9


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"subject_to": "fill_rate"}, "in quotes"),
        ({"subject_to": "fill_rate=0.9"}, "cannot read"),
        ({"subject_to": 0.9}, "needs targets"),
        ({"subject_to": "fillrate>=0.9"}, "did you mean 'fill_rate'"),
        ({"subject_to": "fill_rate>=98"}, "is a share"),
        ({"subject_to": "waste<=5%"}, "not a percentage"),
        ({"subject_to": "waste<=1e999"}, "finite"),
        ({"subject_to": ["waste<=1", "waste>=2"]}, "cannot both hold"),
        ({"subject_to": "waste<=1", "method": "exact"}, "needs a search by simulation"),
        ({"subject_to": "waste<=1", "family": "optimal"}, "needs an exact solver"),
        ({"metric": "wast"}, "did you mean 'waste'"),
        ({"metric": "orders"}, "say whether more"),
    ],
)
def test_a_request_with_no_answer_is_refused(options, message):
    with pytest.raises(ps.InputError, match=message):
        ps.optimize(SHOP, **options)
