import base64
import html
import re
import shlex
import subprocess
import sys
from functools import cache
from pathlib import Path

import pytest

import perishsim as ps
from perishsim.display import summary
from perishsim.display.report import embedded_charts
from perishsim.display.summary import estimate_cells, number, rounded_for_reading
from perishsim.scenarios.scenario_files import loads
from perishsim.sim.runs.intervals import Estimate

BRIEF = {"replications": 4, "horizon": 50, "jobs": 1}
MARKUP = '</title></pre><script>document.title = "ran"</script><b>&amp; $5 "x"'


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


def test_the_figures_come_before_the_charts_of_method(page):
    assert re.findall("<(img|table)", page) == ["img", "table", "img", "img"]


@pytest.mark.parametrize(
    ("value", "text"), [(19.5, "19.50"), (0.125, "0.125"), (1 / 3, "0.33333"), (100, "100")]
)
def test_a_figure_without_spread_has_no_idle_zeros(value, text):
    assert estimate_cells(Estimate(value, value, value)) == (text, "no spread")


def test_the_page_needs_no_other_file(page):
    addresses = re.findall(r'(?:src|srcset|href)="([^"]*)', page)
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


def test_the_scenario_is_folded_away_and_attached(run, page):
    assert "<details open" not in page
    attached = re.search('download="scenario.toml" href="data:application/toml;base64,(.*?)"', page)[1]
    assert loads(base64.b64decode(attached).decode()) == run.scenario


@pytest.mark.parametrize(("days", "attached"), [(2_000, True), (200_000, False)])
def test_a_long_list_in_a_scenario_is_never_dumped(days, attached):
    shop = ps.load("platelets").set("demand.replay", [5, 6, 7, 8] * (days // 4))
    page = ps.trace(shop, horizon=1).to_html()
    shown = block(page, 'class="scenario"')
    assert len(shown) < 1500
    assert "base_stock" in shown
    assert ('download="scenario.toml"' in page) == attached
    assert len(page) < 150_000
    with pytest.raises(ps.InputError, match="not valid TOML"):
        loads(shown)


def test_an_exact_page_leads_with_the_value_and_gives_each_product():
    exact = ps.exact("two-loaves")
    page = exact.to_html()
    assert f'"conclusion">Profit is {exact.metrics["profit"]:.2f} per day.' in page
    assert f'<td>rye</td><td class="right">{exact.metrics["profit.rye"]:.2f}<' in page


def test_a_page_rounds_money_and_the_terminal_keeps_its_digits():
    exact = ps.exact("strawberries")
    profit = exact.metrics["profit"]
    assert f">{profit:.2f}<" in exact.to_html()
    assert f"{profit:.5f}" in repr(exact)


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (15.737604, None, "15.74"),
        (12345.678, None, "12,346"),
        (0.0123456, None, "0.0123"),
        (2.34567, 0.0012, "2.346"),
    ],
)
def test_figures_for_reading(value, error, text):
    with rounded_for_reading():
        assert number(value, error=error) == text


def test_the_warning_that_matters_comes_first():
    # Supply outruns demand for ever, beside a charity that is never given anything.
    shop = {
        "demand": {"rate": 1},
        "supply": {"mode": "stream", "rate": 3},
        "donations": [{"rate": 1, "rewards": {"grade1": 1}}],
    }
    run = ps.simulate(shop, **BRIEF | {"horizon": 200}, warmup=1)
    assert not run.warnings[0].startswith("No steady state")
    shown = re.findall("Warning:</strong> (.*?)</p>", run._repr_html_())
    assert len(shown) == len(run.warnings)
    assert shown[0].startswith("No steady state")
    assert shown[-1].startswith("Too few events")


@pytest.mark.parametrize("words", [*summary._GRAVE, *summary._SLIGHT])
def test_the_words_that_rank_a_warning_are_still_in_use(words):
    assert any(words in text for text in other_sources())


@cache
def other_sources():
    root = Path(__file__).parents[2]
    files = (
        file
        for folder in ("sim", "validation", "perishsim/studies")
        for file in (root / folder).rglob("*.py")
    )
    return [file.read_text(encoding="utf-8") for file in files]
