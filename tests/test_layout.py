"""The structure that the docs promise."""

import ast
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest

import perishsim as ps

ROOT = Path(__file__).parents[1]
LAYERS = [
    *("errors", "parameters", "policies", "sim", "scenarios", "validation"),
    *("data", "display", "studies", "explore", "cli"),
]


def files_of(layer):
    place = ROOT / layer if (ROOT / layer).is_dir() else ROOT / "perishsim" / layer
    return list(place.rglob("*.py")) or [place.with_suffix(".py")]


def nodes_of(file):
    """All but what only a type checker reads."""
    waiting = [ast.parse(file.read_text(encoding="utf-8"))]
    while waiting:
        yield (node := waiting.pop())
        if not (isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"):
            waiting += ast.iter_child_nodes(node)


def imported_layers(file):
    for node in nodes_of(file):
        if isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{file} has a relative import"
            names = [f"{node.module}.{alias.name}" for alias in node.names]
        else:
            names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
        for top, part, *_ in (f"{name}.".split(".") for name in names):
            if top == "perishsim" and part in LAYERS:
                yield part


@pytest.mark.parametrize("layer", LAYERS)
def test_a_layer_imports_only_from_those_before_it(layer):
    allowed = set(LAYERS[: LAYERS.index(layer) + 1])
    assert {
        file.name: found for file in files_of(layer) if (found := {*imported_layers(file)} - allowed)
    } == {}


def test_every_folder_of_the_package_is_a_layer():
    assert {each.stem for each in (ROOT / "perishsim").glob("[a-z]*")} == {*LAYERS, "py"}


def test_no_two_files_or_classes_share_a_name():
    files = [file for layer in LAYERS for file in files_of(layer)]
    names = [file.name for file in files if file.name != "__init__.py"]
    names += [node.name for file in files for node in nodes_of(file) if isinstance(node, ast.ClassDef)]
    assert [name for name, count in Counter(names).items() if count > 1] == []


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
