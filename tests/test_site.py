"""The manual builds as a site with no warning, and can be read and searched from disk with no network."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import perishsim as ps

ROOT = Path(__file__).parents[1]


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    pytest.importorskip("mkdocs")
    folder = tmp_path_factory.mktemp("site")
    command = [sys.executable, "-m", "mkdocs", "build", "--strict", "--site-dir", folder]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return folder


def test_the_site_holds_every_page_and_public_name(site):
    front = (site / "index.html").read_text(encoding="utf-8")
    for page in (ROOT / "docs").rglob("*.md"):
        assert f'href="{page.relative_to(ROOT / "docs").with_suffix(".html").as_posix()}"' in front
    api = (site / "reference/api.html").read_text(encoding="utf-8")
    for name in {*ps.__all__, *ps.policies.__all__} - {"policies"}:
        assert f'.{name}"' in api, name


def test_search_works_offline(site):
    playwright = pytest.importorskip("playwright.sync_api")
    if not (chromium := shutil.which("chromium")):
        pytest.skip("needs Chromium")
    with playwright.sync_playwright() as driver:
        page = driver.chromium.launch(executable_path=chromium).new_context(offline=True).new_page()
        page.set_default_timeout(120_000)
        requests = []
        page.on("request", lambda request: requests.append(request.url))
        page.goto((site / "index.html").as_uri())
        page.get_by_placeholder("Search").click()
        page.get_by_text("Type to start searching").wait_for(state="attached")
        page.get_by_placeholder("Search").press_sequentially("load_result")
        page.locator(".md-search-result a[href*='api.html']").first.click()
        page.wait_for_url("**/reference/api.html*")
    assert [url for url in requests if not url.startswith(("file:", "data:"))] == []
