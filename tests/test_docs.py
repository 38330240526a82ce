"""Every example in the manual runs, every link leads somewhere, and generated pages are current."""

import re
import runpy
import shlex
import shutil
from pathlib import Path

import pytest
from typer.testing import CliRunner

from perishsim.cli import build

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)
FILE_NAME = re.compile(r"# ([\w-]+\.(?:toml|py))\n")


def steps(page):
    """A block that starts with a file's name is that file. Python blocks and `perishsim` lines are run."""
    for language, text in BLOCK.findall(page.read_text(encoding="utf-8")):
        if named := FILE_NAME.match(text):
            yield named[1], text
        elif language == "python":
            yield language, text
        elif language == "bash":
            lines = text.replace("\\\n", " ").splitlines()
            yield from ((language, line) for line in lines if line.startswith("perishsim "))


@pytest.mark.parametrize("page", [page for page in PAGES if any(steps(page))], ids=lambda page: page.name)
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "Agg")
    shutil.copytree(ROOT / "docs/examples", "docs/examples" if page.parent == ROOT else "examples")
    names = {"__name__": "example"}
    for kind, text in steps(page):
        if kind == "python":
            exec(compile(text, str(page), "exec", dont_inherit=True), names)
        elif kind == "bash":
            command, _, target = text.partition(" > ")
            done = CliRunner().invoke(
                build(), shlex.split(command, comments=True)[1:], catch_exceptions=False
            )
            assert done.exit_code == 0, f"{text}\n{done.output}"
            if target:
                Path(target.split()[0]).write_text(done.stdout, encoding="utf-8")
        else:
            Path(kind).write_text(text, encoding="utf-8")


def anchors(page):
    headings = re.findall(r"^#+ (.*)", BLOCK.sub("", page.read_text(encoding="utf-8")), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", BLOCK.sub("", page.read_text(encoding="utf-8"))):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


def test_the_readme_lists_every_page():
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    assert [page for page in PAGES[1:] if f"({page.relative_to(ROOT).as_posix()}" not in readme] == []


def test_generated_tables_are_current():
    generate = runpy.run_path(str(ROOT / "docs/generate.py"))
    for page in PAGES:
        text = page.read_text(encoding="utf-8")
        assert generate["filled"](text) == text, f"{page.name} is out of date: run python docs/generate.py"
