"""What a function would be compiled from: its code as it was loaded, and every outside value that it reads.

Numba freezes those values, so compiled code is good only while they stay the same.
"""

from __future__ import annotations

import hashlib
import sys
import sysconfig
from collections.abc import Iterator
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

_LIBRARIES = ("numba", "llvmlite", "numpy", "scipy")


class Fingerprint:
    def __init__(self, *things: Any) -> None:
        self.functions: list[FunctionType] = []
        """The plain Python functions that were reached."""
        self.names: set[str] = set()
        """The global names and attributes that they mention."""
        self._seen: set[tuple[int, tuple[str, ...]]] = set()
        self._hash = hashlib.sha256()
        for thing in things:
            self._add(thing)
        self.digest = self._hash.hexdigest()

    def _note(self, *facts: object) -> None:
        self._hash.update(repr(facts).encode())

    def _add(self, thing: Any, names: tuple[str, ...] = ()) -> None:
        """`names` are the attributes that may be read from it, should it be a module or a class."""
        if isinstance(thing, np.ndarray):
            self._note(thing.dtype, thing.shape, hashlib.sha256(thing.tobytes()).digest())
        elif isinstance(thing, tuple):
            self._note(type(thing).__name__, len(thing))
            for entry in thing:
                self._add(entry)
        elif isinstance(thing, int | float | complex | str | bytes | np.generic | None):
            self._note(thing)
        elif isinstance(thing, ModuleType | type | FunctionType):
            self._add_named(thing, () if isinstance(thing, FunctionType) else names)
        elif inner := getattr(thing, "py_func", None) or getattr(thing, "__wrapped__", None):
            self._add(inner)
        else:
            self._note(type(thing).__name__, getattr(thing, "__name__", ""))

    def _add_named(self, thing: Any, names: tuple[str, ...]) -> None:
        home = thing.__name__ if isinstance(thing, ModuleType) else thing.__module__ or ""
        self._note(thing.__name__)
        if _is_library(home.partition(".")[0]) or (id(thing), names) in self._seen:
            return
        self._seen.add((id(thing), names))
        if isinstance(thing, FunctionType):
            self._add_function(thing)
            return
        if isinstance(thing, type):
            self._note(list(map(str, getattr(thing, "__annotations__", {}).items())))
        for name in names:
            if name in vars(thing):
                self._add(vars(thing)[name], names)

    def _add_function(self, function: FunctionType) -> None:
        self.functions.append(function)
        codes = list(_nested(function.__code__))
        names = tuple(dict.fromkeys(name for code in codes for name in code.co_names))
        self.names.update(names)
        for code in codes:
            constants = [each for each in code.co_consts if not isinstance(each, CodeType | frozenset)]
            self._note(code.co_code, code.co_names, constants)
        self._add(function.__defaults__)
        for cell in function.__closure__ or ():
            self._add(cell.cell_contents, names)
        for name in names:
            if name in function.__globals__:
                self._add(function.__globals__[name], names)


def _is_library(package: str) -> bool:
    """These are known by name alone: what the standard library holds differs from one process to the next."""
    if package in sys.stdlib_module_names:  # A user's own file may have taken the name.
        file = getattr(sys.modules.get(package), "__file__", None)
        return file is None or file.startswith(sysconfig.get_path("stdlib"))
    return package in _LIBRARIES


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


def defined_in(module: ModuleType) -> tuple[Any, ...]:
    """A module's own functions, and its classes with their methods."""
    own = [each for each in vars(module).values() if getattr(each, "__module__", None) == module.__name__]
    methods = [each for kind in own if isinstance(kind, type) for each in vars(kind).values()]
    return (*own, *(each for each in methods if isinstance(each, FunctionType)))
