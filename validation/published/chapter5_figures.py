"""Chapter 5's sensitivity figures, on the bundled case `hamilton`: the author's own data are not printed."""

import math
from functools import cache, partial

from perishsim.scenarios.scenario_files import load
from perishsim.sim.network.network_scenario import Network
from perishsim.sim.network.network_simulator import NetworkSimulator
from perishsim.sim.runs.diagnostics import estimates
from perishsim.sim.runs.intervals import Estimate
from perishsim.sim.runs.replications import Lengths, collect
from perishsim.sim.runs.workers import Workers
from perishsim.validation.published.published_figure import Panel, PublishedFigure, Sensitivity, swept
from perishsim.validation.solvers.blood_plans.centralized import centralized
from perishsim.validation.solvers.blood_plans.decentralized import decentralized, decentralized_model
from perishsim.validation.solvers.blood_plans.linear_program import Deadline
from perishsim.validation.solvers.blood_plans.plan_setting import Setting
from perishsim.validation.solvers.blood_plans.subsidy import subsidy_range
from perishsim.validation.solvers.blood_plans.supply_chain_model import ChainModel, Solved
from perishsim.validation.solvers.blood_plans.uncertain_demand import Prospect, futures_of, hedge

_CHANGES = (-75, -50, 0, 50, 75)
_DONORS, _PRODUCTION = "whole-blood donors, % change", "production costs, % change"
_DEMAND, _SHORTAGE = "demand, % change", "shortage cost, % change"


@cache
def _hamilton() -> Network:
    """As the printed tables behave: their decentralized centre takes every donor, however many come."""
    network = load("hamilton")
    assert isinstance(network, Network)
    return network.update({"planning.decentralized_donors": "all", "machines.centrifuge": 2 * 1920})


def _varied(parameter: str, percent: float) -> Network:
    network = _hamilton()
    paths = {
        _DONORS: ["donors.whole_blood.rate"],
        _PRODUCTION: [f"processes.{name}.cost" for name in network.processes],
        _DEMAND: [f"{path}.rate" for path, *_ in network.visits() if path.startswith("hospitals")],
        _SHORTAGE: [f"components.{name}.costs.shortage" for name in network.components],
    }
    return network.update({path: network.get(path) * (1 + percent / 100) for path in paths[parameter]})


@cache
def _plans(network: Network) -> tuple[Solved, Solved]:
    deadline = Deadline(math.inf)
    together = centralized(ChainModel(Setting(network), deadline), deadline)
    return together, decentralized(decentralized_model(network, deadline), deadline)


def _costs(network: Network) -> dict[str, float]:
    costs: dict[str, float] = {}
    for name, plan in zip(("centralized", "decentralized"), _plans(network), strict=True):
        costs |= {f"centre, {name}": plan.centre_cost, f"hospitals, {name}": plan.hospitals_cost}
    return costs


def _subsidies(network: Network) -> dict[str, float]:
    subsidy = subsidy_range(*_plans(network), network.hospitals)
    return {"least": subsidy.low, "most": subsidy.high}


def _sharing_the_gain() -> list[Panel]:
    costs, ends = _costs(_hamilton()), _subsidies(_hamilton())

    def at(subsidy: float) -> dict[str, float]:
        return {
            "centre, coordinated": costs["centre, centralized"] + subsidy,
            "hospitals, coordinated": costs["hospitals, centralized"] - subsidy,
            **{name: cost for name, cost in costs.items() if "decentralized" in name},
        }

    return [swept("total subsidy", list(ends.values()), "cost of the week", at)]


@cache
def _robust(key: str, value: float) -> Prospect:
    setting = Setting(_hamilton().update({"planning.robust_shortage": None, f"planning.{key}": value}))
    return hedge(setting, futures_of(setting, seed=1), Deadline(math.inf), robust=True)[1]["robust"]


def _trade_off(key: str, label: str, values: tuple[float, ...], against: str) -> list[Panel]:
    def at(measure: str, value: float) -> dict[str, float]:
        return {"robust plan": getattr(_robust(key, value), measure)}

    measures = ("expected_cost", against)
    return [swept(label, values, each.replace("_", " "), partial(at, each)) for each in measures]


@cache
def _spread_out(deviation: float) -> dict[str, Prospect]:
    factors = [1 - deviation / 100, 1, 1 + deviation / 100]
    setting = Setting(
        _hamilton().update({"planning.robust_shortage": None, "planning.demand_factors": factors})
    )
    return hedge(setting, futures_of(setting, seed=1), Deadline(math.inf), robust=True)[1]


def _against_the_mean() -> list[Panel]:
    def at(measure: str, deviation: float) -> dict[str, float]:
        return {name: getattr(prospect, measure) for name, prospect in _spread_out(deviation).items()}

    label, measures = "% by which demand may be higher or lower", ("expected_cost", "worst_regret")
    return [swept(label, (10, 25, 50, 75), each.replace("_", " "), partial(at, each)) for each in measures]


@cache
def _issuing_from(component: str, age: float) -> dict[str, Estimate]:
    """Simulated, because a plan for known demand keeps no stock to choose from."""
    rule = {"type": "threshold", "age": int(age)}
    simulator = NetworkSimulator(_hamilton().set(f"components.{component}.issuing", rule))
    (sample,) = collect([simulator], 1, Workers(1), Lengths(replications=4, horizon=182, warmup=84))
    return estimates(simulator, sample)


def _by_threshold() -> list[Panel]:
    def at(component: str, metric: str, age: float) -> dict[str, float]:
        found = _issuing_from(component, age)[metric]
        points = {"simulated": found.mean, "95% interval, from": found.low, "95% interval, to": found.high}
        return {name: math.nan if value is None else value for name, value in points.items()}

    return [
        swept(f"threshold for {name.replace('_', ' ')}, days", ages, label, partial(at, name, metric))
        for name, ages in {"red_cells": (0, 7, 14, 21, 28, 42), "platelets": range(6)}.items()
        for metric, label in {
            "cost": "cost a day",
            f"freshness.{name}": "share of life left when used",
        }.items()
    ]


_CASE = Sensitivity(_varied, dict.fromkeys((_DONORS, _PRODUCTION, _DEMAND, _SHORTAGE), _CHANGES))
_MEASURES = {"cost of the week": _costs, "total subsidy": _subsidies}
FIGURES = (
    PublishedFigure("5.5", "Costs, by the size of the subsidy", _sharing_the_gain),
    PublishedFigure(
        "5.9",
        "The robust plan, by its shortage penalty",
        partial(
            _trade_off, "robust_shortage", "shortage penalty", (200, 250, 300, 400, 500), "expected_shortage"
        ),
    ),
    PublishedFigure(
        "5.10",
        "The robust plan at the ordinary shortage cost, by the weight on regret",
        partial(
            _trade_off, "regret_weight", "weight on the worst regret", (0, 0.25, 0.5, 17 / 12), "worst_regret"
        ),
    ),
    PublishedFigure("5.11", "The robust plan against a plan for mean demand", _against_the_mean),
    PublishedFigure("5.14", "Cost and freshness, by the threshold for issuing", _by_threshold),
    _CASE.figure("5.16", "Costs and subsidies, by the number of donors", _MEASURES, _DONORS),
    _CASE.figure("5.17", "Costs and subsidies, by production cost", _MEASURES, _PRODUCTION),
    _CASE.figure("5.18", "Costs and subsidies, by demand", _MEASURES, _DEMAND),
    _CASE.figure("5.19", "Costs and subsidies, by shortage cost", _MEASURES, _SHORTAGE),
)
