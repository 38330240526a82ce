"""The subsidies that make the centralized plan good for everybody (Section 5.4.3 of the dissertation)."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

from perishsim.validation.solvers.blood_plans.supply_chain_model import Solved

CENT = 0.005
"""Less than this is shown as nothing."""


@dataclass(frozen=True)
class Range:
    """The least and the most that may be paid."""

    low: float
    high: float


@dataclass(frozen=True)
class Subsidy(Range):
    """What the centre may pay the hospitals for following the centralized plan.

    `low` makes up the hospitals' loss (5.37) and `high` is all the centre gains (5.38). A hospital's
    own `high` leaves the others their `low`. A negative `low` means that it gains without a subsidy.
    """

    hospitals: dict[str, Range]

    def explanations(self) -> list[str]:
        """What each negative amount means, and how it comes about."""
        notes = []
        if gainers := [name for name, each in self.hospitals.items() if each.low <= -CENT]:
            notes.append(
                f"The least subsidy is negative for {', '.join(gainers)}: the centralized plan costs less "
                "there, so no subsidy is needed, and a payment of up to that much would still be no loss."
            )
        if self.low <= -CENT:
            notes.append(
                "The hospitals together gain from centralization. When decentralized they choose how much "
                "to order but not which units come, and a centre that suits itself can pass old stock on."
            )
        elif gainers:
            notes.append(
                "Decentralized hospitals minimize their joint cost, which need not be the least for each."
            )
        if self.high <= -CENT:
            notes.append(
                "The most that the centre can pay is negative: centralization costs it more, so it agrees "
                "only if the hospitals pay it at least that much out of their gain."
            )
        return notes


def subsidy_range(together: Solved, apart: Solved, hospitals: Iterable[str]) -> Subsidy:
    """The subsidies that leave nobody worse off under the plan `together` than under the plan `apart`."""
    losses = {name: together.cost_at(name) - apart.cost_at(name) for name in hospitals}
    low, high = sum(losses.values()), apart.centre_cost - together.centre_cost
    return Subsidy(low, high, {name: Range(loss, loss + high - low) for name, loss in losses.items()})
