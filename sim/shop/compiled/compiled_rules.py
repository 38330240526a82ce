"""Policies' rules, compiled to the signatures that the kernel calls.

Each rule is compiled together with the making of its views, so what it does not look at is never worked out.
"""

from __future__ import annotations

import re
from collections.abc import Callable
from functools import cache, lru_cache
from typing import Any, NamedTuple

import numba
from numba import float64, int64
from numba.core.errors import NumbaError

from perishsim.policies.base import Policy, is_built_in, packed, plain_rule
from perishsim.policies.views import Offer, Pickup
from perishsim.sim.shop.compiled import compiled_views, state
from perishsim.sim.shop.compiled.compiled_views import CompiledUnits, read_only_array, view_of
from perishsim.sim.shop.compiled.compiling import admit_shared, cached, inlined
from perishsim.sim.shop.compiled.fingerprint import Fingerprint, defined_in
from perishsim.sim.shop.compiled.numba_internals import caller, entry_point, numba_type
from perishsim.sim.shop.compiled.state import GradeState, LotQueue, Rule, ShelfState

_RULE, _SHELF, _GRADE, _QUEUE = map(numba_type, (Rule, ShelfState, GradeState, LotQueue))
_SIGNATURES = {
    "order": float64(_RULE, _SHELF),
    "price": float64(_RULE, _SHELF, int64, float64, float64),
    "pick": float64(_RULE, _GRADE, _QUEUE, int64, int64, float64),
    "donate": float64(_RULE, _SHELF, int64),
}
call_order, call_price, call_pick, call_donate = map(caller, _SIGNATURES.values())

_ONLY_FOR_THE_KERNEL: dict[str, Any] = {"no_cpython_wrapper": True}
_helpers_as_compiled: dict[Callable[..., Any], str] = {}


class CompiledRule(NamedTuple):
    address: int
    looks_back: bool
    sees_other_products: bool
    code: Any
    """Keeps the machine code alive."""


def _with_views(rule: Callable[..., float], method: str) -> Callable[..., float]:
    def order(policy: Rule, shelf: ShelfState) -> float:
        return rule(read_only_array(policy.numbers, policy.count), view_of(shelf))

    def price(policy: Rule, shelf: ShelfState, grade: int, age: float, life: float) -> float:
        return rule(read_only_array(policy.numbers, policy.count), view_of(shelf), Offer(grade, age, life))

    def pick(policy: Rule, grade: GradeState, queue: LotQueue, size: int, first: int, chance: float) -> float:
        units = CompiledUnits(grade.number, size, first, chance, grade.shelf, queue)
        return rule(read_only_array(policy.numbers, policy.count), units)

    def donate(policy: Rule, shelf: ShelfState, charity: int) -> float:
        pickup = Pickup(charity, read_only_array(shelf.charities[charity].rewards, len(shelf.grades)))
        return rule(read_only_array(policy.numbers, policy.count), view_of(shelf), pickup)

    entries: list[Callable[..., float]] = [order, price, pick, donate]
    return next(entry for entry in entries if entry.__name__ == method)


def compiled_rule(policy: Policy) -> CompiledRule:
    rule = plain_rule(policy)
    if is_built_in(rule):
        return _built_in(rule, policy.method)
    found = Fingerprint(rule)
    for helper in found.functions[1:]:
        # The rule can be compiled afresh, but numba would reuse what it made of the functions that it calls.
        digest = Fingerprint(helper).digest
        if _helpers_as_compiled.setdefault(helper, digest) != digest:
            raise ValueError(f"a value that {helper.__name__} reads has changed since that was compiled")
    return _users_own(rule, policy.method, found.digest)


@cache
def records_and_views() -> str:
    """A digest of what compiled code relies on without naming it."""
    return Fingerprint(defined_in(state), defined_in(compiled_views)).digest


@cache
def _built_in(rule: Callable[..., float], method: str) -> CompiledRule:
    entry, names = _with_views(inlined(rule), method), Fingerprint(rule).names
    code = cached(entry, _SIGNATURES[method], uses=records_and_views(), **_ONLY_FOR_THE_KERNEL)
    return CompiledRule(entry_point(code), bool(names & {"sold", "sold_out"}), "of_product" in names, code)


@lru_cache(maxsize=256)
def _users_own(rule: Callable[..., float], method: str, digest: str) -> CompiledRule:
    admit_shared()
    # A user's slip should raise IndexError, as it does on SimPy, and not read stray memory.
    checked = numba.njit(boundscheck=True, **_ONLY_FOR_THE_KERNEL)(rule)
    code = numba.njit(_SIGNATURES[method], **_ONLY_FOR_THE_KERNEL)(_with_views(checked, method))
    return CompiledRule(entry_point(code), True, True, code)


def why_not_compilable(policy: Policy) -> str | None:
    try:
        packed(policy)
        compiled_rule(policy)
    except (NumbaError, TypeError, ValueError) as error:
        lines = re.sub(r"\x1b\[[0-9;]*m", "", str(error)).splitlines()
        return next((line.strip() for line in lines if line.strip() and "Failed in" not in line), "no reason")
    return None
