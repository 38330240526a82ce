"""The result of `order`."""

from __future__ import annotations

import io
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from datetime import date
from typing import TYPE_CHECKING, Any

from perishsim.data.reading.text import count
from perishsim.display.summary import Summary, Table
from perishsim.display.terminal import printable
from perishsim.errors import InputError
from perishsim.scenarios.scenario_files import FilePath, write_whole
from perishsim.studies.result import Result

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


@dataclass(frozen=True)
class OrderLine:
    """The order for one item.

    Attributes
    ----------
    item : str
        The name, as the sales file spells it.
    quantity, cases : int
        What to order, in units and in cases.
    forecast : float
        The expected demand on the days that the order covers.
    low, high : int
        Demand on those days should lie in this range at least nine times in ten.
    date : str
        The day on which the order goes on sale.
    placed : str or None
        The day on whose morning it is placed. None if the item's order days allow no order.
    days : int
        The open days that it covers, until the next delivery or the end of its life.
    stock : float
        The units on hand or on order that were allowed for.
    safety : float
        The `safety` of the `forecast` policy that did best in the simulator.
    """

    item: str
    quantity: int
    cases: int
    forecast: float
    low: int
    high: int
    date: str
    placed: str | None
    days: int
    stock: float
    safety: float


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class OrderList(Result):
    """What to order.

    Attributes
    ----------
    date : str
        The day on which the order goes on sale, or the earliest such day if lead times differ.
    orders : tuple of OrderLine
        A line for each item that could be answered.
    skipped : mapping
        The reason why each other item has no line.
    """

    date: str
    orders: tuple[OrderLine, ...]
    skipped: Mapping[str, str]
    _file: str
    _last_day: str
    _knows_sell_outs: bool

    def _facts(self) -> dict[str, Any]:
        return {"date": self.date, "orders": self.orders, "skipped": skipped_facts(self.skipped)}

    def _columns(self) -> dict[str, list[str | float]]:
        """The printed list. A column that would say nothing is left out."""
        lines, columns = self.orders, dict[str, list[str | float]]()
        columns["Item"], columns["Order"] = [each.item for each in lines], [each.quantity for each in lines]
        if any(each.cases != each.quantity for each in lines):
            columns["Cases"] = [each.cases for each in lines]
        columns["Expected sales"] = [round(each.forecast, 1) for each in lines]
        columns["Range"] = [f"{each.low:,} to {each.high:,}" for each in lines]
        if any(each.stock for each in lines):
            columns["In stock or due"] = [each.stock for each in lines]
        if any(each.days > 1 for each in lines):
            columns["Days covered"] = [each.days for each in lines]
        if any(each.placed != self.date for each in lines):
            columns["Order on"] = [each.placed or "not an order day" for each in lines]
        if any(each.date != self.date for each in lines):
            columns["On sale"] = [each.date if each.placed else "" for each in lines]
        return columns

    def _summary(self) -> Summary:
        columns = self._columns()
        cells = [[_cell(heading, value) for value in column] for heading, column in columns.items()]
        wanted = [each.quantity for each in self.orders if each.quantity]
        conclusion = f"Order {count(sum(wanted), 'unit')} of {count(len(wanted), 'item')}."
        notes = [
            f"From the sales in {self._file} up to {self._last_day}. Demand should fall in its range on at "
            "least nine days in ten. To see what this advice would have earned, use backtest."
        ]
        if not self._knows_sell_outs:
            notes.append(
                "The file does not say when an item sold out, so its sales were taken as its demand. Orders "
                "made this way shrink over time: record sell-outs in a column, and give --sold-out-column."
            )
        tables = [Table(list(columns), list(zip(*cells, strict=True))), *skipped_table(self.skipped)]
        return Summary(
            f"Order for {with_weekday(self.date)}", conclusion if wanted else "Order nothing.", tables, notes
        )

    def to_frame(self) -> pd.DataFrame:
        """Give a row for each item, with the fields of `OrderLine`.

        Returns
        -------
        pandas.DataFrame
            Indexed by item.
        """
        import pandas as pd

        return pd.DataFrame(map(asdict, self.orders)).set_index("item")

    def save_xlsx(self, path: FilePath) -> None:
        """Write the list as a spreadsheet that is ready to print.

        Parameters
        ----------
        path : path
            The file to write. Its name ends in .xlsx.
        """
        from openpyxl import Workbook
        from openpyxl.styles import Alignment, Font

        check_xlsx_name(path)
        book, columns, title = Workbook(), self._columns(), f"Order for {with_weekday(self.date)}"
        sheet = book.worksheets[0]
        sheet.title, sheet.oddHeader.center.text = f"Order {self.date}", title
        sheet.freeze_panes, sheet.print_title_rows = "A2", "1:1"
        sheet.sheet_properties.pageSetUpPr.fitToPage, sheet.page_setup.fitToHeight = True, 0
        sheet.print_options.gridLines = True
        for place, (heading, values) in enumerate(columns.items(), 1):
            for row, value in enumerate([heading, *values], 1):
                cell = sheet.cell(row, place, printable(value) if isinstance(value, str) else value)
                cell.font = Font(bold=row == 1 or heading == "Order")
                cell.alignment = Alignment(horizontal="left" if place == 1 else "right")
                if isinstance(value, str):
                    cell.data_type = "s"  # so that a name such as "=1+1" is no formula
            sheet.column_dimensions[cell.column_letter].width = 3 + max(
                len(str(each)) for each in [heading, *values]
            )
        if self.skipped:
            others = book.create_sheet("No advice")
            others.column_dimensions["A"].width, others.column_dimensions["B"].width = 30, 70
            for row, pair in enumerate([("Item", "Reason"), *self.skipped.items()], 1):
                for place, text in enumerate(pair, 1):
                    others.cell(row, place, printable(text)).data_type = "s"
        book.save(content := io.BytesIO())
        write_whole(path, content.getvalue())

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the largest orders against the range of their demand.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            The Axes drawn on.
        """
        from perishsim.display.plots.ordering_plots import plot_orders

        return plot_orders(self.to_frame(), f"Order for {with_weekday(self.date)}", ax)


def check_xlsx_name(path: FilePath) -> None:
    if not str(path).lower().endswith(".xlsx"):
        raise InputError("a spreadsheet's name must end in .xlsx", source=str(path))


def with_weekday(label: str, form: str = "%A") -> str:
    return label if label.startswith("day") else f"{date.fromisoformat(label):{form}} {label}"


def skipped_facts(skipped: Mapping[str, str]) -> list[dict[str, str]]:
    return [{"item": item, "reason": reason} for item, reason in skipped.items()]


def skipped_table(skipped: Mapping[str, str]) -> list[Table]:
    return [Table(["Item", "Reason"], list(skipped.items()), "ll", "No advice")] if skipped else []


def _cell(heading: str, value: str | float) -> str:
    return (
        value
        if isinstance(value, str)
        else f"{value:,.1f}"
        if heading == "Expected sales"
        else f"{value:,.10g}"
    )
