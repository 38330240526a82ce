"""Short names that tell scenarios apart."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from perishsim.policies.weekdays import WEEKDAYS
from perishsim.sim.model.base_scenario import Model

_LONGEST = 48


def value_text(value: Any) -> str:
    """A scenario's value in few letters: 14, lifo, [3.5, 2.5], gamma(mean=2, cv=0.5)."""
    if isinstance(value, Mapping):
        keys = dict(value)
        kind = keys.pop("type", None) or keys.pop("dist", "")
        inside = ", ".join(f"{key}={value_text(entry)}" for key, entry in keys.items())
        return f"{kind}({inside})" if inside else str(kind)
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(value_text, value))}]"
    if isinstance(value, bool):
        return json.dumps(value)
    return "none" if value is None else f"{value:.10g}" if isinstance(value, float) else str(value)


def short_paths(paths: Sequence[str]) -> dict[str, str]:
    """Each path's shortest telling end: Q, S.Mon or rye.S for a policy's numbers, but demand.rate in full."""
    owned: dict[str, list[str]] = {}
    for path in paths:
        owned.setdefault(_owner(path), []).append(path)

    def shortened(path: str) -> str:
        owner = _owner(path)
        steps = path.removeprefix(owner).removesuffix(".type").split(".")
        for start in range(len(steps) - 1, 0, -1) if steps[0] == "policy" else ():
            end, is_entry = ".".join(steps[start:]), steps[start].isdecimal() or steps[start] in WEEKDAYS
            if not is_entry and sum(other.endswith(f".{end}") for other in owned[owner]) <= 1:
                steps = steps[start:]
                break
        return owner.removeprefix("products.") + ".".join(steps)

    return {path: shortened(path) for path in paths}


def _owner(path: str) -> str:
    """The start of a path that lies within a product: `products.NAME.`"""
    return found[0] if (found := re.match(r"products\.[^.]+\.", path)) else ""


def changes_text(changes: Mapping[str, Any]) -> str:
    short = short_paths(list(changes))
    return ", ".join(f"{short[path]}={value_text(value)}" for path, value in changes.items())


def distinct(names: Sequence[str]) -> list[str]:
    """The names, with any that repeat numbered by their place."""
    return [f"{name} ({place})" if names.count(name) > 1 else name for place, name in enumerate(names, 1)]


def name_apart(scenarios: Sequence[Model]) -> list[str]:
    """The scenarios' own names if those differ; otherwise the values in which they do."""
    names = [scenario.name for scenario in scenarios]
    if len(set(names)) == len(names):
        return names
    tables = [{**scenario.to_dict(), "description": ""} for scenario in scenarios]
    differing = dict(_differences("", tables))
    told = [changes_text({path: values[i] for path, values in differing.items()}) for i in range(len(names))]
    if max(map(len, told)) > _LONGEST:
        # Too much to spell out; the kinds of policy alone may do.
        kinds = {
            path: [value["type"] if isinstance(value, dict) and "type" in value else None for value in values]
            for path, values in differing.items()
        }
        told = [", ".join(filter(None, each)) for each in zip(*kinds.values(), strict=True)]
    return distinct(told if all(told) else names)


def _differences(path: str, values: Sequence[Any]) -> Iterator[tuple[str, Sequence[Any]]]:
    """The innermost paths at which the values are not all equal."""
    first, prefix = values[0], f"{path}." * bool(path)
    if all(value == first for value in values):
        return
    if all(isinstance(value, dict) for value in values):
        if all(value.get(key) == first.get(key) for value in values for key in ("type", "dist")):
            for key in dict.fromkeys(key for value in values for key in value):
                yield from _differences(prefix + key, [value.get(key) for value in values])
            return
    elif all(isinstance(v, list) and len(v) == len(first) for v in values) and isinstance(first[0], dict):
        for index, entries in enumerate(zip(*values, strict=True)):
            names = {entry.get("name") for entry in entries}
            place = len(names) == 1 and path in ("products", "demand") and names.pop()
            yield from _differences(f"{prefix}{place or index}", entries)
        return
    yield path, values
