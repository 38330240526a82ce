"""A figure of the dissertation, recomputed as numbers. Its own points are not printed, so it gets no verdict.

A chapter's ``chapterN_figures`` module lists its figures in ``FIGURES``.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Generic, TypeVar

Case = TypeVar("Case")


@dataclass(frozen=True)
class Panel:
    """One plot: some lines over one parameter."""

    x_label: str
    y_label: str
    x: tuple[float, ...]
    lines: Mapping[str, tuple[float, ...]]


@dataclass(frozen=True)
class PublishedFigure:
    """A figure's number and title, and the function that recomputes its panels."""

    number: str
    title: str
    recompute: Callable[[], list[Panel]]


def swept(
    x_label: str, x: Sequence[float], y_label: str, at: Callable[[float], Mapping[str, float]]
) -> Panel:
    """The panel whose lines pass through `at(value)` for each value of the parameter."""
    points = [at(value) for value in x]
    lines = {name: tuple(float(point[name]) for point in points) for name in points[0]}
    return Panel(x_label, y_label, tuple(x), lines)


@dataclass(frozen=True)
class Sensitivity(Generic[Case]):
    """A chapter's base case, and the values that each of its parameters is given."""

    varied: Callable[[str, float], Case]
    ranges: Mapping[str, Sequence[float]]

    def figure(
        self,
        number: str,
        title: str,
        measures: Mapping[str, Callable[[Case], Mapping[str, float]]],
        *parameters: str,
    ) -> PublishedFigure:
        """A panel for each parameter (by default, all) and each measure, which is named by its axis label."""
        return PublishedFigure(number, title, partial(self._panels, measures, parameters or (*self.ranges,)))

    def _panels(
        self, measures: Mapping[str, Callable[[Case], Mapping[str, float]]], parameters: Sequence[str]
    ) -> list[Panel]:
        def at(name: str, label: str, value: float) -> Mapping[str, float]:
            return measures[label](self.varied(name, value))

        return [
            swept(name, self.ranges[name], label, partial(at, name, label))
            for name in parameters
            for label in measures
        ]


def percent_over(more: float, less: float) -> float:
    """The gain as a percentage, or NaN over a shop that earns nothing."""
    return 100 * (more / less - 1) if less > 0 else float("nan")
