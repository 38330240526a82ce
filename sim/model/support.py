"""Declared support: an engine or solver lists the keys it understands, and refuses any other by name.

A key is its path without list positions, such as `grades.life`. Where a key can take a form that changes
the model, that form is a key of its own: `demand.unmet="emergency"`, `grades.quality[]` for a list in place
of one value, and `supply.lead_time{}` for a weekday table. A product's keys are those of a single shelf.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator
from typing import Literal, get_origin

from perishsim.parameters import Parameters
from perishsim.policies.base import Policy
from perishsim.policies.weekdays import ByWeekday


def keys(section: str, names: str) -> frozenset[str]:
    """Keys of one section of a scenario, from their names with spaces between."""
    return frozenset(f"{section}.{name}".lstrip(".") for name in names.split())


TEXTBOOK_KEYS = frozenset().union(
    keys("", "format name description time_unit start demand grades supply donations costs policy"),
    keys("demand", 'rate gap profile per_period replay size willingness_to_pay buyers_at unmet="backorder"'),
    keys("grades", "name quality life holding_cost capacity"),
    keys("supply", 'mode="production" mode="stream" rate gap lead_time max_outstanding review'),
    keys("supply", "capacity initial_stock"),
    keys("donations", "name rate gap rewards"),
    keys("costs", 'order unit waste overflow shortage backorder label capacity holding_basis="period_end"'),
    keys("policy", "ordering pricing issuing donation"),
)
"""One product, one kind of customer and no calendar. This list is closed: a new key is never added to it."""

REAL_SHELF_KEYS = frozenset().union(
    keys("", "demand[] policy{} products substitutes"),
    keys("demand", 'name profile{} per_period{} season season{} unmet="emergency" sees="all" issuing'),
    keys("demand", "drift drift.sd drift.memory"),
    keys("grades", "quality[]"),
    keys("supply", 'lead_time{} order_days case_size rounding="nearest" rounding="down" min_order max_order'),
    keys("supply", "delivered_share shared_life initial_stock[]"),
    keys("supply", "initial_orders initial_orders.quantity initial_orders.due"),
    keys("costs", "emergency"),
)
"""Calendars, cases, lots, classes of customer and several products. This list is closed too."""

_ONE_OR_LIST = ("demand", "grades.quality", "supply.initial_stock")


def keys_in_use(section: Parameters, path: str = "", key: str = "") -> Iterator[tuple[str, str]]:
    """The path and the key of everything that differs from its default."""
    for name, field in type(section).model_fields.items():
        value = getattr(section, name)
        # Reading `default` spares the deep copy that `get_default` makes.
        default = field.get_default(call_default_factory=True) if field.default_factory else field.default
        if value is None or value == default:
            continue
        here, own = f"{path}{name}", f"{key}{name}"
        if get_origin(field.annotation) is Literal:
            yield here, f'{own}="{value}"'
        elif isinstance(value, ByWeekday):
            yield here, own + "{}"
        else:
            yield here, own + "[]" * (isinstance(value, tuple) and own in _ONE_OR_LIST)
        if isinstance(value, Policy):
            # A policy's numbers are its own business, but whoever asks it must know the day of the week.
            yield from ((f"{here}.{each}", "policy{}") for each, held in value if isinstance(held, ByWeekday))
        elif isinstance(value, Parameters):
            yield from keys_in_use(value, f"{here}.", f"{own}.")
        elif isinstance(value, tuple) and value and isinstance(value[0], Parameters):
            for index, entry in enumerate(value):
                yield from keys_in_use(entry, f"{here}.{index}.", "" if own == "products" else f"{own}.")


def unknown_key(scenario: Parameters, understood: Collection[str]) -> str | None:
    """The path of the first thing that the scenario sets and that is not among these keys."""
    return next((path for path, key in keys_in_use(scenario) if key not in understood), None)
