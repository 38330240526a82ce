"""No command writes over a file that it reads, or writes two things to one file.

A flag names an output if it takes a FILE and its help begins with "Write" or "Save". Every argument,
and every other flag that takes a FILE or a SCENARIO, names an input. A new command needs nothing more.
"""

from __future__ import annotations

import os
import sys
from collections.abc import Hashable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from typing import Any, NamedTuple


class _Target(NamedTuple):
    flag: str
    path: str


_targets: ContextVar[Mapping[Hashable, _Target]] = ContextVar("targets")
_opened: ContextVar[list[str] | None] = ContextVar("opened", default=None)


def is_output(parameter: Any) -> bool:
    if parameter.param_type_name != "option" or not _names_file(parameter):
        return False
    return parameter.opts[0] in ("-o", "--output") or (parameter.help or "").startswith(("Write", "Save"))


def _names_file(parameter: Any) -> bool:
    metavar = parameter.metavar or ""
    return parameter.param_type_name == "argument" or "FILE" in metavar or "SCENARIO" in metavar


@contextmanager
def guarding_files(parameters: Iterable[Any], values: Mapping[str, Any]) -> Iterator[None]:
    """Check a command's files before it starts."""
    from perishsim.errors import InputError
    from perishsim.scenarios.scenario_files import check_writable

    targets: dict[Hashable, _Target] = {}
    inputs: list[str] = []
    for parameter in filter(_names_file, parameters):
        value, flag = values.get(parameter.name), parameter.opts[0]
        paths = [] if value is None else map(str, value if isinstance(value, list | tuple) else [value])
        if not is_output(parameter):
            inputs += paths
            continue
        for path in paths:
            if not path:
                raise InputError(f"{flag} needs the name of a file")
            check_writable(path)
            if os.path.exists(path) and not os.path.isfile(path):
                continue  # A device or a pipe loses nothing.
            if (other := targets.get(_identity(path))) or _takes_printed_output(path):
                first = other.flag if other else "the printed output"
                raise InputError(f"{first} and {flag} would both be written to this file", source=path)
            targets[_identity(path)] = _Target(flag, path)
    token = _targets.set(targets)
    try:
        for path in inputs:
            protect(path)
        yield
    finally:
        _targets.reset(token)


def protect(path: str) -> None:
    """Refuse the running command if it would overwrite this file, which it reads."""
    from perishsim.errors import InputError

    if os.path.isfile(os.path.realpath(path)) and (target := _targets.get({}).get(_identity(path))):
        problem = f"this file is being read, and would be overwritten; give {target.flag} another name"
        raise InputError(problem, source=target.path)


@contextmanager
def protecting_reads() -> Iterator[None]:
    """Protect whatever a user's code opens or imports inside the block."""
    if any(os.path.exists(target.path) for target in _targets.get({}).values()):
        _watch_opening()
    paths: list[str] = []
    token, known = _opened.set(paths), set(sys.modules)
    try:
        yield
    finally:
        _opened.reset(token)
    # Python may import a module from its cache, without opening the source.
    modules = [getattr(sys.modules[name], "__file__", None) for name in set(sys.modules) - known]
    for path in [*paths, *filter(None, modules)]:
        protect(path)


@cache
def _watch_opening() -> None:
    def note(event: str, arguments: tuple[Any, ...]) -> None:
        if event == "open" and (paths := _opened.get()) is not None and not isinstance(arguments[0], int):
            paths.append(os.fsdecode(arguments[0]))

    sys.addaudithook(note)


def _identity(path: str) -> Hashable:
    """The same for every link to a file and every spelling of its path, even before it exists."""
    real = os.path.realpath(path)
    with suppress(OSError):
        status = os.stat(real)
        return status.st_dev, status.st_ino
    return real.casefold() if sys.platform in ("win32", "darwin") else real


def _takes_printed_output(path: str) -> bool:
    """As with `--csv out.csv > out.csv`. To name /dev/stdout is to ask for that."""
    with suppress(OSError, ValueError):
        return not path.startswith("/dev/") and os.path.samestat(os.stat(path), os.fstat(sys.stdout.fileno()))
    return False
