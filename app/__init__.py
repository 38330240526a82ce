"""Simulate, check and optimise how to stock and price goods that spoil."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

if TYPE_CHECKING:
    from perishsim import policies as policies
    from perishsim.experiments.compare import compare as compare
    from perishsim.experiments.robustness import robustness as robustness
    from perishsim.experiments.sweep import sweep as sweep
    from perishsim.fitting.durations import fit_durations as fit_durations
    from perishsim.fitting.sales import fit as fit
    from perishsim.optimization import optimize as optimize
    from perishsim.planning import plan as plan
    from perishsim.policies.naming import load_plugin as load_plugin
    from perishsim.policies.spec import InputError as InputError
    from perishsim.reproduction import reproduce as reproduce
    from perishsim.saved import load_result as load_result
    from perishsim.scenarios.files import bundled as bundled
    from perishsim.scenarios.files import load as load
    from perishsim.scenarios.files import save as save
    from perishsim.scenarios.files import show as show
    from perishsim.sim.network.schema import Network as Network
    from perishsim.sim.scenario import Scenario as Scenario
    from perishsim.simulation import simulate as simulate
    from perishsim.theory import exact as exact
    from perishsim.theory import validate as validate
    from perishsim.tracing.trace import trace as trace
    from perishsim.validation.solution import AssumptionError as AssumptionError

# Each name's module is imported on first use, which keeps `import perishsim` and `--help` instant.
_HOMES = {
    "AssumptionError": "validation.solution",
    "InputError": "policies.spec",
    "Network": "sim.network.schema",
    "Scenario": "sim.scenario",
    "bundled": "scenarios.files",
    "compare": "experiments.compare",
    "exact": "theory",
    "fit": "fitting.sales",
    "fit_durations": "fitting.durations",
    "load": "scenarios.files",
    "load_plugin": "policies.naming",
    "load_result": "saved",
    "optimize": "optimization",
    "plan": "planning",
    "reproduce": "reproduction",
    "robustness": "experiments.robustness",
    "save": "scenarios.files",
    "show": "scenarios.files",
    "simulate": "simulation",
    "sweep": "experiments.sweep",
    "trace": "tracing.trace",
    "validate": "theory",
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
