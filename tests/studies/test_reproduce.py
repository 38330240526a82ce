import json
import os
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest
from matplotlib.figure import Figure
from typer.testing import CliRunner

import perishsim as ps
from perishsim.cli import build
from perishsim.studies import reproduce
from perishsim.validation.published import select


def command(*arguments):
    return CliRunner().invoke(build(), ["reproduce", *arguments])


def test_each_row_has_both_figures_their_difference_and_a_verdict():
    report = json.loads(command("4.1", "--json").stdout)
    row = report["rows"][1]
    assert (row["row"], row["published"], row["verdict"]) == ("no markdown", 37.763, "matches")
    assert row["difference"] == pytest.approx(37.762756 - 37.763, abs=1e-6)
    assert row["simulated"] is None
    assert report["verdicts"] == {
        "matches": 4,
        "we found better": 0,
        "erratum": 1,
        "not reproduced": 0,
        "unexplained": 0,
    }
    assert report["rows"][4]["our_best"]["value"] > report["rows"][4]["ours"]


def test_text_frame_and_plot_show_the_same_rows():
    result = ps.reproduce("Table 4.1")
    assert "erratum [1]" in repr(result)
    assert "rounded to two places" in repr(result)
    assert result.to_frame().groupby("row").size().tolist() == [4] * 5
    ax = result.plot(Figure().subplots())
    assert sum(len(points.get_offsets()) for points in ax.collections) == 5


def test_a_name_picks_one_table_or_a_chapter():
    assert [table.number for table in select("4.10")] == ["4.10"]
    assert len(select("4")) == 13
    with pytest.raises(ps.InputError, match="must be text"):
        select(4.10)


@pytest.mark.parametrize(("name", "message"), [("4.14", "4.13"), ("", "2.3"), ("5.1", "does not print")])
def test_an_unknown_table_is_refused(name, message):
    outcome = command(name)
    assert outcome.exit_code == 2
    assert message in outcome.stderr


def test_simulation_confirms_a_row_and_only_measures_an_approximation():
    exact, approximate = (
        ps.reproduce(number, sample=True, simulate=True, horizon=1_000, jobs=1) for number in ("4.7", "4.13")
    )
    assert [row["confirmed"] for each in (exact, approximate) for row in each.to_dict()["rows"]] == [
        True,
        None,
    ]
    assert "simulated_low" in exact.to_frame()
    assert "approximation off by" in repr(approximate)


def test_a_profit_that_simulation_contradicts_fails_the_command(monkeypatch):
    (table,) = select("4.7")

    def inflated(line):
        row = table.recompute(line)
        return replace(row, found=replace(row.found, profit=1.02 * row.found.profit))

    monkeypatch.setattr(reproduce, "select", lambda _: [replace(table, recompute=inflated)])
    outcome = command("--sample", "--simulate", "--horizon", "1000", "--jobs", "1")
    assert outcome.exit_code == 1
    assert "DIFFERS" in outcome.stdout.partition("A figure agrees")[0]


@pytest.mark.parametrize(
    "flags",
    [
        *(
            ["4.1", flag]
            for flag in ("--seed=2", "--replications=5", "--horizon=9", "--warmup=0", "--engine=fast")
        ),
        *(["--figure=3.1", flag] for flag in ("4.1", "--sample", "--simulate")),
        ["4.1", "--jobs=0"],
        ["--figure=3.9"],
    ],
)
def test_a_flag_that_would_do_nothing_is_refused(flags):
    outcome = command(*flags)
    assert outcome.exit_code == 2
    assert not outcome.stdout


def test_rows_are_the_same_wherever_they_are_computed(monkeypatch):
    here = ps.reproduce("4.1", jobs=1).to_dict()
    with ThreadPoolExecutor(1) as pool:
        assert ps.reproduce("4.1", executor=pool).to_dict() == here
    monkeypatch.setattr(reproduce, "_ROWS_WORTH_PROCESSES", 0)
    assert ps.reproduce("4.1", jobs=2).to_dict() == here


def test_a_worker_that_dies_stops_the_command_with_one_line(monkeypatch):
    (table,) = select("4.1")
    monkeypatch.setattr(reproduce, "select", lambda _: [replace(table, recompute=lambda line: os._exit(9))])
    monkeypatch.setattr(reproduce, "_ROWS_WORTH_PROCESSES", 0)
    outcome = command("--jobs", "2")
    assert outcome.exit_code == 2
    assert "a worker process died" in outcome.stderr


def test_other_readings_are_shown():
    assert "Prices of half the quality" in repr(ps.reproduce("3.1", sample=True))


def test_a_figure_is_drawn_tabulated_and_run_again(tmp_path):
    result = ps.reproduce(figure="Figure 3.2")
    assert len(result.plot().figure.axes) == len(result._charts()) == 3
    (line, *_) = result.plot(Figure().subplots(), panel=3).lines
    frame = result.to_frame().query("panel == 'Figure 3.2, panel 3' and line == 'more fresh'")
    assert line.get_ydata().tolist() == frame["y"].tolist() == sorted(frame["y"], reverse=True)
    result.save(tmp_path / "figure.json")
    assert ps.load_result(tmp_path / "figure.json").rerun().warnings == ()
