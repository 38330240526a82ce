"""How code is compiled and cached, and the few raw-memory operations that numba lacks."""

from __future__ import annotations

import logging
import zlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar, cast

import numba
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, register_jitable

from perishsim.policies import views
from perishsim.policies.base import SHARED
from perishsim.sim import clock

_Function = TypeVar("_Function", bound=Callable[..., Any])

log = logging.getLogger("perishsim")

# Nothing here allocates, and reference counting would otherwise take most of each event's time.
_OPTIONS = {"_nrt": False, "error_model": "numpy"}

for _function in SHARED:
    register_jitable(forceinline=True, **_OPTIONS)(_function)


def inlined(function: _Function) -> _Function:
    """Compile a function into each of its callers."""
    return cast(_Function, register_jitable(forceinline=True, **_OPTIONS)(function))


@inlined
def index(number: int) -> int:
    """The same number, in a form that the compiler can see is not negative."""
    return number & 0xFFFFFFFF


def called(function: _Function) -> _Function:
    """Compile a function once, for steps too rare or too long to copy into each caller."""
    return cast(_Function, register_jitable(**_OPTIONS)(function))


@cache
def _fingerprint() -> str:
    sim, policies = Path(clock.__file__).parent, Path(views.__file__).parent
    files = [
        *sorted((sim / "shop/compiled").glob("*.py")),
        sim / "clock.py",
        sim / "shop/faults.py",
        sim / "shop/setup.py",
    ]
    files += [policies / name for name in ("state_tables.py", "views.py")]
    return f"{zlib.crc32(b''.join(file.read_bytes() for file in files)):08x}"


def cached(function: Callable[..., Any], signature: Any, announce: str = "") -> Any:
    """Compile for one signature, or load the result of an earlier process from disk."""
    # Numba watches only a function's own file. The name of the cache file covers the code it calls.
    function = FunctionType(function.__code__, function.__globals__)
    function.__qualname__ += "_" + _fingerprint()
    try:
        # Beside the source, or in the user's cache folder where the install is read-only.
        compiled = numba.njit(cache=True, nogil=True, **_OPTIONS)(function)
    except RuntimeError:
        compiled = numba.njit(nogil=True, **_OPTIONS)(function)
        announce = announce and "Compiling the fast engine. No folder can keep it: set NUMBA_CACHE_DIR."
    with numba.core.event.install_listener("numba:compile", _Announcer(announce)):
        compiled.compile(signature)
    compiled.disable_compile()
    return compiled


class _Announcer(numba.core.event.Listener):  # type: ignore[misc]
    def __init__(self, message: str) -> None:
        self._message = message

    def on_start(self, event: Any) -> None:
        if self._message:
            log.warning(self._message)
            self._message = ""

    def on_end(self, event: Any) -> None:
        pass


def _address(context: Any, array: Any, index: Any) -> Any:
    """A pointer to an element of a one-dimensional array."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, args[0]).data
        return builder.gep(data, [args[1]])

    return types.CPointer(array.dtype)(array, types.intp), generate


def _shift(context: Any, array: Any, start: Any, count: Any, by: Any) -> Any:
    """Move `count` elements from `start` along by `by` places."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        view = context.make_array(signature.args[0])(context, builder, args[0])
        source = builder.gep(view.data, [args[1]])
        cgutils.raw_memmove(builder, builder.gep(source, [args[3]]), source, args[2], view.itemsize)

    return types.none(array, types.intp, types.intp, types.intp), generate


def caller(signature: Any) -> Callable[[int, Any], float]:
    """Calls the compiled function at an address with a tuple of arguments, passing its exceptions on.

    Numba's first-class functions do the same, but look the address up again on every entry to the kernel,
    which costs as much as a thousand events.
    """

    def generate(context: Any, builder: Any, _: Any, args: Any) -> Any:
        convention, result, takes = context.call_conv, signature.return_type, signature.args
        function = builder.inttoptr(args[0], convention.get_function_type(result, takes).as_pointer())
        status, answer = convention.call_function(
            builder, function, result, takes, cgutils.unpack_tuple(builder, args[1])
        )
        with cgutils.if_unlikely(builder, status.is_error):
            convention.return_status_propagate(builder, status)
        return answer

    def call(context: Any, address: Any, args: Any) -> Any:
        return signature.return_type(types.int64, types.Tuple(signature.args)), generate

    return cast(Callable[[int, Any], float], intrinsic(call))


def address_of(compiled: Any) -> int:
    """Where a function with one signature lies, for as long as it is kept alive."""
    (result,) = compiled.overloads.values()
    return int(result.library.get_pointer_to_function(result.fndesc.llvm_func_name))


address: Callable[..., Any] = intrinsic(_address)
shift: Callable[..., None] = intrinsic(_shift)
