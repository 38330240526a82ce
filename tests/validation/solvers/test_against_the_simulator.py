"""Each solver, on drawn shops that are lumpy, periodic or degenerate: it is right, or it refuses."""

import numpy as np
import pytest

import perishsim as ps
from perishsim.validation.solvers import classic, clearance, dynamic, fixed_life, markov
from perishsim.validation.solvers.solution import Request

SHOPS = 10


def exponential(mean):
    return {"dist": "exponential", "mean": mean}


def lumps(*values):
    return {"dist": "discrete", "values": list(values)}


def ordering(pick):
    low, step = pick(-1, 0, 1, 2, 4), pick(1, 2, 3, 4, 6)
    return pick(
        {"type": "rQ", "r": low, "Q": step},
        {"type": "rQ", "r": low + 2, "Q": 2 * step},
        {"type": "sS", "s": low, "S": low + step},
        {"type": "base_stock", "S": low + step},
    )


def valuations(pick):
    return pick(lumps(2, 3, 4), 3, lumps(0, 3, 3, 7), {"dist": "uniform", "low": 0, "high": 6})


def lumpy_demand(pick):
    return pick(
        {"per_period": 2},
        {"per_period": lumps(1, 3)},
        {"per_period": lumps(0, 4)},
        {"per_period": lumps(2, 5)},
        {"per_period": 1, "size": lumps(1, 3)},
        {"rate": 1, "size": 2},
        {"rate": 1, "size": lumps(0, 3, 6)},
    )


def backorders(pick):
    demand = lumpy_demand(pick)
    return {
        "demand": demand | {"unmet": "backorder"},
        "grades": [{"holding_cost": 1}],
        "supply": {
            "review": pick(1, 2, 3, 4) if "per_period" in demand else pick(None, 0.5, 2),
            "lead_time": pick(0, 1, 1.5, 3),
            "initial_stock": pick(0, 1, 2, 23),
        },
        "costs": {
            "order": 3,
            "backorder": 2,
            "shortage": 1,
            "holding_basis": pick("period_end", "time_average"),
        },
        "policy": {"ordering": ordering(pick)},
    }


def lost_sales(pick):
    weekly = {"per_period": pick([3, 0], [1, 1, 4], [lumps(0, 2), 0, 3])}
    return {
        "demand": pick(lumpy_demand(pick), weekly, {"rate": 2, "profile": [0, 2]}),
        "grades": [{"holding_cost": 1, "life": pick(None, 1, 2, 3)}],
        "supply": {"review": pick(1, 2, 3), "lead_time": pick(0, 1, 2), "initial_stock": pick(0, 1, 5)},
        "costs": {"order": 3, "unit": 1, "waste": 2, "holding_basis": pick("period_end", "time_average")},
        "policy": {"ordering": ordering(pick), "issuing": pick("fifo", "lifo")},
    }


def graded(pick):
    mode = pick("orders", "orders", "production", "stream")
    orders = {
        "lead_time": pick(0, exponential(0.5)),
        "max_outstanding": pick(1, 2),
        "review": pick(None, exponential(1)),
    }
    old = {"quality": pick(0.75, 1), "life": pick(None, exponential(1)), "capacity": pick(0, 1, 3)}
    return {
        "demand": {"rate": 3, "size": pick(1, 2, lumps(0, 2, 4)), "willingness_to_pay": valuations(pick)},
        "grades": pick([{"holding_cost": 1}], [{"holding_cost": 1, "life": exponential(2)}, old]),
        "supply": {"mode": mode, "initial_stock": pick(0, 1, 5)}
        | (orders if mode == "orders" else {"rate": 2, "capacity": 5}),
        "costs": {"unit": 1, "waste": 1, "shortage": 1},
        "policy": {"ordering": None if mode == "stream" else ordering(pick), "issuing": pick("fifo", "lifo")},
    }


def priced(pick):
    shop = graded(pick)
    prices = [pick(2, 3, 3, 9), pick(0, 1.5, 2.25)][: len(shop["grades"])]
    return shop | {"policy": shop["policy"] | {"pricing": {"type": "fixed", "prices": prices}}}


def streamed(pick):
    one_price = {"type": "fixed", "prices": [pick(0, 2.25, 3, 9)]}
    markdown = {"type": "markdown", "prices": [pick(3, 9), 2.25], "remaining_life": [pick(0.25, 0.9)]}
    issuing, pricing = pick(("fifo", one_price), ("lifo", one_price), ("fifo", markdown))
    return {
        "demand": {"rate": 3, "willingness_to_pay": valuations(pick)},
        "grades": [{"quality": 0.75, "life": pick(1, 2.5), "holding_cost": 0.2}],
        "supply": {"mode": "stream", "rate": pick(1, 2, 3), "initial_stock": pick(0, 30)},
        "costs": {"unit": 1, "waste": 1, "shortage": 1, "label": 0.1},
        "policy": {"issuing": issuing, "pricing": pricing},
    }


def to_optimise(pick):
    old = {"quality": pick(0.75, 1), "life": pick(None, exponential(1)), "capacity": pick(0, 2)}
    return {
        "demand": {"rate": 2, "willingness_to_pay": valuations(pick)},
        "grades": [{"holding_cost": 0.3, "life": exponential(2)}, old | {"holding_cost": 0.1}],
        "supply": {"lead_time": pick(0, exponential(0.5)), "max_outstanding": 1, "initial_stock": pick(0, 7)},
        "costs": {"unit": pick(0.5, 1, 7), "order": pick(0, 1), "waste": 1},
        "policy": {
            "ordering": {"type": "rQ", "r": 0, "Q": 2},
            "pricing": {"type": "fixed", "prices": [3, 2]},
        },
    }


def steady(solver):
    return lambda shop: (shop, solver.solve(shop).metrics["profit"])


def cleared(shop):
    found = clearance.tune(shop, Request())
    return found.scenario, found.details["policy"]["profit"]


def decided(shop):
    found = dynamic.FAMILIES["optimal"].search(shop, Request())
    return found.scenario, found.details["upper_bound"]


SOLVERS = {
    "backorders": (backorders, steady(classic)),
    "lost sales": (lost_sales, steady(classic)),
    "markov chain": (priced, steady(markov)),
    "level crossing": (streamed, steady(fixed_life)),
    "clearance": (to_optimise, cleared),
    "decision process": (to_optimise, decided),
}


def drawn(draw, seed):
    rng = np.random.default_rng(seed)
    return ps.Scenario.from_dict(draw(lambda *options: options[rng.integers(len(options))]))


def validated(shop, seed):
    """With a run that grows until it has the power to tell."""
    for horizon in (1_200, 12_000, 120_000):
        result = ps.validate(shop, seed=seed, replications=30, horizon=horizon, warmup=120, jobs=1)
        if result.verdict != "inconclusive":
            break
    return result


@pytest.mark.parametrize("name", SOLVERS)
def test_a_solver_agrees_with_the_simulator_or_refuses(name):
    (draw, solve), refused = SOLVERS[name], 0
    for seed in range(SHOPS):
        try:
            shop, profit = solve(drawn(draw, seed))
        except ps.AssumptionError:
            refused += 1
            continue
        result = validated(shop, seed)
        assert result.verdict == "pass", (seed, result)
        assert result.exact.metrics["profit"] == pytest.approx(profit, rel=1e-6, abs=1e-6), seed
    assert refused <= SHOPS // 4


@pytest.mark.parametrize(("demand", "opening", "cost"), [(2, 0, 5), (2, 1, 2), (lumps(1, 3), 0, 4.0)])
def test_a_position_that_keeps_its_residue_is_not_uniform(demand, opening, cost):
    shop = ps.Scenario.from_dict(
        {
            "demand": {"per_period": demand, "unmet": "backorder"},
            "grades": [{"holding_cost": 1}],
            "supply": {"review": 2, "initial_stock": opening},
            "costs": {"backorder": 4},
            "policy": {"ordering": {"type": "rQ", "r": 4, "Q": 4}},
        }
    )
    assert ps.exact(shop).metrics["cost"] == pytest.approx(cost)
    assert validated(shop, 1).verdict == "pass"


def test_a_shop_whose_long_run_is_left_to_chance_is_refused():
    # The first customer takes one unit or two, and the price of what is left then puts everyone off.
    shop = ps.Scenario.from_dict(
        {
            "demand": {"rate": 1, "size": lumps(1, 2), "willingness_to_pay": 3},
            "grades": [{"holding_cost": 1}],
            "supply": {"initial_stock": 3},
            "policy": {
                "ordering": {"type": "sS", "s": 1, "S": 5},
                "pricing": {"type": "table", "states": [[0], [1], [2], [3], [4], [5]]}
                | {"prices": [[1], [1], [1], [1], [9], [9]]},
            },
        }
    )
    assert ps.exact(shop).metrics["stock"] == 5
    shop = shop.set("policy.ordering", {"type": "rQ", "r": 1, "Q": 4}).set("supply.initial_stock", 2)
    with pytest.raises(ps.AssumptionError, match="no single steady state"):
        ps.exact(shop)


MIXED = {"type": "mixed", "lifo_share": 0.4}
STANDING = {"type": "constant", "Q": 3}


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("strawberries", {"policy.issuing": MIXED}),
        ("strawberries", {"policy.ordering": STANDING, "supply.review": exponential(0.5)}),
        ("rq-backorders", {"policy.issuing": MIXED}),
        ("de-moor-fifo", {"policy.issuing": MIXED}),
    ],
)
def test_a_policy_that_a_solver_only_asks_or_need_not_know_is_solved(name, changes):
    assert validated(ps.load(name).update(changes), 1).verdict == "pass"


@pytest.mark.parametrize(
    ("solver", "name", "path", "policy"),
    [
        (classic, "de-moor-fifo", "policy.ordering", STANDING),
        (classic, "de-moor-fifo", "policy.ordering", {"type": "ewa", "S": 7}),
        (classic, "zheng-federgruen", "policy.ordering", STANDING),
        (classic, "de-moor-fifo", "policy.issuing", MIXED),
        (fixed_life, "zucchini", "policy.issuing", MIXED),
    ],
)
def test_a_policy_that_a_formula_does_not_cover_is_refused(solver, name, path, policy):
    shop = ps.load(name).set(path, policy)
    for attempt in (solver.solve, lambda shop: solver.tune(shop, Request())):
        with pytest.raises(ps.AssumptionError) as refusal:
            attempt(shop)
        assert refusal.value.key == path


@pytest.mark.parametrize(
    ("unmet", "level", "share"), [("lost", 2, 0.5), ("backorder", 2, 0.5), ("backorder", -1, 0.75)]
)
def test_the_classic_models_give_the_share_of_days_short(unmet, level, share):
    demand = {"per_period": lumps(0, 1, 3, 4), "unmet": unmet}
    ordering = {"type": "sS", "s": level - 1, "S": level}
    shop = ps.Scenario(demand=demand, supply={"review": 1}, policy={"ordering": ordering})
    assert classic.solve(shop).metrics["stockout_share"] == pytest.approx(share)
    assert validated(shop, 1).metrics["stockout_share"].verdict == "pass"


def test_an_exact_answer_says_that_rounding_moved_the_mean():
    slow_mover = {"per_period": {"dist": "gamma", "mean": 0.3, "cv": 0.5}}
    found = ps.exact(ps.load("de-moor-fifo").set("demand", slow_mover))
    assert found.metrics["customers"] == pytest.approx(0.1009, abs=1e-4)
    assert "0.3" in found.warnings[0]
