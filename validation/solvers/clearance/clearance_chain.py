"""The Markov chain of Section 2.3.2, built quickly enough to try thousands of policies.

The state is (fresh units, old units). Ageing never raises the position, so the number of orders
outstanding follows from the state. Reported metrics come from the general solver, not from here.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import lu_factor, lu_solve

from perishsim.policies.views import Numbers
from perishsim.validation.solvers.clearance.clearance_shop import ClearanceShop
from perishsim.validation.solvers.markov.balance_equations import Balance, rate_matrix

# From 100 states on, OpenBLAS factorises in threads, which on a busy machine is up to 100 times slower.
_LARGEST_DENSE = 99


class Levels(NamedTuple):
    """When and how much to order (r, Q), room for old units (S), and their weight in the position (beta)."""

    reorder_point: int
    quantity: int
    old_capacity: int
    old_weight: float

    @property
    def states(self) -> int:
        """The size of the chain."""
        return (self.reorder_point + self.quantity + 1) * (self.old_capacity + 1)


@dataclass(frozen=True)
class ChainOutcome:
    """Profit at one pair of prices, and how it would respond to others.

    Entries follow the columns of `TwoGradeMarket.demand`. `on_offer` is the share of time that each kind
    of sale is possible; `knock_on` is what one more such sale per unit of time adds beyond its price.
    """

    profit: float
    on_offer: Numbers
    knock_on: Numbers


class ClearanceChain:
    """The shop under given levels, ready to be priced."""

    def __init__(self, shop: ClearanceShop, levels: Levels) -> None:
        reorder_point, quantity, room, weight = levels
        self._size = levels.states
        here = np.arange(self._size)
        fresh, old = np.divmod(here, room + 1)
        wanted = np.floor((reorder_point - fresh - weight * old) / quantity + 1e-9).astype(np.int64) + 1
        wanted = np.maximum(wanted, 0)
        delivery = quantity * (room + 1)

        has_fresh, has_old = fresh > 0, old > 0
        both = has_fresh & has_old
        self._offered = np.array([has_fresh & ~both, has_old & ~both, both, both], dtype=float)
        less_fresh, less_old = here - (room + 1) * has_fresh, here - has_old
        aged = less_fresh + (has_fresh & (old < room))
        targets = np.array([less_fresh, less_old, aged, here + delivery * (wanted > 0)])
        if shop.lead_time:
            arriving = self.pace(np.minimum(wanted, shop.max_outstanding)) / shop.lead_time
        else:
            # Every move lands beyond the states that want an order, which only need a way out.
            targets, arriving = targets + delivery * wanted[targets], 1.0 * wanted
        self._sources, self._targets = np.tile(here, 4), targets
        ageing, expiring = shop.ageing_rate * fresh, shop.expiry_rate * old
        self._unpriced = np.array([0.0 * fresh, expiring, ageing, arriving])

        # In the long run every unit that leaves is bought again, with its share of an order.
        replacement = shop.costs.unit + shop.costs.order / quantity
        self._cost = (
            shop.holding_cost[0] * fresh
            + shop.holding_cost[1] * old
            + (shop.costs.waste + replacement) * expiring
            + (shop.overflow_cost + replacement) * ageing * (old == room)
            + shop.costs.capacity * (reorder_point + quantity + room * (shop.old_capacity is not None))
        )
        self._replacement, self._shortage_cost = replacement, shop.costs.shortage

    @staticmethod
    def pace(outstanding: Numbers) -> Numbers:
        """The deliveries per mean lead time. Each order under way arrives on its own."""
        return outstanding

    def outcome(self, prices: Numbers, demand: Numbers) -> ChainOutcome:
        """Solve the chain at a pair of prices and its row of `TwoGradeMarket.demand`."""
        selling = demand[:, None] * self._offered
        sales = selling[:2] + selling[2:]
        rates = self._unpriced.copy()
        rates[:2] += sales
        reward = (prices - self._replacement) @ sales - self._cost
        reward[0] -= self._shortage_cost * demand[0]

        profit, worth, shares = self._solve(rates.ravel(), reward)
        after_sale = shares * (worth[self._targets[:2]] - worth - self._replacement)
        knock_on = (self._offered * np.tile(after_sale, (2, 1))).sum(axis=1)
        knock_on[0] -= self._shortage_cost * shares[0]
        return ChainOutcome(profit, self._offered @ shares, knock_on)

    def _solve(self, rates: Numbers, reward: Numbers) -> tuple[float, Numbers, Numbers]:
        """The average reward, each state's relative value, and its share of time."""
        size, targets = self._size, self._targets.ravel()
        if size > _LARGEST_DENSE:
            balance = Balance(rate_matrix(size, self._sources, targets, rates))
            return *balance.values(reward), balance.probabilities()
        # The same equations as `Balance`; for a small chain, building sparse matrices is most of the work.
        jumps = np.bincount(self._sources * size + targets, rates, size * size).reshape(size, size)
        matrix = np.diag(jumps.sum(axis=1)) - jumps
        matrix[:, 0] += 1
        factors = lu_factor(matrix, check_finite=False)
        worth = lu_solve(factors, reward, check_finite=False)
        return float(worth[0]), worth, lu_solve(factors, np.eye(1, size)[0], trans=1, check_finite=False)
