"""The command line. Each command is a thin skin on one Python function."""

from __future__ import annotations

import os
import sys
from importlib import import_module
from typing import TYPE_CHECKING

from perishsim.cli import interrupts

if TYPE_CHECKING:
    import typer

# In the order of --help: the command, and the module here that has its function, `<command>_command`.
COMMANDS = {
    "list": "catalogue",
    "show": "catalogue",
    "run": "run",
    "exact": "theory",
    "validate": "theory",
    "optimize": "optimize",
    "compare": "compare",
    "sweep": "sweep",
    "robustness": "robustness",
    "trace": "trace",
    "fit": "fit",
    "reproduce": "reproduce",
    "rerun": "rerun",
    "plan": "plan",
}


def build() -> typer.Typer:
    import typer

    from perishsim import __version__
    from perishsim.cli.wiring import wired

    app = typer.Typer(
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )

    @app.callback(invoke_without_command=True)
    def _(version: bool = typer.Option(False, "--version", help="Print the version.")) -> None:
        """Decide how to stock and price goods that spoil. Start with: perishsim run strawberries"""
        if version:
            typer.echo(f"perishsim {__version__}")
            raise typer.Exit

    for name, module in COMMANDS.items():
        app.command(name)(wired(getattr(import_module(f"{__name__}.{module}"), f"{name}_command")))
    return app


def main() -> None:
    os.environ.setdefault("MPLBACKEND", "Agg")
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="replace")  # type: ignore[union-attr]
    with interrupts.prompt_exit():
        build()(prog_name="perishsim")
