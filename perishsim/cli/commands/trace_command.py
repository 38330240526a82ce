"""`trace`."""

from __future__ import annotations

from typing import Annotated

from typer import Argument, Option

import perishsim
from perishsim.cli.options import Edits, ScenarioName
from perishsim.cli.output import Output
from perishsim.cli.variants import parse_variant


def trace_command(
    scenario: ScenarioName,
    edits: Edits,
    output: Output,
    beside: Annotated[
        str | None, Argument(metavar="[SCENARIO]", help="A second shop, told on the same customers.")
    ] = None,
    variant: Annotated[
        str | None, Option(metavar="PATH=VALUE,...", help="As the second shop, a copy with these changes.")
    ] = None,
    seed: Annotated[int, Option(help="The seed of the run to replay.")] = 1,
    replication: Annotated[int, Option(help="Which of its replications, from 0.")] = 0,
    start: Annotated[float, Option(help="Pass over what happens before this time.")] = 0,
    horizon: Annotated[float | None, Option(help="How much time to tell. Default: about 40 events.")] = None,
    max_events: Annotated[int | None, Option(help="Stop after this many events. Default: 100,000.")] = None,
) -> None:
    """Tell one replication event by event, in plain words. With --html it plays as an animated shelf."""
    from perishsim.errors import InputError, blame

    if beside is not None and variant is not None:
        raise InputError("give a second scenario or --variant, not both")
    shops = [edits.load(name) for name in (scenario, beside) if name is not None]
    if variant is not None:
        with blame(source=scenario):
            shops.append(shops[0].update(parse_variant(variant)))
    result = perishsim.trace(
        *shops,
        seed=seed,
        replication=replication,
        start=start,
        horizon=horizon,
        max_events=max_events,
    )
    output.emit(result)
