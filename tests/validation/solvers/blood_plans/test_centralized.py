import itertools

import pytest

from perishsim.scenarios.scenario_files import load
from perishsim.sim.network.network_metrics import network_measures, totals_of
from perishsim.sim.network.plan_replay import replay
from perishsim.sim.runs.metrics import evaluate
from perishsim.validation.solvers.blood_plans.centralized import centralized
from perishsim.validation.solvers.blood_plans.decentralized import decentralized
from perishsim.validation.solvers.blood_plans.linear_program import Deadline, InfeasibleError, OutOfTimeError
from perishsim.validation.solvers.blood_plans.plan_setting import Setting
from perishsim.validation.solvers.blood_plans.supply_chain_model import ChainModel, Future
from perishsim.validation.solvers.blood_plans.uncertain_demand import hedge


def solve(network, structure=centralized):
    return structure(ChainModel(Setting(network), Deadline(60)), Deadline(60))


def replayed(network, plan, future=0):
    chain = replay(network, plan.schedule, plan.schedule.bedsides[future])
    return evaluate(network_measures(network, chain.catalogue), {"time": 1, **totals_of(chain)})


def series(plan, site, what):
    return [plan.units.get((day, site, "blood", what), 0) for day in range(plan.schedule.days)]


def test_a_plan_worked_by_hand_costs_exactly_that_in_the_simulator(ward):
    # One of the three old units is wasted. Day 2 needs 5, so with 3 donors a day, 2 are held overnight.
    network = ward([2, 0, 5], life=2, stock=[(3, 1)], donors=3, hospital={"delivery_cost": 2})
    plan = solve(network)
    assert series(plan, "centre", "made") == [0, 2, 3]
    assert plan.cost == 10 + 5 * 20 + 2 * 1 + 7 * 2
    assert replayed(network, plan)["cost"] == plan.cost


def test_a_shortage_cheaper_than_a_unit_is_accepted_only_by_the_planner(ward):
    network = ward([4], donors=9, costs={"shortage": 15})
    assert (solve(network).cost, solve(network, decentralized).cost) == (60, 80)


@pytest.mark.parametrize("structure", [centralized, decentralized])
@pytest.mark.parametrize("seed", range(6))
def test_the_simulator_agrees_with_a_plan_site_by_site(random_network, seed, structure):
    network = random_network(seed, alike=structure is decentralized)
    plan = solve(network, structure)
    metrics = replayed(network, plan)
    for site in network.sites:
        assert metrics[f"cost.{site}"] == pytest.approx(plan.cost_at(site), abs=1e-4)
    for what in ("waste", "shortage", "mismatches", "transshipped", "stock"):
        assert metrics[what] == pytest.approx(
            sum(n for key, n in plan.units.items() if key[3] == what), abs=1e-5
        )


def test_the_simulator_agrees_with_the_bundled_plan():
    network = load("blood-network")
    plan = solve(network)
    assert replayed(network, plan)["cost"] == pytest.approx(plan.cost, rel=1e-8)


def test_the_simulator_refuses_a_plan_that_needs_more_donors(ward):
    network = ward([3], donors=3)
    with pytest.raises(RuntimeError, match="bag on day 0"):
        replayed(network.set("donors.local.per_period", 2), solve(network))


@pytest.mark.parametrize("switch", ["substitution", "transshipment"])
def test_a_switch_only_takes_options_away(random_network, switch):
    what = {"substitution": "mismatches", "transshipment": "transshipped"}[switch]
    losses = []
    for network in map(random_network, range(5)):
        without = solve(network.set(switch, False))
        assert not any(units for key, units in without.units.items() if key[3] == what)
        losses.append(without.cost - solve(network).cost)
    assert min(losses) > -1e-5
    assert max(losses) > 1


@pytest.mark.parametrize(
    ("issuing", "first", "cost"),
    # Ages 0, 1 and 3 of a 4-day life, and one patient a day; a wasted unit leaves the third patient short.
    [("fifo", 3, 3), ("lifo", 0, 111), ("threshold", 1, 111)],
)
def test_issuing_rules(ward, issuing, first, cost):
    lots = [{"component": "blood", "units": 1, "age": age} for age in (0, 1, 3)]
    plan = solve(ward([1, 1, 1], life=4, hospital={"initial_stock": lots}, issuing=issuing))
    assert [age for day, *_, age in plan.schedule.bedsides[0].issued if day == 0] == [first]
    assert plan.cost == pytest.approx(cost)


@pytest.mark.parametrize("rule", ["sS", "RT"])
@pytest.mark.parametrize("lead_time", [0, 1])
def test_a_replenishment_rule_beats_the_same_rule_at_any_whole_levels(ward, rule, lead_time):
    demand = [1, 4, 0, 3, 2]
    network = ward(demand, life=30, donors=20, hospital={"lead_time": lead_time}, replenishment=rule)
    plan = solve(network)

    def follow(low, high):
        stock, orders, cost = 0, [], 0
        for day, wanted in enumerate(demand):
            position = stock + sum(orders[len(orders) - lead_time :])
            due = position <= low + 1e-6 and (rule == "sS" or day % 2 == 0) and day + lead_time < len(demand)
            orders.append(high - position if due else 0)
            stock += orders[day - lead_time] if day >= lead_time else 0
            cost += 20 * orders[-1] + 100 * max(0, wanted - stock) + max(0, stock - wanted)
            stock = max(0, stock - wanted)
        return cost

    levels = (
        itertools.combinations_with_replacement(range(12), 2) if rule == "sS" else [(n, n) for n in range(12)]
    )
    assert solve(network.set("planning.replenishment", "optimal")).cost < plan.cost
    assert plan.cost <= min(follow(*pair) for pair in levels) + 1e-3
    low, high = plan.levels["ward", "blood"]
    ordered, stock = series(plan, "ward", "ordered"), [0, *series(plan, "ward", "stock")]
    for day in range(0, len(demand) - lead_time, 1 if rule == "sS" else 2):
        position = stock[day] + sum(ordered[max(0, day - lead_time) : day])
        assert ordered[day] == pytest.approx(high - position if position <= low + 1e-4 else 0, abs=1e-4)


def test_a_day_with_nothing_to_decide_costs_nothing(ward):
    network = ward([0], hospital={"lead_time": 1}).set("donors.local.lead_time", 1)
    assert solve(network).cost == solve(network, decentralized).cost == 0


def test_an_infeasible_input_is_explained(ward):
    hospital = {"capacity": {"blood": 4}, "initial_stock": [{"component": "blood", "units": 9}]}
    with pytest.raises(
        InfeasibleError, match="blood at ward on the night of day 0 would be 7 units, with room for 4"
    ):
        solve(ward([2, 9], hospital=hospital))


def test_no_time_gives_no_plan_rather_than_a_wrong_one():
    with pytest.raises(OutOfTimeError, match="time_limit"):
        centralized(ChainModel(Setting(load("blood-network")), Deadline(60)), Deadline(0))


def newsvendor(ward, **planning):
    setting = Setting(ward([10], life=1, donors=30, **planning))
    return setting, [Future(0.5, setting.mean_demand(factor)) for factor in (0.4, 1.6)]


def test_the_stochastic_plan_solves_the_newsvendor_problem(ward):
    # Demand is 4 or 16. A unit too few costs 80 more, a unit too many 30.
    setting, futures = newsvendor(ward)
    plan, prospects = hedge(setting, futures, Deadline(60), robust=False)
    assert series(plan, "centre", "shipped") == [16]
    expected = {name: prospect.expected_cost for name, prospect in prospects.items()}
    assert expected == pytest.approx({"perfect foresight": 200, "stochastic": 380, "mean demand": 530})
    assert [replayed(setting.network, plan, future)["cost"] for future in (0, 1)] == [440, 320]


def test_the_robust_plan_evens_out_regret(ward):
    plan, prospects = hedge(*newsvendor(ward, regret_weight=10), Deadline(60), robust=True)
    shipped = (30 * 4 + 80 * 16) / 110
    assert series(plan, "centre", "shipped") == pytest.approx([shipped])
    assert prospects["robust"].worst_regret == pytest.approx(30 * (shipped - 4))
    assert plan.cost == pytest.approx(prospects["robust"].expected_cost)


def test_out_of_time_the_plan_for_mean_demand_is_given_with_its_gap(ward, monkeypatch):
    minimize = ChainModel.minimize

    def slow_when_large(model, objective, deadline, known=None):
        if len(model.futures) > 1:
            raise OutOfTimeError
        return minimize(model, objective, deadline)

    monkeypatch.setattr(ChainModel, "minimize", slow_when_large)
    plan, _ = hedge(*newsvendor(ward), Deadline(60), robust=False)
    assert (plan.proven, plan.cost, plan.gap) == (False, 530, pytest.approx(1 - 200 / 530))
    assert "plan for mean demand" in plan.warnings[-1]


def test_a_plan_for_mean_demand_that_overfills_a_hospital_is_noted(ward):
    setting = Setting(ward([10], donors=30, hospital={"capacity": {"blood": 2}}))
    futures = [Future(0.5, setting.mean_demand(factor)) for factor in (0.4, 1.6)]
    plan, prospects = hedge(setting, futures, Deadline(60), robust=False)
    assert "mean demand" not in prospects
    assert "overfills" in plan.notes[0]
