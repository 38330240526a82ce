"""The rule that gives a recomputed row its verdict.

Every printed figure has to be accounted for by a computation: our optimum of the author's problem,
the author's own policy, or a slip that gives that very figure. Anything left is not reproduced.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from perishsim.validation.published.published_table import Figure, Found, Row, Verdict
from perishsim.validation.solvers.dispatch import solve


class Erratum(NamedTuple):
    """A slip in the print, and the figures that came out as printed when we made the same slip."""

    evidence: str
    explains: frozenset[str]


class AuthorsPolicy(NamedTuple):
    """The printed policy valued in our model. It is of the class that our search covers."""

    profit: float
    gives: frozenset[str]
    """The printed figures that it bears out, its own decisions included."""
    evidence: str


def judge(
    label: str,
    figures: tuple[Figure, ...],
    found: Found,
    *,
    errata: Sequence[Erratum] = (),
    authors: AuthorsPolicy | None = None,
    note: str = "",
) -> Row:
    """Give a row its verdict.

    Parameters
    ----------
    label
        What the row varies, such as "waste cost 5, one markdown".
    figures
        From `Printed.beside`, the objective first.
    found
        Our optimum of the problem that the author solved.
    errata
        Slips that may account for figures that differ.
    authors
        The author's policy, if enough of it is printed to value it.
    note
        Anything else the reader should know. It never changes the verdict.
    """
    if fault := _fault(found, authors, figures[0].tolerance):
        verdict, evidence = Verdict.NOT_REPRODUCED, [fault]
    else:
        verdict, evidence = _account_for(figures, found, errata, authors)
    return Row(label, figures, verdict, " ".join(filter(None, [*evidence, note])), found)


def _fault(found: Found, authors: AuthorsPolicy | None, tolerance: float) -> str:
    """What is wrong with our own answer, whatever the print says."""
    if not found.approximate:
        earned = solve(found.scenario).metrics["profit"] or 0.0
        if not math.isclose(earned, found.profit, rel_tol=1e-6, abs_tol=1e-9):
            return f"Our search claims {found.profit:.4f}, but its policy earns {earned:.4f}."
    if authors and authors.profit > found.profit + tolerance:
        return f"Our search falls short. {authors.evidence}"
    return ""


def _account_for(
    figures: tuple[Figure, ...], found: Found, errata: Sequence[Erratum], authors: AuthorsPolicy | None
) -> tuple[Verdict, list[str]]:
    objective = figures[0]
    left = {figure.name for figure in figures if not figure.agrees}
    verdict, evidence = Verdict.MATCHES, []
    for erratum in errata:
        if left & erratum.explains:
            left -= erratum.explains
            verdict = Verdict.ERRATUM
            evidence.append(erratum.evidence)
    if not left:
        return verdict, [*evidence, authors.evidence if authors and evidence else ""]

    names = ", ".join(figure.name for figure in figures if figure.name in left)
    if authors and authors.gives >= {objective.name, *left}:
        if objective.name not in left:
            return verdict, [*evidence, f"The optimum is flat in {names}.", authors.evidence]
        if objective.difference > 0 and not found.approximate:
            return Verdict.BETTER, [*evidence, authors.evidence]
    return Verdict.NOT_REPRODUCED, [f"Differs in {names}.", *evidence, authors.evidence if authors else ""]
