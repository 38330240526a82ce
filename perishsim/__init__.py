"""Simulate, check and optimise how to stock and price goods that spoil."""

import os
from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

# Four folders here are links to the top of the repository. Git on Windows checks links out as text files.
if not os.path.isdir(os.path.join(__path__[0], "sim")):
    __path__.append(os.path.dirname(__path__[0]))

if TYPE_CHECKING:
    from perishsim import policies as policies
    from perishsim.errors import AssumptionError as AssumptionError
    from perishsim.errors import InputError as InputError
    from perishsim.policies.registry import load_plugin as load_plugin
    from perishsim.scenarios.scenario_files import bundled as bundled
    from perishsim.scenarios.scenario_files import load as load
    from perishsim.scenarios.scenario_files import save as save
    from perishsim.scenarios.scenario_files import show as show
    from perishsim.sim.model.scenario import Scenario as Scenario
    from perishsim.sim.network.network_scenario import Network as Network
    from perishsim.studies.experiments.compare import compare as compare
    from perishsim.studies.experiments.robustness import robustness as robustness
    from perishsim.studies.experiments.sweep import sweep as sweep
    from perishsim.studies.fitting.fit_durations import fit_durations as fit_durations
    from perishsim.studies.fitting.fit_sales import fit as fit
    from perishsim.studies.gym import gym as gym
    from perishsim.studies.ordering.backtest import backtest as backtest
    from perishsim.studies.ordering.order import order as order
    from perishsim.studies.plan import plan as plan
    from perishsim.studies.reproduce import reproduce as reproduce
    from perishsim.studies.saved_result import load_result as load_result
    from perishsim.studies.search.optimize import optimize as optimize
    from perishsim.studies.simulate import simulate as simulate
    from perishsim.studies.theory import exact as exact
    from perishsim.studies.theory import validate as validate
    from perishsim.studies.tracing.trace import trace as trace

# Each name's module is imported on first use, which keeps `import perishsim` and `--help` instant.
_HOMES = {
    "AssumptionError": "errors",
    "InputError": "errors",
    "Network": "sim.network.network_scenario",
    "Scenario": "sim.model.scenario",
    "backtest": "studies.ordering.backtest",
    "bundled": "scenarios.scenario_files",
    "compare": "studies.experiments.compare",
    "exact": "studies.theory",
    "fit": "studies.fitting.fit_sales",
    "fit_durations": "studies.fitting.fit_durations",
    "gym": "studies.gym",
    "load": "scenarios.scenario_files",
    "load_plugin": "policies.registry",
    "load_result": "studies.saved_result",
    "optimize": "studies.search.optimize",
    "order": "studies.ordering.order",
    "plan": "studies.plan",
    "reproduce": "studies.reproduce",
    "robustness": "studies.experiments.robustness",
    "save": "scenarios.scenario_files",
    "show": "scenarios.scenario_files",
    "simulate": "studies.simulate",
    "sweep": "studies.experiments.sweep",
    "trace": "studies.tracing.trace",
    "validate": "studies.theory",
}

__all__ = ["policies", *_HOMES]


def __getattr__(name: str) -> Any:
    if name == "policies":
        return import_module("perishsim.policies")
    if name not in _HOMES:
        raise AttributeError(f"module 'perishsim' has no attribute '{name}'")
    return getattr(import_module(f"perishsim.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
