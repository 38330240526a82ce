"""Finding the data files that a saved result names, without letting it point at an unrelated one."""

from __future__ import annotations

import logging
import os
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import PureWindowsPath

from perishsim.errors import InputError
from perishsim.scenarios.scenario_files import FilePath

# The options that name a data file, each with the flag by which a user names it instead.
_FLAGS = {"file": "--data", "items": "--items", "stock": "--stock"}


class DataFiles:
    """Paths come by option, ready to be passed to the function."""

    def __init__(
        self, options: Mapping[str, object], result: str, given: Mapping[str, FilePath | None] | None = None
    ) -> None:
        self._folder = os.path.dirname(result)
        self._given = {key: os.fspath(path) for key, path in (given or {}).items() if path is not None}
        saved = {key: options[key] for key in _FLAGS if options.get(key) is not None}
        for key in self._given.keys() - saved.keys():
            raise InputError("this result read no such file", _FLAGS[key])
        self._names = {key: str(name) for key, name in saved.items() if key not in self._given}

    def candidates(self) -> list[str]:
        return [path for name in self._names.values() for path in self._places(name)]

    def elsewhere(self) -> dict[str, str] | None:
        """The files where the result says they were, if all exist and some cannot be taken on trust."""
        found = {key: places[0] for key, name in self._names.items() if (places := self._places(name))}
        if len(found) < len(self._names) or all(map(self._is_beside, found.values())):
            return None
        return found | self._given

    def trusted(self) -> dict[str, str]:
        """The files that the user named, or that lie beside the result."""
        found = {}
        for key, name in self._names.items():
            if not (beside := list(filter(self._is_beside, self._places(name)))):
                raise InputError(
                    f"the data file {name} is needed again, and is missing or does not give the saved "
                    f"figures; put it beside this result, or name it with {_FLAGS[key]}"
                )
            found[key] = beside[0]
        return found | self._given

    def _places(self, name: str) -> list[str]:
        """Where it was, and then near the result, as when a folder is sent to someone."""
        bare = PureWindowsPath(name).name  # This splits at either kind of slash.
        places = name, os.path.join(self._folder, name), os.path.join(self._folder, bare)
        return list(filter(os.path.isfile, places))

    def _is_beside(self, path: str) -> bool:
        """A link counts as lying where it leads."""
        return os.path.dirname(os.path.realpath(path)) == os.path.realpath(self._folder)


@contextmanager
def quietly() -> Iterator[None]:
    """Drop the input errors, warnings and log messages of a block."""

    def drop(_: logging.LogRecord) -> bool:
        return False

    log = logging.getLogger("perishsim")
    log.addFilter(drop)
    try:
        with warnings.catch_warnings(action="ignore"), suppress(InputError):
            yield
    finally:
        log.removeFilter(drop)
