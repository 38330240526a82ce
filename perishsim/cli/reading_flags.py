"""The flags that say how a sales file is read. Every command that reads one takes this group."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Annotated, Any

from typer import Argument, Option

SalesFileName = Annotated[
    str, Argument(metavar="FILE", help="Sales as CSV, TSV, xlsx, ods or Parquet; zipped or not.")
]


def _reading(help: str, metavar: str | None, *names: str) -> object:
    return Option(*names, help=help, metavar=metavar, rich_help_panel="Reading the file")


@dataclass
class ReadingFlags:
    """The fields of `ReadingOptions`, as flags."""

    where: Annotated[
        list[str] | None, _reading("Keep only such rows, as in Store=Harbour. Repeatable.", "COLUMN=VALUE")
    ] = None
    date_column: Annotated[str | None, _reading("A heading, a position from 1, or none.", "COLUMN")] = None
    item_column: Annotated[
        str | None, _reading("none: the file has one item, or a column each.", "COLUMN")
    ] = None
    quantity_column: Annotated[str | None, _reading("none: each row is one unit.", "COLUMN")] = None
    price_column: Annotated[str | None, _reading("The price of one of the quantity.", "COLUMN")] = None
    revenue_column: Annotated[
        str | None, _reading("Money taken. The quantity is this over the price.", "COLUMN")
    ] = None
    sold_out_column: Annotated[
        str | None, _reading("Yes, or above 0, on days when the item ran out.", "COLUMN")
    ] = None
    closed_column: Annotated[
        str | None, _reading("Yes, or above 0, on days when the shop was closed.", "COLUMN")
    ] = None
    open_every_day: Annotated[
        bool, _reading("Count a date with no row as no sale, not as closed.", None, "--open-every-day")
    ] = False
    date_order: Annotated[str | None, _reading("Settles dates such as 03/04/2024.", "dmy|mdy|ymd")] = None
    decimal: Annotated[str | None, _reading("The decimal mark. Settles numbers such as 1,250.", ".|,")] = None
    encoding: Annotated[str | None, _reading("Such as cp1252. Default: detected.", "NAME")] = None
    sheet: Annotated[str | None, _reading("Default: the largest.", "NAME")] = None

    def keywords(self) -> dict[str, Any]:
        """The flags that were given, as keywords of `ReadingOptions`."""
        return {name: value for name, value in vars(self).items() if value is not None and value is not False}
