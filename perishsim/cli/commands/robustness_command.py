"""`robustness`."""

from __future__ import annotations

from typing import Annotated, Any

from typer import Option

import perishsim
from perishsim.cli.options import Edits, Effort, ScenarioName
from perishsim.cli.output import Output
from perishsim.cli.variants import parse_values


def robustness_command(
    scenario: ScenarioName,
    edits: Edits,
    effort: Effort,
    output: Output,
    inputs: Annotated[
        list[str] | None,
        Option(metavar="NAMES", help="Paths or parts of paths, such as life,lead_time. Default: all."),
    ] = None,
    shapes: Annotated[
        list[str] | None,
        Option(metavar="NAMES", help="Of constant, erlang, exponential, lognormal, weibull and bursty."),
    ] = None,
    cvs: Annotated[
        list[str] | None,
        Option(metavar="VALUES", help="Standard deviations over the mean. Default: 0.25,0.5,1,2."),
    ] = None,
    metric: Annotated[
        str | None, Option(help="What to rank the inputs by. Default: profit, else cost, else waste.")
    ] = None,
    regret: Annotated[
        bool, Option("--regret", help="Also tune the policy again under each shape, and show the gain. Slow.")
    ] = False,
    max_events: Annotated[
        float | None, Option(help="The budget of each search for --regret. Default: 5e7, or 1e6 on SimPy.")
    ] = None,
) -> None:
    """Keep the means, change the shapes of the distributions, and see which assumption matters."""
    lists: dict[str, Any] = {
        name: parse_values(",".join(texts))
        for name, texts in {"inputs": inputs, "shapes": shapes, "cvs": cvs}.items()
        if texts
    }
    result = perishsim.robustness(
        edits.load(scenario),
        metric=metric,
        regret=regret,
        max_events=max_events,
        **lists,
        **effort.keywords(),
    )
    output.emit(result)
