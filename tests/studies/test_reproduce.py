import json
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
    assert report["verdicts"] == {"matches": 3, "we found better": 1, "erratum": 1, "unexplained": 0}


def test_text_frame_and_plot_show_the_same_rows():
    result = ps.reproduce("Table 4.1")
    assert "erratum [1]" in repr(result)
    assert "implies a profit of 22.089" in repr(result)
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
