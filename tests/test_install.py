"""The package works outside the checkout, however it was installed."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


def run(*words, **options):
    done = subprocess.run([str(word) for word in words], capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """A repository of its own that holds the working tree's package."""
    copy = tmp_path_factory.mktemp("source")
    for folder in ("policies", "sim", "scenarios", "validation", "perishsim"):
        shutil.copytree(
            ROOT / folder, copy / folder, symlinks=True, ignore=shutil.ignore_patterns("__pycache__")
        )
    for file in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / file, copy)
    for words in (
        ["init"],
        ["add", "."],
        ["-c", "user.name=test", "-c", "user.email=test@example.org", "commit", "-m", "Test"],
    ):
        run("git", *words, cwd=copy)
    return copy


def install(requirement, folder):
    """Returns the environment in which that copy is the one imported, beside a user's own sim.py."""
    run(sys.executable, "-m", "pip", "install", "--no-deps", "--target", folder / "site", requirement)
    for name in ("sim", "policies", "validation"):
        (folder / f"{name}.py").write_text("raise SystemExit('the wrong module was imported')")
    environment = {**os.environ, "PYTHONPATH": str(folder / "site")}
    environment.pop("NUMBA_CACHE_DIR", None)
    found = run(
        sys.executable, "-c", "import perishsim.sim as s; print(s.__file__)", cwd=folder, env=environment
    )
    assert Path(found.stdout.strip()).is_relative_to(folder)
    return environment


def test_a_git_url_installs_and_runs(source, tmp_path):
    environment = install(f"git+{source.as_uri()}", tmp_path)
    words = [
        "run",
        "strawberries",
        "--engine",
        "simpy",
        "--horizon",
        "5",
        "--warmup",
        "1",
        "--html",
        "report.html",
    ]
    assert "Profit" in run(tmp_path / "site/bin/perishsim", *words, cwd=tmp_path, env=environment).stdout
    assert "Strawberries" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_read_only_wheel_built_from_the_sdist_compiles_once(source, tmp_path):
    run(sys.executable, "-m", "build", "--outdir", tmp_path / "dist", source)
    environment = install(next((tmp_path / "dist").glob("*.whl")), tmp_path)
    # A file in the way makes the cache folders unwritable even for root, whom permissions do not stop.
    for package in (tmp_path / "site").rglob("__init__.py"):
        shutil.rmtree(package.parent / "__pycache__", ignore_errors=True)
        (package.parent / "__pycache__").touch()
    environment["XDG_CACHE_HOME"] = str(tmp_path / "cache")

    def perishsim(*words):
        return run(sys.executable, "-m", "perishsim", *words, "--json", cwd=tmp_path, env=environment)

    first = perishsim("run", "strawberries", "--horizon", "50")
    other = perishsim("run", "zucchini", "--horizon", "50", "--set", "policy.issuing=lifo")
    assert "Compiling" in first.stderr
    assert "Compiling" not in other.stderr
    assert json.loads(other.stdout)["engine"] == "fast"
    assert json.loads(perishsim("reproduce", "4.1").stdout)


@pytest.fixture(params=["links", "links as text"])
def clone(request, source, tmp_path):
    """Git on Windows checks a link out as a text file."""
    links = request.param == "links"
    run("git", "clone", "-c", f"core.symlinks={links}", source, tmp_path / "clone")
    assert (tmp_path / "clone/perishsim/sim").is_dir() == links
    return tmp_path / "clone"


def imported_from(folder, site):
    """Where the package and its linked folders come from, once a bundled scenario has loaded."""
    # With -S no .pth file is read but those in `site`, so no other install can answer in its place.
    libraries = [path for path in sys.path if path.endswith("-packages")]
    program = (
        f"import site, sys; site.addsitedir({str(site)!r}); import perishsim as ps; sys.path += {libraries};"
        "import perishsim.sim.clock as a, perishsim.validation.check as b;"
        "ps.load('strawberries'); print(ps.__file__, a.__file__, b.__file__, sep='\\n')"
    )
    return [Path(line) for line in run(sys.executable, "-ISc", program, cwd=folder).stdout.splitlines()]


def test_a_clone_runs_as_it_is(clone):
    assert all(file.is_relative_to(clone) for file in imported_from(clone, clone))


@pytest.mark.parametrize("how", [["--editable"], []], ids=["editable", "copied"])
def test_a_clone_installs(clone, how, tmp_path):
    run(sys.executable, "-m", "pip", "install", "--no-deps", "--target", tmp_path / "site", *how, clone)
    (tmp_path / "elsewhere").mkdir()
    home = clone if how else tmp_path / "site"
    assert all(file.is_relative_to(home) for file in imported_from(tmp_path / "elsewhere", tmp_path / "site"))


def test_pyright_resolves_the_package_in_a_plain_clone(source):
    pytest.importorskip("pyright")
    if not shutil.which("node"):
        pytest.skip("Pyright needs Node.js")
    (source / "mine.py").write_text(
        "from pathlib import Path\n"
        "from typing import assert_type\n"
        "import perishsim as ps\n"
        "from perishsim.sim.clock import after\n"
        "assert_type(after(0, 1.0, 1.0), int)\n"
        "assert_type(ps.load('strawberries').costs.unit, float)\n"
        "assert_type(ps.load('blood-network'), ps.Network)\n"
        "assert_type(ps.load(Path('shop.toml')), ps.Scenario | ps.Network)\n"
    )
    environment = {**os.environ, "PYTHONPATH": "", "PYRIGHT_PYTHON_IGNORE_WARNINGS": "1"}
    command = [sys.executable, "-m", "pyright", "--pythonpath", sys.executable, "mine.py"]
    assert "0 errors, 0 warnings" in run(*command, cwd=source, env=environment).stdout
