"""The errors that bad input raises, and the helpers that word them."""

from __future__ import annotations

import difflib
import re
import traceback
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from pydantic import ValidationError

MAX_DEPTH = 32
"""How deeply tables and lists may nest. Real input stays under 10, and Python's stack is finite."""
TOO_DEEP = f"is nested more than {MAX_DEPTH} levels deep"


class InputError(ValueError):
    """Bad input, or a request that has no answer. Names the file and the key where it knows them.

    Parameters
    ----------
    problem
        What is wrong, and what to do about it.
    key
        The dotted path or the option at fault, if known.
    source
        The file or scenario at fault, if known.
    """

    def __init__(self, problem: str, key: str = "", source: str = "") -> None:
        super().__init__(problem, key, source)
        self.problem, self.key, self.source = problem, key, source

    def __str__(self) -> str:
        return ": ".join(part for part in (self.source, self.key, self.problem) if part)


class AssumptionError(InputError):
    """The scenario is valid, but outside what an exact method covers. Says which assumption fails."""


class WorkerError(RuntimeError):
    """A worker process or a cluster was lost, or runs other code. The input may be fine."""


@contextmanager
def blame(key: str = "", source: str = "") -> Iterator[None]:
    """Report any bad input found inside the block as lying under `key` in `source`."""
    try:
        try:
            yield
        except ValidationError as error:
            raise first_problem(error) from None
    except InputError as error:
        error.key = ".".join(part for part in (key, error.key) if part)
        error.source = error.source or source
        error.args = (error.problem, error.key, error.source)
        raise


def first_problem(error: ValidationError) -> InputError:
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
        problem = f"unknown value {brief(first['input'])}; {suggestion(first['input'], choices)}"
    else:
        rule = _PLAIN.get(first["type"]) or first["msg"].replace("Input should", "must", 1)
        problem = f"{rule} (got {brief(first['input'])})"
    return InputError(problem, ".".join(path))


_PLAIN = {
    "tuple_type": "must be a list",
    "dict_type": "must be a table",
    "model_type": "must be a table",
    "too_short": "must not be empty",
    "too_long": "has too many entries",
    "int_from_float": "must be a whole number",
}


def brief(value: object) -> str:
    try:
        text = repr(value)
    except RecursionError:
        return f"a {type(value).__name__} that {TOO_DEEP}"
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


def check_depth(value: object) -> None:
    """Refuse tables and lists that nest too deeply, or contain themselves."""
    level = [value]
    for _ in range(MAX_DEPTH + 1):
        nested = {id(each): each for each in level if isinstance(each, dict | list | tuple)}.values()
        level = [entry for each in nested for entry in (each.values() if isinstance(each, dict) else each)]
    if level:
        raise InputError(TOO_DEEP)


def describe_failure(error: BaseException) -> str:
    """An error in a user's code, on one line with its place."""
    frames = traceback.extract_tb(error.__traceback__)
    place = f" ({Path(frames[-1].filename).name}, line {frames[-1].lineno})" if frames else ""
    return f"{type(error).__name__}: {error}{'' if isinstance(error, SyntaxError) else place}"
