"""The published instances. Figures with four decimals come from an independent solver."""

import runpy
from functools import cache
from pathlib import Path

import pytest

import perishsim as ps
from perishsim.validation.solvers.periodic import optimal_orders
from perishsim.validation.solvers.solution import Request


@cache
def instances():
    script = runpy.run_path(Path(__file__).parents[4] / "benchmarks/periodic_instances.py")
    return {each.name: each for each in script["instances"]()}


@pytest.mark.parametrize(
    ("name", "profit"),
    [
        ("de-moor life=3", -14.7327),
        ("de-moor life=4", -14.7008),
        ("hendrix life=2", 2.2151),
        ("hendrix life=3", 2.3985),
        ("hendrix products=2", 4.5032),
        ("zipkin lead=1", -4.0407),
        ("zipkin lead=2", -4.3953),
        ("zipkin lead=3", -4.5987),
        ("test-bed life=3 lead=0 cvr=1.5 fifo=0.5", -75.3442),
        ("test-bed life=3 lead=1 cvr=1 fifo=1", -23.2582),
        ("test-bed life=3 lead=1 cvr=2 fifo=0", -164.1895),
        ("test-bed life=3 lead=2 cvr=2 fifo=0.5", -146.3087),
    ],
)
def test_the_optimum_is_the_published_one(name, profit):
    best = ps.optimize(instances()[name].scenario, "optimal")
    assert best.metrics["profit"] == pytest.approx(profit, abs=5e-5)
    assert best.guarantee == "optimal"
    low, high = best.details["lower_bound"], best.details["upper_bound"]
    assert low <= best.metrics["profit"] <= high <= low + 1e-7 * abs(low)


def test_the_cap_of_the_test_bed_binds_in_one_instance():
    instance = instances()["test-bed life=3 lead=1 cvr=2 fifo=0"]
    best = optimal_orders(instance.scenario, Request(), position_cap=instance.position_cap)
    assert (instance.position_cap, best.details["states"]) == (19, 1540)
    assert best.metrics["cost"] == pytest.approx(164.1951, abs=5e-5)
    assert "within 19" in best.scope


@pytest.mark.parametrize(
    ("fifo", "ordering", "cost"),
    [
        (0.5, {"type": "base_stock", "S": 10}, 54.4109),
        (1, {"type": "ewa", "S": 12}, 24.3101),
        (0.5, {"type": "ewa", "S": 10}, 52.0461),
        (0, {"type": "ewa", "S": 9}, 79.3783),
        (1, {"type": "bsp_low_ew", "S1": 10, "S2": 13, "b": 10}, 23.3046),
        (0.5, {"type": "bsp_low_ew", "S1": 8, "S2": 11, "b": 7}, 51.1055),
        (0, {"type": "bsp_low_ew", "S1": 6, "S2": 9, "b": 3}, 79.3442),
    ],
)
def test_the_rules_have_their_known_costs(fifo, ordering, cost):
    shop = instances()[f"test-bed life=3 lead=1 cvr=1 fifo={fifo}"].scenario.set("policy.ordering", ordering)
    assert ps.exact(shop).metrics["cost"] == pytest.approx(cost, abs=5e-5)
