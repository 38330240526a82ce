"""`plan`: the best way to run a blood network over a few days, and what it costs when chance has its say."""

from __future__ import annotations

from typing import Literal, get_args

from perishsim.errors import InputError, suggestion
from perishsim.scenarios.scenario_files import FilePath, as_scenario
from perishsim.sim.model.base_scenario import Model
from perishsim.sim.network.network_metrics import network_measures, totals_of
from perishsim.sim.network.network_scenario import Network
from perishsim.sim.network.network_simulator import NetworkSimulator
from perishsim.sim.network.plan_replay import replay
from perishsim.sim.runs import diagnostics, progress
from perishsim.sim.runs.intervals import Estimate
from perishsim.sim.runs.metrics import TIME, evaluate
from perishsim.sim.runs.replications import MAX_REPLICATIONS, Lengths, check_number, collect
from perishsim.sim.runs.workers import Workers
from perishsim.studies.plan_result import Plan, PlanCost
from perishsim.studies.result import Call
from perishsim.validation.solvers.blood_plans.centralized import centralized
from perishsim.validation.solvers.blood_plans.decentralized import decentralized, decentralized_model
from perishsim.validation.solvers.blood_plans.linear_program import Deadline
from perishsim.validation.solvers.blood_plans.plan_setting import Setting
from perishsim.validation.solvers.blood_plans.plan_support import set_aside
from perishsim.validation.solvers.blood_plans.subsidy import subsidy_range
from perishsim.validation.solvers.blood_plans.supply_chain_model import ChainModel, Solved
from perishsim.validation.solvers.blood_plans.uncertain_demand import Prospect, futures_of, hedge
from perishsim.validation.solvers.solution import require

Structure = Literal["centralized", "decentralized", "coordinated"]


def plan(
    scenario: Model | FilePath,
    *,
    structure: Structure = "centralized",
    days: int | None = None,
    uncertainty: str | None = None,
    issuing: str | None = None,
    replenishment: str | None = None,
    time_limit: float = 60.0,
    replications: int = 100,
    seed: int = 1,
    jobs: int | None = None,
) -> Plan:
    """Plan a blood network's collection, shipments and transfusions day by day.

    The plan is then carried out in the simulator: once in the world that it assumed, and many times with
    random donors and patients.

    Parameters
    ----------
    scenario : Network, str or path
        A blood network, its file, or a bundled name.
    structure : {"centralized", "decentralized", "coordinated"}
        Who decides: one planner; the hospitals first and then the centre; or one planner, with the
        subsidies that make up for leaving the decentralized plan.
    days : int, optional
        The days to plan. This and the next three replace keys of the scenario's `planning` table.
    uncertainty : {"mean", "stochastic", "robust"}, optional
        Plan for mean demand, for the least expected cost, or for cost and regret together.
    issuing : {"optimal", "fifo", "lifo", "threshold"}, optional
        A rule that transfusions must follow.
    replenishment : {"optimal", "sS", "RT"}, optional
        A rule that the hospitals' orders must follow.
    time_limit : float
        Seconds after which the best plan so far is given.
    replications : int
        Runs with random donors and patients; 0 for none.
    seed : int
        For those runs, and for sampled demand scenarios.
    jobs : int, optional
        The most cores for those runs. By default, all.

    Returns
    -------
    Plan
        The decisions for each day, their cost, and how far they are proven to be the best.

    Examples
    --------
    >>> import perishsim as ps
    >>> ps.plan("hamilton", days=3, replications=0).status
    'optimal'
    """
    network = as_scenario(scenario)
    require(
        isinstance(network, Network), "kind", "plans are for blood networks; for a single shelf use optimize"
    )
    given = {"days": days, "uncertainty": uncertainty, "issuing": issuing, "replenishment": replenishment}
    network = network.update({f"planning.{key}": value for key, value in given.items() if value is not None})
    _check(network, structure)
    not_followed = set_aside(network, structure)
    check_number("time_limit", time_limit, 1e-3, 1e9)
    check_number("replications", replications, 0, MAX_REPLICATIONS, whole=True)
    check_number("seed", seed, 0, 2**128, whole=True)
    workers, deadline = Workers(jobs, None), Deadline(time_limit)

    with progress.task("Solving"):
        solved, apart, prospects = _solve(network, structure, seed, deadline)
    seconds, everything = deadline.spent, [solved] if apart is None else [solved, apart]
    options = {"structure": structure, "time_limit": time_limit, "replications": replications, "seed": seed}
    return Plan(
        scenario=network,
        structure=structure,
        cost=PlanCost.of(solved, network),
        decentralized=None if apart is None else PlanCost.of(apart, network),
        subsidy=None if apart is None else subsidy_range(solved, apart, network.hospitals),
        prospects=prospects,
        status="optimal" if all(each.proven for each in everything) else "feasible",
        gap=max(each.gap for each in everything),
        method="; ".join(each.method for each in everything),
        seconds=seconds,
        not_followed=tuple(not_followed),
        replayed=_replayed(network, solved),
        simulated=_simulated(network, solved, seed, replications, workers) if replications else {},
        warnings=tuple(warning for each in everything for warning in each.warnings),
        _solved=solved,
        _call=Call("plan", [network], options),
    )


def _check(network: Network, structure: str) -> None:
    if structure not in get_args(Structure):
        raise InputError(
            f"unknown structure '{structure}'; {suggestion(structure, get_args(Structure))}", "structure"
        )
    if network.planning.uncertainty != "mean":
        require(
            structure == "centralized", "planning.uncertainty", f"a {structure} plan assumes known demand"
        )
        require(
            network.planning.replenishment == "optimal",
            "planning.replenishment",
            "a stochastic or robust plan fixes orders in advance, so they cannot follow the stock",
        )


def _solve(
    network: Network, structure: Structure, seed: int, deadline: Deadline
) -> tuple[Solved, Solved | None, dict[str, Prospect]]:
    """The plan, the decentralized plan if it is to be compared with that, and its prospects if uncertain."""
    setting = Setting(network)
    if network.planning.uncertainty != "mean":
        robust = network.planning.uncertainty == "robust"
        solved, prospects = hedge(setting, futures_of(setting, seed), deadline, robust=robust)
        return solved, None, prospects
    if structure == "decentralized":
        return decentralized(decentralized_model(network, deadline), deadline), None, {}
    together = centralized(
        ChainModel(setting, deadline), deadline.part(0.5 if structure == "coordinated" else 1)
    )
    if structure == "centralized":
        return together, None, {}
    return together, decentralized(decentralized_model(network, deadline), deadline), {}


def _replayed(network: Network, solved: Solved) -> float:
    """The simulator's own count of the plan's cost, averaged over the demands it foresaw."""
    cost = 0.0
    for bedside in solved.schedule.bedsides:
        chain = replay(network, solved.schedule, bedside)
        metrics = evaluate(network_measures(network, chain.catalogue), {TIME: 1.0, **totals_of(chain)})
        cost += bedside.probability * (metrics["cost"] or 0.0)
    return cost


def _simulated(
    network: Network, solved: Solved, seed: int, replications: int, workers: Workers
) -> dict[str, Estimate]:
    """Totals over the plan's days under random donors and patients."""
    simulator, days = NetworkSimulator(network, solved.schedule), solved.schedule.days
    (sample,) = collect([simulator], seed, workers, Lengths(replications, days, 0.0))
    rates = diagnostics.estimates(simulator, sample)
    return {
        name: Estimate(*(None if value is None else value * days for value in rates[name].to_dict().values()))
        for name in ("cost", "centre_cost", "hospitals_cost", "shortage", "waste", "mismatches")
    }
