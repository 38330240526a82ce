from itertools import product

import pytest

import perishsim as ps
from perishsim.errors import AssumptionError
from perishsim.validation.solvers import classic
from perishsim.validation.solvers.solution import Request


def cost_at(shop, **levels):
    return classic.solve(shop.update({f"policy.ordering.{key}": levels[key] for key in levels})).metrics[
        "cost"
    ]


@pytest.mark.parametrize(
    ("name", "start", "best", "guarantee"),
    [
        ("zheng-federgruen", {"s": 90, "S": 91}, {"s": 6, "S": 40}, "optimal"),
        ("rq-backorders", {"r": -9, "Q": 60}, {"r": 3, "Q": 5}, "optimal"),
        ("de-moor-fifo", {"S": 30}, {"S": 7}, "best in range"),
        ("de-moor-lifo", {"S": 0}, {"S": 5}, "best in range"),
    ],
)
def test_published_optima_from_a_poor_start(name, start, best, guarantee):
    shop = ps.load(name).update({f"policy.ordering.{key}": level for key, level in start.items()})
    found = classic.tune(shop, Request())
    assert {key: found.scenario.get(f"policy.ordering.{key}") for key in best} == best
    assert found.guarantee == guarantee


@pytest.mark.parametrize(
    "costs",
    [{}, {"costs.capacity": 15}, {"costs.backorder": 0, "costs.shortage": 200}, {"costs.backorder": 4}],
)
def test_no_other_levels_cost_less_with_backorders(costs):
    shop = ps.load("rq-backorders").update({"demand.size": {"dist": "discrete", "values": [1, 2]}, **costs})
    pairs = list(product(range(-9, 7), range(2, 13)))
    lots = classic.tune(shop, Request())
    assert lots.metrics["cost"] <= min(cost_at(shop, r=r, Q=size) for r, size in pairs) + 1e-9
    top_up = classic.FAMILIES["sS"].search(shop, Request())
    rivals = (cost_at(top_up.scenario, s=s, S=s + size) for s, size in pairs)
    assert top_up.metrics["cost"] <= min(rivals) + 1e-9


def test_base_stock_is_the_newsvendor_quantile():
    found = classic.FAMILIES["base_stock"].search(ps.load("zheng-federgruen"), Request())
    # Poisson demand of mean 10 is first covered 9 / (9 + 1) of the time at 14.
    assert found.scenario.get("policy.ordering.S") == 14


def test_the_best_of_all_policies_is_claimed_only_where_theory_gives_it():
    shop = ps.load("rq-backorders")
    found = classic.FAMILIES["optimal"].search(shop, Request())
    assert found.scenario.get("policy.ordering") == {"type": "sS", "s": 3, "S": 8}
    assert found.scope == "over all ordering policies"
    with pytest.raises(AssumptionError, match=r"costs\.shortage"):
        classic.FAMILIES["optimal"].search(shop.set("costs.shortage", 1), Request())


def test_two_levels_with_a_fixed_life():
    shop = ps.load("de-moor-fifo").update({"costs.order": 4, "costs.shortage": 12})
    found = classic.FAMILIES["sS"].search(shop, Request())
    rivals = (cost_at(found.scenario, s=s, S=top) for top in range(15) for s in range(-1, top))
    assert found.metrics["cost"] == pytest.approx(min(rivals))


def test_not_ordering_is_found_when_orders_cost_too_much():
    found = classic.tune(ps.load("de-moor-fifo").set("costs.order", 10), Request())
    assert found.metrics["supplied"] == 0


def test_levels_by_weekday_are_a_local_optimum():
    days = [{"dist": "poisson", "mean": mean} for mean in (1, 5, 2)]
    shop = ps.load("de-moor-fifo").update({"demand.per_period": days, "policy.ordering.S": [3, 3, 3]})
    found = classic.tune(shop, Request())
    assert found.guarantee == "local"
    levels = found.scenario.get("policy.ordering.S")
    for day, step in product(range(3), (-1, 1)):
        moved = [level + step * (index == day) for index, level in enumerate(levels)]
        assert cost_at(shop, S=moved) >= found.metrics["cost"] - 1e-9


@pytest.mark.parametrize(
    ("name", "changes", "key"),
    [
        ("zheng-federgruen", {"grades.0.holding_cost": 0}, "grades.0.holding_cost"),
        ("zheng-federgruen", {"costs.backorder": 0}, "costs.backorder"),
        ("rq-backorders", {"demand.size": 2}, "demand"),
        ("de-moor-fifo", {"grades.0.life": None, "grades.0.holding_cost": 0}, "grades.0.holding_cost"),
        (
            "de-moor-fifo",
            {"demand.willingness_to_pay": 5, "policy.pricing": {"type": "fixed", "prices": [4]}},
            "policy.pricing",
        ),
    ],
)
def test_a_search_with_no_exact_answer_is_refused(name, changes, key):
    with pytest.raises(AssumptionError) as refusal:
        classic.tune(ps.load(name).update(changes), Request())
    assert refusal.value.key == key
