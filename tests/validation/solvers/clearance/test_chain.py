import numpy as np
import pytest

import perishsim as ps
from perishsim.validation.solvers import markov
from perishsim.validation.solvers.clearance.bound_models import lower_bound_shop, upper_bound_shop
from perishsim.validation.solvers.clearance.clearance_chain import ClearanceChain, Levels
from perishsim.validation.solvers.clearance.clearance_prices import Pricer
from perishsim.validation.solvers.clearance.clearance_scenario import with_plan
from perishsim.validation.solvers.clearance.clearance_shop import read_shop

STRAWBERRIES = ps.load("strawberries").update(
    {"costs.shortage": 0.7, "costs.overflow": 0.2, "grades.1.holding_cost": 0.03}
)


@pytest.mark.parametrize(
    "levels",
    [Levels(3, 10, 3, 1), Levels(9, 2, 4, 0), Levels(5, 3, 6, 0.5), Levels(0, 1, 0, 1), Levels(20, 15, 7, 1)],
)
@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"supply.max_outstanding": 2},
        {"supply.max_outstanding": None},
        {"supply.lead_time": 0},
        {"grades.1.quality": 1.2, "demand.willingness_to_pay": {"dist": "gamma", "mean": 3, "cv": 0.5}},
    ],
)
def test_the_quick_chain_agrees_with_the_general_one(levels, changes):
    scenario = STRAWBERRIES.update(changes)
    shop = read_shop(scenario)
    plan = Pricer(shop, "as given").best(levels, (3.6, 2.5))
    assert plan.profit == pytest.approx(
        markov.solve(with_plan(scenario, shop, plan, "by grade")).metrics["profit"]
    )


def test_the_predicted_response_to_prices_is_exact_to_first_order():
    shop = read_shop(STRAWBERRIES)
    chain, prices = ClearanceChain(shop, Levels(3, 10, 3, 1)), [3, 2] + 1e-6 * np.outer([-1, 0, 1], [1, -2])
    demand = shop.customers.demand(prices)
    before, middle, after = map(chain.outcome, prices, demand)
    predicted = (np.tile(prices, 2) * demand) @ middle.on_offer + demand @ middle.knock_on
    assert predicted[2] - predicted[0] == pytest.approx(after.profit - before.profit, rel=1e-4)


def test_the_upper_bound_model_is_equation_2_53():
    r, quantity, price, gamma = 3, 10, 3.6, 6
    demand = 20 * (1 - price / 6)
    growth = (1 + gamma / demand) ** r
    empty = 1 / (1 + quantity * gamma / demand * growth)
    stock = (
        gamma / demand * growth * (quantity * r + quantity * (quantity + 1) / 2) - quantity * (growth - 1)
    ) * empty
    profit = demand * (1 - empty) * (price - 1 - 2 / quantity) - 0.1 * stock - 0.05 * (r + quantity)
    shop = upper_bound_shop(read_shop(ps.load("strawberries")))
    assert Pricer(shop, "as given").best(Levels(r, quantity, 0, 1), (price, price)).profit == pytest.approx(
        profit
    )


def test_the_lower_bound_model_with_no_lead_time_is_equation_a_3_4():
    quantity, price = 8, 3.6
    demand, stocks = 20 * (1 - price / 6), np.arange(1, quantity + 1)
    stays = 1 / (demand + 0.33 * stocks)
    stock, orders = stocks @ stays / stays.sum(), 1 / stays.sum()
    profit = demand * price - (2 + quantity) * orders - (0.1 + 0.5 * 0.33) * stock - 0.05 * quantity
    shop = lower_bound_shop(read_shop(ps.load("strawberries").set("supply.lead_time", 0)))
    assert Pricer(shop, "as given").best(Levels(0, quantity, 0, 1), (price, price)).profit == pytest.approx(
        profit
    )
