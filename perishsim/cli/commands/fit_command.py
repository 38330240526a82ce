"""`fit`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Annotated, Any

from typer import Option

import perishsim
from perishsim.cli.options import parse_value
from perishsim.cli.output import Output
from perishsim.cli.reading_flags import ReadingFlags, SalesFileName
from perishsim.cli.wiring import tell

_DISTRIBUTIONS = ("shelf_life", "lead_time", "willingness_to_pay")
_FOR_DURATIONS = ("where", "decimal", "encoding", "sheet")


def _shop(help: str, metavar: str | None = None) -> Any:
    return Option(help=help, metavar=metavar, rich_help_panel="What sales cannot tell")


@dataclass
class Sales:
    """The options that only a fit to sales takes."""

    item: Annotated[str | None, Option(metavar="NAME", help="Leave it out to list the items.")] = None
    model: Annotated[
        str | None, Option(metavar="NAME", help="poisson, negative_binomial or empirical. Default: by test.")
    ] = None
    replay: Annotated[bool, Option("--replay", help="Use the recorded days as demand, in order.")] = False
    since: Annotated[str | None, Option(metavar="DATE", help="First day to use, such as 2024-01-31.")] = None
    until: Annotated[str | None, Option(metavar="DATE", help="Last day to use.")] = None
    shelf_life: Annotated[
        str | None, _shop("Days a unit can be sold: a number or a distribution.", "DAYS")
    ] = None
    lead_time: Annotated[str | None, _shop("From order to delivery: a number or a distribution.", "DAYS")] = (
        None
    )
    unit_cost: Annotated[float | None, _shop("What a unit costs the shop.")] = None
    price: Annotated[float | None, _shop("What a unit sells for. Default: the latest in the file.")] = None
    willingness_to_pay: Annotated[
        str | None, _shop("Such as '{ dist = \"normal\", mean = 1.6, sd = 0.3 }'.", "DISTRIBUTION")
    ] = None
    unit_size: Annotated[float | None, _shop("For weighed goods, the quantity that counts as one unit.")] = (
        None
    )

    def given(self) -> dict[str, Any]:
        from perishsim.errors import blame

        options = {
            name: value for name, value in vars(self).items() if value is not None and value is not False
        }
        for name in options.keys() & _DISTRIBUTIONS:
            with blame(name):
                options[name] = parse_value(options[name])
        return options


def fit_command(
    file: SalesFileName,
    sales: Sales,
    reading: ReadingFlags,
    output: Output,
    out: Annotated[
        str | None, Option("-o", "--output", metavar="FILE.toml", help="Write the commented scenario.")
    ] = None,
    durations: Annotated[
        str | None, Option(metavar="COLUMN", help="Instead of sales, fit observed lives or lead times.")
    ] = None,
) -> None:
    """Fit a scenario to one item in a sales file."""
    from perishsim.data.reading.item_names import ItemNeeded
    from perishsim.errors import InputError
    from perishsim.scenarios.scenario_files import write_whole
    from perishsim.studies.fitting.item_list import ItemList
    from perishsim.studies.result import Call

    given = {**sales.given(), **reading.keywords()}
    flags = {name: f"--{name.replace('_', '-')}" for name in [*given, *["output"] * bool(out)]}
    if durations is not None:
        if unused := [flag for name, flag in flags.items() if name not in _FOR_DURATIONS]:
            raise InputError(f"{unused[0]} is for sales, and does not go with --durations.")
        output.emit(perishsim.fit_durations(file, durations, **given))
        return
    try:
        result = perishsim.fit(file, **given)
    except ItemNeeded as needed:
        for_listing = {*reading.keywords(), "since", "until", *["price"] * bool(reading.revenue_column)}
        if unused := [flag for name, flag in flags.items() if name not in for_listing]:
            raise InputError(f"{unused[0]} is for the fit of one item. {needed}") from None
        call = Call("fit", [], {"file": file, **given})
        output.emit(
            ItemList(quantities=needed.items, days=needed.days, warnings=tuple(needed.warnings), _call=call)
        )
        return
    if out:
        write_whole(out, result.toml)
    output.emit(result)
    tell(f"Wrote {out}. Next: perishsim optimize {out}" if out else "Add -o shop.toml to write the scenario.")
