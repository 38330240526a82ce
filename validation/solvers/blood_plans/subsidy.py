"""The subsidies that make the centralized plan good for everybody (Section 5.4.3 of Moshtagh 2023)."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

from perishsim.validation.solvers.blood_plans.supply_chain_model import Solved


@dataclass(frozen=True)
class Range:
    low: float
    high: float


@dataclass(frozen=True)
class Subsidy(Range):
    """What the centre may pay the hospitals for following the centralized plan.

    `low` makes up the hospitals' loss (5.37) and `high` is all the centre gains (5.38). A hospital's
    own `high` leaves the others their `low`. A negative `low` means that it gains without a subsidy.
    """

    hospitals: dict[str, Range]


def subsidy_range(together: Solved, apart: Solved, hospitals: Iterable[str]) -> Subsidy:
    losses = {name: together.cost_at(name) - apart.cost_at(name) for name in hospitals}
    low, high = sum(losses.values()), apart.centre_cost - together.centre_cost
    return Subsidy(low, high, {name: Range(loss, loss + high - low) for name, loss in losses.items()})
