from pathlib import Path

import pytest

import perishsim as ps
from perishsim.scenarios.scenario_files import dumps, loads

STRAWBERRIES = ps.show("strawberries")
RELEASED = sorted((Path(__file__).parents[1] / "released").glob("*/*.toml"))
TEXTS = {name: ps.show(name) for name in ps.bundled()} | {
    file.name: "# A note\n" + file.read_text() for file in RELEASED
}


def changed(text, changes):
    scenario = loads(text).update(changes)
    new = dumps(scenario, original=text)
    assert loads(new).to_dict() == scenario.to_dict()
    return new


def test_only_the_changed_lines_differ_and_they_say_so(tmp_path):
    shop = ps.load("strawberries").update({"policy.ordering.Q": 12, "grades.ripe.holding_cost": 0.2})
    ps.save(shop, tmp_path / "best.toml", comment="Tuned", like="strawberries")
    first, *lines = (tmp_path / "best.toml").read_text().splitlines()
    assert first == "# Tuned"
    assert [new for old, new in zip(STRAWBERRIES.splitlines(), lines, strict=True) if new != old] == [
        "holding_cost = 0.2  # changed",
        'ordering = { type = "rQ", r = 3, Q = 12, weights = [1.0, 1.0] }'
        "  # changed; the old value's note: order Q when stock falls to r",
    ]


@pytest.mark.parametrize("name", TEXTS)
def test_any_scenario_is_edited_in_place(name):
    text = TEXTS[name]
    assert changed(text, {}) == text
    scenario = loads(text)
    for path, value, whole in scenario.tunables()[:3]:
        try:
            scenario = scenario.set(path, value + 1 if whole else value * 1.01)
        except ps.InputError:
            continue
    new = changed(text, {"name": "Other", **{path: value for path, value, _ in scenario.tunables()[:3]}})
    assert "# changed" in new
    assert "Other comments" not in new


@pytest.mark.parametrize(
    "layout",
    [
        'ordering = { type = "base_stock", S = [\n  4,  # Monday\n  # a quiet day\n  5,\n] }  # by day',
        'ordering.type = "base_stock"  # by day\n# a quiet day\nordering.S = [4, 5]  # Monday',
        '[policy.ordering]  # by day\ntype = "base_stock"\nS = [\n  4,  # Monday\n  5,  # a quiet day\n]',
    ],
)
@pytest.mark.parametrize(
    "changes",
    [
        {"policy.ordering.S": [4, 9]},
        {"policy.ordering.S": 7},
        {"policy.ordering": {"type": "sS", "s": 1, "S": 8}, "policy.issuing": "lifo"},
        {"costs.unit": 2, "grades.0.life": None, "grades.0.holding_cost": 1},
    ],
)
def test_no_comment_is_lost_whatever_the_layout(layout, changes):
    text = (
        "format = 1\n[demand]\nper_period = 3\n[[grades]]\nlife = 3  # ASSUMPTION\n"
        f'[supply]\nmode = "orders"\nreview = 1\n[policy]\n{layout}\n'
    )
    new = changed(text, changes)
    assert all(note in new for note in ("Monday", "a quiet day", "by day", "ASSUMPTION"))
    assert "# changed" in new
