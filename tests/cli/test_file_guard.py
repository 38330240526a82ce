import json
import os
import shutil
import sys
from pathlib import Path

import pytest
import typer

import perishsim as ps
from perishsim.cli import build
from perishsim.cli.file_guard import is_output

COMMANDS = typer.main.get_command(build()).commands
SALES = Path(__file__).parents[2] / "docs" / "examples" / "synthetic-sales.csv"
PLUGIN = "class Guarded:\n    def price(self, shelf, offer):\n        return 2.0\n"


def inputs_of(command):
    """Told by other signs than the guard uses, so that a flag which it would miss fails here."""
    for each in command.params:
        words = f"{each.metavar} {each.name}".lower()
        if (
            not is_output(each) and (each.param_type_name == "argument" or "file" in words.split())
        ) or each.name in ("plugins", "against", "items", "stock"):
            yield each


@pytest.mark.parametrize("name", COMMANDS)
def test_no_output_of_any_command_may_be_one_of_its_inputs(cli, name):
    command = COMMANDS[name]
    Path("mine").write_text("precious")
    for output in filter(is_output, command.params):
        for read in inputs_of(command):
            words = [name, output.opts[0], "mine"]
            for each in command.params:
                if each is read or each.required:
                    words += [each.opts[0]] if each.param_type_name == "option" else []
                    words.append("mine" if each is read else "1")
            done = cli(*words)
            assert (done.exit_code, "is being read" in done.stderr) == (2, True), words
    assert Path("mine").read_text() == "precious"


def test_every_flag_that_writes_is_known_to_the_guard():
    for name, command in COMMANDS.items():
        for each in command.params:
            if {"-o", "--csv", "--html", "--plot", "--xlsx"} & set(each.opts):
                assert is_output(each), f"{name} {each.opts} needs metavar FILE and a help like 'Write ...'"


@pytest.mark.parametrize(
    "spelling", ["./shop", "sub/../shop", "{}/shop", "soft", "hard", "here/shop", "shop/"]
)
def test_links_and_other_spellings_are_the_same_file(cli, tmp_path, spelling):
    Path("shop").write_text(ps.show("strawberries"))
    os.mkdir("sub")
    os.symlink("shop", "soft")
    os.symlink(".", "here")
    os.link("shop", "hard")
    other = spelling.format(tmp_path)
    for read, written in ("shop", other), (other, "shop"):
        assert "is being read" in cli("exact", read, "--csv", written).stderr
    assert Path("shop").read_text() == ps.show("strawberries")


@pytest.mark.parametrize("other", ["new", "./new", "link"])
def test_two_outputs_cannot_share_a_file(cli, other):
    os.symlink("new", "link")
    done = cli("exact", "strawberries", "--csv", "new", "--html", other)
    assert (done.exit_code, "--csv and --html would both" in done.stderr) == (2, True)
    assert not os.path.exists("new")


def test_an_earlier_output_or_a_device_may_be_written_again(cli):
    for path in "strawberries.csv", "strawberries.csv", os.devnull:
        assert cli("exact", "strawberries", "--csv", path).exit_code == 0


@pytest.mark.parametrize("needed", ["levels.csv", "guarded_helper.py"])
def test_what_a_plugin_reads_is_protected(cli, monkeypatch, tmp_path, needed):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "guarded_helper", raising=False)
    Path("levels.csv").write_text("3")
    Path("guarded_helper.py").write_text("3")
    Path("mine.py").write_text(
        f"import guarded_helper, pathlib\npathlib.Path('levels.csv').read_text()\n{PLUGIN}"
    )
    assert cli("exact", "strawberries", "--plugin", "mine.py", "--csv", needed).exit_code == 2
    assert Path(needed).read_text() == "3"


def test_rerun_protects_the_data_that_its_result_names(cli):
    shutil.copy(SALES, "sales.csv")
    Path("r.json").write_text(cli("fit", "sales.csv", "--item", "Croissant", "--json").stdout)
    for path in "sales.csv", "r.json":
        assert "is being read" in cli("rerun", "r.json", "--csv", path).stderr
    assert Path("sales.csv").read_bytes() == SALES.read_bytes()
    assert json.loads(Path("r.json").read_text())["item"] == "Croissant"
