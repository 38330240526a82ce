"""Pieces of HTML that both tabs use. Text given to Shiny's tags is escaped by them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from shiny import ui

from perishsim.display.report.rerun_recipe import data_address
from perishsim.display.summary import gravest_first


def warning_list(warnings: Iterable[str]) -> list[ui.Tag]:
    """The gravest two stay in view, and any others fold away."""
    shown = [ui.p(ui.strong("Warning: "), each, class_="caution") for each in gravest_first(warnings)]
    if rest := shown[2:]:
        shown[2:] = [
            ui.tags.details(ui.tags.summary(f"{len(rest)} more warning{'s' * (len(rest) > 1)}"), *rest)
        ]
    return shown


def downloads(files: Mapping[str, str | bytes]) -> ui.Tag:
    """Each link holds its file, so it is always the one that the figures beside it came from."""
    links = [
        ui.a(
            f"Download {name}",
            href=data_address(_as_bytes(content), "application/octet-stream"),
            download=name,
            class_="btn btn-outline-primary btn-sm",
        )
        for name, content in files.items()
    ]
    return ui.p(*links, class_="buttons")


def _as_bytes(content: str | bytes) -> bytes:
    return content if isinstance(content, bytes) else content.encode(errors="replace")


def same_result(command: str, files: Mapping[str, str | bytes]) -> ui.TagList:
    return ui.TagList(
        downloads(files), ui.p("This command gives the same result:", class_="aside"), ui.pre(command)
    )
