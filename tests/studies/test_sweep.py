import json
import subprocess
import sys

import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import stats
from typer.testing import CliRunner

import perishsim as ps
from perishsim.cli import build
from perishsim.cli.variants import parse_values
from perishsim.policies import Lifo

QUICK = {"replications": 4, "horizon": 50, "warmup": 5, "jobs": 1}
Q, LOW, HIGH = "policy.ordering.Q", "policy.ordering.s", "policy.ordering.S"


def test_each_point_is_what_simulate_gives_there():
    shop = ps.load("strawberries")
    result = ps.sweep(shop, {Q: range(8, 13, 2), "demand.rate": [15, 25]}, seed=3, **QUICK)
    alone = ps.simulate(shop.update({Q: 10, "demand.rate": 25}), seed=3, **QUICK)
    assert result.points[3].metrics == alone.metrics
    frame = result.to_frame()
    assert list(frame.columns[:5]) == [Q, "demand.rate", "profit", "profit_low", "profit_high"]
    assert len(result.plot(Figure().add_subplot()).get_lines()) == 2


def test_an_exact_sweep_finds_the_known_optimum_and_leaves_out_impossible_corners():
    result = ps.sweep("zheng-federgruen", {LOW: [2, 4, 6, 8, 35], HIGH: range(30, 51, 5)}, method="exact")
    assert "Cost is lowest at s=6, S=40: 35.021" in repr(result)
    frame = result.to_frame().set_index([LOW, HIGH])
    assert pd.isna(frame.loc[(35, 30), "cost"])
    assert "s=35, S=30" in result.warnings[0]
    assert result.plot(Figure().add_subplot()).images[0].get_array().shape == (5, 5)


def test_auto_simulates_only_where_no_solver_applies():
    lead_times = [{"dist": "exponential", "rate": 6}, stats.lognorm(1, scale=0.1)]
    result = ps.sweep("strawberries", {"supply.lead_time": lead_times}, method="auto", **QUICK)
    assert [point.exact for point in result.points] == [True, False]
    with pytest.raises(ps.AssumptionError, match="lognorm"):
        ps.sweep("strawberries", {"supply.lead_time": lead_times}, method="exact")


def test_optimising_at_each_point_orders_more_when_orders_cost_more():
    frame = ps.sweep("zheng-federgruen", {"costs.order": [16, 64, 256]}, optimize=True).to_frame()
    assert frame.loc[1, [LOW, HIGH]].tolist() == [6, 40]
    assert frame[HIGH].is_monotonic_increasing


def test_a_varied_decision_is_held_while_the_rest_are_tuned():
    result = ps.sweep("zheng-federgruen", {HIGH: [30, 60]}, optimize=True, max_events=3e5, **QUICK)
    assert [point.settings[HIGH] for point in result.points] == [30, 60]
    with pytest.raises(ps.InputError, match="would change the value being varied"):
        ps.sweep("de-moor-fifo", {HIGH: [5, 6]}, optimize=True)


@pytest.mark.parametrize(
    ("vary", "message"),
    [
        ({}, "needs values by path"),
        ({Q: 8}, "needs a list"),
        ({Q: []}, "at least one"),
        ({Q: [8, 9], "policy.issuing": ["fifo", "lifoo"]}, "did you mean 'lifo'"),
        ({Q: [8, "many"]}, "must be a number"),
        ({"policy.ordering.q": [8], "demand.rate": [1]}, "did you mean 'Q'"),
        ({Q: range(1, 1000), "demand.rate": range(1, 1000)}, "over the limit"),
    ],
)
def test_bad_values_are_refused(vary, message):
    with pytest.raises(ps.InputError, match=message):
        ps.sweep("strawberries", vary)


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("8, 10,12", [8, 10, 12]),
        ("8..11", [8, 9, 10, 11]),
        ("8:12:2,20", [8, 10, 12, 20]),
        ("0.1..0.3:0.1", [0.1, 0.2, 0.3]),
        ("1..-1", [1, 0, -1]),
        ("[8,10]", [8, 10]),
        ("[3,2],[4,3]", [[3, 2], [4, 3]]),
        ("fifo,none,{ type = 'threshold', age = 2 }", ["fifo", None, {"type": "threshold", "age": 2}]),
    ],
)
def test_values_are_read_in_their_natural_forms(text, values):
    assert repr(parse_values(text)) == repr(values)


@pytest.mark.parametrize("text", ["1..5:0", "8-12", "1..", "0.1..0.5", "1:2:10", "0..1:1e-9"])
def test_an_unclear_range_is_refused(text):
    with pytest.raises(ps.InputError):
        parse_values(text)


PLUGIN = """
import os

class Level:
    def __init__(self, level):
        self.level = level

    def order(self, shelf):
        if self.level == 6 and os.path.exists("die"):
            os._exit(9)
        return max(0, self.level + {extra} - shelf.on_hand - shelf.on_order)
"""
STUDY = [
    *("sweep", "de-moor-fifo", "--plugin=level.py", "--set=policy.ordering={ type = 'Level', level = 1 }"),
    *("--vary=policy.ordering.level=4..8", *(f"--{key}={value}" for key, value in QUICK.items())),
]


def test_a_killed_sweep_resumes_to_the_same_files_unless_its_policy_was_edited(tmp_path, monkeypatch):
    def run(*more):
        return CliRunner().invoke(build(), [*STUDY, *more])

    monkeypatch.chdir(tmp_path)
    (tmp_path / "level.py").write_text(PLUGIN.format(extra=0))
    (tmp_path / "die").touch()
    killed = subprocess.run([sys.executable, "-m", "perishsim", *STUDY, "-o", "cut.csv"], check=False)
    partial = json.loads((tmp_path / "cut.csv.json").read_text())
    assert (killed.returncode, partial["complete"]) == (9, False)
    assert 1 <= len(partial["points"]) <= 2

    (tmp_path / "die").unlink()
    assert "Resuming" in run("-o", "cut.csv").stderr
    assert run("-o", "whole.csv").exit_code == 0
    for ending in ("csv", "csv.json"):
        assert (tmp_path / f"cut.{ending}").read_text() == (tmp_path / f"whole.{ending}").read_text()

    (tmp_path / "level.py").write_text(PLUGIN.format(extra=1))
    assert "a policy's code has changed" in run("-o", "cut.csv").stderr


def test_saved_points_are_not_computed_again(tmp_path, monkeypatch):
    study = {"vary": {"policy.issuing": ["fifo", Lifo()]}, "output": tmp_path / "study.json", **QUICK}
    first = ps.sweep("de-moor-fifo", **study)
    saved = ps.load_result(study["output"])
    assert saved.differences(saved.rerun(jobs=1)) == {}
    monkeypatch.delattr("perishsim.studies.experiments.sweep.simulate")
    assert ps.sweep("de-moor-fifo", **study | {"jobs": 2}).points == first.points


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"seed": 2}, "its seed is 1"),
        ({"vary": {HIGH: [5, 7]}}, "other paths or values"),
        ({"scenario": "de-moor-lifo"}, "its scenario differs"),
    ],
)
def test_a_different_study_is_refused_and_the_file_kept(tmp_path, change, reason):
    study = {"scenario": "de-moor-fifo", "vary": {HIGH: [5, 6]}, "output": tmp_path / "study.json", **QUICK}
    ps.sweep(**study)
    before = study["output"].read_text()
    with pytest.raises(ps.InputError, match=reason):
        ps.sweep(**study | change)
    assert study["output"].read_text() == before


@pytest.mark.parametrize("name", ["mine.json", "mine.csv", "mine.toml"])
def test_another_file_is_never_overwritten(tmp_path, name):
    (tmp_path / name).write_text("[1, 2]")
    with pytest.raises(ps.InputError, match=name):
        ps.sweep("de-moor-fifo", {HIGH: [5]}, output=tmp_path / name, **QUICK)
    assert (tmp_path / name).read_text() == "[1, 2]"


def test_a_network_can_be_swept():
    vary = {"donors.whole_blood.rate": [5, 70]}
    frame = ps.sweep("blood-network", vary, replications=2, horizon=7, warmup=14, jobs=1).to_frame()
    assert frame["shortage"][0] > frame["shortage"][1]


def test_precision_on_rare_shortage_is_conditioned_unless_the_saved_sweep_was_not(tmp_path):
    vary, file = {"policy.ordering.S": [14]}, tmp_path / "sweep.json"
    options = {"metric": "shortage", "precision": 0.9, "horizon": 4000, "replications": 20, "jobs": 1}
    sharp, plain = (ps.sweep("de-moor-fifo", vary, conditioning=each, **options) for each in (True, False))
    found, rough = (each.points[0].metrics["shortage"] for each in (sharp, plain))
    exact = ps.exact(ps.load("de-moor-fifo").set("policy.ordering.S", 14)).metrics["shortage"]
    assert abs(found.mean - exact) < 2 * found.half_width < 2 * rough.half_width
    old = plain.to_dict()
    del old["call"]["options"]["conditioning"]
    file.write_text(json.dumps(old))
    assert ps.load_result(file).rerun(jobs=1).points == plain.points
    with pytest.raises(ps.InputError, match="its conditioning is False"):
        ps.sweep("de-moor-fifo", vary, output=file, **options)
    with pytest.raises(ps.InputError, match="conditioning: has no effect"):
        ps.sweep("de-moor-fifo", vary, conditioning=False)
