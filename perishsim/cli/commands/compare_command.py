"""`compare`."""

from __future__ import annotations

from typing import Annotated, Any

from typer import Argument, Option

import perishsim
from perishsim.cli.options import Edits, Effort
from perishsim.cli.output import Output
from perishsim.cli.variants import parse_variant, parse_vary


def compare_command(
    scenarios: Annotated[list[str], Argument(metavar="SCENARIO...", help="TOML files or bundled names.")],
    edits: Edits,
    effort: Effort,
    output: Output,
    vary: Annotated[
        list[str] | None,
        Option(metavar="PATH=VALUES", help="Compare these values: policy.ordering.Q=8,10,12. Repeatable."),
    ] = None,
    variant: Annotated[
        list[str] | None,
        Option(metavar="PATH=VALUE,...", help="Compare the scenario with this changed copy. Repeatable."),
    ] = None,
    metric: Annotated[
        str | None, Option(help="What to judge by. Default: profit, else cost, else waste.")
    ] = None,
    goal: Annotated[
        str | None, Option(metavar="max|min", help="Whether more or less of it is better, if not obvious.")
    ] = None,
    tolerance: Annotated[
        str | None,
        Option(metavar="GAP", help="Run until the best is found, to within this much: 0.05 or 1%."),
    ] = None,
    max_events: Annotated[
        float | None, Option(help="The budget for --tolerance. Default: 5e9, or 2e7 on SimPy.")
    ] = None,
) -> None:
    """Say which of several scenarios, or variants of one, is best, and by how much."""
    from perishsim.errors import InputError, blame
    from perishsim.studies.experiments.compare import MAX_SCENARIOS
    from perishsim.studies.experiments.parameter_grid import axes_of, combinations
    from perishsim.studies.experiments.scenario_labels import changes_text

    changes = combinations(axes_of(parse_vary(vary)), MAX_SCENARIOS) if vary else []
    if variant or len(changes) == 0 or len(changes) == len(scenarios) == 1:
        changes = [{}, *changes, *map(parse_variant, variant or ())]
    if len(scenarios) == len(changes) == 1:
        raise InputError("give a second scenario, or variants such as --vary policy.ordering.Q=8,10,12")
    models, names = [], []
    for source in scenarios:
        base = edits.load(source)
        for change in changes:
            with blame(source=source):
                models.append(base.update(change))
            parts = [source] if len(scenarios) > 1 or not change else []
            names.append(", ".join(filter(None, [*parts, changes_text(change)])))
    options: dict[str, Any] = {
        "metric": metric,
        "goal": goal,
        "tolerance": tolerance,
        "max_events": max_events,
    }
    output.emit(perishsim.compare(*models, names=names, **options, **effort.keywords()))
