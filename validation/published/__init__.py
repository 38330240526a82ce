"""The tables and figures of the dissertation, recomputed."""

from collections.abc import Callable, Sequence
from importlib import import_module
from typing import TypeVar

from perishsim.errors import InputError
from perishsim.validation.published.published_figure import PublishedFigure
from perishsim.validation.published.published_table import PublishedTable

CHAPTERS = ("2", "3", "4")
"""Those whose tables can be recomputed."""

Item = TypeVar("Item", PublishedTable, PublishedFigure)


def tables_of(chapter: str) -> tuple[PublishedTable, ...]:
    """The tables of one chapter, importing only the solvers that it needs."""
    tables: tuple[PublishedTable, ...] = import_module(f"{__name__}.chapter{chapter}").TABLES
    return tables


def figures_of(chapter: str) -> tuple[PublishedFigure, ...]:
    """The figures of one chapter that can be drawn again."""
    figures: tuple[PublishedFigure, ...] = import_module(f"{__name__}.chapter{chapter}_figures").FIGURES
    return figures


def select(name: str | None) -> list[PublishedTable]:
    """The table with this number, the tables of this chapter, or with no name all of them."""
    if name is None:
        return [table for chapter in CHAPTERS for table in tables_of(chapter)]
    if _number(name, "table").partition(".")[0] == "5":
        raise InputError(
            "Chapter 5 does not print its demand, donor or stock data, so its tables cannot be recomputed; "
            "--figure 5 draws its sensitivity figures for a case like it"
        )
    return _named(name, "table", CHAPTERS, tables_of)


def select_figures(name: str) -> list[PublishedFigure]:
    """The figure with this number, or the figures of this chapter."""
    return _named(name, "figure", (*CHAPTERS, "5"), figures_of)


def _number(name: str, kind: str) -> str:
    if isinstance(name, float):
        raise InputError(f'must be text, such as "{name}": as numbers, 4.1 and 4.10 are the same', kind)
    return str(name).lower().removeprefix(kind).strip()


def _named(name: str, kind: str, chapters: Sequence[str], of: Callable[[str], Sequence[Item]]) -> list[Item]:
    number = _number(name, kind)
    chapter = number.partition(".")[0]
    if chapter in chapters and (found := [each for each in of(chapter) if number in (chapter, each.number)]):
        return found
    known = ", ".join(each.number for chapter in chapters for each in of(chapter))
    raise InputError(f"there is no {kind} '{name}' to recompute; choose a chapter, or one of {known}")
