"""Opening a saved result, and getting it again."""

from __future__ import annotations

import copy
import inspect
import json
import math
import os
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import perishsim
from perishsim.errors import InputError, blame, check_depth, check_keys, suggestion
from perishsim.scenarios.scenario_files import FilePath, from_dict, read_text, write_whole
from perishsim.sim.model.base_scenario import Model
from perishsim.sim.runs.intervals import Estimate
from perishsim.studies.result import RESULT_FORMAT, Result, to_json, versions

if TYPE_CHECKING:
    import pandas as pd

FUNCTIONS = (
    *("simulate", "exact", "validate", "optimize", "compare", "sweep", "robustness"),
    *("trace", "reproduce", "fit", "fit_durations", "plan"),
)
"""All that a file may name."""

# Where work runs and what it writes is for the person at the keyboard to say, never for a file.
_NOT_FROM_A_FILE = frozenset({"jobs", "executor", "observer", "output"})
_NOT_FIGURES = frozenset({"call", "format", "versions", "seconds"})
_ROUNDING = 1e-9


class SavedResult:
    """A result as its file holds it. Each JSON key is an attribute, as in `saved.metrics["profit"].mean`."""

    def __init__(self, data: dict[str, Any], source: str) -> None:
        self._data, self._source = data, source
        self.function: str = data["call"]["function"]
        self.options: Mapping[str, Any] = data["call"]["options"]

    def __getattr__(self, key: str) -> Any:
        if key.startswith("_") or key not in self._data:
            raise AttributeError(f"this saved result has no '{key}'")
        return _with_estimates(self._data[key])

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self._data]

    def __repr__(self) -> str:
        return f"<saved result of perishsim.{self.function}, with {', '.join(self._data)}>"

    @cached_property
    def scenarios(self) -> tuple[Model, ...]:
        """The scenarios that the function was given. A user's own policies must be loaded first."""
        found = []
        for index, tables in enumerate(self._data["call"]["scenarios"]):
            with blame(f"call.scenarios.{index}", self._source):
                found.append(from_dict(tables))
        return tuple(found)

    @property
    def scenario(self) -> Model | None:
        """As on the original result: the scenario it found, or else the one it was given."""
        if isinstance(tables := self._data.get("scenario"), dict):
            with blame("scenario", self._source):
                return from_dict(tables)  # type: ignore[no-any-return]
        return self.scenarios[0] if len(self.scenarios) == 1 else None

    def to_dict(self) -> dict[str, Any]:
        return copy.deepcopy(self._data)

    def save(self, path: FilePath) -> None:
        write_whole(path, to_json(self._data) + "\n")

    def to_frame(self) -> pd.DataFrame:
        """A row for each figure, by its path in the file."""
        import pandas as pd

        return pd.DataFrame(_figures(self._data), columns=["figure", "value"]).set_index("figure")

    def differences(self, result: Result) -> dict[str, tuple[Any, Any]]:
        """The saved figures that another result does not repeat: by path, the saved value and the new."""
        new = dict(_figures(result.to_dict()))
        return {
            path: (old, new.get(path)) for path, old in _figures(self._data) if not _same(old, new.get(path))
        }

    def rerun(
        self, *, jobs: int | None = None, executor: Executor | None = None, processes: Sequence[Any] = ()
    ) -> Result:
        """Make the same call again. The new result warns if versions or figures differ.

        A run that had SimPy `processes` of the user's own needs them again: a file holds no code.
        """
        with blame(source=self._source):
            function, options = self._call(processes)
            known = inspect.signature(function).parameters
            where = {"jobs": jobs, "executor": executor}
            options |= {key: value for key, value in where.items() if key in known}
            result = function(*self.scenarios, **options)
        return replace(result, warnings=(*result.warnings, *self._cautions(result)))  # type: ignore[no-any-return]

    def _call(self, processes: Sequence[Any]) -> tuple[Any, dict[str, Any]]:
        if self.function not in FUNCTIONS:
            hint = suggestion(self.function, FUNCTIONS)
            raise InputError(f"'{self.function}' cannot be re-run; {hint}", "call.function")
        function, options = getattr(perishsim, self.function), copy.deepcopy(dict(self.options))
        signature = inspect.signature(function)
        with blame("call.options"):
            check_keys(options, [key for key in signature.parameters if key not in _NOT_FROM_A_FILE])
        if (names := options.pop("processes", None)) and not processes:
            raise InputError(
                f"this run had SimPy processes of your own, {names}; give them to rerun(processes=...)"
            )
        if processes:
            options["processes"] = processes
        if "file" in options:
            options["file"] = self._data_file(str(options["file"]))
        try:
            signature.bind(*self.scenarios, **options)
        except TypeError as error:
            raise InputError(f"does not suit {self.function}: {error}", "call") from None
        return function, options

    def _data_file(self, name: str) -> str:
        """Where it was, or else beside the result, as when a folder is sent to someone."""
        folder = Path(self._source).parent
        for place in (Path(name), folder / name, folder / Path(name).name):
            if os.path.isfile(place):
                return str(place)
        raise InputError(f"the data file {name} is needed again; put it beside this result")

    def _cautions(self, result: Result) -> Iterator[str]:
        then = self._data["versions"]
        changed = [
            f"{name} {then[name]} (now {now})"
            for name, now in versions().items()
            if then.get(name, now) != now
        ]
        if changed:
            yield f"Saved with other versions: {', '.join(changed)}."
        if differences := self.differences(result):
            path, (old, new) = next(iter(differences.items()))
            count = f"{len(differences):,} of the saved figures came out differently"
            yield f"{count}, such as {path}: {old} then, {new} now."


def load_result(path: FilePath) -> SavedResult:
    """Open what `save` or `--json` wrote. Reading it runs no code."""
    text = read_text(path)
    with blame(source=os.fspath(path)):
        try:
            data = json.loads(text, parse_constant=_not_json)
        except (ValueError, RecursionError) as error:
            raise InputError(f"not a saved result, which is JSON from --json or save(): {error}") from None
        check_depth(data)
        _check_shape(data)
    return SavedResult(data, os.fspath(path))


def _not_json(word: str) -> None:
    raise ValueError(f"{word} is not a JSON number")


def _check_shape(data: Any) -> None:
    if not isinstance(data, dict) or "format" not in data:
        raise InputError("not a saved result: it has no format key")
    if data["format"] != RESULT_FORMAT:
        raise InputError(
            f"this perishsim reads format {RESULT_FORMAT}, not {data['format']!r}; a newer release may",
            "format",
        )
    shapes = {
        "call": dict,
        "versions": dict,
        "call.function": str,
        "call.options": dict,
        "call.scenarios": list,
    }
    for path, kind in shapes.items():
        parent, _, key = path.rpartition(".")
        if not isinstance((data[parent] if parent else data).get(key), kind):
            raise InputError("is missing or damaged, so this is not a saved result", path)
    if not all(isinstance(tables, dict) for tables in data["call"]["scenarios"]):
        raise InputError("must hold each scenario's tables", "call.scenarios")


def _with_estimates(value: Any) -> Any:
    if isinstance(value, list):
        return [_with_estimates(entry) for entry in value]
    if not isinstance(value, dict):
        return value
    if value.keys() == {"mean", "low", "high"}:
        return Estimate(**value)
    return {key: _with_estimates(entry) for key, entry in value.items()}


def _figures(value: Any, path: str = "") -> Iterator[tuple[str, float | None]]:
    """Every number by its path. Words are left out, as a later release may put them better."""
    if isinstance(value, dict | list):
        for key, entry in value.items() if isinstance(value, dict) else enumerate(value):
            if key not in _NOT_FIGURES:
                yield from _figures(entry, f"{path}.{key}" if path else str(key))
    elif not isinstance(value, str):
        yield path, value


def _same(old: float | None, new: float | None) -> bool:
    if old is None or new is None:
        return old is new
    return old == new or math.isclose(old, new, rel_tol=_ROUNDING, abs_tol=1e-12)
