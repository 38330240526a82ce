"""The tables of Moshtagh's dissertation (McMaster University, 2023), recomputed."""

from importlib import import_module

from perishsim.validation.published.table import Table

CHAPTERS = ("2", "3", "4")


def tables_of(chapter: str) -> tuple[Table, ...]:
    """The tables of one chapter, importing only the solvers that it needs."""
    tables: tuple[Table, ...] = import_module(f"{__name__}.chapter{chapter}").TABLES
    return tables
