"""A result in words and tables, before it is laid out for a terminal or a page."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from perishsim.sim.runs.intervals import Estimate


class Table(NamedTuple):
    headers: Sequence[str]
    rows: Sequence[Sequence[str]]
    align: str = ""
    """A letter for each column, l or r. Default: the first left, the rest right."""
    title: str = ""

    def is_right(self, column: int) -> bool:
        return self.align[column] == "r" if self.align else column > 0


class Summary(NamedTuple):
    """All plain text: whoever lays it out must escape it."""

    title: str
    conclusion: str
    tables: Sequence[Table] = ()
    notes: Sequence[str] = ()
    """How the result was reached. Warnings are kept apart, on the result."""


def number(value: float | None, unit: str = "", error: float | None = None) -> str:
    """To the two digits of its error where that is known, else to five decimals. A share is a percentage."""
    if value is None or math.isnan(value):
        return "-"
    scale, sign = (100, "%") if unit == "share" else (1, "")
    if error:
        places = min(8, max(0, 1 - math.floor(math.log10(abs(error * scale)))))
    elif value and abs(value * scale) < 1e-4:
        return f"{value * scale:.3g}{sign}"
    else:
        places = 0 if value * scale == round(value * scale) else 3 if sign else 5 if abs(value) < 1000 else 2
    return f"{value * scale:z,.{places}f}{sign}"


def estimate_cells(estimate: Estimate, unit: str = "") -> tuple[str, str]:
    """The mean and the interval, to matching precision."""
    error = estimate.half_width
    mean, low, high = (number(each, unit, error) for each in (estimate.mean, estimate.low, estimate.high))
    return mean, "-" if error is None else f"{low} to {high}" if error else "no spread"


def with_interval(estimate: Estimate, unit: str = "") -> str:
    mean, interval = estimate_cells(estimate, unit)
    return f"{mean} (95% interval {interval})" if estimate.half_width else mean


def span(length: float, time_unit: str) -> str:
    """A length of time, such as "5,000 days"."""
    return f"{length:,.10g} {time_unit}{'s' * (length != 1 and not time_unit.endswith('s'))}"
