from itertools import product

import numpy as np
import pytest

import perishsim as ps
from perishsim.errors import InputError
from perishsim.policies import AgeTable
from perishsim.policies.age_table import written_quantities
from perishsim.policies.count_vectors import CountVectors

SHOP = ps.load("de-moor-fifo")


@pytest.mark.parametrize("cap", [None, 0, 4, 7])
def test_count_vectors_are_numbered_in_dictionary_order(cap):
    limits, steps = [3, 0, 7, 2], [1, 1, 3, 1]
    every = product(*(range(0, limit + 1, step) for limit, step in zip(limits, steps, strict=True)))
    expected = [list(row) for row in every if cap is None or sum(row) <= cap]
    vectors = CountVectors(limits, steps, cap)
    assert vectors.size == len(expected)
    assert vectors.rows().tolist() == expected
    assert vectors.index(vectors.rows()).tolist() == list(range(len(expected)))


def test_the_largest_instance_is_counted_without_listing_it():
    assert CountVectors([32] * 6, cap=32).size == 2_760_681
    assert CountVectors([1000] * 300).size == np.inf


def figures(shop, engine):
    run = ps.simulate(shop, replications=2, horizon=150, warmup=0, engine=engine, jobs=1)
    return {name: run.metrics[name].mean for name in ("supplied", "waste", "shortage", "stock")}


@pytest.mark.parametrize("engine", ["simpy", "fast"])
def test_a_table_of_a_known_rule_acts_like_that_rule(engine):
    """Even from a Thursday, with too much stock for the table, and with lives longer than it counts."""
    levels = {"Mon": 9, "Tue": 4, "Wed": 0, "Thu": 11, "Fri": 7, "Sat": 11, "Sun": 2}
    position = CountVectors([11] * 3, cap=11).rows().sum(axis=1)
    quantities = np.concatenate([np.maximum(level - position, 0) for level in levels.values()])
    table = AgeTable(ages=2, limits=[[11] * 3] * 7, cap=11, quantities=written_quantities(quantities))
    changes = {"start": "2026-01-08", "supply.lead_time": 2, "supply.initial_stock": 40, "grades.0.life": 4}
    shop = SHOP.update(changes | {"policy.ordering.S": levels})
    assert figures(shop.set("policy.ordering", table), engine) == figures(shop, engine)


@pytest.mark.parametrize("largest", [9, 300, 70_000])
def test_a_long_table_is_text_that_reads_back(largest):
    quantities = np.random.default_rng(1).integers(0, largest, 3000, dtype=np.int32)
    table = AgeTable(ages=1, limits=[[2999]], quantities=written_quantities(quantities))
    assert isinstance(table.quantities, str)
    assert table.days()[0].quantities.tolist() == quantities.tolist()


@pytest.mark.parametrize(
    ("changes", "key"),
    [
        ({"quantities": [1, 2]}, "quantities"),
        ({"quantities": [1, 2, -1, 0]}, "quantities.2"),
        ({"quantities": "not a table"}, "quantities"),
        ({"quantities": written_quantities(np.zeros(3000, dtype=np.int32))}, "quantities"),
        ({"limits": [[1, 1], [1]]}, "limits"),
        ({"limits": [[5000] * 9]}, "limits"),
        ({"ages": 3}, "limits"),
        ({"steps": [1, 1, 1]}, "steps"),
    ],
)
def test_a_table_that_does_not_add_up_is_refused(changes, key):
    table = {"type": "age_table", "ages": 2, "limits": [[1, 1]], "quantities": [3, 2, 1, 0]}
    with pytest.raises(InputError) as refusal:
        SHOP.set("policy.ordering", table | changes)
    assert refusal.value.key == f"policy.ordering.{key}"
