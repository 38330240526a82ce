"""Kinds of value that several tables of a scenario hold."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import Annotated, Any

from pydantic import AfterValidator, Field, PlainValidator, TypeAdapter

from perishsim.errors import InputError, blame
from perishsim.parameters import NonNegative, Parameters, is_list
from perishsim.policies.weekdays import (
    is_weekday_table,
    weekday_table,
)
from perishsim.sim.inputs.distributions import (
    Distribution,
    Gap,
    quantity,
)


def one_or_list(kind: Any, optional: bool = False) -> PlainValidator:
    """Validates a key that holds one value or a list of them, and keeps the form it was given in."""

    @cache
    def check(listed: bool) -> Callable[[Any], Any]:
        return TypeAdapter(
            Annotated[tuple[kind, ...], Field(min_length=1)] if listed else kind
        ).validate_python

    def validate(value: Any) -> Any:
        with blame():
            return None if value is None and optional else check(is_list(value))(value)

    return PlainValidator(validate)


def _usable_in_a_path(name: str) -> str:
    if set(name) & set(".[]"):
        raise InputError(f"cannot hold a dot or a bracket, since paths and metrics use it (got '{name}')")
    return name


Name = Annotated[str, Field(min_length=1), AfterValidator(_usable_in_a_path)]


class Arrivals(Parameters):
    """Something that happens again and again, given by `rate` or by `gap`."""

    rate: NonNegative | None = Field(default=None, description="Events per time unit, with exponential gaps.")
    gap: Gap | None = Field(default=None, description="The time between events; instead of `rate`.")

    @property
    def gaps(self) -> Distribution | None:
        """The gap however it was given; None if nothing ever arrives this way."""
        return self.gap or (Distribution({"dist": "exponential", "rate": self.rate}) if self.rate else None)

    @property
    def mean_rate(self) -> float:
        return 1 / self.gap.mean if self.gap else self.rate or 0.0

    def _exactly_one(self, *keys: str) -> None:
        given = [key for key in keys if getattr(self, key) is not None]
        if not given:
            raise InputError(f"needs one of {', '.join(keys)}")
        if len(given) > 1:
            raise InputError(f"cannot be given together with {given[0]}", given[1])


def _pattern(value: Any) -> tuple[Distribution, ...]:
    if is_weekday_table(value):
        return weekday_table(value, quantity)
    if not is_list(value):
        return (quantity(value),)
    if len(value) == 0:
        raise InputError("must not be empty")
    pattern = []
    for index, entry in enumerate(value):
        with blame(str(index)):
            pattern.append(quantity(entry))
    return tuple(pattern)


Pattern = Annotated[tuple[Distribution, ...], PlainValidator(_pattern)]
"""A quantity for each whole time, or a list of them that repeats."""
