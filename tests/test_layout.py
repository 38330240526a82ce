"""The structure that the docs promise."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

import perishsim as ps

ROOT = Path(__file__).parents[1]
LAYERS = ["policies", "sim", "scenarios", "validation", "app"]


def imported_layers(file):
    for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{file} has a relative import"
            names = [f"{node.module}.{alias.name}" for alias in node.names]
        else:
            names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
        for top, part, *_ in (f"{name}.".split(".") for name in names):
            if top == "perishsim":
                yield part if part in LAYERS else "app"


@pytest.mark.parametrize("layer", LAYERS)
def test_a_folder_imports_only_from_those_before_it(layer):
    allowed = set(LAYERS[: LAYERS.index(layer) + 1])
    for file in (ROOT / layer).rglob("*.py"):
        assert set(imported_layers(file)) <= allowed, file


@pytest.mark.parametrize("name", ps.__all__)
def test_every_public_name_loads_and_is_documented(name):
    assert getattr(ps, name).__doc__
    assert f"`{name}" in (ROOT / "docs/reference/python.md").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("words", "unwanted"),
    [
        (["--help"], {"numba", "pandas", "matplotlib", "scipy", "numpy"}),
        (["optimize", "--help"], {"numba", "pandas", "matplotlib", "scipy"}),
        (["list"], {"numba", "pandas", "matplotlib", "scipy"}),
        (["run", "strawberries", "--horizon", "20"], {"pandas", "matplotlib", "scipy.stats"}),
    ],
)
def test_commands_import_only_what_they_need(words, unwanted, tmp_path):
    command = [sys.executable, "-X", "importtime", "-m", "perishsim", *words]
    log = subprocess.run(command, capture_output=True, text=True, check=True, cwd=tmp_path).stderr
    imported = {line.split("|")[-1].strip() for line in log.splitlines()}
    assert "typer" in imported
    assert not unwanted & imported
