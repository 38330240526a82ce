"""The tables of Moshtagh's dissertation (McMaster University, 2023), recomputed."""

from importlib import import_module

from perishsim.errors import InputError
from perishsim.validation.published.published_table import PublishedTable

CHAPTERS = ("2", "3", "4")


def tables_of(chapter: str) -> tuple[PublishedTable, ...]:
    """The tables of one chapter, importing only the solvers that it needs."""
    tables: tuple[PublishedTable, ...] = import_module(f"{__name__}.chapter{chapter}").TABLES
    return tables


def select(name: str | None) -> list[PublishedTable]:
    """The table with this number, the tables of this chapter, or with no name all of them."""
    if name is None:
        return [table for chapter in CHAPTERS for table in tables_of(chapter)]
    if isinstance(name, float):
        raise InputError(f'must be text, such as "{name}": as numbers, 4.1 and 4.10 are the same', "table")
    number = str(name).lower().removeprefix("table").strip()
    chapter = number.partition(".")[0]
    if chapter == "5":
        raise InputError(
            "Chapter 5 does not print its demand, donor or stock data, so it cannot be recomputed"
        )
    tables = (
        [each for each in tables_of(chapter) if number in (chapter, each.number)]
        if chapter in CHAPTERS
        else []
    )
    if not tables:
        known = ", ".join(table.number for table in select(None))
        raise InputError(f"there is no table '{name}' to recompute; choose a chapter, or one of {known}")
    return tables
