"""The base of every scenario table and policy: a checked, immutable set of parameters."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    WrapValidator,
    model_validator,
)
from pydantic.fields import FieldInfo

from perishsim.errors import InputError, blame, brief, check_keys, first_problem


def _number(value: Any) -> Any:
    # Pydantic would read true as 1 and "3" as 3; in a scenario both are slips.
    if isinstance(value, bool | str):
        raise InputError(f"must be a number (got {brief(value)})")
    if isinstance(value, float) and not math.isfinite(value):
        raise InputError(f"must be a finite number (got {value})")
    return value


def is_list(value: object) -> bool:
    return isinstance(value, list | tuple) or getattr(value, "ndim", 0) > 0


def _listed(value: Any, validate: Callable[[Any], Any]) -> Any:
    if is_list(value):
        return validate(value)
    try:
        return validate((value,))
    except ValidationError as error:
        raise InputError(first_problem(error).problem) from None


MAX_STOCK = 5_000_000

Number = Annotated[float, BeforeValidator(_number), Field(allow_inf_nan=False, ge=-1e15, le=1e15)]
NonNegative = Annotated[Number, Field(ge=0)]
Positive = Annotated[Number, Field(gt=0)]
Whole = Annotated[int, BeforeValidator(_number), Field(ge=-MAX_STOCK, le=MAX_STOCK)]
Count = Annotated[Whole, Field(ge=0)]
OneOrMore = WrapValidator(_listed)
"""Marks a list for which a single value may stand."""


if TYPE_CHECKING:
    from pydantic._internal._model_construction import ModelMetaclass as _ParametersType
else:

    class _ParametersType(type(BaseModel)):
        def __call__(cls, *args, **kwargs):
            with blame():
                return super().__call__(*args, **kwargs)


class Parameters(BaseModel, metaclass=_ParametersType):
    """A frozen set of parameters. Building one from bad values raises InputError."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        if isinstance(data, Mapping):
            check_keys(data, cls.model_fields)
        return data

    def written(self) -> dict[str, Any]:
        """The keys a file would need: those given or differing from their default."""
        return {
            name: value
            for name, field in type(self).model_fields.items()
            if (value := getattr(self, name)) is not None
            and (name in self.model_fields_set or value != _default_of(field))
        }


def _default_of(field: FieldInfo) -> Any:
    """For comparing only, which spares the deep copy that `get_default` makes."""
    return field.get_default(call_default_factory=True) if field.default_factory else field.default
