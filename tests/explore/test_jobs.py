import base64
import json
import os
import shlex
import threading
import time
from concurrent.futures import CancelledError
from functools import partial

import pytest
from typer.testing import CliRunner

import perishsim as ps
from perishsim import cli
from perishsim.cli.commands import explore_command
from perishsim.explore import job_pool, local_server, sales_jobs, shop_jobs, shop_tab, uploads
from perishsim.explore.job_pool import JobPool, Ticket, TooSlow
from perishsim.explore.shop_jobs import ShopSetting
from perishsim.policies.base import NAMED
from perishsim.scenarios.scenario_files import loads
from perishsim.sim.runs.intervals import Estimate


def setting(name, **moved):
    return ShopSetting(shop_jobs.open_text(ps.show(name), [name]), moved)


def figures_of(command, files, folder, monkeypatch):
    monkeypatch.chdir(folder)
    for name, text in files.items():
        (folder / name).write_text(text, encoding="utf-8")
    outcome = CliRunner().invoke(cli.build(), [*shlex.split(command)[1:], "--json"])
    assert outcome.exit_code == 0, outcome.output
    return json.loads(outcome.stdout)


def same_as_shown(text, value):
    return text == f"{value:,.{len(text.partition('.')[2])}f}"


def test_the_command_shown_gives_the_figures_shown(tmp_path, monkeypatch):
    moved = setting("strawberries", **{"policy.ordering.Q": 14, "supply.lead_time/cv": 0.5})
    run = shop_jobs.quick_run(moved, None)
    again = figures_of(run.command, run.files, tmp_path, monkeypatch)
    assert same_as_shown(run.headlines[0].value, again["metrics"]["profit"]["mean"])
    assert again["call"]["scenarios"] == [ps.load("scenario.toml").to_dict()]
    assert ps.load("scenario.toml").get("policy.ordering.Q") == 14


@pytest.mark.parametrize(("pinned", "now", "word"), [(10, 25, "less"), (25, 10, "more")])
def test_a_setting_is_measured_from_the_pinned_one_whichever_leads(pinned, now, word, tmp_path, monkeypatch):
    run = shop_jobs.quick_run(*(setting("strawberries", **{"policy.ordering.Q": Q}) for Q in (now, pinned)))
    again = figures_of(run.command, run.files, tmp_path, monkeypatch)
    gap = min(each["differences"]["profit"]["mean"] for each in again["candidates"].values())
    size, said = run.headlines[0].against_pinned.split()[:2]
    assert said == word
    assert same_as_shown(size, -gap)


def test_an_exact_value_is_given_where_there_is_one_and_else_the_reason():
    assert shop_jobs.exact_values(setting("strawberries"))["profit"].text == "15.74"
    assert "life" in shop_jobs.exact_values(setting("strawberries", **{"grades.0.life/cv": 0.5}))


@pytest.mark.parametrize(("exact", "explained"), [(10.9, False), (11.1, True), (8.9, True)])
def test_an_exact_value_outside_the_interval_is_explained(exact, explained):
    headline = shop_jobs.Headline("profit", "", "", "", "", Estimate(10, 9, 11))
    assert ("1 time in 20" in shop_tab._exact_words(headline, shop_jobs.ExactValue(exact, ""))) == explained


def test_a_network_has_figures_but_no_animation():
    network = setting("blood-network")
    assert shop_jobs.quick_run(network, None).headlines[0].metric == "cost"
    assert shop_jobs.shelf_film(network, None) == ""


def test_takings_of_several_shops_become_the_order_that_the_command_gives(tmp_path, monkeypatch):
    takings = {"Harbour": 27.5, "Station": 12.5, "Airport": 99}
    rows = (f"2026-02-{day:02},{shop},Bun,{takings[shop]}" for day in range(1, 29) for shop in takings)
    file = uploads.Upload("till.csv", "\n".join(["Date,Store,Item,Net Sales", *rows]).encode())
    where = ["Store=Harbour", "Store=Station"]
    sales = sales_jobs.SalesUpload(file, {"revenue_column": "4", "where": where, "open_every_day": True})
    seen = sales_jobs.read_sales(sales, tmp_path)
    assert (seen.items, seen.warnings) == ([("Bun", 40, None)], [])

    items = sales_jobs.items_file(seen.items, [["2,5", "1", "1", "", "", "", ""]])
    advice = sales_jobs.make_order(sales, items, None, {}, tmp_path)
    files = {"till.csv": file.content.decode(), "items.csv": items.content.decode()}
    assert figures_of(advice.command, files, tmp_path, monkeypatch)["orders"][0]["quantity"] == 16
    assert (tmp_path / "order.csv").read_text(encoding="utf-8") == advice.files["order.csv"]


def message(name, content):
    return {"name": name, "content": base64.b64encode(content).decode()}


@pytest.mark.parametrize("name", ["../up.toml", "/top.toml", "..", "", "-o", "a\\b\0c", "x" * 999])
def test_an_upload_stays_in_its_own_folder_whatever_its_name(name, tmp_path):
    file = uploads.received(message(name, ps.show("platelets").encode()))
    assert file.name == os.path.basename(file.name)
    assert shop_jobs.open_upload(file, tmp_path).name == "Hospital platelets"
    assert list(tmp_path.iterdir()) == []


def test_an_upload_is_content_within_a_limit_and_never_a_path(tmp_path, monkeypatch):
    monkeypatch.setattr(uploads, "MAX_UPLOAD_BYTES", 30)
    for sent in (
        message("a", b"x" * 40),
        {"name": "a", "datapath": str(tmp_path)},
        str(tmp_path),
        {"content": "?"},
    ):
        with pytest.raises(ps.InputError):
            uploads.received(sent)


def test_an_uploaded_program_is_not_run(tmp_path):
    program = f"open({str(tmp_path / 'ran')!r}, 'w')".encode()
    with pytest.raises(ps.InputError, match=r"policy\.py: not valid TOML"):
        shop_jobs.open_upload(uploads.received(message("policy.py", program)), tmp_path)
    assert list(tmp_path.iterdir()) == []


def test_a_missing_extra_gives_the_line_that_installs_it(monkeypatch):
    monkeypatch.setattr(explore_command, "find_spec", lambda name: None)
    outcome = CliRunner().invoke(cli.build(), ["explore"])
    assert outcome.exit_code == 2
    assert "pip install '.[explore]'" in outcome.output


def test_the_commands_flags_reach_the_server(tmp_path, monkeypatch):
    served, opened = [], threading.Event()

    def serve(first, plugins, host, port, ready):
        served.append((loads(first.text).get("costs.unit"), first.arguments, list(plugins), host, port))
        ready("the address", False)

    monkeypatch.setattr(local_server, "serve", serve)
    monkeypatch.setattr(explore_command.webbrowser, "open", lambda address: opened.set())
    monkeypatch.setitem(NAMED, "order", dict(NAMED["order"]))
    plugin = tmp_path / "mine.py"
    plugin.write_text("class NeverOrders:\n    def order(self, shelf):\n        return 0\n")
    words = ["platelets", "--set", "costs.unit=2"]
    flags = ["--plugin", str(plugin), "--host", "localhost", "--port", "8123"]
    assert "no password" in CliRunner().invoke(cli.build(), ["explore", *words, *flags]).output
    assert served == [(2, words, [str(plugin)], "localhost", 8123)]
    assert opened.wait(120)


def test_any_job_can_be_stopped_and_the_pool_works_on(monkeypatch):
    monkeypatch.setattr(job_pool, "READY_PROCESSES", 1)
    pool = JobPool()
    try:
        first = pool.run(partial(os.getpid), 120, Ticket())
        with pytest.raises(ps.InputError, match="no such bundled scenario"):
            pool.run(partial(ps.show, "none"), 120, Ticket())

        # A simulation reports its progress, and so stops by itself and keeps its process.
        ticket = Ticket()

        def stop_once_under_way():
            while ticket.share is None and not ticket.stop.wait(0.02):
                pass
            ticket.stop.set()

        threading.Thread(target=stop_once_under_way, daemon=True).start()
        monkeypatch.setattr(job_pool, "GRACE_SECONDS", 120)
        long_run = partial(
            ps.simulate, "platelets", engine="simpy", replications=9999, horizon=99, warmup=0, jobs=1
        )
        with pytest.raises(CancelledError):
            pool.run(long_run, 120, ticket)
        assert 0 < ticket.share < 1
        assert pool.run(partial(os.getpid), 120, Ticket()) == first

        monkeypatch.setattr(job_pool, "GRACE_SECONDS", 0.1)
        with pytest.raises(TooSlow, match=r"limit of 0\.1 seconds"):
            pool.run(partial(time.sleep, 999), 0.1, Ticket())
        assert pool.run(partial(os.getpid), 120, Ticket()) != first
    finally:
        pool.close()
    assert not os.path.exists(pool.folder)
