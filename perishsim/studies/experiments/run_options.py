"""Seeing to it that every option of a study takes effect, or is refused."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from perishsim.errors import InputError
from perishsim.sim.runs.simulator import TimeScales
from perishsim.sim.shop.reference.simpy_engine import UserProcess

NOT_WITH_EXACT = 'has no effect with method "exact", which simulates nothing'

_DEFAULTS: Mapping[str, object] = {"seed": 1, "engine": "auto", "processes": ()}


def options_given(**options: object) -> list[str]:
    """The names of the options that are not at their defaults."""
    return [name for name, value in options.items() if value != _DEFAULTS.get(name)]


def refuse_options(reason: str, **options: object) -> None:
    """Raise InputError for the first of these options that was given."""
    for name in options_given(**options):
        raise InputError(reason, name)


def is_opening_stretch(horizon: float | None, warmup: float | None, scales: TimeScales) -> bool:
    """Whether the lengths ask about the time just after the start, of which a steady state says nothing."""
    if horizon is None or warmup is None:
        return False
    return warmup == 0 or warmup + horizon <= 4 * scales.memory


def process_names(processes: Sequence[UserProcess]) -> dict[str, list[str]]:
    """The option that records a user's SimPy processes in a saved result, which can hold no code."""
    return {"processes": [getattr(process, "__name__", "?") for process in processes]} if processes else {}
