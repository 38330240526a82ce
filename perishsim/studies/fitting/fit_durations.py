"""`fit_durations`: a distribution from observed lead times or lives."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

from perishsim.data.fitting.duration_fit import Durations, read_durations
from perishsim.data.fitting.scenario_draft import rounded
from perishsim.data.reading.file_formats import Source, source_name
from perishsim.data.reading.reading_options import ReadingOptions
from perishsim.display.summary import Summary, Table
from perishsim.scenarios.scenario_files import toml_value
from perishsim.studies.fitting.set_aside import set_aside_tables
from perishsim.studies.result import Call, Result

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class DurationFit(Result):
    """A distribution fitted to observed durations.

    Attributes
    ----------
    count : int
        The number of durations that were used.
    mean, variance : float
        Their mean and sample variance.
    distribution : float or dict
        As a scenario takes it, for a `life` or a `lead_time`.
    set_aside : Mapping
        The line numbers of the rows not used, by reason.
    """

    count: int
    mean: float
    variance: float
    distribution: float | dict[str, Any]
    set_aside: Mapping[str, list[int]]
    _durations: Durations

    def _facts(self) -> dict[str, Any]:
        keys = ("count", "mean", "variance", "distribution", "set_aside")
        return {**{key: getattr(self, key) for key in keys}, "aic": self._durations.aic}

    def to_frame(self) -> pd.DataFrame:
        """The durations that were used.

        Returns
        -------
        pandas.DataFrame
            One column, `duration`.
        """
        import pandas as pd

        return pd.DataFrame({"duration": self._durations.values})

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the fitted distribution function against the observed one.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            The Axes drawn on.
        """
        from perishsim.display.plots import fit_plots

        return fit_plots.durations(self._durations, ax)

    def _summary(self) -> Summary:
        durations = self._durations
        conclusion = (
            f"{self.count:,} durations have mean {self.mean:,.6g} and variance {self.variance:,.6g}. "
            f"As a life or lead time:\n{toml_value(self.distribution)}"
        )
        rows = [
            (name, f"{aic:,.1f}") for name, aic in sorted(durations.aic.items(), key=lambda each: each[1])
        ]
        tables = [Table(("Family", "AIC"), rows)] if rows else []
        title = f"{durations.column} in {durations.file}"
        return Summary(title, conclusion, [*tables, *set_aside_tables(self.set_aside)], [durations.reason])


def fit_durations(
    file: Source,
    column: str | int,
    *,
    where: Mapping[str, object] | Sequence[str] | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> DurationFit:
    """Fit a distribution to observed durations, such as lives or lead times.

    Parameters
    ----------
    file : path or pandas.DataFrame
        A table in any format that `fit` reads.
    column : str or int
        The column of durations, by heading or by position from 1.
    where : mapping or list of str, optional
        Keeps only rows with these values: ``{"Supplier": "North"}`` or ``["Supplier=North"]``.
    decimal : {".", ","}, optional
        Settles numbers such as 1,250.
    encoding : str, optional
        The encoding of a text file, such as "cp1252".
    sheet : str, optional
        The sheet of a spreadsheet. By default the largest.

    Returns
    -------
    DurationFit
        The distribution, ready to be a `life` or a `lead_time`.

    Examples
    --------
    >>> import pandas as pd
    >>> import perishsim as ps
    >>> ps.fit_durations(pd.DataFrame({"days": [2, 3, 3, 4]}), "days").mean
    3.0
    """
    given: dict[str, Any] = {"where": where, "encoding": encoding, "sheet": sheet, "decimal": decimal}
    reading = ReadingOptions(**given)
    durations = read_durations(file, str(column), reading)
    name = os.fspath(file) if isinstance(file, str | os.PathLike) else source_name(file)
    return DurationFit(
        count=len(durations.values),
        mean=float(durations.values.mean()),
        variance=float(durations.values.var(ddof=1)),
        distribution=rounded(durations.distribution),
        set_aside=durations.set_aside,
        warnings=tuple(durations.warnings),
        _durations=durations,
        _call=Call("fit_durations", [], {"file": name, "column": column, **reading.given()}),
    )
