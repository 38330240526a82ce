"""What every command's result can do."""

from __future__ import annotations

import json
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, field, is_dataclass
from importlib import metadata
from typing import TYPE_CHECKING, Any, NamedTuple

from perishsim import __version__
from perishsim.display.summary import Summary, gravest_first
from perishsim.display.terminal import as_text
from perishsim.scenarios.scenario_files import FilePath, write_whole
from perishsim.sim.model.base_scenario import Model

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

    from perishsim.display.animation import Film
    from perishsim.display.report.rerun_recipe import Recipe

RESULT_FORMAT = 1


class Call(NamedTuple):
    """How to get a result again: `perishsim.<function>(*scenarios, **options)`."""

    function: str
    scenarios: Sequence[Model]
    options: Mapping[str, Any]
    """Only what affects the numbers, and only what JSON can hold."""


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Result(ABC):
    """What every command returns: numbers that can be printed, tabulated, drawn, saved and run again.

    Attributes
    ----------
    warnings : tuple of str
        Reasons to doubt the numbers. Empty if there are none.
    """

    # Subclasses are declared with these same dataclass options. Names with an underscore are internal.

    warnings: tuple[str, ...] = ()
    _call: Call = field(repr=False)

    @abstractmethod
    def _facts(self) -> dict[str, Any]:
        """The result's own JSON keys."""

    @abstractmethod
    def _summary(self) -> Summary: ...

    @abstractmethod
    def to_frame(self) -> pd.DataFrame:
        """The numbers as a tidy table, which is what `--csv` writes.

        Returns
        -------
        pandas.DataFrame
            The rows and columns depend on the kind of result.
        """

    @abstractmethod
    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the main picture, which is what `--plot` saves.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            The Axes drawn on.
        """

    def _charts(self) -> list[Callable[[Axes], Any]]:
        """The pictures of the HTML report."""
        return [self.plot]

    def _film(self) -> Film | None:
        """The animation of the HTML report, and of a notebook."""
        return None

    def _recipe(self) -> Recipe:
        from perishsim.display.report.rerun_recipe import recipe

        return recipe(self._call.function, self._call.scenarios, strict(self._call.options), versions())

    def to_dict(self) -> dict[str, Any]:
        """The numbers, and all that is needed to get them again. This is what `--json` prints.

        Returns
        -------
        dict
            Only values that strict JSON can hold, so NaN and infinity are None.
        """
        call = self._call
        return strict(  # type: ignore[no-any-return]
            {
                **self._facts(),
                "warnings": self.warnings,
                "format": RESULT_FORMAT,
                "call": {
                    "function": call.function,
                    "options": call.options,
                    "scenarios": [scenario.to_dict() for scenario in call.scenarios],
                },
                "versions": versions(),
            }
        )

    def save(self, path: FilePath) -> None:
        """Write `to_dict()` as a JSON file, which `load_result` and `perishsim rerun` can open.

        Parameters
        ----------
        path : str or path
            The file to write. It is replaced whole or not at all.
        """
        write_whole(path, to_json(self.to_dict()) + "\n")

    def to_html(self) -> str:
        """A report for a browser, which is what `--html` writes.

        Returns
        -------
        str
            One page that needs no other file and no network.
        """
        from perishsim.display.report import page

        return page(self)

    def __repr__(self) -> str:
        summary = self._summary()
        warnings = [f"Warning: {each}" for each in gravest_first(self.warnings)]
        return as_text(summary._replace(notes=[*summary.notes, *warnings]))

    def _repr_html_(self) -> str:
        from perishsim.display.report import fragment

        return fragment(self)


def versions() -> dict[str, str]:
    """Of the packages that the numbers depend on."""
    others = {name: metadata.version(name) for name in ("numpy", "scipy", "numba", "simpy")}
    return {"perishsim": __version__, **others}


def strict(value: Any) -> Any:
    """A value as strict JSON holds it: plain containers, and None for NaN and infinity."""
    if isinstance(value, float):
        return float(value) + 0.0 if math.isfinite(value) else None
    if value is None or isinstance(value, int | str):
        return value
    if isinstance(value, Mapping):
        return {str(key): strict(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [strict(entry) for entry in value]
    if is_dataclass(value) and not isinstance(value, type):
        return strict(asdict(value))
    return strict(value.tolist()) if hasattr(value, "tolist") else repr(value)


def to_json(data: Any) -> str:
    return json.dumps(data, indent=2, allow_nan=False)


def csv_text(frame: pd.DataFrame) -> str:
    """CSV in which a name such as "=1+1" stays text in a spreadsheet."""

    def as_text(cell: Any) -> Any:
        return (
            f"'{cell}"
            if isinstance(cell, str) and cell.startswith(("=", "+", "-", "@", "\t", "\r"))
            else cell
        )

    frame = frame.reset_index(drop=not any(frame.index.names)).rename(columns=as_text)
    for name in frame.select_dtypes(exclude=["number", "bool", "datetime"]):
        frame[name] = frame[name].map(as_text)
    return str(frame.to_csv(index=False, lineterminator="\n"))
