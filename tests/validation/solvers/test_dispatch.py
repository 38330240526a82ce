from dataclasses import replace
from functools import partial

import pytest
from scipy import stats

import perishsim as ps
from perishsim.errors import AssumptionError
from perishsim.policies import FixedPrices
from perishsim.sim.model.support import TEXTBOOK_KEYS, unknown_key
from perishsim.validation.solvers import dispatch
from perishsim.validation.solvers.dispatch import best, declared, family_names, solve
from perishsim.validation.solvers.dynamic import policy_tuning
from perishsim.validation.solvers.solution import Request


def test_a_family_that_two_solvers_know_goes_to_the_one_that_fits():
    assert family_names().count("optimal") == 1
    assert "level crossing" in best(ps.load("zucchini"), Request(), "optimal").method
    assert "states" in best(ps.load("three-grades"), Request(), "optimal").method


@pytest.mark.parametrize(
    ("name", "path", "value"),
    [
        ("zucchini", "demand.size", 2),
        ("strawberries", "supply.lead_time", 0.2),
        ("zheng-federgruen", "supply.capacity", 50),
    ],
)
def test_the_refusal_names_the_one_key_that_was_changed(name, path, value):
    with pytest.raises(AssumptionError) as refusal:
        best(ps.load(name).set(path, value), Request())
    assert refusal.value.key == path


def test_a_network_and_an_unknown_family_are_refused():
    with pytest.raises(AssumptionError, match="single shelf"):
        best(ps.load("blood-network"), Request())
    with pytest.raises(AssumptionError, match="no exact solver knows"):
        best(ps.load("zucchini"), Request(), "guesswork")


NEW_KEYS = {"supply.case_size": 2, "supply.delivered_share": 0.5, "grades.0.quality": [1, 0.5]}


@pytest.mark.parametrize("path", NEW_KEYS)
@pytest.mark.parametrize("name", ["strawberries", "rq-backorders"])
def test_a_key_that_no_solver_knows_is_refused_by_name_at_every_entry(name, path):
    shop = ps.load(name).set(path, NEW_KEYS[path])
    textbook = [solver for solver in declared() if solver.understands == TEXTBOOK_KEYS]
    families = [None, *(family for solver in textbook for family in solver.families)]
    for attempt in (solve, *(partial(best, request=Request(), family=family) for family in families)):
        with pytest.raises(AssumptionError) as refusal:
            attempt(shop)
        # A solver that knows the key has another reason.
        assert refusal.value.key == path or any(unknown_key(shop, s.understands) is None for s in declared())


def test_a_solver_never_sees_a_key_that_it_did_not_declare(monkeypatch):
    narrow = [replace(each, understands=each.understands - {"costs.order"}) for each in declared()]
    monkeypatch.setattr(dispatch, "declared", lambda: narrow)
    shop = ps.load("strawberries")
    for family in (None, *family_names()):
        with pytest.raises(AssumptionError) as refusal:
            best(shop, Request(), family)
        assert refusal.value.key == "costs.order"
    with pytest.raises(AssumptionError, match=r"costs\.order"):
        ps.exact(shop)


@pytest.mark.parametrize(
    ("supply", "life"),
    [
        ({}, None),
        ({"review": 1}, None),
        ({"mode": "stream", "rate": 60}, 5),
    ],
)
def test_a_customer_worth_exactly_the_price_buys(supply, life):
    shop = ps.Scenario.from_dict(
        {
            "demand": {"rate": 10, "willingness_to_pay": {"dist": "discrete", "values": [2, 3, 4]}},
            "grades": [{"quality": 0.7, "life": life}],
            "supply": supply,
            "policy": {
                "ordering": None if life else {"type": "base_stock", "S": 50},
                "pricing": {"type": "fixed", "prices": [2.1]},
            },
        }
    )
    assert solve(shop).metrics["sales"] == pytest.approx(20 / 3)


def test_a_subclass_with_a_rule_of_its_own_is_not_taken_for_its_parent():
    class Halved(FixedPrices):
        type = "halved"

        @staticmethod
        def rule(p, shelf, offer):
            return p[offer.grade] / 2

    changes = {"demand.willingness_to_pay": None, "policy.pricing": Halved(prices=(4, 3))}
    with pytest.raises(AssumptionError) as refusal:
        best(ps.load("strawberries").update(changes), Request(), "beta_zero")
    assert refusal.value.key == "policy.pricing"


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("de-moor-fifo", {"supply.review": 10**6}),
        ("de-moor-fifo", {"grades.0.life": 12, "policy.ordering.S": 40}),
        ("rq-backorders", {"demand.rate": 1e9}),
        ("zheng-federgruen", {"demand.per_period.mean": 50_000, "policy.ordering.S": 400_000}),
        ("strawberries", {"supply.initial_stock": 10**6, "grades.1.life": None}),
    ],
)
def test_a_shop_past_a_limit_is_refused(name, changes):
    with pytest.raises(AssumptionError, match=r"too many|more states|stays below|at most"):
        solve(ps.load(name).update(changes))


def test_a_search_that_heads_past_its_largest_chain_is_refused(monkeypatch):
    monkeypatch.setattr(policy_tuning, "_LARGEST_BEST", 200)
    with pytest.raises(AssumptionError, match="chains of up to 200 states"):
        policy_tuning.tune(ps.load("strawberries").set("demand.rate", 1e7), Request())


def test_a_warehouse_is_solved_exactly_from_a_start_of_any_scale():
    shop = ps.Scenario.from_dict(
        {
            "demand": {"per_period": {"dist": "poisson", "mean": 100_000}, "unmet": "backorder"},
            "grades": [{"holding_cost": 1}],
            "supply": {"review": 1, "lead_time": 1},
            "costs": {"backorder": 10, "holding_basis": "period_end"},
            "policy": {"ordering": {"type": "base_stock", "S": 10}},
        }
    )
    # The newsvendor's formula, on two days' demand.
    demand = stats.poisson(200_000)
    level = demand.ppf(10 / 11)
    short = 200_000 * demand.sf(level - 1) - level * demand.sf(level)
    found = best(shop, Request())
    assert found.scenario.get("policy.ordering.S") == level == 200_597
    assert found.metrics["cost"] == pytest.approx(level - 200_000 + 11 * short)
