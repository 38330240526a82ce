"""`fit_durations`: a distribution from observed lead times or lives."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from perishsim.data.fitting.duration_fit import Durations, read_durations
from perishsim.data.fitting.scenario_draft import rounded
from perishsim.data.reading.file_formats import Format
from perishsim.display.summary import Summary, Table
from perishsim.scenarios.scenario_files import FilePath, toml_value
from perishsim.studies.fitting.set_aside import set_aside_tables
from perishsim.studies.result import Call, Result

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class DurationFit(Result):
    count: int
    mean: float
    variance: float
    distribution: float | dict[str, Any]
    """As a scenario takes it, for a `life` or a `lead_time`."""
    set_aside: Mapping[str, list[int]]
    _durations: Durations

    def _facts(self) -> dict[str, Any]:
        keys = ("count", "mean", "variance", "distribution", "set_aside")
        return {**{key: getattr(self, key) for key in keys}, "aic": self._durations.aic}

    def to_frame(self) -> pd.DataFrame:
        """The durations that were used."""
        import pandas as pd

        return pd.DataFrame({"duration": self._durations.values})

    def plot(self, ax: Axes | None = None) -> Axes:
        """The fitted distribution function against the observed one."""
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
    file: FilePath,
    column: str | int,
    *,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> DurationFit:
    """Fit a distribution to a column of observed durations, given by heading or by position from 1."""
    form = Format(encoding=encoding, sheet=sheet, decimal=decimal)
    durations = read_durations(Path(file), str(column), form)
    return DurationFit(
        count=len(durations.values),
        mean=float(durations.values.mean()),
        variance=float(durations.values.var(ddof=1)),
        distribution=rounded(durations.distribution),
        set_aside=durations.set_aside,
        warnings=tuple(durations.warnings),
        _durations=durations,
        _call=Call("fit_durations", [], {"file": os.fspath(file), "column": column, **form.written()}),
    )
