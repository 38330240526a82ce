"""A result in words and tables, before it is laid out for a terminal or a page."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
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


# Words by which a warning says that the advice or the figures may be wrong, or only that one is rough.
_GRAVE = (
    *("worse than the given", "loses money", "Do not trade", "No steady state", "in-sample"),
    *("misses the exact value", "sold anything", "may leave a bias", "No selection", "not reached"),
    "No advice for",
)
_SLIGHT = ("Too few events", "Too few independent events")

_rounded: ContextVar[bool] = ContextVar("rounded", default=False)


def gravest_first(warnings: Iterable[str]) -> list[str]:
    """Warnings that put the answer in doubt, then the rest in their given order, then the slight ones."""

    def rank(warning: str) -> int:
        unmarked = len(_GRAVE) + any(words in warning for words in _SLIGHT)
        return next((place for place, words in enumerate(_GRAVE) if words in warning), unmarked)

    return sorted(warnings, key=rank)


@contextmanager
def rounded_for_reading() -> Iterator[None]:
    """Inside, `number` gives only the digits that a decision needs. Pages use it; the terminal does not."""
    token = _rounded.set(True)
    try:
        yield
    finally:
        _rounded.reset(token)


def number(value: float | None, unit: str = "", error: float | None = None) -> str:
    """To the two digits of its error where that is known, else to five decimals. A share is a percentage."""
    if value is None or math.isnan(value):
        return "-"
    scale, sign = (100, "%") if unit == "share" else (1, "")
    shown = value * scale
    if error:
        places = min(8, max(0, 1 - _magnitude(error * scale)))
        if _rounded.get() and places > 2:
            places -= 1  # One digit of the error still keeps the ends of an interval apart.
    elif math.isinf(shown) or 0 < abs(shown) < 1e-4:
        return f"{shown:.3g}{sign}"
    elif shown == round(shown):
        places = 0
    elif _rounded.get():
        places = 0 if abs(shown) >= 1000 else max(2, 2 - _magnitude(shown))
    else:
        places = 3 if sign else 5 if abs(value) < 1000 else 2
    return f"{shown:z,.{places}f}{sign}"


def _magnitude(value: float) -> int:
    return math.floor(math.log10(abs(value)))


def estimate_cells(estimate: Estimate, unit: str = "") -> tuple[str, str]:
    """The mean and the interval, to matching precision."""
    error = estimate.half_width
    mean, low, high = (number(each, unit, error) for each in (estimate.mean, estimate.low, estimate.high))
    if error == 0:
        mean = re.sub(r"(\.\d\d+?)0+(?=%?$)", r"\1", mean)  # A standing order costs 19.50, not 19.50000.
    return mean, "-" if error is None else f"{low} to {high}" if error else "no spread"


def with_interval(estimate: Estimate, unit: str = "") -> str:
    mean, interval = estimate_cells(estimate, unit)
    return f"{mean} (95% interval {interval})" if estimate.half_width else mean


def span(length: float, time_unit: str) -> str:
    """A length of time, such as "5,000 days"."""
    return f"{length:,.10g} {time_unit}{'s' * (length != 1 and not time_unit.endswith('s'))}"
