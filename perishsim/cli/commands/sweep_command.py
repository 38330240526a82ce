"""`sweep`."""

from __future__ import annotations

from typing import Annotated, Any

from typer import Option

import perishsim
from perishsim.cli.options import Edits, Effort, ScenarioName
from perishsim.cli.output import Output
from perishsim.cli.variants import parse_vary


def sweep_command(
    scenario: ScenarioName,
    vary: Annotated[
        list[str],
        Option(
            metavar="PATH=VALUES",
            help="Values to try: policy.ordering.Q=8,10,12 or 8..12, or 2..3:0.25 with a step. Repeatable.",
        ),
    ],
    edits: Edits,
    effort: Effort,
    output: Output,
    method: Annotated[
        str | None,
        Option(metavar="simulation|exact|auto", help="Default: simulation, or auto with --optimize."),
    ] = None,
    optimize: Annotated[bool, Option("--optimize", help="Tune the policy again at each point.")] = False,
    family: Annotated[str | None, Option(help="Optimise this policy family at each point.")] = None,
    metric: Annotated[
        str | None, Option(help="What to plot and rank by. Default: profit, else cost, else waste.")
    ] = None,
    precision: Annotated[
        str | None, Option(metavar="SHARE", help="Run each point until its interval is this tight: 1%.")
    ] = None,
    conditioning: Annotated[
        bool | None,
        Option(help="With --precision on waste or shortage, use what the stock leads one to expect."),
    ] = None,
    max_events: Annotated[
        float | None, Option(help="Each point's budget, for --precision or a search by simulation.")
    ] = None,
    out: Annotated[
        str | None,
        Option(
            "-o",
            "--output",
            metavar="FILE",
            help="Save to this .json or .csv as it goes. Run again to resume.",
        ),
    ] = None,
) -> None:
    """Simulate, solve or optimise a scenario over a range of values."""
    options: dict[str, Any] = {"method": method, "optimize": optimize, "family": family, "metric": metric}
    options |= {"precision": precision, "conditioning": conditioning, "max_events": max_events, "output": out}
    output.emit(perishsim.sweep(edits.load(scenario), parse_vary(vary), **options, **effort.keywords()))
