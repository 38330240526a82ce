"""`backtest`."""

from __future__ import annotations

from typing import Annotated

from typer import Option

import perishsim
from perishsim.cli.assortment_flags import AssortmentFlags
from perishsim.cli.output import Output
from perishsim.cli.reading_flags import ReadingFlags, SalesFileName


def backtest_command(
    file: SalesFileName,
    since: Annotated[str, Option(metavar="DATE", help="The first day to replay, such as 2026-01-01.")],
    assortment: AssortmentFlags,
    reading: ReadingFlags,
    output: Output,
    until: Annotated[
        str | None, Option(metavar="DATE", help="The last day. Default: the file's last.")
    ] = None,
) -> None:
    """Replay recorded days, to see what the advice of order would have earned."""
    output.emit(
        perishsim.backtest(file, since=since, until=until, **assortment.keywords(), **reading.keywords())
    )
