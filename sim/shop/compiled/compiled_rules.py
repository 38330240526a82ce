"""Policies' rules, compiled to the signatures that the kernel calls."""

from __future__ import annotations

import re
from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

import numba
from numba import float64, int64, types, uint32
from numba.core.errors import NumbaError
from numba.extending import overload_method

from perishsim.policies.base import Policy, is_built_in, packed
from perishsim.policies.views import Offer, Pickup, Shelf
from perishsim.sim.shop.compiled.compiling import cached, caller


class CompiledUnits(NamedTuple):
    """The `Units` view inside the kernel. The `raw_` fields serve `age_of` alone."""

    grade: int
    size: int
    first_to_expire: int
    chance: float
    raw_now: int
    raw_ticks: float
    raw_slots: Any
    raw_delivered: Any


def _age(units: Any, number: Any) -> Any:
    def age(units: Any, number: Any) -> Any:
        if not 0 <= number < units.size:
            raise IndexError("no unit has that number")
        return (units.raw_now - units.raw_delivered[units.raw_slots[number]]) / units.raw_ticks

    return age if units.instance_class is CompiledUnits else None


overload_method(types.NamedTuple, "age_of", jit_options={"forceinline": True})(_age)

NUMBERS = types.Array(float64, 1, "C", readonly=True)
_SHELF = types.NamedTuple([float64, int64, types.Array(int64, 1, "C", readonly=True), *[int64] * 4], Shelf)
_UNITS = [int64, int64, int64, float64, int64, float64, types.CPointer(uint32), types.CPointer(int64)]
SIGNATURES = {
    "order": float64(NUMBERS, _SHELF),
    "price": float64(NUMBERS, _SHELF, types.NamedTuple([int64, float64, float64], Offer)),
    "pick": float64(NUMBERS, types.NamedTuple(_UNITS, CompiledUnits)),
    "donate": float64(NUMBERS, _SHELF, types.NamedTuple([int64, NUMBERS], Pickup)),
}

ask_order, ask_price, ask_pick, ask_donate = map(caller, SIGNATURES.values())


@lru_cache(maxsize=256)
def compiled_rule(rule: Callable[..., float], method: str) -> Any:
    if is_built_in(rule):
        return cached(rule, SIGNATURES[method])
    # A user's slip should raise IndexError, as it does on SimPy, and not read stray memory.
    return numba.njit(SIGNATURES[method], nogil=True, boundscheck=True)(getattr(rule, "py_func", rule))


def why_not_compilable(policy: Policy) -> str | None:
    try:
        packed(policy)
        compiled_rule(type(policy).rule, policy.method)
    except (NumbaError, TypeError, ValueError) as error:
        lines = re.sub(r"\x1b\[[0-9;]*m", "", str(error)).splitlines()
        return next((line.strip() for line in lines if line.strip() and "Failed in" not in line), "no reason")
    return None
