"""A summary laid out as text."""

from __future__ import annotations

import io

from rich import box
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text

from perishsim.display.summary import Summary, Table


def printable(text: str) -> str:
    """Names come from users' files, and must not be able to steer a terminal."""
    return "".join(letter if letter.isprintable() or letter in "\n\u3000\xa0" else "?" for letter in text)


def print_summary(summary: Summary, console: Console) -> None:
    console.print(Text(printable(summary.title), style="bold"))
    if summary.conclusion:
        console.print(Text(printable(summary.conclusion)))
    for table in summary.tables:
        console.print()
        if table.title:
            console.print(Text(printable(table.title), style="bold"))
        laid_out = _laid_out(table)
        # A file or pipe has no width to respect, and a wrapped table is hard to search.
        usual, console.width = console.width, console.width if console.is_terminal else 10_000
        console.print(laid_out)
        console.width = usual
    if summary.notes:
        console.print()
    for note in summary.notes:
        console.print(Text(printable(note), style="dim"))


def _laid_out(table: Table) -> RichTable:
    laid_out = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for column, header in enumerate(table.headers):
        justify = "right" if table.is_right(column) else "left"
        laid_out.add_column(Text(printable(header)), justify=justify, overflow="fold")  # type: ignore[arg-type]
    for row in table.rows:
        laid_out.add_row(*(Text(printable(cell)) for cell in row))
    return laid_out


def as_text(summary: Summary) -> str:
    page = io.StringIO()
    print_summary(summary, Console(file=page, width=100, force_terminal=False, force_jupyter=False))
    return "\n".join(line.rstrip() for line in page.getvalue().splitlines())
