import math

import pytest

import perishsim as ps
from perishsim.errors import AssumptionError
from perishsim.validation.solvers import clearance
from perishsim.validation.solvers.clearance.eoq import steady_flow
from perishsim.validation.solvers.solution import Request

STRAWBERRIES = ps.load("strawberries")


def test_steady_flow_is_equations_2_63_and_2_65():
    drain, gamma, r, quantity = 9, 6, 3, 11
    growth = math.exp(gamma * r / drain)
    empty = drain / (drain + gamma * quantity * growth)
    stock = quantity * (gamma * (quantity + 2 * r) * growth - 2 * drain * (growth - 1)) * empty / (2 * drain)
    assert steady_flow(drain, 1 / gamma, r, quantity) == pytest.approx((1 - empty, stock))


def test_the_heuristic_reports_its_true_profit_and_gap():
    found = clearance.FAMILIES["eoq"].search(STRAWBERRIES, Request())
    assert found.guarantee == "heuristic"
    assert found.metrics == ps.exact(found.scenario).metrics
    assert found.details["gap"] == pytest.approx(1 - found.metrics["profit"] / 15.7376, abs=1e-5)
    assert found.details["profit_with_no_old_stock"] < found.metrics["profit"] < 15.7376


def test_with_no_lead_time_or_ageing_the_heuristic_orders_the_economic_quantity():
    shop = STRAWBERRIES.update({"supply.lead_time": 0, "grades.0.life.rate": 1e-6})
    found = clearance.FAMILIES["eoq"].search(shop, Request())
    economic = math.sqrt(2 * 2 * found.metrics["sales"] / (0.1 + 2 * 0.05))
    assert found.scenario.get("policy.ordering.Q") == round(economic)
    assert found.details["gap"] < 1e-3


@pytest.mark.parametrize(
    ("family", "changes", "key"),
    [
        ("miblp", {"demand.willingness_to_pay.low": 1}, "demand.willingness_to_pay"),
        ("miblp", {"supply.lead_time": 0}, "supply.lead_time"),
        ("miblp", {"grades.1.capacity": None}, "grades.1.capacity"),
        ("eoq", {"grades.1.quality": 1}, "grades"),
        ("no_clearance", {"demand.willingness_to_pay": None}, "demand.willingness_to_pay"),
    ],
)
def test_a_refusal_names_the_key(family, changes, key):
    with pytest.raises(AssumptionError) as refusal:
        clearance.FAMILIES[family].search(STRAWBERRIES.update(changes), Request())
    assert refusal.value.key == key
