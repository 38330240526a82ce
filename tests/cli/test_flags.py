"""Every flag of every command takes effect or is refused, whichever method the command uses.

Each flag is added to a short run, which must then print or write something else, or exit with 2.
A new command needs a line in RUNS, and a new flag one in TRIALS.
"""

import json
import shlex
import shutil
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import pytest
import typer

import perishsim as ps
from perishsim.cli import build
from perishsim.sim.runs import cluster

COMMANDS = typer.main.get_command(build()).commands
EXAMPLES = Path(__file__).parents[2] / "docs" / "examples"
SHORT = "--horizon 20 --warmup 2 --replications 4"
TERMS = "--item Croissant --unit-cost 0.5 --shelf-life 2"
SWEEP = "sweep zheng-federgruen --vary costs.order=5,60"

# The first run of a command is its usual one. The others use its other methods.
RUNS = [
    "list",
    "show strawberries",
    f"run strawberries {SHORT}",
    "exact strawberries",
    f"validate strawberries {SHORT}",
    f"optimize de-moor-fifo --method simulation --max-events 2e5 {SHORT}",
    "optimize zheng-federgruen --method exact",
    f"compare strawberries --vary policy.ordering.Q=6,7 {SHORT}",
    f"{SWEEP} {SHORT}",
    f"{SWEEP} --method exact",
    f"robustness strawberries --inputs lead_time --shapes constant,lognormal --cvs 0.5 {SHORT}",
    "trace strawberries --horizon 1",
    "fit sales.csv --item Croissant",
    "fit sales.csv",
    "fit lives.csv --durations days_kept",
    f"order sales.csv {TERMS}",
    f"backtest sales.csv {TERMS} --since 2025-04-21",
    f"reproduce 4.2 --sample --simulate {SHORT}",
    "reproduce 4.2 --sample",
    "rerun result.json",
    "plan blood-network --days 2 --replications 3",
    "plan blood-network --days 2 --replications 0",
]
# It serves a page until it is stopped, so its own tests try its flags.
SERVERS = {"explore"}

# By flag, or by command and flag: its value, and after "|" any flags without which it has nothing to do.
# A value after "!" is wrong, and its refusal shows that the flag is read. That suits a flag such as
# --jobs, which must not change a result, and one that would take long or need a file of its own.
TRIALS = {
    **{"--json": "", "--csv": "out.csv", "--xlsx": "out.xlsx"},
    # Drawing is slow, and every command that takes --csv writes these two by the same code.
    **{"--html": "!out.toml", "--plot": "!out.bmp", "exact --html": "out.html", "exact --plot": "out.svg"},
    **{"--output": "out.toml", "sweep --output": "out.json"},
    **{"--set": "costs.shortage=7", "plan --set": "substitution=false", "--plugin": "!missing.py"},
    **{"--seed": "2", "--replications": "5", "--horizon": "30", "--warmup": "9"},
    **{"--jobs": "!0", "--engine": "!nothing", "--scheduler": "stand-in"},
    **{"--metric": "stock", "--goal": "min", "--precision": "2%", "--tolerance": "0.2"},
    **{"--max-events": "!-1", "trace --max-events": "3", "--time-limit": "!-1"},
    **{"run --metric": "waste | --precision 20%", "run --per": "5"},
    **{"--conditioning": "--no-conditioning", "run --conditioning": "--conditioning"},
    "run --control-variates": "--no-control-variates | --replications 40 --horizon 500",
    **{
        "validate --against": "strawberries | --set costs.unit=2",
        "validate --miblp": "! | --set grades.0.life=2",
    },
    **{"--family": "base_stock", "optimize --family": "!nothing", "--method": "!nothing"},
    **{"optimize --tune": "policy.ordering.S=20:22", "optimize --subject-to": "fill_rate>=0.99"},
    **{"optimize --goal": "max | --metric waste", "optimize --discount-rate": "!-1", "sweep --optimize": ""},
    **{"--vary": "costs.shortage=1,2", "--variant": "costs.unit=2"},
    **{"--inputs": "life", "--shapes": "constant,weibull", "--cvs": "2"},
    "robustness --regret": " | --shapes constant --max-events 1e4",
    **{"trace --replication": "1", "trace --start": "1"},
    **{"--item": "'Sourdough loaf'", "--model": "empirical", "--replay": "", "--durations": "!nothing"},
    **{"--since": "2025-04-14", "--until": "2025-04-23", "--on": "2025-06-06", "--open-every-day": ""},
    **{"--shelf-life": "1", "--lead-time": "2", "--unit-cost": "1.1", "--price": "9", "--unit-size": "2"},
    "--willingness-to-pay": "'{ dist = \"normal\", mean = 1.6, sd = 0.3 }'",
    **{"--case-size": "17", "--min-order": "90", "--order-days": "Mon,Thu", "--salvage": "0.45"},
    **{"--country": "!nowhere", "--closed": "!never", "--where": "!nothing=1", "--sheet": "!nothing"},
    **{"--date-order": "!nothing", "--decimal": "!nothing", "--encoding": "!nothing"},
    **{
        f"--{job}-column": "!nothing"
        for job in ["date", "item", "quantity", "price", "revenue", "sold-out", "closed"]
    },
    **dict.fromkeys(["--data", "--items", "--stock"], "!missing.csv"),
    **{"reproduce --sample": "", "reproduce --simulate": "", "reproduce --figure": "!0.0"},
    **{"--structure": "decentralized", "--days": "3", "--uncertainty": "stochastic"},
    **{"--issuing": "lifo", "--replenishment": "RT"},
}


def flags_of(command):
    options = [each for each in COMMANDS[command].params if each.param_type_name == "option"]
    return {max(each.opts, key=len): each for each in options}


def trial_of(command, flag):
    return TRIALS.get(f"{command} {flag}", TRIALS.get(flag))


def test_every_command_and_flag_is_tried():
    assert set(COMMANDS) - SERVERS <= {run.split()[0] for run in RUNS}, "add a short run to RUNS"
    untried = [
        f"{c} {flag}" for c in set(COMMANDS) - SERVERS for flag in flags_of(c) if trial_of(c, flag) is None
    ]
    assert untried == [], "add a value for each to TRIALS"


def with_flags(words, extra, flags):
    """The words with more flags, each in place of its earlier value."""
    words = list(words)
    for flag in set(extra) & set(words) & set(flags):
        at = words.index(flag)
        del words[at : at + (1 if flags[flag].is_flag else 2)]
    return words + extra


def without_echoes(value):
    """A result repeats the options of its call whether or not they did anything."""
    if isinstance(value, dict):
        return {key: without_echoes(each) for key, each in value.items() if key not in ("call", "seconds")}
    return [without_echoes(each) for each in value] if isinstance(value, list) else value


@pytest.fixture
def outcome(cli, monkeypatch):
    """All that a command did: its exit code, what it printed and wrote, and whether it used a cluster."""
    shutil.copy(EXAMPLES / "synthetic-sales.csv", "sales.csv")
    shutil.copy(EXAMPLES / "synthetic-lives.csv", "lives.csv")
    ps.simulate("strawberries", horizon=20, warmup=2, replications=4).save("result.json")
    submitted = []

    class Cluster(ThreadPoolExecutor):
        def submit(self, *call):
            submitted.append(call)
            return super().submit(*call)

    monkeypatch.setattr(cluster, "cluster_executor", contextmanager(lambda _: (yield Cluster(1))))

    def run(words):
        submitted.clear()
        done = cli(*words)
        assert "Usage:" not in done.stderr, (words, done.stderr)
        if done.exit_code == 2:
            return done.stderr
        written = sorted(Path().glob("out.*"))
        for file in written:
            file.unlink()
        printed = without_echoes(json.loads(done.stdout)) if "--json" in words else "a table"
        return done.exit_code, printed, written, bool(submitted)

    return run


@pytest.mark.parametrize("run", [run for run in RUNS if run.split()[0] in COMMANDS])
def test_each_flag_takes_effect_or_is_refused(outcome, run):
    command, faults = run.split()[0], []
    flags, is_usual = flags_of(command), run == next(each for each in RUNS if each.split()[0] == command)
    plain = [*shlex.split(run), "--json"]
    usual = outcome(plain)
    assert not isinstance(usual, str), usual
    for flag in [flag for flag in flags if trial_of(command, flag) is not None]:
        value, _, needs = trial_of(command, flag).partition("|")
        before = with_flags(plain, shlex.split(needs), flags)
        given = shlex.split(value.removeprefix("!"))
        if flags[flag].is_flag and flag in before:
            after = [word for word in before if word != flag]
        else:
            after = with_flags(before, given if flags[flag].secondary_opts else [flag, *given], flags)
        result = outcome(after)
        if isinstance(result, str):
            if is_usual and not value.startswith("!") and not flags[flag].is_flag:
                faults.append(f"{flag} needs a value in TRIALS that is not refused: {result}")
        elif result == (outcome(before) if needs else usual):
            faults.append(f"{flag} was ignored in: perishsim {shlex.join(after)}")
    assert not faults, "\n".join(faults)
