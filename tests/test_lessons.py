"""Each lesson runs from top to bottom in Jupyter. Its own asserts check what its text claims."""

import re
from pathlib import Path

import nbformat
import pytest
from jupyter_client import AsyncKernelManager
from jupyter_core.utils import run_sync
from nbclient import NotebookClient

FOLDER = Path(__file__).parents[1] / "lessons"
LESSONS = sorted(path.name for path in FOLDER.glob("*.ipynb"))


@pytest.fixture(scope="module")
def kernel(tmp_path_factory):
    """One for all lessons, since imports take longer than a lesson does."""
    manager = AsyncKernelManager()
    run_sync(manager.start_kernel)(cwd=str(tmp_path_factory.mktemp("lessons")))
    yield manager
    run_sync(manager.shutdown_kernel)(now=True)


def test_the_index_lists_every_lesson():
    index = (FOLDER / "README.md").read_text(encoding="utf-8")
    assert re.findall(r"\(([\w-]+\.ipynb)\)", index) == LESSONS
    assert len(LESSONS) == 8


@pytest.mark.parametrize("name", LESSONS)
def test_a_lesson_is_stored_clean_with_a_checked_solution_to_each_exercise(name):
    cells = nbformat.read(FOLDER / name, as_version=4).cells
    assert not any(cell.get("outputs") or cell.get("execution_count") for cell in cells)
    text = "\n".join(cell.source for cell in cells)
    lesson, exercises, solutions = re.split(r"^## (?:Exercises|Solutions)$", text, flags=re.MULTILINE)
    asked = re.findall(r"^(\d)\. ", exercises, re.MULTILINE)
    _, *solved = re.split(r"^### (\d)\. ", solutions, flags=re.MULTILINE)
    assert len(asked) >= 2
    assert solved[::2] == asked
    assert all("\nassert " in part for part in [lesson, *solved[1::2]])


@pytest.mark.parametrize("name", LESSONS)
def test_a_lesson_runs_and_shows_its_results(name, kernel):
    notebook = nbformat.read(FOLDER / name, as_version=4)
    notebook.cells.insert(0, nbformat.v4.new_code_cell("%reset -f\n%matplotlib inline"))
    client = NotebookClient(notebook, km=kernel, timeout=600)
    try:
        client.execute()
    finally:
        client.kc.stop_channels()
    for cell in notebook.cells:
        outputs = cell.get("outputs", [])
        complaints = "".join(each.text for each in outputs if each.get("name") == "stderr").splitlines()
        assert not [line for line in complaints if not line.startswith("Compiling")]
        if ".plot" in cell.source:
            assert sum("image/png" in each.get("data", {}) for each in outputs) == 1
