import signal
import threading
import time

import numpy as np
import pytest

import perishsim as ps
from perishsim.validation.solvers import clearance, markov
from perishsim.validation.solvers.clearance import branch_and_bound, proven_optimum
from perishsim.validation.solvers.clearance.box_bounds import bounds
from perishsim.validation.solvers.clearance.branch_and_bound import GAP, FeasibleSet, prove
from perishsim.validation.solvers.clearance.clearance_chain import Levels
from perishsim.validation.solvers.clearance.clearance_prices import Pricer
from perishsim.validation.solvers.clearance.clearance_scenario import with_plan
from perishsim.validation.solvers.clearance.clearance_shop import read_shop
from perishsim.validation.solvers.clearance.miblp import Programme
from perishsim.validation.solvers.solution import Request

STRAWBERRIES = ps.load("strawberries")
SEVERAL = {"supply.max_outstanding": None, "supply.lead_time.rate": 1, "costs.shortage": 0.3}
NO_HURRY = Request(time_limit=3600)


def solved(changes=(), request=NO_HURRY):
    return clearance.FAMILIES["miblp"].search(STRAWBERRIES.update(dict(changes)), request)


def test_validate_proves_the_optimum_on_a_plain_install_and_simulates_it(monkeypatch):
    monkeypatch.setattr(proven_optimum, "find_spec", lambda name: None)
    result = ps.validate(STRAWBERRIES.set("policy.ordering.Q", 1), miblp=True, horizon=1_000, jobs=1)
    proof = result.to_dict()["miblp"]
    assert result.verdict == "pass"
    assert proof["objective"] == pytest.approx(15.7376, abs=5e-5) == result.metrics["profit"].exact
    assert 0 <= proof["gap"] == proof["bound"] / proof["objective"] - 1 <= 1e-4
    assert proof["solver"] == "branch and bound"
    assert result.simulation.scenario.get("policy.ordering.Q") == 10


def test_an_objective_that_the_simulation_does_not_earn_fails(monkeypatch):
    def boasting(feasible, guess, deadline):
        return branch_and_bound.Proof(guess, 1.02 * guess.profit, True, 1)

    monkeypatch.setattr(proven_optimum, "prove", boasting)
    monkeypatch.setattr(
        proven_optimum, "tidied", lambda shop, plan, _: plan._replace(profit=1.02 * plan.profit)
    )
    assert ps.validate(STRAWBERRIES, miblp=True, horizon=2_000, jobs=1).verdict == "fail"


def test_without_a_proof_there_is_no_pass(monkeypatch):
    monkeypatch.setattr(proven_optimum, "SECONDS", 1e-9)
    result = ps.validate(STRAWBERRIES, miblp=True, horizon=1_000, jobs=1)
    assert result.verdict == "inconclusive"
    assert result.miblp["gap"] is None
    assert "had no time to prove" in str(result)


def test_an_optimum_that_scip_disputes_is_no_pass(monkeypatch):
    monkeypatch.setattr(proven_optimum, "_scips_profit", lambda *_: 16.0)
    result = ps.validate(STRAWBERRIES, miblp=True, horizon=1_000, jobs=1)
    assert result.verdict == "inconclusive"
    assert "SCIP and branch and bound differ" in str(result)


def test_miblp_and_against_do_not_go_together():
    with pytest.raises(ps.InputError, match="against"):
        ps.validate(STRAWBERRIES, miblp=True, against=STRAWBERRIES)


@pytest.mark.parametrize(
    ("family", "changes", "printed"),
    [
        ("miblp_one_price", {}, 14.719),
        ("miblp_one_price", {"demand.rate": 50}, 41.062),
        ("miblp", {"demand.rate": 50}, 43.362),
        ("miblp", {"demand.willingness_to_pay.high": 4}, 6.968),
    ],
)
def test_rows_of_table_2_3_are_proved(family, changes, printed):
    found = clearance.FAMILIES[family].search(STRAWBERRIES.update(changes), NO_HURRY).details
    assert found["objective"] == pytest.approx(printed, abs=1e-3)
    assert found["gap"] <= 1e-4


@pytest.mark.parametrize("changes", [{"demand.willingness_to_pay.high": 2}, {"demand.rate": 0.3}])
def test_not_trading_is_proved_too(changes):
    found = solved(changes)
    assert found.guarantee == "best in range"
    assert found.scope.startswith("for all r, Q and S")
    assert (found.details["objective"], found.details["bound"], found.details["gap"]) == (0, 0, 0)


@pytest.mark.parametrize("changes", [{}, SEVERAL, {"grades.0.life.rate": 2, "costs.overflow": -0.4}])
@pytest.mark.parametrize("pricing", ["by grade", "one price"])
def test_no_box_is_closed_below_a_policy_that_it_holds(changes, pricing):
    shop, rng = read_shop(STRAWBERRIES.update(changes)), np.random.default_rng(1)
    feasible = FeasibleSet(shop, 6, 30, 8, pricing)
    rates = branch_and_bound._rates(feasible)
    for _ in range(150):
        point = np.array([*rng.integers((0, 1, 0), (12, 15, 6)), *np.sort(rng.random(2)), rng.integers(2)])
        levels = Levels(*map(int, point[:3]), point[5])
        profit = Pricer(shop, "as given").best(levels, feasible.prices(*point[3:5])).profit
        reach = np.column_stack([rng.integers(3, size=(2, 3)), rng.random((2, 2)) / 20, [0, 0]])
        box = np.clip(point + [[-1], [1]] * reach, [0, 1, 0, 0, 0, 0], [29, 30, 8, 1, 1, 1])
        alone = np.array([point, point])
        assert bounds(rates, np.array([box, alone]), profit - 1e-4, 1e-7).min() >= profit - 1e-9
        if levels.reorder_point < levels.quantity:
            # With one order at a time, the bound on a single policy is its profit.
            assert bounds(rates, alone[None], profit + 1e-3, 1e-7)[0] < profit + 2e-3


def test_the_proof_finds_the_optimum_from_a_poor_guess():
    shop = read_shop(STRAWBERRIES)
    guess = Pricer(shop, "as given").best(Levels(0, 3, 0, 0.0), (5.0, 4.0))
    proof = prove(FeasibleSet(shop, 6, 26, 8), guess, np.inf)
    assert proof.plan.levels == (3, 10, 3, 1)
    assert 15.7376 <= proof.bound <= proof.plan.profit * (1 + GAP)


def test_the_method_is_the_one_that_found_the_policy():
    assert solved().method == "joint search, proved by branch and bound on the MIBLP"
    old = {"grades.1.holding_cost": 0, "grades.1.quality": 0.95, "grades.1.life.rate": 0.05}
    found = solved({"demand.rate": 5, "grades.0.holding_cost": 1, **old})
    # The search prices old units above what the programme allows, so its answer is not the programme's.
    assert found.method == "branch and bound on the MIBLP"
    assert found.details["search_profit"] == pytest.approx(1.8797, abs=5e-5)
    assert found.metrics["profit"] == pytest.approx(1.8561, abs=5e-5)


@pytest.mark.parametrize("changes", [{}, {"supply.max_outstanding": None, "costs.shortage": 0.3}])
def test_scip_confirms_a_small_shop(changes):
    pytest.importorskip("pyscipopt")
    found = solved({"demand.rate": 3, "costs.order": 0.1, "costs.capacity": 0.2, **changes})
    assert found.details["scip_profit"] == pytest.approx(found.metrics["profit"], rel=2e-4)
    assert "SCIP confirms" in found.notes[-1]


@pytest.mark.parametrize(
    ("changes", "levels"), [({}, Levels(3, 10, 3, 1.0)), (SEVERAL, Levels(7, 4, 2, 0.0))]
)
def test_a_policy_meets_every_constraint_of_proposition_2_1_and_earns_its_objective(changes, levels):
    pytest.importorskip("pyscipopt")
    scenario = STRAWBERRIES.update(changes)
    shop = read_shop(scenario)
    plan = Pricer(shop, "as given").best(levels, (3.6477, 2.6979))
    solution = markov.solve(with_plan(scenario, shop, plan, "by grade"))
    shares = {tuple(stock.tolist()): share for stock, share in zip(*solution.states, strict=True)}
    feasible = FeasibleSet(shop, 6, 15, 4)
    assert Programme(feasible).objective_at(plan, shares) == pytest.approx(
        solution.metrics["profit"], abs=1e-4
    )

    moved = shares | {(1, 0): shares[1, 0] + 1e-3, (2, 0): shares[2, 0] - 1e-3}
    assert Programme(feasible).objective_at(plan, moved) is None
    later = plan._replace(levels=levels._replace(reorder_point=levels.reorder_point + 1))
    assert Programme(feasible).objective_at(later, shares) is None


def test_ctrl_c_stops_scip_and_is_not_taken_for_a_time_limit():
    pytest.importorskip("pyscipopt")
    programme = Programme(FeasibleSet(read_shop(STRAWBERRIES), 6, 14, 4))

    def interrupt():
        while programme._model.getStageName() == "PROBLEM":
            time.sleep(0.05)
        signal.raise_signal(signal.SIGINT)

    threading.Thread(target=interrupt, daemon=True).start()
    with pytest.raises(KeyboardInterrupt):
        programme.solve(600)
    assert programme._model.getStatus() == "userinterrupt"
