import numpy as np
import pytest

import perishsim as ps
from perishsim.validation.solvers.dynamic import FAMILIES, optimal_policy
from perishsim.validation.solvers.solution import Request

ONE_CHARITY_EACH = [
    {"rate": 2, "rewards": {grade: reward}}
    for grade, reward in (("fresh", 1), ("mature", 0.5), ("old", 0.25))
]


def best(scenario, family="optimal", **options):
    return FAMILIES[family].search(scenario, Request(**options))


def exponential(rate):
    return {"dist": "exponential", "rate": rate}


@pytest.mark.parametrize(
    ("name", "changes", "family", "profit"),
    [
        ("three-grades", {}, "optimal", 13.0535),
        ("three-grades", {}, "single_price", 12.9437),
        ("three-grades-donation", {}, "optimal", 14.3674),
        ("three-grades", {"donations": ONE_CHARITY_EACH}, "optimal", 15.0829),
    ],
)
def test_reference_optima_are_proved_and_confirmed_by_simulating_the_saved_file(
    name, changes, family, profit, tmp_path
):
    found = best(ps.load(name).update(changes), family)
    assert round(found.metrics["profit"], 4) == profit
    assert found.guarantee == "optimal"
    assert found.details["upper_bound"] == pytest.approx(found.metrics["profit"], abs=1e-6)
    ps.save(found.scenario, tmp_path / "best.toml")
    check = ps.validate(tmp_path / "best.toml", seed=1, replications=20, horizon=5_000, jobs=1)
    assert check.verdict == "pass"
    assert check.exact.metrics["profit"] == found.metrics["profit"]


FREE_ROOM = {"costs.capacity": 0, "demand.rate": 8}
VARIANTS = {
    "priced room": ("strawberries", {}),
    "overlapping orders": ("strawberries-several-orders", {}),
    "random reviews": ("strawberries", {**FREE_ROOM, "supply.review": exponential(3)}),
    "no lead time": ("strawberries", {**FREE_ROOM, "supply.lead_time": 0}),
    "shortage cost, opening stock": (
        "strawberries",
        {**FREE_ROOM, "costs.shortage": 2, "supply.initial_stock": 20},
    ),
    "everyone buys": ("strawberries", {**FREE_ROOM, "demand.willingness_to_pay": None}),
    "no capacity": ("three-grades", {"supply.capacity": None}),
    "stream": ("three-grades", {"supply.mode": "stream", "policy.ordering": None}),
    "last grade keeps": ("three-grades", {"grades.2.life": None}),
    "few valuations": (
        "three-grades",
        {"demand.willingness_to_pay": {"dist": "discrete", "values": [0.3, 0.7]}},
    ),
}


@pytest.mark.parametrize("variant", VARIANTS)
def test_the_tables_earn_what_policy_iteration_claims(variant):
    name, changes = VARIANTS[variant]
    scenario = ps.load(name).update(changes)
    found = best(scenario)
    assert found.guarantee != "heuristic"
    assert found.metrics["profit"] == pytest.approx(found.details["upper_bound"], rel=1e-6)
    assert found.metrics["profit"] > ps.exact(scenario).metrics["profit"]
    assert ps.validate(found.scenario, seed=1, replications=10, horizon=10_000, jobs=1).verdict == "pass"


def test_discounted_profit_agrees_with_value_iteration():
    scenario = ps.Scenario.from_dict(
        {
            "demand": {"rate": 3, "willingness_to_pay": {"dist": "uniform", "low": 0, "high": 5}},
            "grades": [{"life": exponential(0.5), "holding_cost": 0.1}],
            "supply": {"mode": "production", "rate": 2, "capacity": 4, "initial_stock": 2},
            "costs": {"unit": 1, "waste": 0.3},
            "policy": {"ordering": {"type": "base_stock", "S": 1}},
        }
    )
    stock, value = np.arange(5), np.zeros(5)
    for _ in range(1_000):
        worth = np.diff(value)
        selling = np.append(0, 3 * (5 - worth) ** 2 / 20 - 0.5 * stock[1:] * (worth + 0.3))
        making = np.append(2 * np.maximum(worth - 1, 0), 0)
        value += (selling + making - 0.1 * stock - 0.4 * value) / 8
    assert best(scenario, discount_rate=0.4).details["discounted_profit"] == pytest.approx(value[2], rel=1e-7)


def test_widening_finds_what_a_roomy_shelf_finds():
    scenario = ps.load("three-grades")
    widened, roomy = (best(scenario.set("supply.capacity", room)) for room in (None, 20))
    assert (widened.guarantee, roomy.guarantee) == ("best in range", "optimal")
    assert widened.metrics["profit"] == pytest.approx(roomy.metrics["profit"], rel=1e-8)


def test_erlang_phases_become_grades_of_one_quality():
    life = {"dist": "erlang", "mean": 1, "k": 2}
    found = best(ps.load("three-grades-donation").set("grades.0.life", life))
    assert found.scenario.grade_names == ["fresh_1", "fresh_2", "mature", "old"]
    assert found.scenario.rewards.tolist() == [[1, 1, 0.5, 0.25]]
    assert found.metrics["profit"] == pytest.approx(found.details["upper_bound"], rel=1e-6)
    assert "which phase" in found.notes[0]


@pytest.mark.parametrize("name", ["strawberries-several-orders", "three-grades-donation"])
def test_tables_of_reachable_states_alone_still_run(name, monkeypatch):
    whole = best(ps.load(name))
    monkeypatch.setitem(optimal_policy.__globals__, "MOST_ROWS_LISTED_WHOLE", 0)
    short = best(ps.load(name))
    assert len(short.scenario.policy.ordering.states) <= len(whole.scenario.policy.ordering.states)
    assert short.metrics == pytest.approx(whole.metrics)
    assert ps.validate(short.scenario, seed=1, replications=10, horizon=10_000, jobs=1).verdict == "pass"


@pytest.mark.parametrize("name", ["strawberries", "three-grades"])
def test_not_trading_is_an_answer(name):
    found = best(ps.load(name).set("costs.unit", 7))
    assert found.metrics["profit"] == 0
    assert any("Do not trade" in note for note in found.notes)


def test_a_time_limit_gives_a_working_policy_and_no_false_promise():
    found = best(ps.load("three-grades"), time_limit=1e-9)
    assert found.guarantee == "heuristic"
    assert found.metrics["profit"] < 13.0534 < found.details["upper_bound"]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"supply.capacity": 500}, "h1, h2 or h3"),
        ({"demand.size": 2}, "demand.size"),
        ({"demand.unmet": "backorder"}, "demand.unmet"),
        ({"grades.0.life": 1}, "grades.0.life"),
        ({"donations": [{"gap": 1, "rewards": {"old": 1}}]}, "donations.0.gap"),
        ({"supply": {"mode": "stream", "rate": 5}, "policy.ordering": None}, "supply.capacity"),
        ({"supply.capacity": None, "grades.2": {"name": "old"}}, "keeps for ever"),
    ],
)
def test_refusals(changes, words):
    with pytest.raises(ps.AssumptionError, match=words):
        best(ps.load("three-grades").update(changes))


def test_structure_of_the_base_case():
    claims = best(ps.load("three-grades")).details["structure"]
    failed = {claim["name"]: claim["counter_example"] for claim in claims if not claim["holds"]}
    assert len(claims) == 8
    assert list(failed) == ["subconcave", "nearer_grades"]
    assert "stock (0, 0, 1), the price of old after adding one old is 1.5315" in failed["nearer_grades"]


def test_every_claim_holds_for_one_grade():
    scenario = ps.load("three-grades").update({"grades": [{"life": exponential(1)}], "policy.pricing": None})
    claims = best(scenario).details["structure"]
    assert {claim["name"]: claim["holds"] for claim in claims} == dict.fromkeys(
        ["concave", "prices_fall", "threshold"], True
    )
