"""The four kinds of policy, and how a parameter object and a pure rule make one.

Any object with a kind's method (`order`, `price`, `pick` or `donate`) is a policy, and runs on SimPy.
A subclass of a class below that defines only the static `rule` runs on the compiled engine too.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence, Sized
from functools import partial
from typing import Any, ClassVar, TypeVar

import numpy as np

from perishsim.errors import InputError
from perishsim.parameters import Parameters
from perishsim.policies.views import Numbers, Offer, Pickup, Shelf, Units

_Function = TypeVar("_Function", bound=Callable[..., Any])

SHARED: list[Callable[..., Any]] = []
NAMED: dict[str, dict[str, type]] = {}
"""Policy classes by their kind's method, then by the `type` that a scenario names."""


def shared(function: _Function) -> _Function:
    """Mark a plain function that compiled code may call, without importing the compiler."""
    SHARED.append(function)
    return function


class Policy(Parameters):
    """Parameters plus one pure `rule`, which receives them as the array from `parameters`."""

    type: ClassVar[str]
    method: ClassVar[str]
    rule: ClassVar[Callable[..., float]]

    stock_only: ClassVar[bool] = False
    """True if decisions depend on counts of units and orders alone, as a Markov chain needs."""
    sees_expiry: ClassVar[bool] = False
    same_for_a_lot: ClassVar[bool] = False
    """For a built-in rule: True if selling part of a lot cannot change its answer about the rest."""
    untuned: ClassVar[tuple[str, ...]] = ()
    """Fields that a search leaves as they are."""

    @classmethod
    def __pydantic_init_subclass__(cls, **kwargs: Any) -> None:
        if "method" not in vars(cls) and hasattr(cls, "method"):
            cls.type = vars(cls).get("type", cls.__name__)
            register(cls, cls.method, cls.type)

    def parameters(self) -> Sequence[float] | Numbers:
        """The numbers the rule reads: by default every field in order, lists laid end to end."""
        return [number for name in type(self).model_fields for number in np.ravel(getattr(self, name))]

    def check(self, grades: int) -> None:
        """Raise InputError if the parameters do not suit a shop with this many grades."""


class Ordering(Policy):
    """Decides how many units to order now. With production, any positive answer means "work"."""

    method = "order"
    repeats: ClassVar[bool] = False
    """True to be asked again after each order at a periodic review, until the answer is 0."""
    needs_review: ClassVar[bool] = False
    """True if it decides once a period, so that continuous review is refused."""

    def order(self, shelf: Shelf) -> float:
        return type(self).rule(packed(self), shelf)


class Pricing(Policy):
    """Prices the unit that a grade offers."""

    method = "price"

    def price(self, shelf: Shelf, offer: Offer) -> float:
        return type(self).rule(packed(self), shelf, offer)

    def cutoffs(self) -> Sequence[float]:
        """The remaining lives at which a unit gets a new label."""
        return ()


class Issuing(Policy):
    """Picks the unit that a grade offers, by its number from the oldest."""

    method = "pick"
    uses_chance: ClassVar[bool] = False
    fresh_first: ClassVar[bool] = False
    """Which of two grades of equal quality and price sells: the fresher, or (False) the older."""

    def pick(self, units: Units) -> float:
        return type(self).rule(packed(self), units)


class Donation(Policy):
    """Names the grade to give a unit of, or -1 for none."""

    method = "donate"

    def donate(self, shelf: Shelf, pickup: Pickup) -> float:
        return type(self).rule(packed(self), shelf, pickup)


KINDS: dict[str, type[Policy]] = {kind.method: kind for kind in (Ordering, Pricing, Issuing, Donation)}


def is_built_in(thing: Any) -> bool:
    return bool(thing.__module__.startswith("perishsim."))


def register(cls: type, method: str, name: str) -> None:
    named = NAMED.setdefault(method, {})
    if name in named and is_built_in(named[name]) and not is_built_in(cls):
        raise InputError(f"'{name}' is the name of a built-in policy; give {cls.__name__} another type")
    named[name] = cls


def packed(policy: Policy) -> Numbers:
    numbers = np.array(policy.parameters(), dtype=np.float64)
    numbers.flags.writeable = False
    return numbers


def has_rule(policy: object) -> bool:
    """Whether the policy is in the compilable form: a rule, and no method of its own in front of it."""
    return (
        isinstance(policy, Policy)
        and hasattr(policy, "rule")
        and getattr(type(policy), policy.method) is getattr(KINDS.get(policy.method), policy.method, None)
    )


def decider(policy: Any, method: str) -> Callable[..., Any]:
    """The policy's decision function, with its parameters packed once."""
    if not has_rule(policy):
        return getattr(policy, method)  # type: ignore[no-any-return]
    # Built-in rules only index their parameters, and Python floats are quicker at that than NumPy's.
    numbers = packed(policy)
    quick = is_built_in(policy.rule) and len(numbers) < 10_000
    return partial(plain_rule(policy), numbers.tolist() if quick else numbers)


def plain_rule(policy: Policy) -> Callable[..., float]:
    """The rule as Python, even if its author has compiled it."""
    rule = type(policy).rule
    return getattr(rule, "py_func", rule)


def built_in_trait(policy: Any, name: str) -> bool:
    """A promise about a built-in rule, which a subclass with a rule of its own does not inherit."""
    return has_rule(policy) and is_built_in(policy.rule) and trait(policy, name)


def trait(policy: object, name: str) -> bool:
    """A flag such as `sees_expiry`, which plain objects need not define."""
    return bool(getattr(policy, name, False))


def one_per_grade(key: str, values: Sized | None, grades: int) -> None:
    if values is not None and len(values) != grades:
        raise InputError(f"needs one entry for each of the {grades} grade(s), but has {len(values)}", key)
