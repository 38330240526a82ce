"""`rerun`."""

from __future__ import annotations

from typing import Annotated

from typer import Argument, Exit, Option

import perishsim
from perishsim.cli.output import Output
from perishsim.cli.wiring import tell


def rerun_command(
    file: Annotated[str, Argument(metavar="FILE", help="What --json or a result's save() wrote.")],
    output: Output,
    plugins: Annotated[
        list[str] | None,
        Option("--plugin", metavar="FILE.py", help="The policies of your own that it used. Repeatable."),
    ] = None,
    jobs: Annotated[int | None, Option(help="Cores to use. Default: all.")] = None,
) -> None:
    """Get a saved result again. Exits with 1 if its figures come out differently."""
    for plugin in plugins or ():
        perishsim.load_plugin(plugin)
    saved = perishsim.load_result(file)
    result = saved.rerun(jobs=jobs)
    output.emit(result)
    if saved.differences(result):
        raise Exit(1)
    tell(f"Every figure in {file} came out the same.")
