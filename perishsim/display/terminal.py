"""A summary laid out as text."""

from __future__ import annotations

import io
import sys
import unicodedata
from collections.abc import Callable
from contextlib import suppress
from functools import cache

from rich import box
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text

from perishsim.display.summary import Summary, Table

_SIGNS = {
    "±": "+/-",
    "≥": ">=",
    "≤": "<=",
    "≈": "~",
    "→": "->",
    "\N{MULTIPLICATION SIGN}": "x",
    "\N{MINUS SIGN}": "-",
    "\N{EN DASH}": "-",
    "\N{RIGHT SINGLE QUOTATION MARK}": "'",
}
_HYPHEN_RULE = box.Box(str(box.SIMPLE_HEAD).replace("─", "-"), ascii=True)


def printable(text: str) -> str:
    """Names come from users' files, and must not be able to steer a terminal."""
    return "".join(letter if letter.isprintable() or letter in "\n\u3000\xa0" else "?" for letter in text)


def legible(text: str, encoding: str | None) -> str:
    """Printable text, with a stand-in for each letter that the encoding lacks."""
    return "".join(_stand_in(letter, encoding or "utf-8") for letter in printable(text))


@cache
def _stand_in(letter: str, encoding: str) -> str:
    bare = "".join(part for part in unicodedata.normalize("NFKD", letter) if not unicodedata.combining(part))
    for choice in filter(None, (letter, _SIGNS.get(letter), bare)):
        with suppress(UnicodeEncodeError):
            choice.encode(encoding)
            return choice
    # Unlike a question mark, an escape keeps two names apart.
    return letter.encode("ascii", "backslashreplace").decode()


def print_summary(summary: Summary, console: Console, encoding: str | None = None) -> None:
    """`encoding` is that of the text's destination, if it is not the console's own."""
    encoding = encoding or console.encoding

    def text(words: str, style: str = "") -> Text:
        return Text(legible(words, encoding), style=style)

    console.print(text(summary.title, "bold"))
    if summary.conclusion:
        console.print(text(summary.conclusion))
    for table in summary.tables:
        console.print()
        if table.title:
            console.print(text(table.title, "bold"))
        laid_out = _laid_out(table, text)
        # A file or pipe has no width to respect, and a wrapped table is hard to search.
        usual, console.width = console.width, console.width if console.is_terminal else 10_000
        console.print(laid_out)
        console.width = usual
    if summary.notes:
        console.print()
    for note in summary.notes:
        console.print(text(note, "dim"))


def _laid_out(table: Table, text: Callable[[str], Text]) -> RichTable:
    rules = box.SIMPLE_HEAD if text("─").plain == "─" else _HYPHEN_RULE
    laid_out = RichTable(box=rules, show_edge=False, pad_edge=False)
    for column, header in enumerate(table.headers):
        laid_out.add_column(
            text(header), justify="right" if table.is_right(column) else "left", overflow="fold"
        )
    for row in table.rows:
        laid_out.add_row(*map(text, row))
    return laid_out


def as_text(summary: Summary) -> str:
    """In letters that standard output can print."""
    page = io.StringIO()
    console = Console(file=page, width=100, force_terminal=False, force_jupyter=False)
    print_summary(summary, console, getattr(sys.stdout, "encoding", None))
    return "\n".join(line.rstrip() for line in page.getvalue().splitlines())
