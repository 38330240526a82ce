"""`order`."""

from __future__ import annotations

from typing import Annotated

from typer import Option

import perishsim
from perishsim.cli.assortment_flags import AssortmentFlags
from perishsim.cli.output import Output
from perishsim.cli.reading_flags import ReadingFlags, SalesFileName


def order_command(
    file: SalesFileName,
    assortment: AssortmentFlags,
    reading: ReadingFlags,
    output: Output,
    on: Annotated[
        str | None, Option(metavar="DATE", help="The day the order goes on sale. Default: the next open day.")
    ] = None,
    stock: Annotated[
        str | None, Option(metavar="FILE", help="A table of item, quantity, and expires or due.")
    ] = None,
    xlsx: Annotated[
        str | None, Option(metavar="FILE", help="Write the list as a spreadsheet.", rich_help_panel="Output")
    ] = None,
) -> None:
    """Forecast demand from a sales file, and list what to order."""
    from perishsim.studies.ordering.order_list import check_xlsx_name

    if xlsx:
        check_xlsx_name(xlsx)
    result = perishsim.order(file, on=on, stock=stock, **assortment.keywords(), **reading.keywords())
    output.emit(result)
    if xlsx:
        result.save_xlsx(xlsx)
