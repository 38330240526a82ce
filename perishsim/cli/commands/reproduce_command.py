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
    sample: Annotated[bool, Option("--sample", help="Only a few quick rows of each table.")] = False,
    simulate: Annotated[
        bool, Option("--simulate", help="Also simulate each policy found. Exits with 1 if one differs.")
    ] = False,
) -> None:
    """Recompute the dissertation's tables, and set the published figures beside ours."""
    result = perishsim.reproduce(table, sample=sample, simulate=simulate, **effort.keywords())
    output.emit(result)
    if result.contradicted:
        raise Exit(1)
