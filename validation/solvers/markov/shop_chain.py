"""A shop's chain at given prices, and its steady state."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from perishsim.validation.solvers.markov.balance_equations import Floats, long_run, rate_matrix
from perishsim.validation.solvers.markov.sales_rates import Trade, price_list, trade
from perishsim.validation.solvers.markov.state_space import OUTSIDE, Moves, StateSpace
from perishsim.validation.solvers.markov.stockroom import Cause, Tally
from perishsim.validation.solvers.plain_shop import PlainShop
from perishsim.validation.solvers.sham_prices import capped_by_offers
from perishsim.validation.solvers.solution import require


@dataclass(frozen=True)
class ShopChain:
    scenario: PlainShop
    layout: StateSpace
    tail: Floats
    """Basket sizes, from `basket_tail`."""
    caps_regular_price: bool = False
    """For a search: see `sham_prices`."""

    @cached_property
    def prices(self) -> Floats:
        layout = self.layout
        prices = np.full(layout.stock.shape, np.nan)
        prices[layout.on_sale] = price_list(self.scenario, layout.shelves)
        return capped_by_offers(prices, layout.stock) if self.caps_regular_price else prices

    @cached_property
    def trade(self) -> Trade:
        return trade(self.scenario, self.layout, self.prices, self.tail)

    @cached_property
    def moves(self) -> Moves:
        """Every move from one resting state to the next."""
        layout, visits = self.layout, self.trade
        causes = np.where(visits.grade < len(self.scenario.grades), Cause.SALE, Cause.SUPPLY)
        untallied = np.zeros((len(causes), len(Tally._fields)))
        sales = Moves(visits.source, visits.target, visits.rate, causes, visits.grade, untallied)
        both = Moves._make(map(np.concatenate, zip(layout.moves, sales, strict=True)))
        return both._replace(
            target=layout.settled[both.target], tally=both.tally + layout.settling[both.target]
        )

    @cached_property
    def rates(self) -> sparse.csr_array:
        """The rates between states. A move past the bound leaves the chain where it is."""
        moves = self.moves
        target = np.where(moves.target == OUTSIDE, moves.source, moves.target)
        return rate_matrix(len(self.layout.states), moves.source, target, moves.rate)

    @cached_property
    def totals(self) -> dict[str, Floats]:
        """Each raw total's rate in each state."""
        layout, moves, size = self.layout, self.moves, len(self.layout.states)
        totals: dict[str, Floats] = {
            name: np.bincount(moves.source, moves.rate * column, size).astype(float)
            for name, column in zip(Tally._fields, moves.tally.T, strict=True)
        }
        for grade in range(len(self.scenario.grades)):
            totals[f"sales.{grade}"] = self.trade.units[:, grade]
            totals[f"stock_time.{grade}"] = layout.stock[:, grade].astype(float)
        totals["sales.0"] = totals["sales.0"] + totals["backfilled"]
        totals["takings"] = self.trade.takings + self._backorder_price() * totals["backfilled"]
        totals["shortage"] = self.trade.units[:, -1]
        totals["backorder_time"] = layout.backorders.astype(float)
        totals["customers"] = np.full(size, self.scenario.demand.mean_rate)
        return totals

    def _backorder_price(self) -> float:
        if not self.layout.backorders.any():
            return 0.0
        regular = self.prices[~self.layout.stock.any(axis=1), 0]
        require(
            np.nanmin(regular) == np.nanmax(regular),
            "policy.pricing",
            "with backorders, a Markov chain needs one regular price whenever the shelf is empty",
        )
        return float(np.nanmin(regular))

    @cached_property
    def _long_run(self) -> tuple[Floats, int]:
        return long_run(self.rates, int(self.layout.settled[0]))

    @property
    def probabilities(self) -> Floats:
        return self._long_run[0]

    @property
    def endings(self) -> int:
        """The number of closed classes that the shop can end up in."""
        return self._long_run[1]

    @cached_property
    def spill(self) -> float | None:
        """The share of time spent where a move would pass the bound; None if no move ever would."""
        moves = self.moves
        edge = np.unique(moves.source[(moves.target == OUTSIDE) & (moves.rate > 0)])
        return float(self.probabilities[edge].sum()) if len(edge) else None
