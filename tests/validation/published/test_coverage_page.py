"""The page that maps the dissertation leaves nothing out, and names only tests and commands that exist."""

import re
import shlex
from pathlib import Path

import pytest
import typer

import perishsim as ps
from perishsim.cli import build
from perishsim.validation.published import select, select_figures

ROOT = Path(__file__).parents[3]
PAGE = (ROOT / "docs/background/coverage.md").read_text(encoding="utf-8")
CODE = re.findall(r"`([^`]+)`", PAGE)
# How many of each the dissertation has in Chapters 2, 3, 4 and 5.
COUNTS = {
    "Table": (5, 2, 13, 11),
    "Figure": (12, 6, 12, 19),
    "Proposition": (5, 1, 7, 2),
    "Theorem": (2, 9, 2, 0),
    "Lemma": (2, 3, 1, 0),
    "Corollary": (0, 1, 2, 0),
}


@pytest.mark.parametrize("kind", COUNTS)
def test_each_numbered_item_has_one_row(kind):
    items = " | ".join(re.findall(r"^\| ([^|]+) \|", PAGE, re.MULTILINE))
    listed = [
        (int(chapter), number)
        for numbers in re.findall(rf"{kind}s? ((?:[\d., ]|to)+)", items)
        for chapter, first, last in re.findall(r"(\d)\.(\d+)(?: to \d\.(\d+))?", numbers)
        for number in range(int(first), int(last or first) + 1)
    ]
    counts = enumerate(COUNTS[kind], 2)
    assert sorted(listed) == [(chapter, n + 1) for chapter, count in counts for n in range(count)]


def test_the_tests_named_exist():
    source = "".join(path.read_text("utf-8") for path in (ROOT / "tests/validation").rglob("test_*.py"))
    assert [name for name in CODE if name.startswith("test_") and f"def {name}(" not in source] == []


def test_the_commands_named_are_understood():
    commands = typer.main.get_command(build()).commands
    lines = [words for words in map(shlex.split, CODE) if words[0] in commands and words[1:]]
    assert lines
    for name, *words in lines:
        given = commands[name].make_context(name, list(words)).params
        if name != "reproduce":
            assert ps.load(words[0])
        else:
            assert select_figures(given["figure"]) if given["figure"] else select(given["table"])
