"""`trace`."""

from __future__ import annotations

from typing import Annotated

from typer import Option

import perishsim
from perishsim.cli.options import Edits, ScenarioName
from perishsim.cli.output import Output


def trace_command(
    scenario: ScenarioName,
    edits: Edits,
    output: Output,
    seed: Annotated[int, Option(help="The seed of the run to replay.")] = 1,
    replication: Annotated[int, Option(help="Which of its replications, from 0.")] = 0,
    start: Annotated[float, Option(help="Pass over what happens before this time.")] = 0,
    horizon: Annotated[float | None, Option(help="How much time to tell. Default: about 40 events.")] = None,
    max_events: Annotated[int | None, Option(help="Stop after this many events. Default: 100,000.")] = None,
) -> None:
    """Tell one replication event by event, in plain words."""
    result = perishsim.trace(
        edits.load(scenario),
        seed=seed,
        replication=replication,
        start=start,
        horizon=horizon,
        max_events=max_events,
    )
    output.emit(result)
