import itertools
import math
import signal
import threading

import numpy as np
import pytest

from perishsim.validation.solvers.blood_plans import decentralized as module
from perishsim.validation.solvers.blood_plans.centralized import centralized
from perishsim.validation.solvers.blood_plans.decentralized import decentralized
from perishsim.validation.solvers.blood_plans.linear_program import Deadline, NoPlanError
from perishsim.validation.solvers.blood_plans.plan_setting import Setting
from perishsim.validation.solvers.blood_plans.subsidy import subsidy_range
from perishsim.validation.solvers.blood_plans.supply_chain_model import ChainModel


def solve(structure, network):
    return structure(ChainModel(Setting(network), Deadline(60)), Deadline(60))


def brute_force(network):
    """The hospital's and the centre's cost by trying every whole-number plan of two lots and no donors."""
    lots, days = network.centre.initial_stock, range(network.planning.days)
    life, ward = network.components["blood"].shelf_life, network.hospitals["ward"]
    demand = [ward.demand["blood"].mean(day) for day in days]

    def spreads(most):
        """Every way to take units from each lot day by day, while it is in date and within `most`."""
        each = [
            [
                taken
                for taken in itertools.product(
                    *(range(lot.units + 1 if lot.age + d < life else 1) for d in days)
                )
                if (np.cumsum(taken) <= limit).all()
            ]
            for lot, limit in zip(lots, most, strict=True)
        ]
        return map(np.array, itertools.product(*each))

    def keeping(site, left):
        costs, ages = network.costs_at(site, "blood"), np.array([[lot.age + d for d in days] for lot in lots])
        kept = (left * (ages < life - 1)).sum(axis=0)
        fits = kept.max() <= site.capacity.get("blood", math.inf)
        return costs.holding * kept.sum() + costs.waste * left[ages == life - 1].sum() if fits else math.inf

    def hospital_cost(shipped):
        shortage = network.costs_at(ward, "blood").shortage
        return min(
            keeping(ward, (shipped - used).cumsum(axis=1)) + shortage * (sum(demand) - used.sum())
            for used in spreads(shipped.cumsum(axis=1))
            if (used.sum(axis=0) <= demand).all()
        )

    replies = {}
    for shipped in spreads([lot.units for lot in lots]):
        cost = keeping(network.centre, np.array([[lot.units] for lot in lots]) - shipped.cumsum(axis=1))
        replies.setdefault(tuple(shipped.sum(axis=0)), []).append((cost, shipped))
    return min(
        (hospital_cost(shipped), cost)
        for options in replies.values()
        for cost, shipped in options
        if cost == min(other for other, _ in options) < math.inf
    )


@pytest.fixture
def cramped(ward):
    """The centre must part with two units today, and would rather they were those about to expire."""
    return ward(
        [0, 0, 2],
        life=4,
        stock=[(2, 2), (2, 0)],
        centre={"capacity": {"blood": 2}},
        hospital={"costs": {"blood": {"waste": 30}}},
    )


def test_branching_finds_the_brute_force_answer(cramped):
    pytest.importorskip("pyscipopt")
    plan = solve(decentralized, cramped)
    assert "SOS1" in plan.method
    assert plan.proven
    assert plan.gap == pytest.approx(0, abs=1e-4)
    assert (plan.hospitals_cost, plan.centre_cost) == pytest.approx(brute_force(cramped), abs=1e-4)


def test_random_tiny_instances_agree_with_brute_force(ward):
    pytest.importorskip("pyscipopt")
    rng, methods = np.random.default_rng(5), set()
    for _ in range(25):
        network = ward(
            rng.integers(0, 3, 3).tolist(),
            life=4,
            stock=[(2, int(rng.integers(1, 3))), (2, 0)],
            centre={"capacity": {"blood": int(rng.integers(1, 4))}},
            hospital={
                "costs": {"blood": {"waste": int(rng.integers(0, 40)), "holding": int(rng.integers(0, 4))}}
            },
        )
        plan = solve(decentralized, network)
        methods.add(plan.method)
        assert (plan.hospitals_cost, plan.centre_cost) == pytest.approx(brute_force(network), abs=1e-3)
    assert len(methods) == 2


def least_centre_cost(network, plan):
    model = ChainModel(Setting(network), Deadline(60))
    orders = {
        order: plan.units[day, name, product, "ordered"]
        for (day, name, product), order in model.centre.orders.items()
    }
    return model.program.minimize(
        model.centre.cost, Deadline(60), fixed=orders, rows=model.centre.rows
    ).objective


@pytest.mark.parametrize("seed", range(12))
def test_proposition_5_2_and_the_centres_best_reply(random_network, seed):
    network = random_network(seed)
    together, apart = solve(centralized, network), solve(decentralized, network)
    assert together.cost <= apart.cost + 1e-4
    assert apart.hospitals_cost <= together.hospitals_cost + 1e-4
    assert apart.centre_cost >= together.centre_cost - 1e-4
    assert least_centre_cost(network, apart) == pytest.approx(apart.centre_cost)


def test_a_branched_plan_is_the_centres_best_reply(cramped, random_network):
    pytest.importorskip("pyscipopt")
    for network in (cramped, random_network(35, alike=False)):
        plan = solve(decentralized, network)
        assert "SOS1" in plan.method
        assert least_centre_cost(network, plan) == pytest.approx(plan.centre_cost)


def test_full_kkt_search_confirms_a_root_answer(random_network):
    pytest.importorskip("pyscipopt")
    from perishsim.validation.solvers.blood_plans.kkt import branch_on_complementarity

    network = random_network(1).set("planning.days", 2)
    model = ChainModel(Setting(network), Deadline(60))
    searched = model.read(branch_on_complementarity(model, Deadline(60), None, 0), "")
    plan = solve(decentralized, network)
    assert "root" in plan.method
    assert searched.proven
    assert (searched.hospitals_cost, searched.centre_cost) == pytest.approx(
        (plan.hospitals_cost, plan.centre_cost), rel=2e-4
    )


def test_hospitals_can_lose_by_leading_when_the_centre_is_full(cramped):
    """Part II of Proposition 5.2 needs the centralized shipments to be the centre's own best reply."""
    pytest.importorskip("pyscipopt")
    together, apart = solve(centralized, cramped), solve(decentralized, cramped)
    assert together.hospitals_cost < apart.hospitals_cost - 1
    assert together.cost <= apart.cost


def test_without_scip_the_gap_is_reported_and_the_extra_named(cramped, monkeypatch):
    monkeypatch.setattr(module, "find_spec", lambda _: None)
    plan = solve(decentralized, cramped)
    assert not plan.proven
    assert plan.bound <= brute_force(cramped)[0] <= plan.hospitals_cost
    assert plan.gap > 0
    assert "[solvers]" in plan.notes[0]


def test_without_scip_and_without_a_plan_the_error_names_the_extra(cramped, monkeypatch):
    monkeypatch.setattr(module, "find_spec", lambda _: None)
    monkeypatch.setattr(module, "_respond", lambda *_: None)
    with pytest.raises(NoPlanError, match=r"\[solvers\]"):
        solve(decentralized, cramped)


def test_any_subsidy_in_range_leaves_nobody_worse_off(random_network):
    network = random_network(3)
    together, apart = solve(centralized, network), solve(decentralized, network)
    subsidy = subsidy_range(together, apart, network.hospitals)
    assert subsidy.high - subsidy.low == pytest.approx(apart.cost - together.cost)
    assert subsidy.high > subsidy.low > 0
    north, south = subsidy.hospitals.values()
    assert together.cost_at("north") - north.low == pytest.approx(apart.cost_at("north"))
    assert together.centre_cost + north.high + south.low == pytest.approx(apart.centre_cost)


def test_ctrl_c_stops_scip_and_is_not_taken_for_a_time_limit():
    scip = pytest.importorskip("pyscipopt")
    from perishsim.validation.solvers.blood_plans.kkt import _optimize

    class PressCtrlC(scip.Eventhdlr):
        def eventinit(self):
            self.model.catchEvent(scip.SCIP_EVENTTYPE.NODEFOCUSED, self)

        def eventexec(self, event):
            if event.getNode().getNumber() == 1:
                signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)

    # A market split of this size takes branch and bound days.
    solver = scip.Model()
    solver.hideOutput()
    solver.setParam("limits/time", 120)
    chosen = [solver.addVar(vtype="B") for _ in range(70)]
    for row in np.random.default_rng(1).integers(0, 100, (8, 70)).tolist():
        solver.addCons(scip.quicksum(w * x for w, x in zip(row, chosen, strict=True)) == sum(row) // 2)
    solver.includeEventhdlr(PressCtrlC(), "ctrl-c", "")
    with pytest.raises(KeyboardInterrupt):
        _optimize(solver)
    assert solver.getStatus() == "userinterrupt"
