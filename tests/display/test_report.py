import html
import json
import os
import re
import shlex
import shutil
import subprocess
import sys

import pytest

import perishsim as ps
from perishsim.display.report import embedded_charts

BRIEF = {"replications": 4, "horizon": 50, "jobs": 1}
MARKUP = '</title></pre><script>document.title = "ran"</script><b>&amp; $5 "x"'

# Loads the report in a frame of a phone's width, and writes down what the browser made of it.
PROBE = """<iframe src="report.html" width="400" onload="
  const page = this.contentDocument;
  document.body.textContent = JSON.stringify({
    title: page.title,
    heading: page.querySelector('h1').textContent,
    injected: page.querySelectorAll('script, b').length,
    pictures: [...page.images].map(image => image.naturalWidth),
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
    requests: this.contentWindow.performance.getEntriesByType('resource').length,
  })"></iframe>"""


def block(page, marker):
    return html.unescape(re.search(f"<pre {marker}>(.*?)</pre>", page, re.DOTALL)[1])


@pytest.fixture(scope="module")
def run():
    shop = ps.load("strawberries").update({"name": MARKUP, "grades.1.name": MARKUP, "time_unit": "<b>"})
    return ps.simulate(shop, **BRIEF)


@pytest.fixture(scope="module")
def page(run):
    return run.to_html()


def test_the_conclusion_comes_first_and_the_recipe_last(run, page):
    assert run.warnings
    parts = ['class="conclusion"', 'class="warning"', "<img", "<table", 'class="scenario"', 'id="call"']
    places = [page.index(part) for part in parts]
    assert places == sorted(places)


def test_the_page_needs_no_other_file(page):
    addresses = re.findall(r'(?:src|href)="([^"]*)', page)
    assert len(addresses) > 3
    assert all(address.startswith("data:") for address in addresses)


def test_a_scenarios_text_is_escaped(run, page):
    for text in (page, run._repr_html_()):
        assert "<script" not in text
        assert "<b>" not in text
        assert MARKUP in html.unescape(text)


@pytest.mark.parametrize(
    "make",
    [
        lambda: ps.simulate("zucchini", seed=5, **BRIEF),
        lambda: ps.exact("three-grades"),
        lambda: ps.validate("zheng-federgruen", against="zheng-federgruen", **BRIEF),
        lambda: ps.trace("blood-network", start=3),
        lambda: ps.compare("strawberries", "strawberries-several-orders", **BRIEF),
    ],
)
def test_the_call_shown_gives_the_result_again(make, tmp_path, monkeypatch):
    result = make()
    page = result.to_html()
    monkeypatch.chdir(tmp_path)
    for file, text in re.findall(
        r'<code>(.*?)</code>\)</summary>\s*<pre class="scenario">(.*?)</pre>', page, re.S
    ):
        (tmp_path / file).write_text(html.unescape(text))
    again = eval(block(page, 'id="call"').removeprefix("import perishsim\n\n"), {"perishsim": ps})
    assert again.to_frame().equals(result.to_frame())


def test_the_command_is_shown_as_a_shell_takes_it(tmp_path):
    words = [
        "trace",
        "strawberries",
        "--set",
        "name=Jo's shop",
        "--set",
        "policy.ordering.Q=12",
        "--html",
        "r.html",
    ]
    subprocess.run([sys.executable, "-m", "perishsim", *words], cwd=tmp_path, capture_output=True, check=True)
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert shlex.split(block(page, 'id="command"')) == ["perishsim", *words]
    assert "Q = 12" in block(page, 'class="scenario"')


def test_a_chart_that_cannot_be_drawn_is_explained():
    page = ps.simulate("strawberries", **BRIEF | {"replications": 1}).to_html()
    assert "A chart is left out: it takes three replications" in page


def test_a_crowded_chart_becomes_pixels(monkeypatch):
    monkeypatch.setattr(embedded_charts, "MAX_SVG_BYTES", 100)
    assert embedded_charts.chart(ps.trace("strawberries").plot).address.startswith("data:image/png")


def test_a_browser_shows_the_page(page, tmp_path):
    browser = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if browser is None:
        pytest.skip("needs Chromium or Chrome on the PATH")
    (tmp_path / "report.html").write_text(page, encoding="utf-8")
    (tmp_path / "probe.html").write_text(PROBE)
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking"
    flags += " --disable-component-update --disable-sync --allow-file-access-from-files --dump-dom"
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags += " --no-sandbox"  # Chromium will not start as root without it.
    command = [
        browser,
        *flags.split(),
        f"--user-data-dir={tmp_path / 'profile'}",
        (tmp_path / "probe.html").as_uri(),
    ]
    shown = subprocess.run(command, capture_output=True, text=True, check=True, timeout=120).stdout
    seen = json.loads(html.unescape(re.search("<body>(.*)</body>", shown, re.DOTALL)[1]))
    assert (seen["title"], seen["heading"]) == (MARKUP, MARKUP)
    assert (seen["injected"], seen["overflow"], seen["requests"]) == (0, 0, 0)
    assert [width > 300 for width in seen["pictures"]] == [True] * 3
