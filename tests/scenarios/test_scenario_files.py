import os
import re
from typing import get_args

import pytest

import perishsim as ps
from perishsim.scenarios import scenario_files

STRAWBERRIES = ps.show("strawberries")


@pytest.mark.parametrize("name", ps.bundled())
def test_bundled_scenarios_cite_a_source_or_are_synthetic_and_survive_a_round_trip(name, tmp_path):
    assert re.search(r"(?m)^#.*(Source|\(2023\)|synthetic)", ps.show(name))
    ps.save(ps.load(name), tmp_path / "copy.toml")
    assert ps.load(tmp_path / "copy.toml") == ps.load(name)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_files_load_as_editors_save_them(tmp_path, encoding, newline):
    text = STRAWBERRIES.replace('"Strawberries"', '"Fraises é 草莓"').replace("\n", newline)
    (tmp_path / "shop.toml").write_bytes(text.encode(encoding))
    assert ps.load(tmp_path / "shop.toml") == ps.load("strawberries").set("name", "Fraises é 草莓")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("rate = 20", "rat = 20", "demand.rat: unknown key; did you mean 'rate'"),
        ("[costs]", "[cost]", "cost: unknown key; did you mean 'costs'"),
        ("rate = 20", "rate = -1", "demand.rate: must be greater than or equal to 0"),
        ("rate = 20", "rate = nan", "demand.rate: must be a finite number"),
        ("rate = 20", "rate = true", "demand.rate: must be a number"),
        ("rate = 20", "gap = 0", "demand.gap: must not always be zero"),
        ("rate = 20", 'gap = { dist = "discrete", values = [0, 1], weights = [1, 0] }', "always be zero"),
        ("rate = 20", "rate = 20\ngap = 1", "demand.gap: cannot be given together with rate"),
        ("rate = 20", "", "demand: needs one of rate, gap"),
        ("rate = 20", "rate = 2,5", "not valid TOML.*line"),
        ('"uniform"', '"unifrom"', "willingness_to_pay.dist: .*did you mean 'uniform'"),
        (
            '"exponential", rate = 6',
            '"normal", mean = 1, sd = 0.1',
            "supply.lead_time: a time cannot be negative",
        ),
        (
            '"exponential", rate = 6',
            '"pareto", b = 1',
            "supply.lead_time: needs a distribution with a finite mean",
        ),
        ('"exponential", rate = 6', '"gamma", mean = 1', "supply.lead_time.cv: this key is required"),
        ("[3.648, 2.698]", "[3.648]", "policy.pricing.prices: needs one entry for each of the 2 grade"),
        ("Q = 10", "Q = 2.5", "policy.ordering.Q: must be a whole number"),
        ("Q = 10", "Q = 0", "policy.ordering.Q: must be at least 1"),
        ("Q = 10", "Q = 1000000000", "policy.ordering.Q: must be less than or equal to 5000000"),
        ('"fifo"', '"fifi"', "policy.issuing.type: .*did you mean 'fifo'"),
        ('"orders"', '"order"', "supply.mode: .*did you mean 'orders'"),
        ('"orders"', '"stream"\nrate = 1', "supply.lead_time: has no meaning"),
        ('"ripe"', '"fresh"', "grades.1.name: two grades"),
        ("[costs]", "[[donations]]\nrate = 1\nrewards = { rip = 1 }\n[costs]", "did you mean 'ripe'"),
        ("format = 1", "format = 2\nnovelty = 1", "format: this perishsim reads format 1"),
        ("format = 1", "", "format: this key is required"),
    ],
)
def test_bad_input_names_the_file_and_the_key(tmp_path, old, new, message):
    (tmp_path / "shop.toml").write_text(STRAWBERRIES.replace(old, new, 1))
    with pytest.raises(ps.InputError, match=f"shop.toml: .*{message}"):
        ps.load(tmp_path / "shop.toml")


def test_a_misspelt_name_gets_the_nearest():
    with pytest.raises(ps.InputError, match="did you mean 'strawberries'"):
        ps.load("strawberry")


def test_an_oversized_file_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(scenario_files, "MAX_FILE_BYTES", 100)
    (tmp_path / "shop.toml").write_text(STRAWBERRIES)
    with pytest.raises(ps.InputError, match="limit"):
        ps.load(tmp_path / "shop.toml")


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    (tmp_path / "shop.toml").write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(ps.InputError, match="No space"):
        ps.save(ps.load("strawberries"), tmp_path / "shop.toml")
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("shop.toml", "old")]


def test_set_leaves_the_original_alone_and_reaches_by_name_or_index():
    shop = ps.load("strawberries")
    for path in ("grades.ripe.capacity", "grades.1.capacity", "grades[1].capacity"):
        assert shop.set(path, 8).get("grades.1.capacity") == 8
    assert shop.get("grades.1.capacity") == 3


def test_set_replaces_keys_that_say_the_same_thing():
    shop = ps.load("strawberries")
    assert shop.set("demand.gap", 0.05).demand.rate is None
    assert shop.set("supply.lead_time.mean", 2).get("supply.lead_time") == {"dist": "exponential", "mean": 2}
    reshaped = shop.update({"grades.1.life.dist": "gamma", "grades.1.life.cv": 0.3})
    assert reshaped.get("grades.1.life") == {"dist": "gamma", "mean": 2, "cv": 0.3}
    assert shop.set("policy.issuing.type", "lifo") == shop.set("policy.issuing", ps.policies.Lifo())


def test_a_single_daily_distribution_needs_no_index():
    assert ps.load("zheng-federgruen").set("demand.per_period.mean", 4).get("demand.per_period.mean") == 4


def test_update_checks_only_the_finished_scenario():
    shop = ps.load("zheng-federgruen")
    assert shop.update({"policy.ordering.s": 50, "policy.ordering.S": 60}).get("policy.ordering.s") == 50
    with pytest.raises(ps.InputError, match="below s"):
        shop.set("policy.ordering.s", 50)


@pytest.mark.parametrize("depth", [40, 300, 2000, 200_000])
@pytest.mark.parametrize(
    "deep",
    [
        lambda n: f"rate{'.a' * n} = 20",
        lambda n: f"[demand{'.a' * n}]",
        lambda n: f"rate = {'[' * n}{']' * n}",
        lambda n: f"rate = {'{ a = ' * n}1{' }' * n}",
    ],
)
def test_a_deeply_nested_file_is_refused(deep, depth):
    with pytest.raises(ps.InputError, match="levels deep"):
        scenario_files.loads(STRAWBERRIES.replace("rate = 20", deep(depth)))


def test_deep_paths_and_values_are_refused():
    shop, endless = ps.load("strawberries"), []
    endless += [endless, endless]
    for change in {"demand" + ".a" * 2000: 1}, {"demand.rate": endless}:
        with pytest.raises(ps.InputError, match=r"^demand.{,20}: is nested more than"):
            shop.update(change)


@pytest.mark.parametrize("name", ps.bundled())
def test_a_type_checker_is_told_the_kind_of_each_bundled_name(name):
    names = {ps.Scenario: scenario_files.BundledShop, ps.Network: scenario_files.BundledNetwork}
    assert name in get_args(names[type(ps.load(name))]), "add it to BundledShop or BundledNetwork"
