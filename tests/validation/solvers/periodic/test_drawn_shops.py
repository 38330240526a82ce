"""Shops drawn at random, lumpy, periodic and degenerate ones above all, held against the simulator."""

import random

import pytest

import perishsim as ps
from perishsim.errors import AssumptionError
from perishsim.policies.weekdays import WEEKDAYS
from perishsim.validation.solvers.periodic import optimal_orders
from perishsim.validation.solvers.periodic.given_policy import solve_by_sweeps
from perishsim.validation.solvers.solution import Request

HORIZON, RUNS = 4200, 12


def draw_count(draw):
    lumpy = {"dist": "discrete", "values": [0, 3], "weights": [2, 1]}
    even = {"dist": "discrete", "values": [0, 2, 4]}
    return draw.choice(
        [{"dist": "poisson", "mean": 1.5}, {"dist": "poisson", "mean": 0.6}, lumpy, even, 1, 2]
    )


def draw_pattern(draw):
    weekly = {day: draw.choice([0, draw_count(draw), draw_count(draw)]) for day in WEEKDAYS} | {"Wed": 2}
    return draw.choice([draw_count(draw), draw_count(draw), [draw_count(draw), 0], weekly])


def draw_issuing(draw):
    mixed, threshold = {"type": "mixed", "lifo_share": 0.4}, {"type": "threshold", "age": 2}
    return draw.choice(["fifo", "lifo", "fefo", mixed, threshold])


def draw_class(draw):
    return {
        "per_period": draw_pattern(draw),
        "unmet": draw.choice(["lost", "lost", "emergency"]),
        "size": draw.choice([1, 1, 1, 2]),
        "issuing": draw.choice([None, draw_issuing(draw)]),
        "willingness_to_pay": draw.choice([None, None, {"dist": "uniform", "low": 2, "high": 6}]),
    }


def draw_ordering(draw, keeps):
    level = draw.randint(2, 7)
    rules = [
        {
            "type": "base_stock",
            "S": draw.choice([level, [level, 2], dict.fromkeys(WEEKDAYS, 3) | {"Fri": 6}]),
        },
        {"type": "sS", "s": 1, "S": level},
        {"type": "ewa", "S": level},
        {"type": "bsp_low_ew", "S1": level - 1, "S2": level + 1, "b": 3},
    ]
    return draw.choice(rules if keeps else [*rules, {"type": "constant", "Q": 2}])


def draw_shelf(draw, life, lead_time):
    supply = draw.choice([{"review": 1}, {"review": 1}, {"review": 2}, {"order_days": ["Tue", "Wed", "Sat"]}])
    supply |= {
        "lead_time": lead_time,
        "case_size": draw.choice([1, 1, 2, 3]),
        "min_order": draw.choice([0, 0, 3]),
    }
    supply |= {"max_order": draw.choice([None, 4, 7]), "rounding": draw.choice(["up", "nearest", "down"])}
    costs = {"unit": 1, "order": draw.choice([0, 1.5]), "waste": draw.choice([-0.5, 0, 2]), "emergency": 5}
    costs |= {"shortage": draw.choice([0, 2]), "holding_basis": draw.choice(["time_average", "period_end"])}
    return {
        "grades": [{"life": life, "holding_cost": draw.choice([0, 0.2]) if life else 0.4}],
        "supply": supply,
        "costs": costs,
        "policy": {"ordering": draw_ordering(draw, not life), "pricing": {"type": "fixed", "prices": [3]}},
    }


def draw_shop(seed):
    draw = random.Random(seed)
    start = draw.choice([None, "2026-01-08"])
    if seed % 4 == 3:
        products = []
        for name, other in ("AB", "BA"):
            shelf = draw_shelf(draw, draw.choice([1, 2]), draw.choice([0, 1]))
            shelf["policy"]["issuing"] = draw.choice(["fifo", "lifo"])
            own = {"name": name, "demand": {"per_period": draw_pattern(draw)}}
            products.append(shelf | own | {"substitutes": {other: draw.choice([0, 0.6, 1])}})
        return ps.Scenario(products=products, start=start, costs={"order": draw.choice([0, 1])})
    life, crossing = draw.choice([None, 1, 2, 3, 3]), dict.fromkeys(WEEKDAYS, 0) | {"Tue": 2, "Sat": 1}
    shelf = draw_shelf(draw, life, draw.choice([0, 1, 1, 2, crossing]))
    shelf["policy"]["issuing"] = draw_issuing(draw)
    shelf["supply"]["initial_stock"] = draw.choice([0, 0, 5, [1, 2][:life]])
    shelf["supply"]["initial_orders"] = draw.choice([[], [], [{"quantity": 3, "due": draw.randint(0, 2)}]])
    classes = [draw_class(draw) | {"name": name} for name in ("early", "late")]
    demand = draw.choice([classes, classes[0], classes[0], {"rate": 1.2, "profile": [1, 0.5]}])
    return ps.Scenario(demand=demand, start=start, **shelf)


def differences(shop, exact):
    """The metrics that a simulation contradicts, by 5.5 standard errors and the worth of a few events."""
    run = ps.simulate(shop, replications=RUNS, horizon=HORIZON, warmup=420, seed=5, jobs=1)
    assert exact.keys() == run.metrics.keys()
    return {
        name: (value, simulated.mean)
        for name, value in exact.items()
        if value is not None and (simulated := run.metrics[name]).mean is not None
        if abs(value - simulated.mean) > 2.5 * (simulated.half_width or 0) + 50 / (HORIZON * RUNS)
    }


@pytest.mark.parametrize("seed", range(40))
def test_a_given_policy_and_the_optimum_agree_with_the_simulator(seed):
    shop = draw_shop(seed)
    given, best = solve_by_sweeps(shop).metrics, optimal_orders(shop, Request())
    assert differences(shop, given) == {}
    assert differences(best.scenario, best.metrics) == {}
    low, high = best.details["lower_bound"], best.details["upper_bound"]
    assert low - 1e-9 <= best.metrics["profit"] <= high + 1e-9
    assert given["profit"] <= high + 1e-9


def test_the_comparison_can_fail():
    shop = ps.load("de-moor-fifo").set("policy.ordering", {"type": "ewa", "S": 7})
    exact = solve_by_sweeps(shop).metrics
    assert differences(shop, exact) == {}
    assert "waste" in differences(shop.set("policy.issuing", {"type": "mixed", "lifo_share": 0.1}), exact)


def test_a_policy_that_can_settle_in_two_ways_is_refused():
    # After one day there are 3 units or 2. From 3 the table keeps the shelf full, and from 2 nearly empty.
    demand = {"per_period": {"dist": "discrete", "values": [0, 1]}}
    quantities = [1, 0, 0, 0, 2, 1, 0, 1, 0, 0, 3, 2, 1, 0]
    table = {"type": "age_table", "ages": 1, "limits": [[6], [6]], "quantities": quantities}
    shop = ps.Scenario(demand=demand, supply={"review": 1, "initial_stock": 3}, policy={"ordering": table})
    with pytest.raises(AssumptionError, match="different patterns"):
        ps.exact(shop)


def test_an_optimum_with_two_patterns_that_tie_keeps_what_they_share():
    # Customers come every other day. One unit every second day ties with two units every fourth.
    best = ps.optimize(draw_shop(10), "optimal")
    assert best.metrics["supplied"] == pytest.approx(0.5)
    assert best.metrics["orders"] is None
    assert "2 patterns" in str(best)


@pytest.mark.parametrize("levels", [[6, 2], [6, 2, 4], [1, 5, 2, 7, 3, 3, 4]], ids=str)
@pytest.mark.parametrize("start", [None, "2026-01-08"])
def test_a_list_of_levels_moves_on_at_each_order_day(levels, start):
    shop = ps.Scenario(
        start=start,
        demand={"per_period": [{"dist": "poisson", "mean": 2}, 0]},
        grades=[{"life": 3}],
        supply={"order_days": ["Tue", "Wed", "Sat"]},
        policy={"ordering": {"type": "base_stock", "S": levels}},
    )
    assert differences(shop, ps.exact(shop).metrics) == {}
