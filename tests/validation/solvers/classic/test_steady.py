import pytest

import perishsim as ps
from perishsim.errors import AssumptionError
from perishsim.validation.solvers import classic, markov


def poisson(mean):
    return {"dist": "poisson", "mean": mean}


BASKET = {"dist": "discrete", "values": [1, 2, 4], "weights": [3, 2, 1]}
PRICED = {
    "demand.willingness_to_pay": {"dist": "uniform", "low": 0, "high": 10},
    "policy.pricing": {"type": "fixed", "prices": [3]},
}
WALK_IN = {"demand.per_period": None, "demand.rate": 4}


@pytest.mark.parametrize(
    ("name", "cost"),
    [
        ("zheng-federgruen", 35.0216),
        ("law-kelton", 120.0069),
        ("rq-backorders", 107.9236),
        ("de-moor-fifo", 15.1316),
        ("de-moor-lifo", 16.0626),
    ],
)
def test_textbook_costs(name, cost):
    metrics = classic.solve(ps.load(name)).metrics
    assert metrics["cost"] == pytest.approx(cost, abs=5e-5)
    assert None not in metrics.values()


VARIANTS = {
    "as published": ("zheng-federgruen", {}),
    "lead time between periods": (
        "zheng-federgruen",
        {"supply.lead_time": 1.5, "supply.review": 2, "costs.holding_basis": "period_end"},
    ),
    "random whole lead time": (
        "zheng-federgruen",
        {"supply.review": 2, "supply.lead_time": {"dist": "discrete", "values": [0, 1, 2]}, **PRICED},
    ),
    "periodic lots": ("zheng-federgruen", {"policy.ordering": {"type": "rQ", "r": 8, "Q": 4}}),
    "random lead time and baskets": ("law-kelton", {}),
    "counts between reviews": ("law-kelton", {"supply.review": 0.75, "costs.holding_basis": "period_end"}),
    "continuous review": ("rq-backorders", {}),
    "baskets, sS": (
        "rq-backorders",
        {"demand.size": BASKET, "policy.ordering": {"type": "sS", "s": -1, "S": 9}},
    ),
    "only even positions": ("rq-backorders", {"demand.size": 2, "policy.ordering.Q": 6}),
    "only odd positions": (
        "rq-backorders",
        {"demand.size": 2, "policy.ordering.Q": 6, "supply.initial_stock": 1},
    ),
    "oldest first": ("de-moor-fifo", {}),
    "newest first": ("de-moor-lifo", {"costs.holding_basis": "time_average", **PRICED}),
    "life ends mid-day": (
        "de-moor-fifo",
        {"grades.0.life": 2.5, "supply.lead_time": 0, "policy.ordering.S": 11},
    ),
    "threshold issuing": (
        "de-moor-fifo",
        {"grades.0.life": 4, "policy.ordering.S": 10, "policy.issuing": {"type": "threshold", "age": 2}},
    ),
    "weekday lots": (
        "de-moor-fifo",
        {
            "demand.per_period": [poisson(1), poisson(4), 2],
            "supply.review": 2,
            "supply.lead_time": 3,
            "policy.ordering": {"type": "rQ", "r": [5, 8], "Q": 3},
        },
    ),
    "customers all day": ("de-moor-lifo", {**WALK_IN, "demand.profile": [0.5, 1.5], "demand.size": BASKET}),
    "goods that keep": ("de-moor-fifo", {**WALK_IN, "grades.0.life": None, "supply.lead_time": 2}),
    "weekdays": ("platelets", {}),
}


@pytest.mark.parametrize("variant", VARIANTS)
def test_every_metric_agrees_with_simulation(variant):
    name, changes = VARIANTS[variant]
    shop = ps.load(name).update(changes)
    result = ps.validate(shop, seed=1, replications=20, horizon=31_500, warmup=210, jobs=1)
    assert result.exact.method == classic.solve(shop).method
    assert result.verdict == "pass"


def test_agrees_with_the_general_chain_where_both_apply():
    shop = ps.load("rq-backorders").update(
        {"supply.lead_time": 0, "demand.size": BASKET, "policy.ordering.r": -2, "costs.shortage": 3, **PRICED}
    )
    ours, theirs = classic.solve(shop).metrics, markov.solve(shop).metrics
    known = {name: value for name, value in theirs.items() if value is not None}
    assert {name: ours[name] for name in known} == pytest.approx(known)


def test_the_distribution_of_stock_has_the_mean_stock():
    solution = classic.solve(ps.load("law-kelton"))
    stock, chances = solution.states
    assert chances.sum() == pytest.approx(1)
    assert chances @ stock[:, 0] == pytest.approx(solution.metrics["stock"])


def test_units_that_are_never_reached_leave_no_age_at_sale():
    changes = {"demand.per_period": 2, "policy.issuing": {"type": "lifo"}}
    solution = classic.solve(ps.load("zheng-federgruen").update(changes))
    assert solution.metrics["age_at_sale"] is None
    assert "for ever" in solution.notes[0]


@pytest.mark.parametrize(
    ("name", "key", "value"),
    [
        ("rq-backorders", "supply.lead_time", {"dist": "uniform", "low": 1, "high": 2}),
        ("rq-backorders", "supply.max_outstanding", 1),
        ("rq-backorders", "supply.capacity", 6),
        ("rq-backorders", "grades.0.capacity", 6),
        ("rq-backorders", "grades.0.life", 6),
        ("rq-backorders", "demand.profile", [1, 2]),
        ("rq-backorders", "policy.ordering.weights", [0.5]),
        ("law-kelton", "supply.lead_time", {"dist": "uniform", "low": 0.5, "high": 1.6}),
        ("law-kelton", "supply.review", {"dist": "exponential", "mean": 1}),
        ("zheng-federgruen", "supply.review", 0.5),
        ("zheng-federgruen", "demand.per_period", [1, 2]),
        ("de-moor-fifo", "supply.lead_time", 0.5),
        ("de-moor-fifo", "grades.0.life", {"dist": "gamma", "mean": 2, "cv": 0.5}),
        ("de-moor-fifo", "policy.issuing", {"type": "random"}),
        ("de-moor-fifo", "policy.pricing", {"type": "markdown", "prices": [2, 1], "remaining_life": [1]}),
        ("platelets", "grades.0.life", 30),
    ],
)
def test_a_refusal_names_the_key(name, key, value):
    with pytest.raises(AssumptionError) as refusal:
        classic.solve(ps.load(name).set(key, value))
    assert refusal.value.key == key
