"""Whole scenarios drawn at random, with many simultaneous events, run on both engines."""

import itertools

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import perishsim as ps
from perishsim.policies.weekdays import WEEKDAYS
from perishsim.sim.shop.reference import simpy_engine
from perishsim.sim.shop.setup import Setup
from perishsim.sim.shop.shop_simulator import ShopSimulator

seeded = settings(derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck))

TENTHS = [0.1, 0.2, 0.3, 1 / 3, 0.5, 0.7, 1, 2]
times = st.sampled_from(TENTHS) | st.sampled_from(
    [
        {"dist": "exponential", "mean": 0.4},
        {"dist": "exponential", "mean": 2},
        {"dist": "discrete", "values": [0, 0.1, 0.3, 1], "weights": [1, 2, 2, 1]},
        {"dist": "poisson", "mean": 1},
        {"dist": "gamma", "mean": 1, "cv": 0.5},
        {"dist": "hyperexponential", "mean": 0.5, "cv": 2},
        {"dist": "uniform", "low": 0, "high": 1},
        {"dist": "halfnorm", "scale": 1},
    ]
)
counts = st.integers(0, 4) | st.sampled_from(
    [{"dist": "poisson", "mean": 2}, {"dist": "normal", "mean": 2, "sd": 2}]
)
money = st.sampled_from([0, 0.5, 1, 2, 3.25])


def table(required=None, **optional):
    return st.fixed_dictionaries(required or {}, optional=optional)


def policy(name, optional=None, **required):
    return table({"type": st.just(name), **required}, **(optional or {}))


def lists(elements, size):
    return st.lists(elements, min_size=size, max_size=size)


def orderings(grades):
    weights = {"weights": lists(st.sampled_from([0, 0.1, 0.5, 1]), grades - 1).map(lambda rest: [1, *rest])}

    def levels(low, high):
        return st.integers(low, high) | st.lists(st.integers(low, high), min_size=2, max_size=3)

    return st.one_of(
        policy("rQ", weights, r=levels(-2, 8), Q=levels(1, 6)),
        policy("sS", weights, s=levels(-2, 4), S=levels(4, 12)),
        policy("base_stock", weights, S=levels(0, 10) | st.just(300)),
        policy("grade_thresholds", levels=lists(st.integers(0, 4), grades)),
        policy("weighted_threshold", weights, level=st.sampled_from([0.5, 2.3, 6])),
    )


def pricings(grades):
    return st.one_of(
        policy("fixed", prices=lists(money, grades)),
        policy("markdown", prices=lists(money, 3), remaining_life=st.just([0.7, 0.3])),
        policy("curve", prices=lists(money, 3), remaining_life=st.just([2, 0.5, 0])),
        policy("linear", prices=lists(money, grades), slopes=lists(st.sampled_from([0, 0.25]), grades)),
    )


@st.composite
def textbook_shelves(draw):
    count = draw(st.integers(1, 3))
    grades = [
        draw(
            table(
                {"life": times},
                quality=st.sampled_from([0.5, 1, 2]),
                holding_cost=money,
                capacity=st.integers(0, 9),
            )
        )
        for _ in range(count)
    ]
    if draw(st.integers(0, 5)) == 0:
        del grades[-1]["life"]
    demand = draw(
        table({"rate": st.sampled_from([0, 2, 9])}, profile=st.just([1, 0, 2.5]))
        | table({"gap": times}, profile=st.just([2, 0.5]))
        | table({"per_period": counts | lists(counts, 3)})
    )
    valuations = st.sampled_from(
        [2, {"dist": "uniform", "low": 0, "high": 4}, {"dist": "empirical", "values": [1, 2, 4]}]
    )
    demand |= draw(table(size=counts, willingness_to_pay=valuations, unmet=st.just("backorder")))
    mode = draw(st.sampled_from(["orders", "orders", "production", "stream"]))
    if mode == "orders":
        supply = draw(table(lead_time=times, max_outstanding=st.integers(1, 3), review=times))
    else:
        supply = draw(table({"gap": times}) | table({"rate": st.sampled_from([3, 40])}))
    supply |= {"mode": mode} | draw(table(capacity=st.integers(3, 12)))
    supply["initial_stock"] = min(draw(st.integers(0, 3)), grades[0].get("capacity", 3))
    if mode == "orders" and not {"lead_time", "review"} & set(supply):
        # Instant refills of a shelf too small for them are refused, and tested elsewhere.
        supply.pop("capacity", None)
        grades[0].pop("capacity", None)
    issuing = st.sampled_from(["fifo", "lifo", "fefo", "random"]) | policy(
        "threshold", age=st.sampled_from(TENTHS)
    )
    rules = draw(table({"issuing": issuing}, pricing=pricings(count)))
    if mode != "stream":
        rules["ordering"] = draw(orderings(count))
    rewards = st.dictionaries(st.sampled_from([f"grade{n + 1}" for n in range(count)]), money, min_size=1)
    donations = draw(st.lists(table({"gap": times, "rewards": rewards}), max_size=2))
    if donations:
        rules["donation"] = draw(policy("threshold", keep=lists(st.integers(0, 2), count)))
    if mode == "production" and supply.get("capacity", 99) <= 5:
        states = [s for s in itertools.product(range(6), repeat=count) if sum(s) <= 5]
        rules["ordering"] = {
            "type": "table",
            "states": states,
            "quantities": [int(sum(s) < 4) for s in states],
        }
        rules["pricing"] = {"type": "table", "states": states, "prices": [[n / 2 for n in s] for s in states]}
    priced = ("order", "unit", "waste", "overflow", "shortage", "backorder", "label", "capacity")
    costs = draw(table(dict.fromkeys(priced, money), holding_basis=st.just("period_end")))
    return {
        "demand": demand,
        "grades": grades,
        "supply": supply,
        "donations": donations,
        "costs": costs,
        "policy": rules,
    }


def scenarios():
    return textbook_shelves().map(lambda tables: ps.Scenario(**tables))


def by_weekday(values):
    return table(dict.fromkeys(WEEKDAYS, values))


issuings = st.sampled_from(["fifo", "lifo", "fefo", "random", {"type": "mixed", "lifo_share": 0.4}])


@st.composite
def classes_of_customer(draw, buyers_at=False):
    classes = []
    for name in draw(st.sampled_from([["a"], ["a", "b"], ["c", "a", "b"]])):
        patterns = {"season": st.just([0.5, 2]), "drift": st.just({"sd": 0.5, "memory": 3})}
        demand = draw(
            table({"per_period": counts | by_weekday(counts) | st.just({"dist": "poisson", "mean": 9})})
            | table({"per_period": st.just({"dist": "poisson", "mean": 3})}, **patterns)
            | table({"rate": st.just(3)}, profile=by_weekday(st.integers(0, 2)))
            | table({"gap": times})
        )
        optional = {"unmet": st.sampled_from(["backorder", "emergency"]), "issuing": issuings}
        if draw(st.booleans()):
            optional |= {"size": counts, "sees": st.just("all")}
            optional["willingness_to_pay"] = st.sampled_from([2, {"dist": "uniform", "low": 0, "high": 4}])
        demand |= draw(table({"name": st.just(name)}, **optional))
        if buyers_at and "per_period" in demand and draw(st.integers(0, 4)) == 0:
            demand["buyers_at"] = 0.5
        classes.append(demand)
    return classes


@st.composite
def real_shelves(draw):
    shelf = draw(textbook_shelves())
    grades, supply, rules = shelf["grades"], shelf["supply"], shelf["policy"]
    shelf["demand"] = draw(st.just(shelf["demand"]) | classes_of_customer(buyers_at=True))
    shelf["costs"]["emergency"] = draw(money)
    for grade in grades:
        grade |= draw(table(quality=st.just([1, 0.8, 0.5]), life=st.sampled_from([1, 2, 4])))
    rules |= draw(table(issuing=issuings))
    supply |= draw(table(shared_life=st.just(True)))
    if not any("capacity" in each for each in (supply, *grades)) and grades[0].get("life") == 4:
        supply["initial_stock"] = draw(lists(st.integers(0, 5), 3))
    if supply["mode"] != "orders":
        return shelf
    shares = st.sampled_from([0.5, {"dist": "uniform", "low": 0, "high": 1}])
    supply |= draw(
        table(
            case_size=st.integers(2, 5),
            rounding=st.sampled_from(["nearest", "down"]),
            min_order=st.integers(1, 7),
            max_order=st.integers(7, 12),
            initial_orders=st.just([{"quantity": 4, "due": 1.5}]),
        )
    )
    if draw(st.booleans()):
        days = st.lists(st.sampled_from(WEEKDAYS), min_size=1, unique=True)
        supply.pop("review", None)
        supply |= draw(table({"order_days": days}) | table({"review": st.just(1)}))
        supply |= draw(table(lead_time=by_weekday(st.integers(0, 3)), delivered_share=shares))
        level = st.integers(3, 20) | by_weekday(st.integers(3, 20))
        rules["ordering"] = draw(
            policy("constant", Q=level)
            | policy("base_stock", S=level)
            | policy("ewa", S=level)
            | policy("bsp_low_ew", S1=level, S2=level, b=st.integers(1, 3))
        )
    return shelf


@st.composite
def real_shops(draw):
    start = draw(table(start=st.just("2026-01-08")))
    if draw(st.booleans()):
        return ps.Scenario(**draw(real_shelves()), **start)
    names = ["rye", "wheat", "spelt"][: draw(st.integers(1, 3))]
    products = [draw(real_shelves()) | {"name": name} for name in names]
    for product in products:
        others = [name for name in names if name != product["name"]]
        product["substitutes"] = draw(table(**dict.fromkeys(others, st.sampled_from([0.3, 0.5]))))
    shared = draw(table(demand=classes_of_customer(), costs=st.just({"order": 2})))
    return ps.Scenario(products=products, **shared, **start)


def totals(scenario, engine_name, seed, marks):
    return scenario.simulator(engine_name).replicate(seed, 3, marks, lambda _: None)


def totals_or_refusal(simulator, seed, marks):
    try:
        return simulator.replicate(seed, 3, marks, lambda _: None)
    except ps.InputError as error:
        return str(error)


def events_of(scenario, seed, horizon):
    setup, seen = Setup(scenario), []
    simpy_engine.replicate(setup, seed, 0, [horizon * setup.ticks], lambda _: None, observer=seen.append)
    return seen


@settings(seeded, max_examples=500)
@given(scenarios() | real_shops(), st.integers(0, 99), st.booleans())
def test_both_engines_follow_one_path(scenario, seed, conditioning):
    marks = [0, 0.3, 7, 12.5, 30]
    simulators = (ShopSimulator(scenario, name, conditioning=conditioning) for name in ("simpy", "fast"))
    slow, fast = (totals_or_refusal(each, seed, marks) for each in simulators)
    if isinstance(slow, str):  # Instant refills of a shelf too small for them.
        assert fast == slow
        assert "without end" in slow
        return
    # The tolerance is far below one unit, so counts must be identical.
    np.testing.assert_allclose(fast, slow, rtol=1e-11, atol=1e-9)


@pytest.mark.parametrize("name", [name for name in ps.bundled() if isinstance(ps.load(name), ps.Scenario)])
def test_the_engines_stay_together_over_many_blocks_of_draws(name):
    scenario = ps.load(name)
    marks = [round(25_000 / scenario.simulator().scales.event_rate)]
    np.testing.assert_allclose(
        totals(scenario, "fast", 5, marks), totals(scenario, "simpy", 5, marks), rtol=1e-9, atol=1e-9
    )


@pytest.mark.parametrize("cutoff", [0.3, 0.1 + 0.2, 0.7 - 0.4, 1 / 3, 1e-9, 1e12])
def test_a_markdown_starts_at_the_same_instant_in_both_engines(cutoff):
    scenario = ps.Scenario(
        demand={"gap": 0.1},
        grades=[{"life": 0.6}],
        supply={"review": 1},
        policy={
            "ordering": {"type": "constant", "Q": 9},
            "pricing": {"type": "markdown", "prices": [2, 1], "remaining_life": [cutoff]},
        },
    )
    np.testing.assert_allclose(
        totals(scenario, "fast", 1, [5]), totals(scenario, "simpy", 1, [5]), rtol=1e-12
    )


@pytest.mark.parametrize("shared_life", [False, True])
def test_a_shelf_that_grows_from_few_lots_to_many_keeps_their_order(shared_life):
    life = {"dist": "discrete", "values": [2, 5, 9]}  # Many lots move at one instant.
    scenario = ps.Scenario(
        demand={"rate": 3},
        grades=[{"life": life}, {"life": life, "quality": 0.5, "capacity": 40}],
        supply={"review": 0.125, "shared_life": shared_life},
        policy={"ordering": {"type": "constant", "Q": 2}},
    )
    marks = [1, 4, 40]
    np.testing.assert_allclose(
        totals(scenario, "fast", 1, marks), totals(scenario, "simpy", 1, marks), rtol=1e-9
    )


@pytest.mark.parametrize("issuing", ["fefo", "random"])
def test_stock_and_orders_that_outgrow_their_buffers_lose_nothing(issuing):
    changes = {
        "policy.ordering": {"type": "rQ", "r": 1500, "Q": 7},
        "grades.1.capacity": 900,
        "policy.issuing": issuing,
    }
    scenario = ps.load("strawberries-several-orders").update(changes)
    np.testing.assert_allclose(totals(scenario, "fast", 1, [6]), totals(scenario, "simpy", 1, [6]), rtol=1e-9)


@settings(seeded, max_examples=100)
@given(scenarios() | real_shops(), st.integers(0, 99))
def test_every_unit_and_every_coin_is_accounted_for(scenario, seed):
    run = ps.simulate(scenario, seed=seed, replications=1, horizon=20, warmup=0)
    mean = {name: estimate.mean for name, estimate in run.metrics.items()}
    opening = [sum(shelf.supply.opening_stock) for shelf in scenario.shelves]
    left = dict(enumerate(opening)) | {
        event.product: sum(event.stock) for event in events_of(scenario, seed, 20)
    }
    units_in = 20 * (mean["supplied"] + mean["emergency"]) + sum(opening)
    assert units_in == pytest.approx(
        20 * (mean["sales"] + mean["waste"] + mean["donated"]) + sum(left.values())
    )
    assert mean["profit"] == pytest.approx(mean["revenue"] - mean["cost"], abs=1e-9)
    assert mean["cost"] == pytest.approx(sum(value for name, value in mean.items() if name.endswith("_cost")))


@settings(seeded, max_examples=80)
@given(scenarios(), st.integers(0, 99))
def test_nothing_expired_is_offered_and_no_capacity_is_exceeded(scenario, seed):
    scenario = scenario.set("policy.pricing", {"type": "markdown", "prices": [1]})
    longest = sum(grade.life.high if grade.life else np.inf for grade in scenario.grades)
    for event in events_of(scenario, seed, 20):
        for offer, _ in event.facts.get("offers", ()):
            assert offer.remaining_life > 0
            assert offer.age < longest
        assert sum(event.stock) <= (scenario.supply.capacity or np.inf)
        assert all(
            g.capacity is None or n <= g.capacity for n, g in zip(event.stock, scenario.grades, strict=True)
        )


@settings(seeded, max_examples=30)
@given(scenarios() | real_shops(), st.integers(0, 99))
def test_the_same_seed_gives_the_same_result_after_a_trip_through_a_file(tmp_path_factory, scenario, seed):
    file = tmp_path_factory.mktemp("trip") / "shop.toml"
    ps.save(scenario, file)
    assert ps.load(file) == scenario
    first, second = (ps.simulate(each, seed=seed, replications=3, horizon=15) for each in (scenario, file))
    assert first.metrics == second.metrics
