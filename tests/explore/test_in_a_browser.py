"""The page, the reports and the animation in Chromium. One server and one browser serve every test."""

import http.client
import os
import re
import shutil
import subprocess
import sys
from contextlib import closing
from pathlib import Path
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect, sync_playwright

import perishsim as ps
from perishsim.studies.result import csv_text

MARKUP = '</title></pre></script><script>document.title = "ran"</script><b>&amp; $5 "x"\''
PHONE, DESK = {"width": 360, "height": 740}, {"width": 1200, "height": 900}
# Generous, since the first run compiles the engine. No test waits longer than it must.
PATIENCE = 180_000
SALES = Path(__file__).parents[2] / "docs" / "examples" / "synthetic-sales.csv"

# Two units come each morning and keep two days. One customer a day takes the freshest.
CLOCKWORK = {
    "name": MARKUP,
    "start": "2026-01-31",
    "demand": {"per_period": 1},
    "grades": [{"life": 2}],
    "supply": {"review": 1},
    "policy": {
        "ordering": {"type": "constant", "Q": 2},
        "pricing": {"type": "markdown", "prices": [4, 3], "remaining_life": [1]},
        "issuing": "lifo",
    },
}


@pytest.fixture(scope="module")
def browser():
    found = filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome")))
    program = os.environ.get("PERISHSIM_BROWSER") or next(found, None)
    if program is None:
        pytest.skip("needs Chromium or Chrome on the PATH, or named in PERISHSIM_BROWSER")
    expect.set_options(timeout=PATIENCE)
    with (
        sync_playwright() as playwright,
        closing(playwright.chromium.launch(executable_path=program)) as started,
    ):
        yield started


@pytest.fixture(scope="module")
def address():
    command = [sys.executable, "-m", "perishsim", "explore", "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            yield re.search(r"http://\S+", server.stdout.readline())[0]
        finally:
            server.terminate()


@pytest.fixture
def visit(browser):
    """Opens an address. The test fails if a script does, or if the page asks for anything elsewhere."""
    faults = []
    with closing(browser.new_context()) as context:

        def opened(address, size):
            def refuse(route):
                faults.append(route.request.url)
                route.abort()

            page = context.new_page()
            page.set_default_timeout(PATIENCE)
            page.set_viewport_size(size)
            page.route(re.compile(f"^(?!{re.escape(address)})"), refuse)
            page.on("pageerror", lambda error: faults.append(error))
            page.on("console", lambda line: line.type == "error" and faults.append(line.text))
            page.goto(address)
            return page

        yield opened
    assert faults == []


def saved(html, folder):
    (folder / "page.html").write_text(html, encoding="utf-8")
    return (folder / "page.html").as_uri()


def fits(page):
    return page.evaluate("document.documentElement.scrollWidth <= document.documentElement.clientWidth")


def tab_to(page, control):
    """Reach a control with the Tab key alone."""
    for _ in range(80):
        page.keyboard.press("Tab")
        if control.evaluate("each => each.matches(':focus')"):
            return
    pytest.fail(f"Tab does not reach {control}")


def test_a_traces_page_plays_two_shelves_by_keyboard_on_a_phone(visit, tmp_path):
    shop = ps.Scenario(**CLOCKWORK)
    page = visit(
        saved(ps.trace(shop, shop.set("policy.ordering.Q", 1), horizon=2.5).to_html(), tmp_path), PHONE
    )
    assert page.title() == page.locator("h1").text_content() == MARKUP
    assert page.locator("b").count() == 0
    assert fits(page)
    wide, shown = page.locator("img").evaluate("image => [image.src, image.currentSrc]")
    assert shown != wide, "a phone gets the narrow chart"

    two, one = page.locator(".shop").all()
    tab_to(page, page.get_by_role("button", name="Step"))
    for _ in range(3):
        page.keyboard.press("Enter")
    expect(two.locator(".told")).to_have_text("Customer 1 buys a unit at 4 (0 days old).")
    assert (two.locator(".unit").count(), one.locator(".unit").count()) == (1, 0)
    fresh = two.locator(".unit").evaluate("unit => unit.style.background")

    tab_to(page, page.get_by_role("slider", name="Time"))
    page.keyboard.press("End")
    expect(page.locator(".clock")).to_have_text("Mon 2026-02-02, 12:00")
    assert two.locator(".bin").all_inner_texts() == ["Sold 3", "Binned 1", "Short 0"]
    assert one.locator(".bin").all_inner_texts() == ["Sold 3", "Binned 0", "Short 0"]
    assert two.locator(".unit").count() == 2
    assert two.locator(".unit[data-sticker='-25%']").evaluate("unit => unit.style.background") != fresh

    page.keyboard.press("Home")
    expect(two.locator(".told")).to_have_text("The shelf is empty.")
    page.get_by_label("Speed").select_option("Fast")
    page.get_by_role("button", name="Play").press("Space")
    expect(page.locator(".clock")).to_have_text("Mon 2026-02-02, 12:00")
    expect(page.get_by_role("button", name="Play")).to_be_visible()
    assert two.locator(".bin").all_inner_texts() == ["Sold 3", "Binned 1", "Short 0"]


def test_a_notebook_can_hold_several_animations(visit, tmp_path):
    crowd = ps.Scenario(**CLOCKWORK).set("supply.initial_stock", 1200)
    cells = [ps.trace(shop, horizon=1)._repr_html_() for shop in (CLOCKWORK, crowd)]
    page = visit(saved(f"<!doctype html><meta charset=utf-8>{''.join(cells)}", tmp_path), DESK)
    first, second = page.locator("perishsim-shelf").all()
    expect(second.locator(".key")).to_contain_text("A square is up to 11 units")
    assert second.locator(".unit").count() == 110
    # Both in one turn of the browser, so that the film cannot reach its end between them.
    labels = first.locator("button").first.evaluate("b => [0, 1].map(() => (b.click(), b.textContent))")
    assert labels == ["Pause", "Play"]


def test_a_shop_is_changed_pinned_and_improved_by_keyboard(visit, address):
    page = visit(address, DESK)
    profit = page.locator("[data-metric=profit]")
    expect(profit).to_contain_text("Exact: 15.74")
    expect(profit).to_contain_text("95% interval")

    tab_to(page, page.get_by_role("button", name="Pin this setting"))
    page.keyboard.press("Enter")
    expect(profit).to_contain_text("The same as pinned")
    tab_to(page, page.get_by_role("slider", name="Order quantity Q"))
    page.keyboard.press("End")
    expect(profit).to_contain_text("less than pinned")
    exact = ps.exact(ps.load("strawberries").set("policy.ordering.Q", 25)).metrics["profit"]
    expect(profit).to_contain_text(f"Exact: {exact:.2f}")
    expect(page.locator("perishsim-shelf .title")).to_have_text(["Pinned", "This setting"])
    with page.expect_download() as download:
        page.get_by_role("link", name="Download scenario.toml").press("Enter")
    assert ps.load(download.value.path()).get("policy.ordering.Q") == 25

    quantity = page.get_by_role("spinbutton", name="Order quantity Q")
    page.get_by_role("button", name="Find the best policy").press("Enter")
    expect(page.locator("#best pre")).to_contain_text("optimize strawberries --set policy.ordering.Q=25")
    page.get_by_role("button", name="Use this policy").press("Enter")
    expect(quantity).to_have_value("10")

    quantity.fill("-3")
    with pytest.raises(ps.InputError) as refusal:
        ps.load("strawberries").set("policy.ordering.Q", -3)
    expect(page.get_by_role("alert")).to_have_text(f"Error: best.toml: {refusal.value}")
    expect(profit).to_have_count(0)
    page.get_by_role("button", name="Reset").press("Enter")
    expect(profit).to_contain_text("Exact: 15.74")


def test_a_file_is_opened_and_a_search_stopped_on_a_phone(visit, address, tmp_path):
    page = visit(address, PHONE)
    expect(page.locator("h2").first).to_have_text("Strawberries")
    chooser = page.get_by_label("Or open a scenario file")
    (tmp_path / "bad.toml").write_text("format = 1\n[demand]\nrat = 3\n")
    chooser.set_input_files(tmp_path / "bad.toml")
    expect(page.get_by_role("alert")).to_have_text(
        "Error: bad.toml: demand.rat: unknown key; did you mean 'rate'?"
    )
    (tmp_path / "large.toml").write_bytes(b"#" * 20_000_001)
    chooser.set_input_files(tmp_path / "large.toml")
    expect(page.get_by_role("alert")).to_contain_text("limit of 20 MB")

    names = {"name": MARKUP, "description": MARKUP, "grades.1.name": "<b>", "grades.0.life": 3}
    ps.save(ps.load("strawberries").update(names), tmp_path / "mine.toml")
    chooser.set_input_files(tmp_path / "mine.toml")
    expect(page.locator("h2").first).to_have_text(MARKUP)
    expect(page.locator("#take_away pre")).to_contain_text("perishsim run mine.toml")
    expect(page.locator("perishsim-shelf .label").last).to_contain_text("<b>")
    expect(page.get_by_text("No exact value")).to_be_visible()
    assert (page.title(), page.locator("b").count(), fits(page)) == ("perishsim", 0, True)

    page.get_by_role("button", name="Find the best policy").click()
    expect(page.locator("#search_status progress")).to_be_visible()
    page.get_by_role("button", name="Stop").click()
    expect(page.locator("#search_status progress")).to_have_count(0)
    expect(page.get_by_role("button", name="Use this policy")).to_be_disabled()

    # A case is a bundled name. A path in its place is passed over.
    ps.save(ps.load("zucchini").set("name", "Private"), tmp_path / "private.toml")
    page.evaluate("path => Shiny.setInputValue('case', path)", str(tmp_path / "private.toml"))
    page.get_by_role("spinbutton", name="Order quantity Q").fill("11")
    expect(page.locator("#take_away pre")).to_contain_text("mine.toml --set policy.ordering.Q=11")
    page.get_by_label("Bundled case").select_option("two-loaves")
    expect(page.locator("perishsim-shelf .label")).to_contain_text(["wheat", "rye"])


def test_a_sales_file_becomes_a_backtest_and_an_order(visit, address, tmp_path):
    page = visit(address, PHONE)
    tab_to(page, page.get_by_role("tab", name="Try a shop"))
    page.keyboard.press("ArrowRight")
    page.get_by_role("button", name="Make the order").click()
    expect(page.locator("#order_status")).to_have_text("Error: choose a sales file first")

    sales = tmp_path / "sales.csv"
    sales.write_text(SALES.read_text(encoding="utf-8").replace("Sourdough loaf", "<b>Loaf"), encoding="utf-8")
    page.get_by_label("Choose or drop a sales file").set_input_files(sales)
    expect(page.locator("#reading")).to_contain_text("Quantity: quantity")
    expect(page.get_by_role("rowheader", name="<b>Loaf")).to_be_visible()
    page.get_by_label("Unit cost of Croissant").fill("0.5")
    page.keyboard.press("Tab")
    page.keyboard.type("1")
    page.keyboard.press("Escape")
    expect(page.get_by_label("Or choose a table of them")).to_be_focused()

    page.get_by_text("Correct how it was read").click()
    page.get_by_label("Quantity", exact=True).fill("quantty")
    page.get_by_role("button", name="Read again").click()
    expect(page.locator("#reading_status")).to_contain_text("quantty")
    page.get_by_label("Quantity", exact=True).fill("4")
    page.get_by_role("button", name="Read again").click()
    expect(page.get_by_label("Unit cost of Croissant")).to_have_value("0.5")

    page.get_by_role("button", name="Run the back-test").click()
    expect(page.locator("#backtest_result img")).to_be_visible()
    page.get_by_role("button", name="Make the order").click()
    expect(page.locator("#order_result pre")).to_have_text(
        "perishsim order sales.csv --items items.csv --quantity-column 4 --csv order.csv"
    )
    for name in ("order.csv", "items.csv"):
        with page.expect_download() as download:
            page.locator("#order_result").get_by_role("link", name=f"Download {name}").click()
        download.value.save_as(tmp_path / name)
    again = ps.order(sales, tmp_path / "items.csv", jobs=1)
    assert [line.item for line in again.orders] == ["Croissant"]
    assert (tmp_path / "order.csv").read_text(encoding="utf-8") == csv_text(again.to_frame())
    assert (page.locator("b").count(), fits(page)) == (0, True)

    # Tomorrow the table is chosen, not typed. It replaces the cells until it is removed.
    (tmp_path / "mine.csv").write_text("item,price,unit_cost,shelf_life\n<b>Loaf,4,1,2\n")
    page.get_by_label("Or choose a table of them").set_input_files(tmp_path / "mine.csv")
    expect(page.locator("#order_result pre")).to_have_count(0)
    expect(page.get_by_label("Unit cost of Croissant")).to_be_hidden()
    page.get_by_role("button", name="Make the order").press("Enter")
    expect(page.locator("#order_result td").first).to_have_text("<b>Loaf")
    page.get_by_role("button", name="Remove this file").press("Enter")
    expect(page.locator("#order_result pre")).to_have_count(0)
    expect(page.get_by_label("Unit cost of Croissant")).to_be_visible()


SOCKET = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "cGVyaXNoc2ltIHRlc3RzIQ==",
}


def test_the_server_answers_only_its_own_page_on_loopback(address):
    place = urlsplit(address)
    assert place.hostname == "127.0.0.1"

    def status(method, path, headers):
        with closing(http.client.HTTPConnection(place.hostname, place.port, timeout=180)) as connection:
            connection.request(method, path, headers=headers)
            return connection.getresponse().status

    assert status("GET", "/", {}) == 200
    assert status("GET", "/", {"Host": "elsewhere.invalid"}) == 403
    assert status("POST", "/", {}) == 403
    assert status("GET", "/websocket/", SOCKET | {"Origin": address.rstrip("/")}) == 101
    assert status("GET", "/websocket/", SOCKET | {"Origin": "http://elsewhere.invalid"}) == 403


def test_a_port_in_use_is_refused(address):
    command = [
        sys.executable,
        "-m",
        "perishsim",
        "explore",
        "--no-browser",
        "--port",
        str(urlsplit(address).port),
    ]
    outcome = subprocess.run(command, capture_output=True, text=True, timeout=180)
    assert (outcome.returncode, outcome.stderr.count("\n")) == (2, 1)
    assert "cannot listen on 127.0.0.1" in outcome.stderr
