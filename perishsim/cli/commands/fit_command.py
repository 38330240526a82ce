"""`fit`."""

from __future__ import annotations

import os
from dataclasses import dataclass
from typing import Annotated, Any

from typer import Argument, Option

import perishsim
from perishsim.cli.options import parse_value
from perishsim.cli.output import Output
from perishsim.cli.wiring import tell

_DISTRIBUTIONS = ("shelf_life", "lead_time", "willingness_to_pay")


def _shop(help: str, metavar: str | None = None) -> Any:
    return Option(help=help, metavar=metavar, rich_help_panel="What sales cannot tell")


def _reading(help: str, metavar: str) -> Any:
    return Option(help=help, metavar=metavar, rich_help_panel="Reading the file")


@dataclass
class Sales:
    """The options that only a fit to sales takes."""

    item: Annotated[str | None, Option(metavar="NAME", help="Leave it out to list the items.")] = None
    model: Annotated[
        str | None, Option(metavar="NAME", help="poisson, negative_binomial or empirical. Default: by test.")
    ] = None
    replay: Annotated[bool, Option("--replay", help="Use the recorded days as demand, to back-test.")] = False
    since: Annotated[str | None, Option(metavar="DATE", help="First day to use, such as 2024-01-31.")] = None
    until: Annotated[str | None, Option(metavar="DATE", help="Last day to use.")] = None
    open_every_day: Annotated[
        bool, Option("--open-every-day", help="Count a date with no row as no sale, not as closed.")
    ] = False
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
    date_column: Annotated[str | None, _reading("A heading, a position from 1, or none.", "COLUMN")] = None
    item_column: Annotated[
        str | None, _reading("none: the file has one item, or a column each.", "COLUMN")
    ] = None
    quantity_column: Annotated[str | None, _reading("none: each row is one unit.", "COLUMN")] = None
    price_column: Annotated[str | None, _reading("The price of one of the quantity.", "COLUMN")] = None
    date_order: Annotated[str | None, _reading("Settles dates such as 03/04/2024.", "dmy|mdy|ymd")] = None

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
    file: Annotated[str, Argument(metavar="FILE", help="CSV, TSV or xlsx; zipped or not.")],
    sales: Sales,
    output: Output,
    out: Annotated[
        str | None, Option("-o", "--output", metavar="FILE.toml", help="Write the commented scenario.")
    ] = None,
    durations: Annotated[
        str | None, Option(metavar="COLUMN", help="Instead of sales, fit observed lives or lead times.")
    ] = None,
    decimal: Annotated[
        str | None, _reading("The decimal mark. Settles numbers such as 1,250.", ".|,")
    ] = None,
    encoding: Annotated[str | None, _reading("Such as cp1252. Default: detected.", "NAME")] = None,
    sheet: Annotated[str | None, _reading("Default: the largest.", "NAME")] = None,
) -> None:
    """Fit a scenario to one item in a sales file."""
    from perishsim.data.reading.item_names import ItemNeeded
    from perishsim.errors import InputError
    from perishsim.scenarios.scenario_files import check_writable, write_whole
    from perishsim.studies.fitting.item_list import ItemList
    from perishsim.studies.result import Call

    for target in filter(None, (out, output.csv, output.html, output.plot)):
        check_writable(target)
        if os.path.exists(target) and os.path.exists(file) and os.path.samefile(target, file):
            raise InputError("this is the file being read, and would be overwritten", source=target)
    form: dict[str, Any] = {"decimal": decimal, "encoding": encoding, "sheet": sheet}
    if durations is not None:
        for name in [*sales.given(), *(["output"] if out else [])]:
            raise InputError(f"--{name.replace('_', '-')} is for sales, and does not go with --durations.")
        output.emit(perishsim.fit_durations(file, durations, **form))
        return
    try:
        result = perishsim.fit(file, **sales.given(), **form)
    except ItemNeeded as needed:
        if out:
            raise
        output.emit(ItemList(quantities=needed.items, _call=Call("fit", [], {"file": file})))
        return
    if out:
        write_whole(out, result.toml)
    output.emit(result)
    tell(f"Wrote {out}. Next: perishsim optimize {out}" if out else "Add -o shop.toml to write the scenario.")
