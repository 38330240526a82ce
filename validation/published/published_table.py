"""A published table, its printed lines, and what a recomputed row holds.

The printed figures of Table 2.3 are in ``data/table_2_3.csv``. Lines starting with ``#`` are
comments, the first other line names the columns, and each later line is one policy to find: a
printed line that reports two models is written as two lines. Figures keep their printed digits,
which set the tolerance, and a figure that was not printed is left empty.

A chapter's module lists its tables in ``TABLES``. Each has a function that takes a `Printed` line,
builds a scenario from the line's parameters alone, solves the problem that the author solved, and
returns ``judge(...)``.
"""

import csv
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from enum import StrEnum
from importlib.resources import files
from typing import NamedTuple

from perishsim.sim.model.scenario import Scenario


class Verdict(StrEnum):
    """How a recomputed row stands against the printed one."""

    MATCHES = "matches"
    BETTER = "we found better"
    ERRATUM = "erratum"
    NOT_REPRODUCED = "not reproduced"


@dataclass(frozen=True)
class Figure:
    """One printed number beside ours."""

    name: str
    published: float
    ours: float
    decimals: int

    @property
    def difference(self) -> float:
        """Ours less the published figure."""
        return self.ours - self.published

    @property
    def tolerance(self) -> float:
        """One unit in the last printed place: the tables both round and truncate."""
        return 10.0**-self.decimals if self.decimals else 0.5

    @property
    def agrees(self) -> bool:
        """Whether ours could have been printed as the published figure."""
        return abs(self.difference) <= self.tolerance * (1 + 1e-9)


@dataclass(frozen=True)
class Printed:
    """One line of a data file, as text by column."""

    cells: Mapping[str, str]
    above: "Printed | None" = None
    """The line before it for the same parameter and model."""

    def __getitem__(self, column: str) -> str:
        return self.cells[column]

    def number(self, column: str) -> float:
        """The cell as a number."""
        return float(self.cells[column])

    def beside(self, ours: Mapping[str, float]) -> tuple[Figure, ...]:
        """Pair our figures, named by column, with those of them that this line prints."""
        return tuple(
            Figure(name, float(text), float(value), -int(Decimal(text).as_tuple().exponent))
            for name, value in ours.items()
            if (text := self.cells[name])
        )

    def repeats(self, column: str) -> bool:
        """Whether the line above has the same text in this column."""
        return self.above is not None and self.above[column] == self[column]

    def agreeing(self, ours: Mapping[str, float]) -> frozenset[str]:
        """The names of those of our figures that could have been printed as this line's."""
        return frozenset(figure.name for figure in self.beside(ours) if figure.agrees)


@dataclass(frozen=True)
class Found:
    """The policy behind a row, and the profit we claim for it."""

    scenario: Scenario
    profit: float
    approximate: bool = False


class OurBest(NamedTuple):
    """The row's first figure under a wider class of policies than the author's. It earns no verdict."""

    policy: str
    value: float


@dataclass(frozen=True)
class Row:
    """A recomputed row. Its first figure is the one the policy was chosen for, usually profit."""

    label: str
    figures: tuple[Figure, ...]
    verdict: Verdict
    evidence: str
    found: Found
    our_best: OurBest | None = None
    readings: Mapping[str, float] = field(default_factory=dict)
    """The first figure under other readings of the text. They earn no verdict either."""


@dataclass(frozen=True)
class PublishedTable:
    """A published table and the function that recomputes one line of it.

    `sample` holds the positions, from 0, of the few quick lines that the tests and
    ``reproduce --sample`` recompute.
    """

    number: str
    title: str
    recompute: Callable[[Printed], Row]
    sample: tuple[int, ...] = (0,)

    def printed(self, *, sample: bool = False) -> list[Printed]:
        """The lines of the data file: all of them, or the sample."""
        name = f"table_{self.number.replace('.', '_')}.csv"
        text = (files("perishsim.validation.published") / "data" / name).read_text("utf-8")
        header, *records = csv.reader(line for line in text.splitlines() if line and not line.startswith("#"))
        lines: list[Printed] = []
        latest: dict[tuple[str | None, ...], Printed] = {}
        for record in records:
            cells = dict(zip(header, record, strict=True))
            series = tuple(map(cells.get, ("parameter", "model", "outstanding")))
            latest[series] = Printed(cells, latest.get(series))
            lines.append(latest[series])
        return [lines[position] for position in self.sample] if sample else lines
