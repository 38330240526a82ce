import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from perishsim.errors import InputError
from perishsim.scenarios.scenario_files import load
from perishsim.sim.network.blood_bank import Bank
from perishsim.sim.network.network_scenario import Network
from perishsim.sim.network.network_simulator import NetworkSimulator
from perishsim.sim.network.plan_schedule import Schedule
from perishsim.sim.network.product_stock import units_in
from perishsim.sim.runs.metrics import evaluate

BUNDLED = load("blood-network")


def run(scenario, days, replication=0, warmup=0, simulator=None):
    """The metrics of one replication."""
    simulator = simulator or scenario.simulator()
    first, last = simulator.replicate(1, replication, [warmup, warmup + days], lambda _: None)
    return evaluate(
        simulator.measures, {"time": days, **dict(zip(simulator.columns, last - first, strict=True))}
    )


def agree(ours, theirs):
    ours, theirs = np.array(ours, dtype=float), np.atleast_1d(theirs)
    variance = sum(each.var(ddof=1) / len(each) for each in (ours, theirs) if len(each) > 1)
    return abs(ours.mean() - theirs.mean()) <= 4 * np.sqrt(variance)


def hospital(wants, *lots, **keys):
    """One patient a day of each group in `wants`, and single units given as (group, age)."""
    demand = {"per_period": len(wants), "blood_groups": dict.fromkeys(wants or ["O+"], 1)}
    stock = [{"component": "red", "units": 1, "group": group, "age": age} for group, age in lots]
    return {"demand": {"red": demand}, "initial_stock": stock, **keys}


def red_cells(**hospitals):
    costs = {"mismatch": 5, "shortage": 100, "waste": 10}
    return Network(
        components={"red": {"shelf_life": 10, "transship_age": 5, "costs": costs}}, hospitals=hospitals
    )


def test_a_patient_gets_the_best_substitute_in_stock_and_pays_by_its_rank():
    network = red_cells(ward=hospital(["A+"], ("O-", 0), ("O+", 0), ("B+", 0), ("A+", 0)))
    assert [run(network, 1, warmup=day)["cost"] for day in range(4)] == [0, 10, 15, 100]
    assert run(network.set("substitution", False), 4)["shortage"] == 3 / 4
    assert run(network.set("components.red.preferences", {"A+": ["O-"]}), 1, warmup=1)["cost"] == 5


def test_only_units_past_the_threshold_age_are_transshipped():
    network = red_cells(needy=hospital(["O+"], transship_cost=2), stocked=hospital([], ("O+", 3), ("O+", 4)))
    assert [run(network, 1, warmup=day)["cost.needy"] for day in range(4)] == [100, 2, 2, 100]
    assert run(network.set("transshipment", False), 4)["transshipped"] == 0
    assert run(network.set("hospitals.needy.transship_cost", {}), 4)["transshipped"] == 0


@pytest.mark.parametrize(
    ("policy", "age"), [("fifo", 7), ("fefo", 7), ("lifo", 1), ({"type": "threshold", "age": 5}, 4)]
)
def test_issuing(policy, age):
    network = red_cells(ward=hospital(["O+"], ("O+", 1), ("O+", 4), ("O+", 7))).set("policy.issuing", policy)
    metrics = run(network, 1)
    assert (metrics["age_at_transfusion"], metrics["freshness"]) == pytest.approx((age, 1 - age / 10))


def test_the_oldest_units_overflow_whatever_their_group():
    network = red_cells(ward=hospital([], ("O+", 1), ("A+", 7), ("B+", 4), capacity={"red": 2}))
    metrics = run(network, 1)
    assert (metrics["overflow"], metrics["waste.red A+"], metrics["stock"]) == (1, 1, 2)


def test_the_centre_rations_only_the_units_that_would_arrive_in_date():
    ward = hospital([], lead_time=1, ordering={"red": {"type": "base_stock", "S": 4}})
    lots = [{"component": "red", "units": 4, "group": "O+", "age": age} for age in (0, 9)]
    metrics = run(red_cells(north=ward, south=ward).set("centre.initial_stock", lots), 1, warmup=1)
    assert (metrics["stock.north"], metrics["stock.south"]) == (2, 2)


def one_shelf(shop):
    """The network that is a given periodic shop: the centre makes what is ordered and keeps nothing."""
    lead_time, costs = int(shop.supply.lead_time.mean), shop.costs
    unit_costs = {"holding": shop.grades[0].holding_cost, "waste": costs.waste, "shortage": costs.shortage}
    return Network(
        blood_groups={"O+": 1},
        components={
            "blood": {
                "shelf_life": int(shop.grades[0].life.mean) + lead_time,
                "costs": {**unit_costs, "purchase": costs.unit},
            }
        },
        donors={"ample": {"per_period": 1000}},
        processes={"bag": {"donors": "ample", "yields": {"blood": 1}}},
        hospitals={
            "ward": {
                "demand": {"blood": {"per_period": shop.demand.per_period}},
                "ordering": {"blood": shop.policy.ordering},
                "review": int(shop.supply.review.mean),
                "lead_time": lead_time,
            }
        },
        policy={"issuing": shop.policy.issuing, "collection": {"type": "up_to", "levels": {"blood": 0}}},
    )


@pytest.mark.parametrize(("name", "exact"), [("de-moor-fifo", 15.1316), ("de-moor-lifo", 16.0626)])
def test_one_hospital_with_ample_supply_costs_what_the_exact_model_says(name, exact):
    network = one_shelf(load(name))
    costs = [run(network, 500, replication, warmup=20)["cost"] for replication in range(16)]
    assert agree(costs, exact)
    assert not agree(costs, exact * 1.1)


@pytest.mark.parametrize("ordering", [{"type": "sS", "s": 8, "S": 19}, {"type": "rQ", "r": 12, "Q": 5}])
@pytest.mark.parametrize("issuing", ["fifo", "lifo", {"type": "threshold", "age": 0}])
@pytest.mark.parametrize(("review", "lead_time"), [(1, 0), (1, 2), (2, 1)])
def test_one_hospital_follows_the_single_shelf_exactly_on_the_same_demand(
    ordering, issuing, review, lead_time
):
    demand = np.random.default_rng(2).poisson(4, 60).tolist()
    shop = load("de-moor-fifo").update(
        {
            "demand.per_period": demand,
            "grades.0.life": 3,
            "supply.review": review,
            "supply.lead_time": lead_time,
            "policy.ordering": ordering,
            "policy.issuing": issuing,
        }
    )
    theirs, ours = run(shop, 60, simulator=shop.simulator("simpy")), run(one_shelf(shop), 60)
    for metric in ("waste", "shortage", "holding_cost", "fill_rate"):
        assert ours[metric] == pytest.approx(theirs[metric])
    assert ours["age_at_transfusion"] - lead_time == pytest.approx(theirs["age_at_sale"])


@st.composite
def networks(draw):
    changes = {
        "substitution": st.booleans(),
        "transshipment": st.booleans(),
        "components.red_cells.shelf_life": st.integers(25, 30),
        "components.red_cells.transship_age": st.integers(0, 25),
        "components.platelets.shelf_life": st.integers(4, 6),
        "donors.whole_blood.rate": st.integers(0, 120),
        "donors.whole_blood.lead_time": st.integers(0, 3),
        "machines.centrifuge": st.integers(0, 2000),
        "centre.capacity.platelets": st.integers(0, 200),
        "hospitals.general.capacity.red_cells": st.integers(0, 60),
        "hospitals.general.lead_time": st.integers(0, 3),
        "hospitals.mcmaster.review": st.integers(1, 4),
        "hospitals.mcmaster.ordering.platelets": st.just({"type": "rQ", "r": 30, "Q": 7}),
        "policy.issuing": st.sampled_from(["fifo", "lifo", "random", {"type": "threshold", "age": 3}]),
        "policy.shipping": st.sampled_from(["fifo", "lifo", "random"]),
        "policy.collection": st.sampled_from(["all", BUNDLED.policy.collection]),
        "policy.rationing": st.sampled_from(["proportional", "priority", "neediest"]),
    }
    return BUNDLED.update(draw(st.fixed_dictionaries(changes)))


@settings(max_examples=30, deadline=None, derandomize=True)
@given(networks(), st.integers(0, 1000))
def test_every_transfusion_is_safe_and_every_unit_is_accounted_for(network, seed):
    matches, record_match = [], Bank.record_match

    def watched(bank, wanted, given, units):
        matches.append((wanted, given, units))
        record_match(bank, wanted, given, units)

    chain = network.simulator().start(seed, 0)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Bank, "record_match", watched)
        for today in range(30):
            chain.run_until(today + 0.5)  # After the day's patients, before its closing.
            for bank in chain.banks:
                for name, stock in bank.stocks.items():
                    ages = [today - donated for donated, _ in stock.batches]
                    assert ages == sorted(ages, reverse=True)
                    assert all(0 <= age < bank.products[name].shelf_life for age in ages)
        chain.run_until(30)

    def antigens(product):
        return set(product.split()[1]) & set("AB+")

    for wanted, given_, _ in matches:
        assert given_.startswith(wanted.component)
        assert antigens(given_) <= antigens(wanted.name)
        assert network.substitution or given_ == wanted.name

    def total(what, product):
        return sum(getattr(bank.books[product], what) for bank in chain.banks)

    for product in chain.catalogue.products:
        stocks = [chain.catalogue.initial_stock(site) for site in network.sites.values()]
        initial = sum(units for stock in stocks for (name, _), units in stock.items() if name == product)
        loads = [load for road in chain.on_the_road.values() for load in road.values()]
        batches = [batch for bank in chain.banks for batch in bank.stocks[product].batches]
        batches += [batch for load in loads if product in load for batch in load[product].batches]
        used = total("transfused", product)
        served = used + sum(
            units * ((wanted.name == product) - (to == product)) for wanted, to, units in matches
        )
        gone = used + total("expired", product) + total("overflow", product)
        assert initial + total("supplied", product) == gone + units_in(batches)
        assert total("demand", product) == served + total("shortage", product)
        assert all(
            units > 0 and 30 - day < chain.catalogue.products[product].shelf_life for day, units in batches
        )


def test_donations_follow_the_donors_the_machines_and_the_rejects():
    network = BUNDLED.update({"policy.collection": "all", "machines.platelet_apheresis": 90})
    network = network.update({"machines.centrifuge": 10_000, "machines.red_cell_apheresis": 0})
    simulator = network.simulator()
    totals = simulator.replicate(1, 0, range(2, 300), lambda _: None)
    made = np.diff(totals[:, [name.startswith("supplied") for name in simulator.columns]].sum(axis=1))
    assert agree(made, 69.6 * 0.94 * 2 + 10 * (1 - np.exp(-4.7)))


@pytest.mark.parametrize(
    "way", [{"rate": 20}, {"gap": 0.05}, {"gap": {"dist": "gamma", "mean": 0.05, "cv": 2}}]
)
def test_demand_follows_the_weekdays(way):
    simulator = red_cells(ward={"demand": {"red": {**way, "profile": [2, 0, 1]}}}).simulator()
    totals = simulator.replicate(1, 0, range(151), lambda _: None)
    days = np.diff(totals[:, [name.startswith("demand") for name in simulator.columns]].sum(axis=1))
    assert all(agree(days[weekday::3], mean) for weekday, mean in enumerate([40, 0, 20]))


def test_policies_meet_the_same_patients_and_replications_do_not():
    base, other = (
        run(BUNDLED, 20),
        run(BUNDLED.update({"policy.issuing": "random", "policy.collection": "all"}), 20),
    )
    assert base == run(BUNDLED, 20)
    assert base["demand"] == other["demand"] != run(BUNDLED, 20, replication=1)["demand"]
    assert base["cost"] != other["cost"]


def test_costs_add_up_by_site_and_by_product():
    metrics = run(BUNDLED, 20)
    for parts in (BUNDLED.sites, BUNDLED.components, BUNDLED.simulator().start(0, 0).catalogue.products):
        assert sum(metrics[f"cost.{part}"] for part in parts) == pytest.approx(metrics["cost"])


def test_a_plan_is_followed_in_whole_units_as_far_as_donors_come():
    network = one_shelf(load("de-moor-fifo")).set("donors.ample.per_period", [9, 9, 1, 9])
    collected = {(day, "bag", "O+"): 1.5 for day in range(4)}
    schedule = Schedule(4, collected, {(day, "ward", "blood O+", 0): 1.5 for day in range(4)}, ())
    simulator = NetworkSimulator(network, schedule)
    assert [run(network, 1, warmup=day, simulator=simulator)["shipped"] for day in range(4)] == [2, 1, 1, 1]


class Greedy:
    def collect(self, clinic):
        return {("triple_bag", "O+"): 1000}

    def ration(self, shortfall):
        return shortfall.orders

    def pick(self, units):
        return units.size

    def order(self, shelf):
        return 1 / 0


@pytest.mark.parametrize(
    ("path", "message"),
    [
        ("policy.collection", "booked 1000 donations"),
        ("policy.rationing", "cannot give"),
        ("policy.issuing", "must give a whole number from 0"),
        ("hospitals.general.ordering.platelets", "ZeroDivisionError"),
    ],
)
def test_a_faulty_policy_is_named(path, message):
    with pytest.raises(InputError, match=f"{path}: .*{message}"):
        run(BUNDLED.set(path, Greedy()), 5)


RELEASED_TOTALS = json.loads((Path(__file__).parent / "released-totals.json").read_text())


@pytest.mark.parametrize("case", RELEASED_TOTALS)
def test_turns_and_draws_come_in_the_released_order(case):
    """Who orders, draws or asks a neighbour first changes the path, though not the model."""
    metrics = run(BUNDLED.update(case["changes"]), 40)
    assert {name: metrics[name] for name in case["metrics"]} == pytest.approx(case["metrics"])
