import math
from contextlib import contextmanager
from functools import cache
from types import SimpleNamespace

import pytest

import perishsim as ps
from perishsim.errors import AssumptionError
from perishsim.sim.runs import progress
from perishsim.validation.solvers import periodic
from perishsim.validation.solvers.periodic import optimal_orders
from perishsim.validation.solvers.periodic.given_policy import solve_by_sweeps
from perishsim.validation.solvers.solution import Request

SHOP = ps.load("de-moor-fifo")
DEMAND = [{0: 0.5, 2: 0.3, 3: 0.2}, {1: 0.4, 5: 0.6}]


@pytest.mark.parametrize("issuing", ["fifo", "lifo"])
def test_the_discounted_optimum_is_that_of_a_plain_recursion(issuing):
    discount = math.exp(-0.25)

    @cache
    def value(day, old, fresh):
        if day == 100:
            return 0
        ways = []
        for order in (0, 4, 6, 8):
            total = -(2 * (order > 0) + discount * 3 * order)
            for asked, chance in DEMAND[day % 2].items():
                sold = min(asked, old + fresh)
                sold_old = min(old, sold) if issuing == "fifo" else max(sold - fresh, 0)
                left = fresh - (sold - sold_old)
                today = 9 * sold - 5 * (asked - sold) - 7 * (old - sold_old) - left
                total += chance * (today + discount * value(day + 1, left, order))
            ways.append(total)
        return max(ways)

    pattern = [{"dist": "discrete", "values": list(day), "weights": list(day.values())} for day in DEMAND]
    supply = {"review": 1, "lead_time": 1, "case_size": 2, "min_order": 3, "max_order": 9}
    supply |= {"initial_stock": [1, 7], "initial_orders": [{"quantity": 2, "due": 0}]}
    changes = {"demand.per_period": pattern, "supply": supply, "costs.order": 2, "policy.issuing": issuing}
    shop = SHOP.update(changes | {"policy.pricing": {"type": "fixed", "prices": [9]}})
    details = ps.optimize(shop, "optimal", discount_rate=0.25).details
    expected = value(0, 7, 3) - 3 * 2
    assert details["lower_bound"] - 1e-9 <= expected <= details["upper_bound"] + 1e-9
    assert details["discounted_profit"] == pytest.approx(expected, abs=1e-5)


LIMITED = [
    {},
    {"costs.waste": -2.5, "grades.0.holding_cost": 0, "costs.shortage": 30},
    {"costs.order": 6, "costs.shortage": 12, "policy.issuing": "lifo", "supply.case_size": 3},
    {"costs.shortage": 40, "supply.min_order": 9, "costs.holding_basis": "time_average"},
    {"grades.0.life": None, "costs.order": 20, "costs.shortage": 8},
    {"grades.0.life": None, "supply.review": 3, "supply.case_size": 4, "costs.shortage": 9},
]


@pytest.mark.parametrize("changes", LIMITED, ids=str)
@pytest.mark.parametrize("rate", [None, 0.1])
def test_the_proven_limits_lose_nothing(changes, rate):
    shop, request = SHOP.update(changes), Request(discount_rate=rate)
    best, roomy = optimal_orders(shop, request), optimal_orders(shop, request, position_cap=70)
    assert best.guarantee == "optimal"
    assert best.details["states"] < roomy.details["states"]
    assert best.details["upper_bound"] >= roomy.details["lower_bound"]


@pytest.mark.parametrize("changes", LIMITED[1:], ids=str)
def test_limits_without_proof_are_widened_until_they_do_not_bind(changes, monkeypatch):
    shop = SHOP.update(changes)
    proved = optimal_orders(shop, Request())
    monkeypatch.setattr(periodic.limit_search, "QUICK_WORK", 0)
    monkeypatch.setattr(periodic.limit_search, "_WORTH_A_PROOF", 0)
    monkeypatch.setattr(periodic.order_limits, "_FIRST_GUESS", -1)
    found = optimal_orders(shop, Request())
    tried = found.details["limits"]
    assert found.metrics["profit"] == pytest.approx(proved.metrics["profit"], rel=2e-7)
    assert len(tried) > 1
    assert not tried[-1]["reached"]
    assert ("do not bind" in found.notes[1]) == (found.guarantee == "best in range")


def test_limits_that_come_near_the_proven_ones_give_way_to_them(monkeypatch):
    monkeypatch.setattr(periodic.limit_search, "QUICK_WORK", 0)
    monkeypatch.setattr(periodic.order_limits, "_FIRST_GUESS", -1)
    found = optimal_orders(SHOP.update(LIMITED[1]), Request())
    assert (found.guarantee, len(found.details["limits"])) == ("optimal", 2)


def test_a_time_limit_leaves_bounds_that_still_hold():
    best, hurried = optimal_orders(SHOP, Request()), optimal_orders(SHOP, Request(time_limit=1e-9))
    assert hurried.guarantee == "heuristic"
    assert hurried.details["lower_bound"] <= hurried.metrics["profit"] < best.metrics["profit"]
    assert best.metrics["profit"] <= hurried.details["upper_bound"]


def test_limits_that_time_cut_short_are_not_said_to_be_too_large(monkeypatch):
    search = periodic.limit_search
    monkeypatch.setattr(search, "QUICK_WORK", 0)
    monkeypatch.setattr(periodic.order_limits, "_FIRST_GUESS", -1)
    # The time is up as soon as the first limits are solved.
    monkeypatch.setattr(search, "time", SimpleNamespace(monotonic=lambda: math.inf))
    found = optimal_orders(SHOP.update(LIMITED[1]), Request(time_limit=3600))
    assert found.guarantee == "best in range"
    assert "within the time limit" in found.notes[1]


def test_progress_is_reported():
    steps = []

    @contextmanager
    def display(label, total):
        yield steps.append if label.startswith("Value iteration") else lambda _: None

    token = progress.display.set(display)
    try:
        ps.optimize(SHOP, "optimal")
    finally:
        progress.display.reset(token)
    assert min(steps) >= 0
    assert 0.8 < sum(steps) <= 1


def test_a_saved_table_has_the_value_that_was_promised(tmp_path):
    changes = {"grades.0.life": 3, "supply.lead_time": 2, "costs.shortage": 12}
    best = ps.optimize(SHOP.update(changes), "optimal")
    ps.save(best.scenario, tmp_path / "best.toml")
    again = ps.load(tmp_path / "best.toml")
    assert isinstance(again.policy.ordering.quantities, str)
    assert ps.exact(again).metrics == pytest.approx(best.metrics)
    assert ps.validate(again, jobs=1).verdict == "pass"


@pytest.mark.parametrize(
    "changes",
    [{}, {"policy.issuing": "lifo", "supply.review": 2}, {"grades.0.life": None}, {"demand": {"rate": 3}}],
    ids=str,
)
def test_sweeps_agree_with_the_classic_chain(changes):
    shop = SHOP.update(changes)
    classic = {name: value for name, value in ps.exact(shop).metrics.items() if value is not None}
    swept = solve_by_sweeps(shop).metrics
    assert {name: swept[name] for name in classic} == pytest.approx(classic, abs=1e-9)


@pytest.mark.parametrize(
    ("changes", "family"),
    [
        ({"grades.0.life": 12, "supply.lead_time": 3}, "bsp_low_ew"),
        ({"grades.0.life": 300}, "bsp_low_ew"),
        ({"demand.per_period": {"dist": "poisson", "mean": 3000}}, "bsp_low_ew"),
        ({"grades.0.life": None, "supply.lead_time": 20}, "base_stock"),
        ({"grades.0.life": None, "supply.lead_time": 20, "costs.order": 50}, "sS"),
    ],
    ids=str,
)
def test_past_the_limit_it_names_a_heuristic_and_solves_nothing(changes, family, monkeypatch):
    monkeypatch.setattr(periodic.limit_search, "DayModel", None)
    with pytest.raises(AssumptionError, match=f"past the limit.*--family {family}"):
        ps.optimize(SHOP.update(changes), "optimal")


@pytest.mark.parametrize(
    ("changes", "key"),
    [
        ({"grades.0.life": 2.5}, "grades.0.life"),
        ({"supply.lead_time": {"dist": "discrete", "values": [1, 2]}}, "supply.lead_time"),
        ({"supply.delivered_share": 0.9}, "supply.delivered_share"),
        ({"policy.issuing": "random"}, "policy.issuing"),
        ({"demand.season": [1, 2]}, "demand.season"),
        ({"costs.waste": -4}, "costs.waste"),
        ({"grades.0.life": None, "grades.0.holding_cost": 0}, "grades.0.holding_cost"),
    ],
    ids=str,
)
def test_what_it_does_not_model_is_refused_by_name(changes, key):
    with pytest.raises(AssumptionError) as refusal:
        ps.optimize(SHOP.update(changes | {"supply.case_size": 2}), "optimal")
    assert refusal.value.key == key


def test_a_policy_that_it_cannot_follow_is_refused():
    piling_up = SHOP.update({"grades.0.life": None, "policy.ordering": {"type": "constant", "Q": 5}})
    with pytest.raises(AssumptionError, match="pile up"):
        solve_by_sweeps(piling_up)
    with pytest.raises(AssumptionError, match="too many states"):
        ps.exact(SHOP.update({"grades.0.life": 15, "policy.ordering": {"type": "ewa", "S": 60}}))
