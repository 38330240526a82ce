"""From the units that a policy asks for to the units ordered, and from those to the units delivered."""

from __future__ import annotations

from typing import NamedTuple

from perishsim.parameters import MAX_STOCK
from perishsim.policies.base import shared
from perishsim.sim.model.supply_section import Supply


class OrderLimits(NamedTuple):
    case: int
    lift: int
    """Added to a quantity before it is rounded down to cases."""
    least: int
    most: int


def order_limits(supply: Supply) -> OrderLimits:
    case = supply.case_size
    lift = {"up": case - 1, "nearest": case // 2, "down": 0}[supply.rounding]
    most = (supply.max_order or 2 * MAX_STOCK) // case * case
    return OrderLimits(case, lift, -(-supply.min_order // case) * case, most)


@shared
def in_cases(wanted: int, case: int, lift: int, least: int, most: int) -> int:
    units = wanted if case == 1 else (wanted + lift) // case * case
    return min(max(units, least), most) if units else 0


@shared
def delivered_units(ordered: int, share: float) -> int:
    """To the nearest unit. The margin keeps a half that falls short in binary, such as 0.7 x 45, a half."""
    return int(ordered * share + (0.5 + 1e-9))
