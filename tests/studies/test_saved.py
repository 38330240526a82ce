import json
import shutil
from dataclasses import dataclass
from pathlib import Path

import pytest
from typer.testing import CliRunner

import perishsim as ps
from perishsim.cli import build

RELEASED = Path(__file__).parents[1] / "released" / "format-1"
SHORT = {"replications": 3, "horizon": 50, "warmup": 5, "jobs": 1}


def command(*words):
    return CliRunner().invoke(build(), list(map(str, words)))


@pytest.fixture
def file(tmp_path):
    ps.simulate("strawberries", seed=7, **SHORT).save(tmp_path / "run.json")
    return tmp_path / "run.json"


def edit(file, change):
    data = json.loads(file.read_text())
    change(data)
    file.write_text(json.dumps(data))


def test_it_reads_like_the_result_it_came_from(file):
    saved, run = ps.load_result(file), ps.simulate("strawberries", seed=7, **SHORT)
    assert (saved.metrics, saved.seed, saved.scenario) == (run.metrics, 7, run.scenario)
    assert saved.to_frame().loc["metrics.profit.low", "value"] == run.metrics["profit"].low


@pytest.mark.parametrize("released", sorted(RELEASED.glob("*.json")), ids=lambda each: each.stem)
def test_every_kind_of_result_repeats_from_its_file(released, tmp_path):
    ps.load_result(released).rerun(jobs=1).save(tmp_path / "fresh.json")
    saved = ps.load_result(tmp_path / "fresh.json")
    assert saved.differences(saved.rerun(jobs=1)) == {}


def test_rerun_checks_what_json_printed(tmp_path):
    file = tmp_path / "best.json"
    # Windows PowerShell redirects output as UTF-16.
    file.write_text(
        command("optimize", "zheng-federgruen", "--family", "base_stock", "--json").stdout, "utf-16"
    )
    assert ps.load_result(file).scenario.get("policy.ordering.type") == "base_stock"
    done = command("rerun", file)
    assert done.exit_code == 0
    assert "came out the same" in done.stderr


def test_other_versions_and_other_figures_are_told(file):
    edit(file, lambda data: data["versions"].update(numpy="1.0"))
    done = command("rerun", file)
    assert (done.exit_code, "numpy 1.0 (now" in done.stderr) == (0, True)
    edit(file, lambda data: data["metrics"]["profit"].update(mean=99))
    done = command("rerun", file)
    assert (done.exit_code, "metrics.profit.mean: 99 then" in done.stderr) == (1, True)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"function": "load_plugin", "scenarios": [], "options": {"path": "mine.py"}}, "cannot be re-run"),
        ({"function": "save"}, "cannot be re-run"),
        ({"function": "sweep", "options": {"vary": {"costs.unit": [1]}, "output": "a.csv"}}, "unknown key"),
        ({"options": {"sead": 1}}, "did you mean 'seed'"),
        ({"options": {"seed": "x"}}, "seed"),
        ({"scenarios": []}, "does not suit simulate"),
        ({"scenarios": ["strawberries"]}, "tables"),
        ({"scenarios": [{"demand": {}}]}, r"call\.scenarios\.0\.demand"),
        ({"function": "validate", "options": {"against": "../private.toml"}}, "tables"),
        ({"options": None}, "damaged"),
    ],
)
def test_a_file_can_only_repeat_a_study(file, change, message, monkeypatch):
    monkeypatch.chdir(file.parent)
    edit(file, lambda data: data["call"].update(change))
    with pytest.raises(ps.InputError, match=message):
        ps.load_result(file).rerun()
    assert list(file.parent.iterdir()) == [file]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "not a saved result"),
        ("[1]", "no format"),
        ('{"format": 2}', "newer release"),
        ('{"format": 1}', "call"),
    ],
)
def test_other_files_are_refused(tmp_path, text, message):
    (tmp_path / "other.json").write_text(text)
    with pytest.raises(ps.InputError, match=message):
        ps.load_result(tmp_path / "other.json")


def test_a_result_with_a_users_policy_opens_without_it_and_asks_for_it_to_run(tmp_path):
    @dataclass
    class NeverRegistered:
        lot: int

        def order(self, shelf):
            return self.lot

    shop = ps.load("de-moor-fifo").set("policy.ordering", NeverRegistered(4))
    ps.simulate(shop, **SHORT).save(tmp_path / "run.json")
    saved = ps.load_result(tmp_path / "run.json")
    assert saved.metrics["supplied"].mean == 4
    with pytest.raises(ps.InputError, match="--plugin"):
        saved.rerun()


def test_a_users_processes_must_be_given_again(tmp_path):
    def idle(env, shop):
        yield env.timeout(1)

    ps.simulate("de-moor-fifo", processes=[idle], **SHORT).save(tmp_path / "run.json")
    saved = ps.load_result(tmp_path / "run.json")
    with pytest.raises(ps.InputError, match="idle"):
        saved.rerun()
    assert saved.differences(saved.rerun(processes=[idle], jobs=1)) == {}


def test_a_fit_asks_for_its_data_file(tmp_path):
    shutil.copy(RELEASED / "fit.json", tmp_path)
    with pytest.raises(ps.InputError, match=r"synthetic-sales\.csv is needed"):
        ps.load_result(tmp_path / "fit.json").rerun()


@pytest.fixture
def fitted(tmp_path, monkeypatch):
    """A fit saved in `results`, from a file in `data`, with someone's other file in `private`."""
    monkeypatch.chdir(tmp_path)
    for folder in "results", "data", "private":
        Path(folder).mkdir()
    rows = "".join(f"2024-01-{day:02},{day % 5 + 1}\n" for day in range(1, 29))
    Path("data/sales.csv").write_text("date,quantity\n" + rows)
    Path("private/sales.csv").write_text("date,quantity\n" + rows.replace(",1\n", ",98765\n"))
    Path("private/staff.csv").write_text("Secret,Salary\nAnn,98765\n")
    ps.fit("data/sales.csv").save("results/fit.json")
    return Path("results/fit.json")


def test_data_that_lies_elsewhere_is_used_if_it_gives_the_saved_figures(fitted):
    assert command("rerun", fitted).exit_code == 0


@pytest.mark.parametrize(
    "name", ["private/sales.csv", "../private/staff.csv", "link.csv", ["private/staff.csv"]]
)
@pytest.mark.parametrize("figures", ["kept", "removed"])
def test_a_result_cannot_show_an_unrelated_file(fitted, name, figures):
    Path("results/link.csv").symlink_to("../private/staff.csv")
    edit(fitted, lambda data: data["call"]["options"].update(file=name))
    if figures == "removed":
        edit(fitted, lambda data: [data.pop(key) for key in set(data) - {"format", "call", "versions"}])
    done = command("rerun", fitted, "--csv", "out.csv")
    assert (done.exit_code, done.stdout, Path("out.csv").exists()) == (2, "", False)
    assert "name it with --data" in done.stderr
    assert "Secret" not in done.stderr


def test_other_data_is_used_if_it_is_named_or_lies_beside_the_result(fitted):
    assert command("rerun", fitted, "--data", "private/sales.csv").exit_code == 1
    shutil.copy("private/sales.csv", "data")
    assert command("rerun", fitted).exit_code == 2
    shutil.copy("private/sales.csv", "results")
    assert command("rerun", fitted).exit_code == 1
    assert "--stock: this result read no such file" in command("rerun", fitted, "--stock", "x.csv").stderr
