"""Every combination of some values at some paths of a scenario."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Mapping
from typing import Any

from perishsim.errors import InputError
from perishsim.sim.inputs.distributions import Distribution
from perishsim.sim.model.key_paths import plain


def axes_of(vary: Mapping[str, Iterable[Any]]) -> dict[str, list[Any]]:
    """Each path's values as a list, without repeats."""
    if not isinstance(vary, Mapping) or not vary:
        raise InputError('needs values by path, such as {"policy.ordering.Q": [8, 10, 12]}', "vary")
    axes: dict[str, list[Any]] = {}
    for path, values in vary.items():
        if isinstance(values, str | Mapping) or not isinstance(values, Iterable) or not isinstance(path, str):
            raise InputError(f"needs a list of values to try (got {values!r})", str(path))
        by_text = {repr(written(value)): value for value in values}
        if not by_text:
            raise InputError("needs at least one value to try", path)
        axes[path] = [value.item() if getattr(value, "ndim", 1) == 0 else value for value in by_text.values()]
    return axes


def written(value: Any) -> Any:
    """A value, be it a policy object or a SciPy distribution, as a file would hold it."""
    if getattr(value, "ndim", None) == 0:
        return value.item()
    return plain(Distribution(value) if hasattr(value, "rvs") else value)


def combinations(axes: Mapping[str, list[Any]], most: int) -> list[dict[str, Any]]:
    """The changes that make each point. The last path varies fastest."""
    if (count := math.prod(map(len, axes.values()))) > most:
        raise InputError(f"these values make {count:,} combinations, over the limit of {most:,}", "vary")
    return [dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values())]
