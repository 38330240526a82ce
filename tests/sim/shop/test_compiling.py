"""Compiled code is reused only while it is still the code that would be compiled."""

import os
import subprocess
import sys

import numpy as np
import pytest

import perishsim as ps
from perishsim.sim.shop.compiled import compiled_engine

SHORT = {"horizon": 100, "warmup": 0, "replications": 2}
QUANTITY, TABLE = 5, np.array([5])


class FromGlobal(ps.policies.Ordering):
    @staticmethod
    def rule(p, shelf):
        return QUANTITY if shelf.on_hand + shelf.on_order <= 3 else 0


class FromArray(ps.policies.Ordering):
    @staticmethod
    def rule(p, shelf):
        return TABLE[0] if shelf.on_hand + shelf.on_order <= 3 else 0


@pytest.mark.parametrize("policy", [FromGlobal, FromArray])
def test_a_rule_follows_the_outside_values_that_it_reads(policy):
    shop, profits = ps.load("strawberries").set("policy.ordering", policy()), []
    for quantity in (5, 20):
        globals()["QUANTITY"] = TABLE[0] = quantity
        fast, slow = (ps.simulate(shop, engine=e, **SHORT).metrics["profit"].mean for e in ("fast", "simpy"))
        assert fast == pytest.approx(slow)
        profits.append(fast)
    assert profits[0] != profits[1]


def in_a_new_process(code, **environment):
    command = [sys.executable, "-c", code]
    return subprocess.run(command, env=os.environ | environment, capture_output=True, text=True, check=True)


def test_a_second_process_does_not_compile_the_engine_again():
    compiled_engine._kernel()
    code = "import perishsim as ps; print(ps.simulate('milk', horizon=7, warmup=0).engine)"
    done = in_a_new_process(code, PYTHONHASHSEED="7")
    assert (done.stdout.strip(), "Compiling" in done.stderr) == ("fast", False)


CACHED = """
from numba import float64
from perishsim.sim.shop.compiled.compiling import cached
from scaling import scaled
{}
print(cached(scaled, float64(float64), "compiling")(1.0))
"""


@pytest.fixture
def run_cached(tmp_path, monkeypatch):
    """Gives the answer of a small cached function in a new process, and whether it had to be compiled."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "scaling.py").write_text("FACTOR = 2\ndef scaled(x):\n    return FACTOR * x\n")

    def run(meanwhile=""):
        folder = str(tmp_path / "cache")
        done = in_a_new_process(CACHED.format(meanwhile), NUMBA_CACHE_DIR=folder, PYTHONDONTWRITEBYTECODE="1")
        return float(done.stdout), "compiling" in done.stderr

    return run


def test_the_cache_goes_by_the_code_that_was_compiled_and_not_by_the_file(run_cached):
    edit = "text = open('scaling.py').read(); open('scaling.py', 'w').write(text.replace('2', '3'))"
    assert [run_cached(edit), run_cached(), run_cached()] == [(2, True), (3, True), (3, False)]


def test_a_damaged_cache_is_compiled_again(run_cached, tmp_path):
    run_cached()
    for damage in (lambda content: content[:100], lambda content: content[:-9] + bytes(9)):
        (file,) = tmp_path.rglob("*.nbc")
        file.write_bytes(damage(file.read_bytes()))
        assert run_cached() == (2, True)


def test_with_numba_switched_off_simpy_runs_and_says_why():
    code = "import perishsim as ps; print(ps.simulate('strawberries', horizon=5, warmup=0).warnings[0])"
    assert "NUMBA_DISABLE_JIT" in in_a_new_process(code, NUMBA_DISABLE_JIT="1").stdout
