import json

import pytest
from typer.testing import CliRunner

import perishsim as ps
from perishsim.cli import build

SHORT = {"days": 3, "replications": 0}


def command(*arguments):
    return CliRunner().invoke(build(), ["plan", *arguments])


@pytest.fixture(scope="module")
def coordinated():
    return ps.plan("blood-network", structure="coordinated", replications=20, jobs=1)


def test_the_bundled_week_is_solved_and_confirmed_by_the_simulator(coordinated):
    cost, apart = coordinated.cost, coordinated.decentralized
    assert (coordinated.status, coordinated.gap, coordinated.warnings) == ("optimal", 0, ())
    assert coordinated.replayed == pytest.approx(cost.total)
    assert coordinated.subsidy.low == pytest.approx(cost.hospitals - apart.hospitals)
    assert coordinated.subsidy.high == pytest.approx(apart.centre - cost.centre)
    assert coordinated.simulated["cost"].low > cost.total


def test_the_tables_agree_with_each_other(coordinated):
    days, frame, totals = coordinated.by_day(), coordinated.to_frame(), coordinated.totals
    assert days["cost"].sum() == pytest.approx(sum(coordinated.cost.by_kind.values()))
    assert days["cost"].sum() == pytest.approx(coordinated.cost.total)
    assert frame["demand"].sum() == pytest.approx(totals["transfused"] + totals["shortage"])
    assert coordinated.donations()["donations"].sum() == pytest.approx(days["donations"].sum())
    bars = coordinated.plot().containers
    assert sum(bar.get_height() for each in bars for bar in each) == pytest.approx(totals["demand"])


def test_a_whole_number_plan_costs_the_same_by_the_ordinary_simulation_when_nothing_is_random():
    network = ps.Network(
        blood_groups={"O+": 1},
        components={"blood": {"shelf_life": 2, "costs": {"holding": 1, "shortage": 100}}},
        donors={"local": {"per_period": 3}},
        processes={"bag": {"donors": "local", "cost": 20, "yields": {"blood": 1}}},
        hospitals={"ward": {"demand": {"blood": {"per_period": [2, 0, 7]}}}},
    )
    plan = ps.plan(network, days=3, replications=2, jobs=1)
    assert plan.cost.total == plan.replayed == plan.simulated["cost"].mean == 8 * 20 + 3 + 100


def test_json_has_the_costs_and_the_subsidy():
    ran = command("blood-network", "--structure=coordinated", "--days=3", "--replications=0", "--json")
    facts = json.loads(ran.stdout)
    assert facts["cost"]["total"] == pytest.approx(facts["cost"]["centre"] + facts["cost"]["hospitals"])
    assert facts["subsidy"]["low"] <= facts["subsidy"]["high"]
    assert [day["day"] for day in facts["days"]] == [0, 1, 2]


def test_sampled_scenarios_follow_the_seed_and_hedging_beats_the_mean():
    network = ps.load("blood-network").set("planning.samples", 3)
    one, same, other = (ps.plan(network, uncertainty="stochastic", seed=seed, **SHORT) for seed in (1, 1, 2))
    assert one.cost == same.cost != other.cost
    assert one.replayed == pytest.approx(one.cost.total)
    costs = [one.prospects[name].expected_cost for name in ("perfect foresight", "stochastic", "mean demand")]
    assert costs == sorted(costs)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["strawberries"], "plans are for blood networks"),
        (["blood-network", "--structure=centralised"], "did you mean 'centralized'"),
        (["blood-network", "--issuing=fefo"], "planning.issuing"),
        (["hamilton", "--replications=0", "--seed=2"], "--seed: has no effect"),
        (["hamilton", "--replications=0", "--jobs=2"], "--jobs: has no effect"),
        (["blood-network", "--days=0"], "planning.days"),
        (["blood-network", "--time-limit=0.001"], "time_limit"),
        (["blood-network", "--structure=decentralized", "--uncertainty=robust"], "assumes known demand"),
        (["blood-network", "--replenishment=sS", "--uncertainty=robust"], "fixes orders in advance"),
        (
            ["blood-network", "--days=2", "--set=hospitals.general.initial_stock.0.units=5000"],
            "red_cells at general on the night of day 0",
        ),
    ],
)
def test_a_request_without_an_answer_exits_with_its_reason(arguments, message):
    ran = command(*arguments)
    assert ran.exit_code == 2
    assert message in ran.stderr
