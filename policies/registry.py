"""Between policy objects and the `{ type = ..., ... }` tables that name them."""

from __future__ import annotations

import hashlib
import inspect
import os
import sys
import types
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import PlainValidator

from perishsim.errors import InputError, check_keys, describe_failure, suggestion
from perishsim.policies.base import KINDS, NAMED, Policy, is_built_in, register


def policy_field(method: str) -> PlainValidator:
    """Validates a scenario key that holds a policy with this method."""
    return PlainValidator(lambda value: build(method, value))


def build(method: str, value: Any) -> Any:
    """A policy from its table, its bare name, or the object itself."""
    if value is None:
        return None
    if isinstance(value, str):
        value = {"type": value}
    if isinstance(value, Mapping):
        value = _from_table(method, dict(value))
    if isinstance(value, type):
        raise InputError(f"needs a policy object, not the class: write {value.__name__}(...)")
    own = getattr(type(value), method, None)
    unwritten = own is getattr(KINDS.get(method), method, ...) and not hasattr(value, "rule")
    if not callable(getattr(value, method, None)) or unwritten:
        raise InputError(
            f"needs a table with a type, or an object with the method {method}() (got {value!r})"
        )
    return value


def _from_table(method: str, table: dict[str, Any]) -> Any:
    named = NAMED.get(method, {})
    name = table.pop("type", None)
    if name is None:
        raise InputError(f"this key is required; {suggestion('', named)}", "type")
    cls = name if isinstance(name, type) else named.get(str(name))
    if cls is None:
        hint = suggestion(name, named)
        raise InputError(f"unknown policy '{name}'; {hint} (your own needs --plugin FILE.py)", "type")
    if issubclass(cls, Policy):
        return cls(**table)
    check_keys(table, keys_of(cls))
    try:
        return cls(**table)
    except Exception as error:
        raise InputError(f"{cls.__name__} refused these values: {error}") from error


def keys_of(cls: type) -> list[str]:
    if issubclass(cls, Policy):
        return list(cls.model_fields)
    return list(inspect.signature(cls).parameters)


def name_of(cls: type) -> str:
    name = getattr(cls, "type", None)
    return name if isinstance(name, str) else cls.__name__


def table_of(policy: Any) -> dict[str, Any]:
    """The table that rebuilds a policy. Its `type` is the class; `name_of` gives the name for a file."""
    if isinstance(policy, Policy):
        fields = policy.written()
        for key in ("r", "Q", "s", "S", "S1", "S2", "b") if is_built_in(policy) else ():
            if type(fields.get(key)) is tuple and len(fields[key]) == 1:
                fields[key] = fields[key][0]
    else:
        fields = {key: getattr(policy, key) for key in keys_of(type(policy)) if hasattr(policy, key)}
    return {"type": type(policy), **fields}


def load_plugin(path: str | os.PathLike[str]) -> list[str]:
    """Run a Python file and make the policy classes it defines nameable.

    Parameters
    ----------
    path
        The file. It runs with your rights, so load only one that you trust.

    Returns
    -------
    list of str
        The names that a scenario can now give as a policy's `type`.

    Examples
    --------
    >>> import pathlib, perishsim as ps
    >>> code = "class Dozen:\\n    def order(self, shelf): return 0 if shelf.on_hand else 12"
    >>> _ = pathlib.Path("mine.py").write_text(code)
    >>> ps.load_plugin("mine.py")
    ['Dozen']
    """
    import cloudpickle

    file = Path(path).resolve()
    try:
        source = file.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read this plug-in: {error.strerror}", source=str(path)) from None
    module = types.ModuleType("plugin_" + hashlib.sha256(bytes(file)).hexdigest()[:12])
    module.__file__ = str(file)
    sys.modules[module.__name__] = module
    try:
        exec(compile(source, str(file), "exec", dont_inherit=True), vars(module))
    except Exception as error:
        raise InputError(f"this plug-in failed: {describe_failure(error)}", source=str(path)) from error
    # Workers may not have the file, so its classes travel with each task.
    cloudpickle.register_pickle_by_value(module)
    names = []
    for cls in vars(module).values():
        if isinstance(cls, type) and cls.__module__ == module.__name__:
            for method in NAMED:
                if hasattr(cls, method):
                    register(cls, method, name_of(cls))
                    names.append(name_of(cls))
    if not names:
        methods = ", ".join(f"{method}()" for method in NAMED)
        raise InputError(f"this plug-in defines no class with one of {methods}", source=str(path))
    return names
