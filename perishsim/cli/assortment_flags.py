"""The flags that `order` and `backtest` share."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Annotated, Any

from typer import Option


def _term(help: str, metavar: str | None = None) -> Any:
    return Option(help=help, metavar=metavar, rich_help_panel="For items that --items leaves blank")


@dataclass
class AssortmentFlags:
    """Which items to answer, on what terms, and where the work runs."""

    items: Annotated[
        str | None, Option(metavar="FILE", help="A table of item, price, unit_cost, shelf_life and more.")
    ] = None
    item: Annotated[list[str] | None, Option(metavar="NAME", help="Only this item. Repeatable.")] = None
    country: Annotated[
        str | None, Option(metavar="CODE", help="Allow for public holidays, as of FR, US or DE-BY.")
    ] = None
    closed: Annotated[
        list[str] | None,
        Option(metavar="DATE", help="A closure known ahead: a day, or FIRST..LAST. Repeatable."),
    ] = None
    price: Annotated[float | None, _term("What a unit sells for. Default: the latest in the file.")] = None
    unit_cost: Annotated[float | None, _term("What a unit costs the shop.")] = None
    shelf_life: Annotated[int | None, _term("Days on which a unit can be sold.", "DAYS")] = None
    lead_time: Annotated[int | None, _term("From order to delivery; 0 is in time for that day.", "DAYS")] = (
        None
    )
    case_size: Annotated[int | None, _term("Units in a case.")] = None
    min_order: Annotated[int | None, _term("The fewest units in an order.")] = None
    order_days: Annotated[str | None, _term("When orders are placed, such as Mon,Thu.", "DAYS")] = None
    salvage: Annotated[float | None, _term("What an expired unit brings in.")] = None
    unit_size: Annotated[float | None, _term("For weighed goods, the quantity that counts as one unit.")] = (
        None
    )
    jobs: Annotated[int | None, Option(help="Cores to use. Default: all.")] = None
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Simulate on this Dask cluster.")] = None
    executor: Any = field(default=None, init=False)

    @contextmanager
    def opened(self) -> Iterator[None]:
        from perishsim.cli.options import Effort

        effort = Effort(scheduler=self.scheduler)
        with effort.opened():
            self.executor = effort.executor
            yield

    def keywords(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "scheduler"}
