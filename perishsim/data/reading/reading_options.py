"""What the user says about a sales file that the file does not say itself."""

from collections.abc import Mapping
from typing import Annotated, Literal

from pydantic import BeforeValidator

from perishsim.errors import InputError
from perishsim.parameters import Parameters, is_list


def _conditions(where: object) -> dict[str, tuple[str, ...]] | None:
    """One form for a mapping, a "COLUMN=VALUE" and a list of those."""
    if isinstance(where, Mapping):
        return {
            str(column): tuple(map(str, values if is_list(values) else [values]))
            for column, values in where.items()
        } or None
    conditions: dict[str, tuple[str, ...]] = {}
    for text in where if isinstance(where, list | tuple) else [] if where is None else [where]:
        column, equals, value = str(text).partition("=")
        if not equals or not column.strip():
            raise InputError(f"'{text}' is not of the form COLUMN=VALUE, such as Store=Harbour")
        conditions[column] = (*conditions.get(column, ()), value)
    return conditions or None


ColumnName = Annotated[str | None, BeforeValidator(lambda name: None if name is None else str(name))]


class ReadingOptions(Parameters):
    """How to read a sales file. Whatever is left out is found from the file.

    A column is given by its heading, by its position from 1, or as "none" if the file has no such column.

    Attributes
    ----------
    date_column, item_column, quantity_column, price_column : str or int, optional
        The day of sale, the item, the quantity sold and the price of one.
    revenue_column : str or int, optional
        Money taken, in a file without quantities. The quantity is that money over the item's price.
    sold_out_column : str or int, optional
        A yes, or a number above 0, marks a day on which the item ran out.
    closed_column : str or int, optional
        A yes, or a number above 0, marks a day on which the shop was closed.
    where : mapping or list of str, optional
        Keeps only rows with these values: ``{"Store": "Harbour"}`` or ``["Store=Harbour"]``. A row may have
        any of the values given for one column.
    open_every_day : bool
        Counts a date with no row as a day with no sale, not as closed.
    date_order : {"dmy", "mdy", "ymd"}, optional
        Settles dates such as 03/04/2024.
    decimal : {".", ","}, optional
        Settles numbers such as 1,250.
    encoding : str, optional
        The encoding of a text file, such as "cp1252".
    sheet : str, optional
        The sheet of a spreadsheet. The default is the largest.
    """

    date_column: ColumnName = None
    item_column: ColumnName = None
    quantity_column: ColumnName = None
    price_column: ColumnName = None
    revenue_column: ColumnName = None
    sold_out_column: ColumnName = None
    closed_column: ColumnName = None
    where: Annotated[dict[str, tuple[str, ...]] | None, BeforeValidator(_conditions)] = None
    open_every_day: bool = False
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    sheet: str | None = None

    def given(self) -> dict[str, object]:
        """The options that differ from their defaults, as JSON holds them."""
        return self.model_dump(mode="json", exclude_defaults=True)
