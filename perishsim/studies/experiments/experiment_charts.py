"""Laying out the results of `compare`, `sweep` and `robustness` for their pictures."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from perishsim.display.plots import experiment_plots
from perishsim.display.plots.experiment_plots import Scale, ShapeMark, Varied
from perishsim.sim.runs.intervals import Estimate
from perishsim.sim.runs.metrics import Measure, measure_of
from perishsim.studies.experiments.objective import by_product, key_metrics
from perishsim.studies.experiments.scenario_labels import changes_text, value_text
from perishsim.studies.experiments.wording import heading, noun, sentence_start

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from perishsim.studies.experiments.compare_result import Comparison
    from perishsim.studies.experiments.robustness_result import Robustness
    from perishsim.studies.experiments.sweep_result import Sweep

# Beyond this, a second path reads better as a heat map.
_MOST_LINES = 4
_UNKNOWN = Estimate(None, None, None)


def scale_of(measure: Measure, name: str | None = None) -> Scale:
    return Scale(name or heading(measure), measure.unit)


def differences(result: Comparison, ax: Axes | None) -> Axes:
    measure = result._measures[result.metric]
    return experiment_plots.plot_differences(
        f"{result.best} is best" if result.best else f"No clear winner; {result.leader} leads",
        {name: result._gap(name) for name in result._ranked},
        (result.leader, *result.contenders),
        scale_of(measure, f"{heading(measure)} less the leader's"),
        ax,
    )


def tradeoff(result: Comparison, ax: Axes | None) -> Axes:
    up, across = [*key_metrics(result._measures, result.metric), "stock"][:2]
    x, y = result._measures[across], result._measures[up]
    points = {name: (each.metrics[across], each.metrics[up]) for name, each in result.candidates.items()}
    return experiment_plots.plot_tradeoff(
        f"{heading(y)} against {noun(x)}", points, scale_of(x), scale_of(y), ax
    )


def compared_products(result: Comparison, metric: str, ax: Axes | None) -> Axes:
    measure, parts = result._measures[metric], by_product(result._measures, metric)
    series = {
        name: [each.metrics[part] for part in parts.values()] for name, each in result.candidates.items()
    }
    return experiment_plots.plot_groups(
        f"{heading(measure)} by product", list(parts), series, scale_of(measure), ax
    )


def shapes(result: Robustness, metric: str, ax: Axes | None) -> Axes:
    measure = measure_of(result._measures, metric)
    rows = [
        (
            row.label,
            [ShapeMark(o.shape, o.cv, o.changes[metric]) for o in result.outcomes if o.input == row.input],
        )
        for row in result._extremes
    ]
    title = f"{sentence_start(measure)} with the same means in other shapes"
    return experiment_plots.plot_shapes(title, rows, scale_of(measure, f"Change in {noun(measure)}"), ax)


def swept(result: Sweep, metric: str, ax: Axes | None) -> Axes:
    measure, paths = measure_of(result._measures, metric), varied_paths(result)
    scale, title = scale_of(measure), f"{result.scenario.name}: {noun(measure)}"
    if len(paths) == 2 and min(len(result.vary[path]) for path in paths) > _MOST_LINES:
        (across, xs), (up, ys) = (_axis(result, path) for path in paths)
        cells = np.full((len(ys), len(xs)), np.nan)
        for point in result.points:
            cells[ys.index(point.values[up.path]), xs.index(point.values[across.path])] = point.estimate(
                metric
            ).mean
        star = result._goal if metric == result.metric else None
        return experiment_plots.plot_heat_map(title, across, up, cells, scale, star, ax)
    across, values = _axis(
        result, max(paths, key=lambda p: (_are_numbers(result.vary[p]), len(result.vary[p])))
    )
    lines: dict[str, list[Estimate]] = {}
    for point in result.points:
        name = changes_text({path: point.values[path] for path in paths if path != across.path})
        line = lines.setdefault(name, [_UNKNOWN] * len(values))
        line[values.index(point.values[across.path])] = point.estimate(metric)
    return experiment_plots.plot_lines(title, across, lines, scale, ax)


def swept_products(result: Sweep, metric: str, ax: Axes | None) -> Axes:
    """For a sweep of one path."""
    measure, (across, values) = result._measures[metric], _axis(result, varied_paths(result)[0])
    points = sorted(result.points, key=lambda point: values.index(point.values[across.path]))
    parts = by_product(result._measures, metric)
    lines = {product: [point.estimate(name) for point in points] for product, name in parts.items()}
    return experiment_plots.plot_lines(f"{heading(measure)} by product", across, lines, scale_of(measure), ax)


def varied_paths(result: Sweep) -> list[str]:
    """Numbers first: they make the better axis, and names the better legend."""
    paths = [path for path, values in result.vary.items() if len(values) > 1] or list(result.vary)[:1]
    return sorted(paths, key=lambda path: not _are_numbers(result.vary[path]))


def _axis(result: Sweep, path: str) -> tuple[Varied, list[Any]]:
    numeric = _are_numbers(result.vary[path])
    values = sorted(result.vary[path]) if numeric else list(result.vary[path])
    return Varied(path, list(map(value_text, values)), values if numeric else None), values


def _are_numbers(values: Sequence[object]) -> bool:
    return all(isinstance(value, int | float) and not isinstance(value, bool) for value in values)
