"""`run`."""

from __future__ import annotations

from typing import Annotated

from typer import Option

import perishsim
from perishsim.cli.options import Edits, Effort, ScenarioName
from perishsim.cli.output import Output


def run_command(
    scenario: ScenarioName,
    edits: Edits,
    effort: Effort,
    output: Output,
    precision: Annotated[
        str | None, Option(metavar="SHARE", help="Run until the interval is this tight: 0.01 or 1%.")
    ] = None,
    metric: Annotated[
        str | None, Option(help="What --precision applies to. Default: profit, else cost, else waste.")
    ] = None,
    max_events: Annotated[
        float | None, Option(help="The budget for --precision. Default: 5e9, or 2e7 on SimPy.")
    ] = None,
    control_variates: Annotated[
        bool, Option(help="Tighten intervals with the inputs' known means, where that helps.")
    ] = True,
    conditioning: Annotated[
        bool | None,
        Option(help="Use expected waste and shortage, not counts. Default: for a --precision on either."),
    ] = None,
    per: Annotated[
        float | None,
        Option(metavar="TIME", help="Also show each metric's spread over stretches this long, such as 30."),
    ] = None,
) -> None:
    """Simulate a scenario, and print each metric with its 95% interval."""
    result = perishsim.simulate(
        edits.load(scenario),
        precision=precision,
        metric=metric,
        max_events=max_events,
        control_variates=control_variates,
        conditioning=conditioning,
        per=per,
        **effort.keywords(),
    )
    output.emit(result)
