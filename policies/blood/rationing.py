"""Who gets what when a blood centre cannot fill every order."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from perishsim.policies.base import Policy
from perishsim.policies.blood.apportionment import share_out


class Shortfall(NamedTuple):
    """One product's orders on a day when they exceed the centre's stock. Lists follow `hospitals`."""

    day: int
    product: str
    available: int
    hospitals: Sequence[str]
    orders: Sequence[int]
    positions: Sequence[int]
    """Each hospital's units on hand and on the way."""
    mean_demand: Sequence[float]
    """Units that each hospital's patients want on an average day."""


class Rationing(Policy):
    """Gives each hospital a whole number of units: at most its order, and `available` in all."""

    method = "ration"

    def ration(self, shortfall: Shortfall) -> Sequence[int]:
        """Share out one product that is short.

        Parameters
        ----------
        shortfall
            The units available, and each hospital's order, stock and usual demand.

        Returns
        -------
        Sequence of int
            The units for each hospital, in the order of `shortfall.hospitals`.
        """
        raise NotImplementedError(f"{type(self).__name__} needs a ration() method")


class Proportional(Rationing):
    """Every hospital gets the same share of its order."""

    type = "proportional"

    def ration(self, shortfall: Shortfall) -> list[int]:
        return share_out(shortfall.available, shortfall.orders)


class InTurn(Rationing):
    """Orders are filled in the order in which the scenario lists the hospitals."""

    type = "priority"

    def ration(self, shortfall: Shortfall) -> list[int]:
        left, shares = shortfall.available, []
        for order in shortfall.orders:
            shares.append(min(order, left))
            left -= shares[-1]
        return shares


class Neediest(Rationing):
    """Each unit goes to the hospital whose stock covers the fewest days."""

    type = "neediest"

    def ration(self, shortfall: Shortfall) -> list[int]:
        shares = [0] * len(shortfall.orders)

        def cover(index: int) -> tuple[float, float]:
            demand = shortfall.mean_demand[index]
            return ((shortfall.positions[index] + shares[index]) / demand if demand else math.inf, -demand)

        for _ in range(shortfall.available):
            waiting = (index for index, order in enumerate(shortfall.orders) if shares[index] < order)
            shares[min(waiting, key=cover)] += 1
        return shares
