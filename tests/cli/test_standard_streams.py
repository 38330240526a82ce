import os
import subprocess
import sys

import pytest

import perishsim as ps

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs a POSIX shell")


@pytest.fixture
def shell(tmp_path):
    def run(words, encoding="utf-8", **streams):
        return subprocess.run(
            f"'{sys.executable}' -m perishsim {words}",
            shell=True,
            cwd=tmp_path,
            env={**os.environ, "PYTHONIOENCODING": encoding},
            **{"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **streams},
        )

    return run


def test_files_are_written_when_the_reader_has_gone(shell, tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    done = shell("trace strawberries --horizon 100 --csv o.csv", stdout=writer)
    os.close(writer)
    assert (done.returncode, done.stderr) == (0, b"")
    assert len((tmp_path / "o.csv").read_text().splitlines()) > 1000


def test_closed_streams_are_no_fault(shell):
    assert shell("list >&- 2>&-").returncode == 0


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
def test_output_that_is_lost_is_an_error(shell):
    done = shell("list > /dev/full")
    assert (done.returncode, done.stderr) == (2, b"Error: cannot print the result: No space left on device\n")


def test_an_output_cannot_be_where_the_table_goes(shell):
    assert b"the printed output and --csv" in shell("exact strawberries --csv o.csv > o.csv").stderr


def test_tables_are_legible_in_a_narrow_encoding(shell):
    text = shell("exact strawberries --set name=Crème", "ascii").stdout.decode()
    assert text.startswith("Creme")
    assert "-----" in text
    assert not {"?", "\\"} & set(text)


def test_what_show_prints_loads_again_from_a_narrow_encoding(shell, tmp_path):
    text = ps.show("strawberries").replace('"Strawberries"', "'Crème \\ Łódź 🍓'  # d'été")
    (tmp_path / "shop.toml").write_text(text, "utf-8")
    shell("show shop.toml --set description=草莓 > again.toml", "cp1252")
    assert ps.load(tmp_path / "again.toml") == ps.load(tmp_path / "shop.toml").set("description", "草莓")
