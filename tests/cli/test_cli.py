import csv
import json
import os
import pty
import select
import signal
import subprocess
import sys
import time

import numpy as np
import pytest

import perishsim as ps

SHORT = ["--horizon", "50", "--replications", "4"]


def test_run_prints_units_intervals_and_the_seed(cli):
    text = cli("run", "strawberries", "--seed", "7", *SHORT).stdout
    assert all(words in text for words in ("Profit", "per day", "95% interval", "Seed 7"))


def test_run_json_has_the_fixed_keys_and_matches_python(cli):
    data = json.loads(cli("run", "strawberries", "--json", "--set", "policy.ordering.Q=12", *SHORT).stdout)
    assert {"metrics", "events", "seconds", "engine", "seed", "replications"} <= set(data)
    named = "profit revenue cost sales waste shortage donated supplied orders stock fill_rate"
    assert {*named.split(), "waste_fraction", "age_at_sale"} <= set(data["metrics"])
    same = ps.simulate(ps.load("strawberries").set("policy.ordering.Q", 12), horizon=50, replications=4)
    assert data["metrics"]["profit"] == same.metrics["profit"].to_dict()


def test_csv_holds_the_metrics(cli, tmp_path):
    data = json.loads(cli("exact", "strawberries", "--json", "--csv", "out.csv").stdout)
    with open(tmp_path / "out.csv") as file:
        assert {row["metric"]: float(row["value"]) for row in csv.DictReader(file)} == data["metrics"]
    assert data["method"]


def test_show_prints_a_file_that_loads(cli, tmp_path):
    assert "zucchini-lifo" in cli("list").stdout
    assert cli("show", "zucchini").stdout == ps.show("zucchini")
    (tmp_path / "shop.toml").write_text(cli("show", "zucchini", "--set", "grades.0.life=5").stdout)
    assert ps.load("shop.toml") == ps.load("zucchini").set("grades.0.life", 5)


def test_validate_exits_with_1_when_the_check_fails(cli):
    assert cli("validate", "strawberries", "--horizon", "500").exit_code == 0
    wrong = cli(
        "validate", "strawberries", "--horizon", "500", "--set", "demand.rate=22", "--against", "strawberries"
    )
    assert (wrong.exit_code, "FAIL" in wrong.stdout) == (1, True)


def test_a_plugin_is_nameable_only_when_given(cli, tmp_path):
    (tmp_path / "mine.py").write_text(
        "class Seven:\n    def price(self, shelf, offer):\n        return 2.0\n"
    )
    words = ["run", "zucchini", "--set", "policy.pricing=Seven", "--json", "--warmup", "0", *SHORT]
    assert "--plugin" in cli(*words).stderr
    metrics = json.loads(cli(*words, "--plugin", "mine.py").stdout)["metrics"]
    assert metrics["revenue"]["mean"] == pytest.approx(2 * metrics["sales"]["mean"])


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["run", "strawbery"], "did you mean 'strawberries'"),
        (["run", "strawberries", "--set", "demand.rte=1"], "strawberries: demand.rte: unknown key"),
        (["run", "strawberries", "--set", "Q"], "path=value"),
        (["run", "strawberries", "--set", "demand.rate=nan"], "demand.rate"),
        (["run", "strawberries", "--set", "demand.rate=1e14"], "limit"),
        (["run", "strawberries", "--horizon", "1e15"], "limit"),
        (["run", "strawberries", "--horizon", "nan"], "horizon"),
        (["run", "strawberries", "--horizon", "0"], "horizon"),
        (["run", "strawberries", "--warmup", "-1"], "warmup"),
        (["run", "strawberries", "--replications", "0"], "replications"),
        (["run", "strawberries", "--seed", "-1"], "seed"),
        (["run", "strawberries", "--jobs", "0"], "jobs"),
        (["run", "strawberries", "--engine", "fats"], "did you mean 'fast'"),
        (["run", "strawberries", "--precision", "tight"], "precision"),
        (["run", "strawberries", "--precision", "1%", "--metric", "wast"], "did you mean 'waste'"),
        (["run", "strawberries", "--csv", "no/such/folder.csv"], "folder does not exist"),
        (["run", "bare-shelf", "--set", "supply.rate=1e7", "--horizon", "10"], "limit of 5,000,000"),
        (
            ["run", "rq-backorders", "--set", "supply.lead_time=0", "--set", "supply.capacity=2"],
            "without end",
        ),
        (["exact", "strawberries", "--set", "grades.0.life=2"], "strawberries: grades.0.life"),
        (["run", "strawberries", "--csv", ""], "--csv needs the name"),
        (["run", "strawberries", "--csv", "x" * 300], "cannot write here"),
        (["run", "strawberries", "--seed", "1", "--seed=2"], "--seed was given 2 times"),
        (["run", "strawberries", "--control-variates", "--no-control-variates"], "given 2 times"),
        (["run", "strawberries", "--set", "costs.unit=1", "--set", "costs.unit=2"], "more than once"),
        (["run", "strawberries", "--set", "demand" + ".a" * 2000 + "=1"], "levels deep"),
        (["run", "strawberries", "--set", "demand.rate=" + "[" * 2000], "levels deep"),
        (["run", "."], "cannot read"),
    ],
)
def test_bad_input_exits_with_2_and_one_line(cli, words, message):
    done = cli(*words)
    assert (done.exit_code, done.stdout) == (2, "")
    assert message in done.stderr
    assert len(done.stderr.splitlines()) == 1


def test_a_missing_argument_is_a_usage_error_and_no_argument_gives_the_help(cli):
    assert "Missing argument" in cli("run").stderr
    assert "Usage" in cli().output
    assert "Error" not in cli().output


def test_running_out_of_memory_exits_with_2_and_one_line(cli, monkeypatch):
    monkeypatch.setattr(ps, "exact", lambda *_, **__: np.empty(2**58), raising=False)
    done = cli("exact", "strawberries")
    assert (done.exit_code, len(done.stderr.splitlines())) == (2, 1)
    assert "more memory than there is (Unable to allocate 2.00 EiB" in done.stderr


def test_names_cannot_steer_the_terminal(cli):
    text = cli("exact", "strawberries", "--set", 'name="[red]x\\u001b[2J"').stdout
    assert text.startswith("[red]x?[2J")


@pytest.mark.parametrize("engine", ["fast", "simpy"])
def test_a_long_run_shows_progress_and_ctrl_c_stops_it_quietly(engine, tmp_path):
    ours, terminal = pty.openpty()
    words = [
        "run",
        "zucchini",
        "--horizon",
        "2e7",
        "--warmup",
        "0",
        "--replications",
        "2",
        "--engine",
        engine,
    ]
    run = subprocess.Popen(
        [sys.executable, "-m", "perishsim", *words, "--csv", "out.csv"],
        stderr=terminal,
        cwd=tmp_path,
        env={**os.environ, "TERM": "xterm", "TTY_INTERACTIVE": "1"},
        start_new_session=True,
    )
    screen, deadline = b"", time.monotonic() + 300
    try:
        while screen.count(b"Simulating") < 30 and time.monotonic() < deadline:
            screen += os.read(ours, 65536) if select.select([ours], [], [], 1)[0] else b""
        os.killpg(run.pid, signal.SIGINT)
        assert run.wait(timeout=60) == 130
        while select.select([ours], [], [], 0.5)[0]:
            screen += os.read(ours, 65536)
    finally:
        run.kill()
        os.close(ours)
        os.close(terminal)
    assert b"Simulating" in screen
    assert b"Stopped" in screen
    assert b"Traceback" not in screen
    assert not list(tmp_path.iterdir())
