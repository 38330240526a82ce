"""Several products on one shelf."""

import math

import pytest

import perishsim as ps
from perishsim.policies.weekdays import WEEKDAYS
from perishsim.sim.model.scenario import MAX_PRODUCTS


def product(name, stock, price=1, **tables):
    pricing = {"type": "fixed", "prices": [price]}
    supply = {"initial_stock": stock, "review": 1}
    policy = {"pricing": pricing, "ordering": {"type": "constant", "Q": tables.pop("Q", 0)}}
    return {"name": name, "supply": supply, "policy": policy, **tables}


def test_own_customers_come_first_and_a_shortage_stays_with_the_first_choice(totals):
    rye = product("rye", 1, demand={"per_period": 6}, substitutes={"wheat": 1})
    found = totals(1, products=[rye, product("wheat", 7, demand={"per_period": 4})])
    names = ["sales.rye", "sales.wheat", "shortage.rye", "shortage.wheat", "substituted.rye", "shortage"]
    assert [found[name] for name in names] == [1, 7, 2, 0, 3, 2]


def test_a_customer_switches_only_once(totals):
    rye = product("rye", 0, demand={"per_period": 1}, substitutes={"wheat": 1})
    wheat = product("wheat", 0, demand={"per_period": 0}, substitutes={"spelt": 1})
    found = totals(1, products=[rye, wheat, product("spelt", 5)])
    assert (found["sales"], found["shortage.rye"]) == (0, 1)


@pytest.mark.parametrize(("valuation", "sales"), [(0.5, [0, 0]), (1.5, [2, 0]), (3, [1, 2])])
def test_the_shops_own_customers_take_the_best_surplus(totals, valuation, sales):
    products = [product("plain", 2), product("fine", 2, price=3.5, grades=[{"quality": 2}])]
    found = totals(1, demand={"per_period": 3, "willingness_to_pay": valuation}, products=products)
    assert [found["sales.plain"], found["sales.fine"]] == sales


def test_a_shared_order_cost_is_charged_once_an_instant(totals):
    products = [product("a", 0, Q=[1, 0, 0], costs={"order": 1}), product("b", 0, Q=[1, 1, 0])]
    assert totals(3, demand={"per_period": 0}, costs={"order": 10}, products=products)["order_cost"] == 21


@pytest.mark.parametrize("name", ["milk", "strawberries", "hospital-platelets"])
def test_a_single_shelf_is_the_case_of_one_product(name):
    shelf = ps.load(name)
    tables = {key: value for key, value in shelf if key in ("demand", "grades", "supply", "costs", "policy")}
    shop = ps.Scenario(products=[{"name": "it", **tables}], start=shelf.start)
    alone, among = (ps.simulate(each, horizon=70, warmup=0, replications=3).metrics for each in (shelf, shop))
    for metric in ("profit", "waste", "fill_rate"):
        assert among[metric] == among[f"{metric}.it"] == alone[metric]


def by_day_of_life(name, lead_time, cost, prices, qualities, quantity):
    return {
        "name": name,
        "grades": [{"life": 1, "quality": quality} for quality in qualities],
        "supply": {"review": 1, "lead_time": lead_time},
        "costs": {"unit": cost},
        "policy": {
            "ordering": {"type": "constant", "Q": quantity},
            "pricing": {"type": "fixed", "prices": prices},
        },
    }


@pytest.mark.parametrize(
    ("a", "b", "profit", "error", "wasted"),
    [(160, 100, 476.64, 0.05, 33.83), (140, 100, 497.87, 0.05, 20.29), (160, 0, 478.25, 0.02, 0.29)],
)
def test_the_example_of_perishable_dcm(a, b, profit, error, wasted):
    """The shop of github.com/DanieleGioia/PerishableDCM, against a simulator written apart from ours."""
    weights = zip(WEEKDAYS, [90, 100, 100, 100, 130, 200, 200], strict=True)
    shop = ps.Scenario(
        demand={
            "per_period": {day: {"dist": "poisson", "mean": 2100 * weight / 920} for day, weight in weights},
            "willingness_to_pay": {"dist": "beta", "a": 2, "b": 3},
        },
        products=[
            by_day_of_life("A", 3, 3, [6] * 4, [24, 23.5, 23, 22.5], a),
            by_day_of_life("B", 2, 2, [4, 3.3], [20, 18], b),
        ],
    )
    metrics = ps.simulate(shop, horizon=700, warmup=28).metrics
    assert abs(metrics["profit"].mean - profit) < 3.5 * math.hypot(error, metrics["profit"].half_width / 2)
    assert abs(metrics["waste.A"].mean - wasted) < 2 * metrics["waste.A"].half_width + 0.005


@pytest.mark.parametrize(
    ("substitutes", "words"),
    [
        ({"weat": 0.5}, "'weat'.*wheat"),
        ({"rye": 0.5}, "'rye'"),
        ({"wheat": 0.6, "spelt": 0.5}, "wheat and spelt"),
    ],
)
def test_bad_substitutes_are_named(substitutes, words):
    rye = product("rye", 0, demand={"per_period": 1}, substitutes=substitutes)
    with pytest.raises(ps.InputError, match=rf"products\.rye\.substitutes.*{words}"):
        ps.Scenario(products=[rye, product("wheat", 0), product("spelt", 0)])


def test_too_many_products_are_refused():
    products = [product(f"p{number}", 0) for number in range(MAX_PRODUCTS + 1)]
    with pytest.raises(ps.InputError, match=f"{MAX_PRODUCTS:,}"):
        ps.Scenario(demand={"rate": 1}, products=products)
