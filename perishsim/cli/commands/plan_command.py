"""`plan`."""

from __future__ import annotations

from typing import Annotated, Any

from typer import Option

import perishsim
from perishsim.cli.options import Edits, ScenarioName
from perishsim.cli.output import Output


def _choice(help: str, *choices: str) -> Any:
    return Option(help=f"{help}: {', '.join(choices[:-1])} or {choices[-1]}.", metavar="NAME")


def plan_command(
    scenario: ScenarioName,
    edits: Edits,
    output: Output,
    structure: Annotated[
        str, _choice("Who decides", "centralized", "decentralized", "coordinated")
    ] = "centralized",
    days: Annotated[int | None, Option(help="Days to plan. Default: the scenario's, or 7.")] = None,
    uncertainty: Annotated[
        str | None, _choice("The demand planned for", "mean", "stochastic", "robust")
    ] = None,
    issuing: Annotated[
        str | None, _choice("How hospitals issue", "optimal", "fifo", "lifo", "threshold")
    ] = None,
    replenishment: Annotated[str | None, _choice("How hospitals order", "optimal", "sS", "RT")] = None,
    time_limit: Annotated[float, Option(help="Seconds after which the best plan so far is given.")] = 60,
    replications: Annotated[
        int, Option(help="Runs of the plan with random donors and patients; 0 for none.")
    ] = 100,
    seed: Annotated[int, Option(help="For those runs, and for sampled demand scenarios.")] = 1,
    jobs: Annotated[int | None, Option(help="Cores for those runs. Default: all.")] = None,
) -> None:
    """Plan a blood network day by day, and see what the plan costs when demand is random."""
    from perishsim.errors import InputError

    network = edits.load(scenario)
    if not replications and (planning := getattr(network, "planning", None)):
        if seed != 1 and not (planning.samples and (uncertainty or planning.uncertainty) != "mean"):
            raise InputError("has no effect with --replications 0 and no sampled demand", "--seed")
        if jobs not in (None, 1):
            raise InputError("has no effect with --replications 0", "--jobs")
    result = perishsim.plan(
        network,
        structure=structure,  # type: ignore[arg-type]
        days=days,
        uncertainty=uncertainty,
        issuing=issuing,
        replenishment=replenishment,
        time_limit=time_limit,
        replications=replications,
        seed=seed,
        jobs=jobs,
    )
    output.emit(result)
