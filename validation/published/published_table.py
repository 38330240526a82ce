"""A published table, its rows recomputed, and the rule that gives each row a verdict.

The printed figures of Table 2.3 are in ``data/table_2_3.csv``. Lines starting with ``#`` are
comments, the first other line names the columns, and each later line is one policy to find: a
printed line that reports two models is written as two lines. Figures keep their printed digits,
which set the tolerance, and a figure that was not printed is left empty.

A chapter's module lists its tables in ``TABLES``. Each has a function that takes a `Printed` line,
builds a scenario from the line's parameters alone, solves it, and returns ``judge(...)``.
"""

import csv
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from enum import StrEnum
from importlib.resources import files
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from perishsim.sim.model.scenario import Scenario


class Verdict(StrEnum):
    """How a recomputed row stands against the printed one."""

    MATCHES = "matches"
    BETTER = "we found better"
    ERRATUM = "erratum"
    UNEXPLAINED = "unexplained"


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


@dataclass(frozen=True)
class Found:
    """The policy behind a row, for `reproduce` to simulate, and the profit we claim for it."""

    scenario: "Scenario"
    profit: float
    approximate: bool = False


@dataclass(frozen=True)
class Row:
    """A recomputed row. Its first figure is the one the policy was chosen for, usually profit."""

    label: str
    figures: tuple[Figure, ...]
    verdict: Verdict
    evidence: str
    found: Found | None


def judge(
    label: str,
    figures: tuple[Figure, ...],
    found: Found | None,
    *,
    erratum: str = "",
    printed_policy: float | None = None,
    note: str = "",
    lower_is_better: bool = False,
) -> Row:
    """Give a row its verdict.

    Args:
        label: What the row varies, such as "waste cost 5, one markdown".
        figures: From `Printed.beside`, the objective first.
        found: The policy we found, or None where there is nothing to simulate.
        erratum: Evidence that the print is wrong. Pass it only after a computation has confirmed
            it for this row; it is ignored when every figure agrees.
        printed_policy: The objective that the printed policy reaches in our model, if known.
            It tells a flat optimum, where another policy does as well, from a disagreement.
        note: Anything else the reader should know. It never changes the verdict.
        lower_is_better: Whether the objective is a cost or a gap.
    """
    objective = figures[0]
    differing = ", ".join(figure.name for figure in figures if not figure.agrees)
    gain = -objective.difference if lower_is_better else objective.difference
    check = "" if printed_policy is None else f"The printed policy gives {printed_policy:.4f}."
    flat = printed_policy is not None and abs(printed_policy - objective.ours) <= objective.tolerance

    if not differing:
        verdict, evidence = Verdict.MATCHES, ""
    elif erratum:
        verdict, evidence = Verdict.ERRATUM, erratum
    elif objective.agrees and flat:
        verdict, evidence = Verdict.MATCHES, f"The optimum is flat in {differing}. {check}"
    elif not objective.agrees and gain > 0:
        verdict, evidence = Verdict.BETTER, check
    else:
        verdict, evidence = Verdict.UNEXPLAINED, f"Differs in {differing}. {check}"
    return Row(label, figures, verdict, f"{evidence.strip()} {note}".strip(), found)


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
        lines = [Printed(dict(zip(header, record, strict=True))) for record in records]
        return [lines[position] for position in self.sample] if sample else lines
