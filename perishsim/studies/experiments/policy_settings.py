"""The decisions in a scenario, for studies that tune them again and again."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from perishsim.sim.model import key_paths
from perishsim.sim.model.base_scenario import Model
from perishsim.studies.experiments.scenario_labels import changes_text


def settings_of(model: Model) -> dict[str, float]:
    return {each.path: each.value for each in model.tunables()}


def rounded(setting: float) -> float:
    return float(f"{setting:.4g}") if setting % 1 else setting


def settings_text(settings: Mapping[str, float], most: int = 8) -> str:
    shown = {path: rounded(value) for path, value in list(settings.items())[:most]}
    return changes_text(shown) + f" and {len(settings) - most} more" * (len(settings) > most)


def free_paths(model: Model, varied: Mapping[str, Any]) -> list[str] | None:
    """What is left to tune once the varied numbers are held. None if none of them is a decision.

    A whole policy among the varied values is not held: it is where its search starts.
    """
    held = [path for path, value in varied.items() if isinstance(value, int | float | list)]
    settings = settings_of(model)

    def is_free(setting: str) -> bool:
        # Paths can be spelt in several ways, so see whether writing to one shows through another.
        marked = key_paths.edited(model, {setting: "marked"})
        return not any("marked" in str(key_paths.read(marked, path)) for path in held)

    free = list(filter(is_free, settings))
    return None if len(free) == len(settings) else free
