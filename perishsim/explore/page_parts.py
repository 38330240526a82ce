"""Pieces of HTML that both tabs use. Text given to Shiny's tags is escaped by them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from shiny import ui

from perishsim.display.report.rerun_recipe import data_address


def warning_list(warnings: Iterable[str]) -> list[ui.Tag]:
    return [ui.p(ui.strong("Warning: "), warning, class_="caution") for warning in warnings]


def downloads(files: Mapping[str, str]) -> ui.Tag:
    """Each link holds its file, so it is always the one that the figures beside it came from."""
    links = [
        ui.a(
            f"Download {name}",
            href=data_address(text.encode(errors="replace"), "application/octet-stream"),
            download=name,
            class_="btn btn-outline-primary btn-sm",
        )
        for name, text in files.items()
    ]
    return ui.p(*links, class_="buttons")


def same_result(command: str, files: Mapping[str, str]) -> ui.TagList:
    return ui.TagList(
        downloads(files), ui.p("This command gives the same result:", class_="aside"), ui.pre(command)
    )
