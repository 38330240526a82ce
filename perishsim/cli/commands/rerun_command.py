"""`rerun`."""

from __future__ import annotations

from typing import Annotated

from typer import Argument, Exit, Option

import perishsim
from perishsim.cli.file_guard import protect
from perishsim.cli.options import load_plugins
from perishsim.cli.output import Output
from perishsim.cli.wiring import tell


def rerun_command(
    file: Annotated[str, Argument(metavar="FILE", help="What --json or a result's save() wrote.")],
    output: Output,
    plugins: Annotated[
        list[str] | None,
        Option("--plugin", metavar="FILE.py", help="The policies of your own that it used. Repeatable."),
    ] = None,
    data: Annotated[
        str | None, Option(metavar="FILE", help="The sales or durations that it used, if they have moved.")
    ] = None,
    items: Annotated[str | None, Option(metavar="FILE", help="Likewise, its table of items.")] = None,
    stock: Annotated[str | None, Option(metavar="FILE", help="Likewise, its table of stock.")] = None,
    jobs: Annotated[int | None, Option(help="Cores to use. Default: all.")] = None,
) -> None:
    """Get a saved result again. Exits with 1 if its figures come out differently."""
    load_plugins(plugins)
    saved = perishsim.load_result(file)
    for path in saved.data_files:
        protect(path)
    result = saved.rerun(jobs=jobs, data=data, items=items, stock=stock)
    output.emit(result)
    if saved.differences(result):
        raise Exit(1)
    tell(f"Every figure in {file} came out the same.")
