"""Checked, immutable parameter objects, and the one error that bad input raises."""

from __future__ import annotations

import difflib
import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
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


class InputError(ValueError):
    """Bad input, or a request that has no answer. Names the file and the key where it knows them."""

    def __init__(self, problem: str, key: str = "", source: str = "") -> None:
        super().__init__(problem, key, source)
        self.problem, self.key, self.source = problem, key, source

    def __str__(self) -> str:
        return ": ".join(part for part in (self.source, self.key, self.problem) if part)


@contextmanager
def blame(key: str = "", source: str = "") -> Iterator[None]:
    """Report any bad input found inside the block as lying under `key` in `source`."""
    try:
        try:
            yield
        except ValidationError as error:
            raise _first_problem(error) from None
    except InputError as error:
        error.key = ".".join(part for part in (key, error.key) if part)
        error.source = error.source or source
        error.args = (error.problem, error.key, error.source)
        raise


def _first_problem(error: ValidationError) -> InputError:
    first = error.errors()[0]
    path = [str(step) for step in first["loc"]]
    cause = first.get("ctx", {}).get("error")
    if isinstance(cause, InputError):
        return InputError(cause.problem, ".".join([*path, cause.key] if cause.key else path))
    if cause is not None:
        problem = str(cause)
    elif first["type"].startswith("missing"):
        problem = "this key is required"
    elif first["type"] == "literal_error":
        choices = re.findall(r"'([^']*)'", first["ctx"]["expected"])
        problem = f"unknown value {_brief(first['input'])}; {suggestion(first['input'], choices)}"
    else:
        rule = _PLAIN.get(first["type"]) or first["msg"].replace("Input should", "must", 1)
        problem = f"{rule} (got {_brief(first['input'])})"
    return InputError(problem, ".".join(path))


_PLAIN = {
    "tuple_type": "must be a list",
    "dict_type": "must be a table",
    "model_type": "must be a table",
    "too_short": "must not be empty",
    "too_long": "has too many entries",
    "int_from_float": "must be a whole number",
}


def _brief(value: object) -> str:
    text = repr(value)
    return text if len(text) <= 60 else text[:57] + "..."


def suggestion(word: str, choices: Iterable[str]) -> str:
    """The nearest choice as a question, or else the list of choices."""
    names = list(choices)
    lowered = {name.lower(): name for name in names}
    nearest = difflib.get_close_matches(str(word).lower(), lowered, n=1)
    if nearest:
        return f"did you mean '{lowered[nearest[0]]}'?"
    return "choose from " + ", ".join(names[:30]) if names else "none is expected here"


def check_keys(given: Iterable[str], known: Iterable[str]) -> None:
    names = list(known)
    for key in given:
        if key not in names:
            raise InputError(f"unknown key; {suggestion(key, names)}", str(key))


def _number(value: Any) -> Any:
    # Pydantic would read true as 1 and "3" as 3; in a scenario both are slips.
    if isinstance(value, bool | str):
        raise InputError(f"must be a number (got {_brief(value)})")
    if isinstance(value, float) and not math.isfinite(value):
        raise InputError(f"must be a finite number (got {value})")
    return value


def is_list(value: Any) -> bool:
    return isinstance(value, list | tuple) or getattr(value, "ndim", 0) > 0


def _listed(value: Any, validate: Callable[[Any], Any]) -> Any:
    if is_list(value):
        return validate(value)
    try:
        return validate((value,))
    except ValidationError as error:
        raise InputError(_first_problem(error).problem) from None


MAX_STOCK = 5_000_000

Number = Annotated[float, BeforeValidator(_number), Field(allow_inf_nan=False, ge=-1e15, le=1e15)]
NonNegative = Annotated[Number, Field(ge=0)]
Positive = Annotated[Number, Field(gt=0)]
Whole = Annotated[int, BeforeValidator(_number), Field(ge=-MAX_STOCK, le=MAX_STOCK)]
Count = Annotated[Whole, Field(ge=0)]
OneOrMore = WrapValidator(_listed)
"""Marks a list for which a single value may stand."""


if TYPE_CHECKING:
    from pydantic._internal._model_construction import ModelMetaclass as _SpecType
else:

    class _SpecType(type(BaseModel)):
        def __call__(cls, *args, **kwargs):
            with blame():
                return super().__call__(*args, **kwargs)


class Spec(BaseModel, metaclass=_SpecType):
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
            and (name in self.model_fields_set or value != field.get_default(call_default_factory=True))
        }
