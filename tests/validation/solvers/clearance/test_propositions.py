"""Propositions 2.2 to 2.5 of the dissertation: where they hold, and where they do not."""

from dataclasses import replace

import numpy as np
import pytest

import perishsim as ps
from perishsim.validation.solvers import clearance
from perishsim.validation.solvers.clearance.bound_models import lower_bound_shop, upper_bound_shop
from perishsim.validation.solvers.clearance.clearance_shop import read_shop
from perishsim.validation.solvers.clearance.level_search import search
from perishsim.validation.solvers.solution import Request

STRAWBERRIES = ps.load("strawberries")
SLOWER_AGEING = [{"grades.0.life.rate": rate} for rate in (0.33, 0.033, 0.0033)]
MORE_CUSTOMERS = [{"demand.rate": rate, "supply.lead_time": 0} for rate in (20, 200, 2000)]


def best(family, changes=()):
    return clearance.FAMILIES[family].search(STRAWBERRIES.update(dict(changes)), Request())


def order_sizes(changes):
    found = best("clearance", changes).details
    return [found[name]["Q"] for name in ("lower_bound", "no_clearance", "policy", "upper_bound")]


def test_2_2_fails_within_the_dissertations_own_prices_if_old_units_are_cheaper_to_hold():
    shop = {
        "demand.rate": 5,
        "grades.0.holding_cost": 1,
        "grades.1.quality": 0.95,
        "grades.1.life.rate": 0.05,
    }
    upper = search(upper_bound_shop(read_shop(STRAWBERRIES.update(shop))), "one price").plan.profit
    assert best("miblp", shop | {"grades.1.holding_cost": 0}).metrics["profit"] > upper
    assert best("miblp", shop | {"grades.1.holding_cost": 1}).details["bound"] < upper


@pytest.mark.parametrize("changes", [{}, {"demand.rate": 5}, {"costs.order": 8}, {"supply.lead_time": 0}])
def test_2_3_order_sizes_lie_between_those_of_the_bound_models(changes):
    lowest, *others, highest = order_sizes(changes)
    assert lowest <= min(others) <= max(others) <= highest


def test_2_3_has_a_counter_example():
    costs = {
        "costs.order": 0.235,
        "costs.unit": 0.37,
        "grades.0.holding_cost": 0.063,
        "grades.1.holding_cost": 0.063,
    }
    goods = {"grades.0.life.rate": 0.4, "grades.1.life.rate": 0.107, "grades.1.quality": 0.455}
    supply = {"supply.lead_time.rate": 16, "supply.max_outstanding": None}
    lowest, _, optimal, _ = order_sizes({"demand.rate": 5.47, **costs, **goods, **supply})
    assert optimal < lowest


@pytest.mark.parametrize("limit", [SLOWER_AGEING, MORE_CUSTOMERS], ids=["slower ageing", "more customers"])
def test_2_4_counting_old_units_and_keeping_them_cease_to_matter(limit):
    counting, keeping = [], []
    for changes in limit:
        shop = read_shop(STRAWBERRIES.update(changes))
        ignored, counted = (search(replace(shop, weights=(beta,)), "by grade").plan for beta in (0.0, 1.0))
        rent_free = max(
            each.profit + shop.costs.capacity * each.levels.old_capacity for each in (ignored, counted)
        )
        counting.append(abs(counted.profit / ignored.profit - 1))
        keeping.append(1 - search(lower_bound_shop(shop), "one price").plan.profit / rent_free)
    # Each step multiplies the market or the life by 10. Theorem 2.1 has the loss fall like the square root.
    for losses in map(np.array, (counting, keeping)):
        assert losses[0] > 0
        assert (losses[1:] < losses[:-1] / 2).all()


@pytest.mark.parametrize(
    "limit", [SLOWER_AGEING[:2], MORE_CUSTOMERS[:2]], ids=["slower ageing", "more customers"]
)
def test_2_5_the_same_policies_converge_under_gamma_lives_and_gaps(limit):
    losses = []
    for changes in limit:
        profits = []
        for family in ("beta_zero", "non_perishable"):
            shop = best(family, changes).scenario
            gap, life = (
                {"dist": "gamma", "mean": time.mean, "cv": 1.5}
                for time in (shop.demand.gaps, shop.grades[0].life)
            )
            shop = shop.update({"demand.rate": None, "demand.gap": gap, "grades.0.life": life})
            run = ps.simulate(shop, horizon=40_000 * gap["mean"], warmup=30, replications=10, jobs=1)
            profits.append(run.metrics["profit"])
        kept, dropped = profits
        losses.append((1 - dropped.high / kept.low, 1 - dropped.low / kept.high))
    assert losses[1][1] < losses[0][0]


def test_beta_can_be_held_at_zero():
    found, free = best("beta_zero"), best("clearance")
    assert found.scenario.get("policy.ordering.weights") == [1, 0]
    assert found.details["profit_with_beta_one"] == pytest.approx(free.metrics["profit"])
    assert 0 < found.details["value_of_counting_old_units"] < 1e-3


def test_section_2_5_runs_the_upper_bound_models_policy_in_the_real_shop():
    found = best("non_perishable")
    assert found.details["planned_profit"] == pytest.approx(17.5394, abs=5e-5)
    assert (found.details["policy"]["Q"], found.scenario.grades[1].capacity) == (14, 0)
    assert found.details["gap"] == pytest.approx(1 - found.metrics["profit"] / 15.7376, abs=1e-5)
    assert best("non_perishable", SLOWER_AGEING[-1]).details["gap"] < 1e-4
