"""Compiled code is found again by a later process, and never after its source has changed."""

import os
import subprocess
import sys
from types import ModuleType

from perishsim.sim.shop.compiled.fingerprint import Fingerprint

DIGESTS = """
from perishsim.sim.shop.compiled import compiling, kernel
print(compiling._internals(), compiling.Fingerprint(kernel.run).digest)
"""


def test_every_process_takes_the_same_fingerprint():
    first, second = (
        subprocess.check_output([sys.executable, "-c", DIGESTS], env={**os.environ, "PYTHONHASHSEED": seed})
        for seed in "12"
    )
    assert first == second


def test_a_file_of_ones_own_is_read_though_it_has_a_standard_name(monkeypatch, tmp_path):
    def digest(level):
        module = ModuleType("colorsys")
        module.__file__ = str(tmp_path / "colorsys.py")
        monkeypatch.setitem(sys.modules, "colorsys", module)
        exec(f"def rule(): return {level}", vars(module))
        return Fingerprint(module.rule).digest

    assert digest(1) == digest(1) != digest(2)
