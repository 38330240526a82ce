"""Opening a saved result, and getting it again."""

from __future__ import annotations

import copy
import inspect
import json
import math
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import perishsim
from perishsim.errors import InputError, blame, check_depth, check_keys, suggestion
from perishsim.scenarios.scenario_files import FilePath, from_dict, read_text, write_whole
from perishsim.sim.model.base_scenario import Model
from perishsim.sim.runs.intervals import Estimate
from perishsim.studies.result import RESULT_FORMAT, Result, to_json, versions
from perishsim.studies.saved_data_files import DataFiles, quietly

if TYPE_CHECKING:
    import pandas as pd

FUNCTIONS = (
    *("simulate", "exact", "validate", "optimize", "compare", "sweep", "robustness"),
    *("trace", "reproduce", "fit", "fit_durations", "plan", "order", "backtest"),
)
"""All that a file may name."""

# Where work runs and what it writes is for the person at the keyboard to say, never for a file.
_NOT_FROM_A_FILE = frozenset({"jobs", "executor", "observer", "output"})
_NOT_FIGURES = frozenset({"call", "format", "versions", "seconds"})
_ROUNDING = 1e-9
# These identify the data of a fit, whatever else another release adds to its result.
_FINGERPRINTS = {"fit": ("item", "days", "mean", "variance"), "fit_durations": ("count", "mean", "variance")}


class SavedResult:
    """A result as its file holds it. Each JSON key is an attribute, as in `saved.metrics["profit"].mean`.

    Attributes
    ----------
    function : str
        The name of the function that made the result, such as `simulate`.
    options : Mapping
        The options of that call which affect the figures.
    """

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
                return from_dict(tables)
        return self.scenarios[0] if len(self.scenarios) == 1 else None

    @property
    def data_files(self) -> list[str]:
        """The data files that `rerun` may read, among those that exist."""
        return DataFiles(self.options, self._source).candidates()

    def to_dict(self) -> dict[str, Any]:
        """Give the file's content, unchanged."""
        return copy.deepcopy(self._data)

    def save(self, path: FilePath) -> None:
        """Write the result as a JSON file again.

        Parameters
        ----------
        path
            The file to write.
        """
        write_whole(path, to_json(self._data) + "\n")

    def to_frame(self) -> pd.DataFrame:
        """Give a row for each figure, by its path in the file."""
        import pandas as pd

        return pd.DataFrame(_figures(self._data), columns=["figure", "value"]).set_index("figure")

    def differences(self, result: Result) -> dict[str, tuple[Any, Any]]:
        """Find the saved figures that another result does not repeat.

        Parameters
        ----------
        result
            The result to compare with, usually what `rerun` gave.

        Returns
        -------
        dict
            The saved value and the new one, by the figure's path.
        """
        new = dict(_figures(result.to_dict()))
        return {
            path: (old, new.get(path)) for path, old in _figures(self._data) if not _same(old, new.get(path))
        }

    def rerun(
        self,
        *,
        jobs: int | None = None,
        executor: Executor | None = None,
        processes: Sequence[object] = (),
        data: FilePath | None = None,
        items: FilePath | None = None,
        stock: FilePath | None = None,
    ) -> Result:
        """Make the same call again.

        A result may come from someone else, so a data file that it names is used only if it lies beside
        the result, is given here, or proves to be the same data by repeating the saved figures.

        Parameters
        ----------
        jobs
            Cores to use. Default: all.
        executor
            Runs the replications, for example on a cluster.
        processes
            The SimPy processes of your own that the run had. A file holds no code.
        data
            The file of sales or durations that the call read.
        items
            The table of items that `order` or `backtest` read.
        stock
            The table of stock that `order` read.

        Returns
        -------
        Result
            A full result. It warns if versions or figures differ from those saved.
        """
        with blame(source=self._source):
            function, options = self._call(processes)
            known = inspect.signature(function).parameters
            where = {"jobs": jobs, "executor": executor}
            options |= {key: value for key, value in where.items() if key in known}
            files = DataFiles(self.options, self._source, {"file": data, "items": items, "stock": stock})
            result = self._with_files(partial(function, *self.scenarios, **options), files)
        return replace(result, warnings=(*result.warnings, *self._cautions(result)))

    def _with_files(self, call: Callable[..., Result], files: DataFiles) -> Result:
        if elsewhere := files.elsewhere():
            # Until the data has proved itself, even an error about it could quote an unrelated file.
            with quietly():
                if self._is_repeated_by(result := call(**elsewhere)):
                    return result
        return call(**files.trusted())

    def _is_repeated_by(self, result: Result) -> bool:
        """Whether the result tells nothing about its data that this file does not already hold."""
        new = result.to_dict()
        keys = _FINGERPRINTS.get(self.function, new.keys())
        saved = dict(_leaves(self._data))
        return all(_same(saved.get(path), value) for path, value in _leaves({key: new[key] for key in keys}))

    def _call(self, processes: Sequence[object]) -> tuple[Any, dict[str, Any]]:
        if self.function not in FUNCTIONS:
            hint = suggestion(self.function, FUNCTIONS)
            raise InputError(f"'{self.function}' cannot be re-run; {hint}", "call.function")
        function, options = getattr(perishsim, self.function), copy.deepcopy(dict(self.options))
        signature = inspect.signature(function)
        # A function that takes **options checks those itself.
        known = [*signature.parameters, *(options if "options" in signature.parameters else ())]
        with blame("call.options"):
            check_keys(options, [key for key in known if key not in _NOT_FROM_A_FILE])
        if (names := options.pop("processes", None)) and not processes:
            raise InputError(
                f"this run had SimPy processes of your own, {names}; give them to rerun(processes=...)"
            )
        if processes:
            options["processes"] = processes
        if "conditioning" in signature.parameters and options.get("precision", True):
            options.setdefault("conditioning", False)  # Results from before it existed keep their figures.
        if isinstance(options.get("against"), str):
            raise InputError("must hold a scenario's tables", "call.options.against")
        try:
            signature.bind(*self.scenarios, **options)
        except TypeError as error:
            raise InputError(f"does not suit {self.function}: {error}", "call") from None
        return function, options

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
    """Open what a result's `save` or the flag `--json` wrote. Reading it runs no code.

    Parameters
    ----------
    path
        The JSON file.

    Returns
    -------
    SavedResult
        The saved figures, and the means to get them again.

    Examples
    --------
    >>> import perishsim as ps
    >>> ps.exact("strawberries").save("exact.json")
    >>> saved = ps.load_result("exact.json")
    >>> saved.differences(saved.rerun())
    {}
    """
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


def _leaves(value: Any, path: str = "") -> Iterator[tuple[str, float | str | None]]:
    if isinstance(value, dict | list):
        for key, entry in value.items() if isinstance(value, dict) else enumerate(value):
            if key not in _NOT_FIGURES:
                yield from _leaves(entry, f"{path}.{key}" if path else str(key))
    else:
        yield path, value


def _figures(data: dict[str, Any]) -> Iterator[tuple[str, float | None]]:
    """Every number by its path. Words are left out, as a later release may put them better."""
    return ((path, value) for path, value in _leaves(data) if not isinstance(value, str))


def _same(old: float | str | None, new: float | str | None) -> bool:
    if isinstance(old, int | float) and isinstance(new, int | float):
        return old == new or math.isclose(old, new, rel_tol=_ROUNDING, abs_tol=1e-12)
    return old == new
