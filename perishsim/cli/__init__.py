"""The command line. Each command is a thin skin on one Python function."""

from __future__ import annotations

import os
import pkgutil
from importlib import import_module
from typing import TYPE_CHECKING

from perishsim.cli import commands, interrupts, standard_streams

if TYPE_CHECKING:
    import typer

# The order of --help. A command is a function `<name>_command` in a file of `commands`.
_ORDER = (
    *("list", "show", "run", "exact", "validate", "optimize", "compare", "sweep", "robustness", "trace"),
    *("explore", "fit", "order", "backtest", "reproduce", "rerun", "plan"),
)


def build() -> typer.Typer:
    import typer

    from perishsim import __version__
    from perishsim.cli.wiring import CheckedCommand, wired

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

    found = {
        name.removesuffix("_command"): function
        for module in pkgutil.iter_modules(commands.__path__)
        for name, function in vars(import_module(f"{commands.__name__}.{module.name}")).items()
        if name.endswith("_command")
    }
    for name in sorted(found, key=_ORDER.index):
        app.command(name, cls=CheckedCommand)(wired(found[name]))
    return app


def main() -> None:
    os.environ.setdefault("MPLBACKEND", "Agg")
    # The solvers' matrices are small, and on a busy machine they crawl while threads wait for each other.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    with standard_streams.forgiving(), interrupts.prompt_exit():
        build()(prog_name="perishsim")
