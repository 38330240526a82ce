"""`exact` and `validate`."""

from __future__ import annotations

from typing import Annotated

from typer import Exit, Option

import perishsim
from perishsim.cli.options import Edits, Effort, ScenarioName
from perishsim.cli.output import Output


def exact_command(scenario: ScenarioName, edits: Edits, output: Output) -> None:
    """Give the exact steady state, or say which assumption fails."""
    output.emit(perishsim.exact(edits.load(scenario)))


def validate_command(
    scenario: ScenarioName,
    edits: Edits,
    effort: Effort,
    output: Output,
    against: Annotated[
        str | None,
        Option(metavar="SCENARIO", help="Take the exact values from this scenario, without --set."),
    ] = None,
    miblp: Annotated[
        bool,
        Option("--miblp", help="Prove the best clearance policy by the MIBLP, and simulate that policy."),
    ] = False,
) -> None:
    """Hold simulation against the exact steady state. Exits with 1 if they differ."""
    result = perishsim.validate(edits.load(scenario), against=against, miblp=miblp, **effort.keywords())
    output.emit(result)
    if result.verdict == "fail":
        raise Exit(1)
