"""How functions are compiled, and kept for later processes."""

from __future__ import annotations

import gc
import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from types import FunctionType
from typing import Any, TypeVar

import numba
from numba.core import event

from perishsim.policies.base import SHARED
from perishsim.sim.shop.compiled import numba_internals
from perishsim.sim.shop.compiled.fingerprint import Fingerprint, defined_in

_Function = TypeVar("_Function", bound=Callable[..., Any])

log = logging.getLogger("perishsim")

OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True, **numba_internals.NO_COUNTING}

_registered: set[Callable[..., Any]] = set()
_one_at_a_time = threading.RLock()


def inlined(function: _Function) -> _Function:
    """Compile a function into each of its callers."""
    if function not in _registered:
        _registered.add(function)
        numba_internals.make_callable(function, inline=True)
    return function


def called(function: _Function) -> _Function:
    """Compile a function once, for steps too rare or too long to copy into each caller."""
    numba_internals.make_callable(function, inline=False)
    return function


def admit_shared() -> None:
    """Let compiled code call each function marked `shared` so far."""
    with _one_at_a_time:
        for function in SHARED:
            inlined(function)


@cache
def _internals() -> str:
    return Fingerprint(defined_in(numba_internals), str(OPTIONS)).digest


def cached(
    function: Callable[..., Any], signature: Any, announce: str = "", uses: Any = (), **options: Any
) -> Any:
    """Compile for one signature, or load what an earlier process compiled from the same code.

    `announce` is logged if there will be a wait. `uses` is any code that it reaches without naming it.
    """
    admit_shared()
    digest = Fingerprint(function, uses, _internals()).digest
    function = FunctionType(function.__code__, function.__globals__, closure=function.__closure__)
    function.__qualname__ += f"_{digest[:16]}"  # Machine code is linked by name.
    compiled = numba.njit(nogil=True, **OPTIONS, **options)(function)
    if not numba_internals.keep_on_disk(compiled, digest) and announce:
        announce = "Compiling. No folder can keep the result for later runs: set NUMBA_CACHE_DIR."
    with (
        _one_at_a_time,
        _no_garbage_collection(),
        event.install_listener("numba:compile", _Announcer(announce)),
    ):
        compiled.compile(signature)
    compiled.disable_compile()
    return compiled


@contextmanager
def _no_garbage_collection() -> Iterator[None]:
    """The compiler makes so many objects that looking through them again and again slows it."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


class _Announcer(event.Listener):  # type: ignore[misc]
    def __init__(self, message: str) -> None:
        self._message = message

    def on_start(self, event: Any) -> None:
        if self._message:
            log.warning(self._message)
            self._message = ""

    def on_end(self, event: Any) -> None:
        pass
