"""`optimize`."""

from __future__ import annotations

import textwrap
from typing import Annotated, Any

from typer import Option

import perishsim
from perishsim.cli.options import Edits, Effort, ScenarioName, parse_value
from perishsim.cli.output import Output
from perishsim.cli.wiring import tell

# Listed here so that --help need not import the solvers. A test keeps the list whole.
FAMILIES = {
    "Unrestricted": ("optimal", "single_price"),
    "Ordering": (
        "rQ",
        "sS",
        "base_stock",
        "constant",
        "ewa",
        "bsp_low_ew",
        "grade_thresholds",
        "weighted_threshold",
    ),
    "Pricing": ("fixed", "single_markdown", "markdown", "curve", "cubic", "linear", "freshness"),
    "Issuing": ("fifo", "lifo", "fefo", "random", "threshold"),
    "Giving": ("donation",),
    "Clearance": (
        "clearance",
        "no_clearance",
        "beta_zero",
        "non_perishable",
        "eoq",
        "miblp",
        "miblp_one_price",
    ),
    "Heuristics": ("h1", "h2", "h3", "h3_printed"),
}
_LISTED = " ".join(f"{group}: {', '.join(names)}." for group, names in FAMILIES.items())


def optimize_command(
    scenario: ScenarioName,
    edits: Edits,
    effort: Effort,
    output: Output,
    out: Annotated[
        str | None, Option("-o", "--output", metavar="FILE.toml", help="Write the best scenario.")
    ] = None,
    family: Annotated[
        str | None, Option(metavar="NAME", help=f"Change to another kind of policy. {_LISTED}")
    ] = None,
    metric: Annotated[
        str | None,
        Option(metavar="NAME", help="What to make best, such as waste. Default: profit, else cost."),
    ] = None,
    goal: Annotated[
        str | None, Option(metavar="max|min", help="Whether more or less of it is better, if not obvious.")
    ] = None,
    subject_to: Annotated[
        list[str] | None,
        Option(metavar="TARGET", help="A target to meet, in quotes: 'fill_rate>=0.98'. Repeatable."),
    ] = None,
    method: Annotated[
        str, Option(metavar="auto|exact|simulation", help="auto simulates where no exact solver applies.")
    ] = "auto",
    tune: Annotated[
        list[str] | None,
        Option(metavar="PATH[=LOW:HIGH]", help="Change only this, by simulation. Repeatable."),
    ] = None,
    time_limit: Annotated[
        float | None, Option(metavar="SECONDS", help="Give the best found in about this time.")
    ] = None,
    discount_rate: Annotated[
        float | None, Option(help="Per time unit, for --family optimal and single_price.")
    ] = None,
    max_events: Annotated[
        float | None,
        Option(help="The search's budget. Default: under a minute's work.", rich_help_panel="Simulation"),
    ] = None,
) -> None:
    """Find the best policy: exactly where a solver applies, else by simulation."""
    from perishsim.scenarios.scenario_files import save

    options: dict[str, Any] = {"metric": metric, "goal": goal, "subject_to": subject_to, "method": method}
    options |= {"time_limit": time_limit, "discount_rate": discount_rate, "max_events": max_events}
    ranges = _parse_ranges(tune) if tune else None
    result = perishsim.optimize(edits.load(scenario), family, tune=ranges, **options, **effort.keywords())
    if out:
        summary = result._summary()
        lines = [f"From {scenario}, by perishsim optimize.", summary.conclusion, *summary.notes[:2]]
        lines += [f"Warning: {warning}" for warning in result.warnings]
        comment = "\n".join(textwrap.fill(line, 108) for line in lines)
        save(result.scenario, out, comment=comment, like=scenario)
    output.emit(result)
    if out:
        tell(f"Wrote {out}.")


def _parse_ranges(texts: list[str]) -> dict[str, list[float] | None]:
    from perishsim.errors import InputError, blame

    ranges: dict[str, list[float] | None] = {}
    for text in texts:
        path, equals, limits = (part.strip() for part in text.partition("="))
        if equals and limits.count(":") != 1:
            raise InputError(
                f"'{text}' is not of the form path=low:high, such as policy.ordering.S=0:40", "--tune"
            )
        if path in ranges:
            raise InputError(f"names {path} more than once", "--tune")
        with blame("--tune"):
            ranges[path] = [parse_value(each) for each in limits.split(":")] if equals else None
    return ranges
