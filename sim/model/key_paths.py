"""Reading and changing a scenario by dotted path, such as `policy.ordering.Q` or `grades.ripe.life`."""

from __future__ import annotations

import re
from collections.abc import Mapping
from datetime import date
from typing import Any

from perishsim.errors import MAX_DEPTH, TOO_DEEP, InputError, check_depth, suggestion
from perishsim.parameters import Parameters
from perishsim.policies.base import NAMED
from perishsim.policies.registry import keys_of, name_of, table_of
from perishsim.policies.weekdays import ByWeekday
from perishsim.sim.inputs.distributions import Distribution, keys_of_law
from perishsim.sim.inputs.named_distributions import LAWS

# Keys that say the same thing in different ways: setting one replaces the others.
_ALTERNATIVES = ({"rate", "gap", "per_period", "replay"}, {"rate", "mean"})


def opened(node: Any, defaults: bool = False) -> Any:
    """One level of a scenario as a fresh dict or list; anything else unchanged."""
    if isinstance(node, Distribution):
        return node.spec
    if isinstance(node, ByWeekday):
        return node.by_name()
    if isinstance(node, date):
        return node.isoformat()
    if not isinstance(node, type) and any(callable(getattr(node, method, None)) for method in NAMED):
        return (
            {**dict(node), **table_of(node)} if defaults and isinstance(node, Parameters) else table_of(node)
        )
    if isinstance(node, Parameters):
        return dict(node) if defaults else node.written()
    if isinstance(node, Mapping):
        return dict(node)
    return list(node) if isinstance(node, list | tuple) else node


def plain(node: Any) -> Any:
    """A part of a scenario as the dicts, lists, numbers and text that a file holds."""
    if isinstance(node, int | float | str):
        return node
    if isinstance(node, type):
        return name_of(node)
    node = opened(node)
    if isinstance(node, dict):
        return {key: plain(value) for key, value in node.items()}
    if isinstance(node, list):
        return [plain(value) for value in node]
    return node.tolist() if hasattr(node, "tolist") else node


def _steps(path: str) -> list[str]:
    steps = re.sub(r"\[([^\]]*)\]", r".\1", path).split(".")
    if not all(steps):
        raise InputError("not a path such as policy.ordering.Q", path or "''")
    if len(steps) > MAX_DEPTH:
        raise InputError(TOO_DEEP, ".".join(steps[:4]) + "...")
    return steps


def _index(items: list[Any], step: str) -> int:
    names = [entry.get("name") if isinstance(entry := opened(item), dict) else None for item in items]
    if step in names:
        return names.index(step)
    if step.isdecimal() and int(step) < len(items):
        return int(step)
    known = [*(name for name in names if name), *map(str, range(len(items)))]
    raise InputError(f"no entry '{step}' in this list; {suggestion(step, known)}")


def _stands_alone(node: Any, step: str) -> bool:
    """A pattern of one distribution is written without brackets, so its path needs no index."""
    one = type(node) in (list, tuple) and len(node) == 1
    return one and isinstance(node[0], Distribution) and not step.isdecimal()


def read(root: Parameters, path: str) -> Any:
    node: Any = root
    try:
        for step in _steps(path):
            node = opened(node[0] if _stands_alone(node, step) else node, defaults=True)
            if isinstance(node, list):
                node = node[_index(node, step)]
            elif isinstance(node, dict) and step in node:
                node = node[step]
            else:
                raise InputError(f"unknown key; {suggestion(step, node if isinstance(node, dict) else ())}")
    except InputError as error:
        raise InputError(error.problem, error.key or path) from None
    return plain(node)


def edited(root: Parameters, changes: Mapping[str, Any]) -> Any:
    """The scenario's data with the changes made, not yet checked. Untouched parts stay as objects."""
    data: Any = root
    for path, value in changes.items():
        try:
            check_depth(value)
            data = _replace(data, _steps(path), value)
        except InputError as error:
            raise InputError(error.problem, error.key or path) from None
    return opened(data)


def _replace(node: Any, steps: list[str], value: Any) -> Any:
    if not steps:
        return value
    step, rest = steps[0], steps[1:]
    table = {} if node is None else opened(node)
    if isinstance(table, list):
        if _stands_alone(table, step):
            return _replace(table[0], steps, value)
        index = _index(table, step)
        table[index] = _replace(table[index], rest, value)
        return table
    if isinstance(node, Distribution) and step == "dist":
        return _reshaped(node, value)
    if not isinstance(table, dict):
        raise InputError(f"'{step}' cannot be set inside the single value {table!r}; set the whole value")
    if step == "type" and "type" in table:
        return _retyped(table, value)
    table[step] = _replace(
        table.get(step, dict(node).get(step) if isinstance(node, Parameters) else None), rest, value
    )
    if table[step] is None:
        del table[step]
    else:
        for other in {key for group in _ALTERNATIVES if step in group for key in group} - {step}:
            table.pop(other, None)
    return table


def _reshaped(old: Distribution, name: Any) -> dict[str, Any]:
    """Another family, keeping the mean and any other keys that it shares with the old one."""
    known = {**(old.spec if isinstance(old.spec, dict) else {}), "mean": old.mean}
    keys = keys_of_law(name) if isinstance(name, str) and name in LAWS else []
    return {"dist": name, **{key: known[key] for key in keys if key in known and key != "rate"}}


def _retyped(table: dict[str, Any], name: Any) -> dict[str, Any]:
    """Another policy, keeping the keys that it shares with the old one."""
    keys = {key for named in NAMED.values() if str(name) in named for key in keys_of(named[name])}
    return {"type": name, **{key: value for key, value in table.items() if key in keys}}
