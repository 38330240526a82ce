"""`reproduce`."""

from __future__ import annotations

from typing import Annotated

from typer import Argument, Exit, Option

import perishsim
from perishsim.cli.options import Effort
from perishsim.cli.output import Output


def reproduce_command(
    effort: Effort,
    output: Output,
    table: Annotated[
        str | None, Argument(metavar="[TABLE]", help="A table (4.1) or a chapter (4). Default: all.")
    ] = None,
    figure: Annotated[
        str | None, Option(metavar="NUMBER", help="Instead of tables, a figure (4.6) or a chapter's (4).")
    ] = None,
    sample: Annotated[bool, Option("--sample", help="Only a few quick rows of each table.")] = False,
    simulate: Annotated[
        bool, Option("--simulate", help="Also simulate each policy found. Exits with 1 if one differs.")
    ] = False,
) -> None:
    """Recompute the dissertation's tables beside the printed ones, or draw its figures again."""
    result = perishsim.reproduce(table, figure=figure, sample=sample, simulate=simulate, **effort.keywords())
    output.emit(result)
    if getattr(result, "contradicted", 0):
        raise Exit(1)
