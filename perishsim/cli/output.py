"""Where a command's result goes: the terminal, JSON, and files."""

from __future__ import annotations

import shlex
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from perishsim.cli.wiring import tell

if TYPE_CHECKING:
    from perishsim.studies.result import Result

AsJson = Annotated[bool, Option("--json", help="Print JSON instead of a table.", rich_help_panel="Output")]

_PICTURES = ("png", "svg", "pdf", "jpg", "jpeg")


def _file(help: str) -> object:
    return Option(metavar="FILE", help=help, rich_help_panel="Output")


@dataclass
class Output:
    as_json: AsJson = False
    csv: Annotated[str | None, _file("Write the numbers as CSV.")] = None
    html: Annotated[str | None, _file("Write a self-contained report.")] = None
    plot: Annotated[str | None, _file("Save the main picture: .png, .svg or .pdf.")] = None

    def __post_init__(self) -> None:
        from perishsim.errors import InputError

        for path in filter(None, (self.csv, self.html, self.plot)):
            if path.lower().endswith(".toml"):
                raise InputError("this looks like a scenario file, and would be overwritten", source=path)
        if self.plot and self._picture_format not in _PICTURES:
            raise InputError(
                f"a picture's name must end in one of .{', .'.join(_PICTURES)}", source=self.plot
            )

    @property
    def _picture_format(self) -> str:
        return Path(self.plot or "").suffix.lower().removeprefix(".")

    def emit(self, result: Result) -> None:
        from rich.console import Console

        from perishsim.display.terminal import as_text, print_summary
        from perishsim.scenarios.scenario_files import write_whole
        from perishsim.studies.result import csv_text, to_json

        console = Console()
        if self.as_json:
            print(to_json(result.to_dict()), flush=True)
        elif console.is_terminal:
            print_summary(result._summary(), console)
        else:
            print(as_text(result._summary()), flush=True)
        for warning in result.warnings:
            tell(f"Warning: {warning}")
        if self.csv:
            write_whole(self.csv, csv_text(result.to_frame()))
        if self.html:
            from perishsim.display.report import page

            write_whole(self.html, page(result, _command_line()))
        if self.plot:
            from perishsim.display.plots.image_files import picture

            drawn = picture(result.plot().figure, self._picture_format)
            write_whole(self.plot, drawn.content)
            if drawn.lacks_letters:
                tell(f"Warning: the font lacks some letters in {self.plot}. Save it as .svg to see them.")


def _command_line() -> str:
    """The running command, quoted so that it can be pasted into a shell."""
    join = subprocess.list2cmdline if sys.platform == "win32" else shlex.join
    return join(["perishsim", *sys.argv[1:]])
