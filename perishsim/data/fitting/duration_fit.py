"""A distribution for a column of observed durations, such as lead times or lives."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import stats

from perishsim.data.fitting.goodness_of_fit import FEWEST_TO_TEST, LEVEL, fit_p_value, p_text
from perishsim.data.reading.file_formats import Source, source_name
from perishsim.data.reading.reading_options import ReadingOptions
from perishsim.data.reading.row_kinds import rows_with
from perishsim.data.reading.sales_table import Column, Floats, SalesTable
from perishsim.data.reading.table_reading import read_table
from perishsim.data.reading.text import count, quoted
from perishsim.errors import InputError

_FEWEST = 3
_FEW_VALUES = 10
_FAMILIES: dict[str, Any] = {
    "exponential": stats.expon,
    "gamma": stats.gamma,
    "lognormal": stats.lognorm,
    "weibull": stats.weibull_min,
}


@dataclass(frozen=True, eq=False)
class Durations:
    """Observed durations, and the distribution chosen for them, as in a scenario file."""

    file: str
    column: str
    values: Floats
    distribution: float | dict[str, Any]
    reason: str
    aic: dict[str, float]
    set_aside: dict[str, list[int]]
    warnings: list[str]


def read_durations(source: Source, name: str, options: ReadingOptions) -> Durations:
    """Read a column of durations and choose its distribution."""
    table = read_table(source, options, name)
    column = table.column(name)
    for chosen, kept in (options.where or {}).items():
        table.drop(~rows_with(table.column(chosen), kept), "left out by --where")
    values = _usable(table, column)
    distribution, reason, aic = choose_distribution(values)
    if len(values) < FEWEST_TO_TEST:
        table.warnings.append(
            f"Only {len(values)} durations: too few to test the fit or tell the shapes apart."
        )
    if measures := {number.measure for number in column.sample_numbers} - {"", "d", "day"}:
        table.warnings.append(f"The durations are in {quoted(measures)}, and were not converted to days.")
    table.warnings.append(
        "Each duration counts as complete. Leaving out units sold before they spoiled, or orders still on "
        "their way, makes the fit too short."
    )
    return Durations(
        source_name(source), column.name, values, distribution, reason, aic, table.set_aside, table.warnings
    )


def _usable(table: SalesTable, column: Column) -> Floats:
    table.refuse_mixed_units(column)
    values = table.numbers(column)
    unreadable = np.isnan(values) & ~column.blank
    if unreadable.sum() > max(3, len(values) / 10):
        row = int(unreadable.argmax())
        raise InputError(
            f'{unreadable.sum():,} of {len(values):,} cells in "{column.name}" are not numbers, such as '
            f'"{column.text(row)}" on line {table.lines[row]}. Durations must be numbers, in the '
            "scenario's time unit."
        )
    totals = table.marked("total")
    table.put_aside(np.isnan(values), "no readable duration")
    table.put_aside((values < 0) & ~totals, "negative duration")
    table.put_aside(~np.isnan(values) & totals, "a total or average")
    values = values[(values >= 0) & ~totals]
    if len(values) < _FEWEST:
        raise InputError(
            f'"{column.name}" has {count(len(values), "duration")}. A fit needs {_FEWEST} at the least.'
        )
    return values


def choose_distribution(values: Floats) -> tuple[float | dict[str, Any], str, dict[str, float]]:
    """The family with the lowest AIC by maximum likelihood, or the observations where none fits."""
    distinct, weights = np.unique(values, return_counts=True)
    if len(distinct) == 1:
        return float(distinct[0]), "Every duration is the same.", {}
    if len(distinct) <= min(_FEW_VALUES, len(values) / 3):
        discrete = {"dist": "discrete", "values": distinct.tolist(), "weights": weights.tolist()}
        return discrete, f"Only {len(distinct)} values occur, so each is drawn as often as it was seen.", {}
    empirical = {"dist": "empirical", "values": np.sort(values).tolist()}
    if distinct[0] == 0:
        return (
            empirical,
            "Some durations are zero, which no smooth family allows, so the observed ones are used.",
            {},
        )
    if values.std() < 0.01 * values.mean():
        return empirical, "The durations hardly vary, so the observed ones are used.", {}

    fitted = {name: family(*family.fit(values, floc=0)) for name, family in _FAMILIES.items()}
    parameters = {name: 1 if name == "exponential" else 2 for name in fitted}
    aic = {name: float(2 * parameters[name] - 2 * each.logpdf(values).sum()) for name, each in fitted.items()}
    name = min(aic, key=aic.__getitem__)
    best, rounding = fitted[name], np.diff(distinct).min() / 2
    p = fit_p_value(best.cdf(values - rounding), best.cdf(values + rounding), parameters[name])
    reason = f"Of {', '.join(aic)}, the lowest AIC is the {name}'s"
    if p is not None and p < LEVEL:
        return (
            empirical,
            f"{reason}, but it is rejected ({p_text(p)}), so the observed durations are used.",
            aic,
        )
    distribution = {"dist": name, "mean": float(best.mean())}
    if name != "exponential":
        distribution["cv"] = float(best.std() / best.mean())
    return distribution, reason + ("." if p is None else f", and it is not rejected ({p_text(p)})."), aic
