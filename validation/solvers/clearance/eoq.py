"""The EOQ-type heuristic of Section 2.6: a shop whose demand and ageing flow steadily.

Stock ages as if it were always nu = Q / 2 units, the middle of the range that the dissertation
allows, and the old grade is priced to sell exactly that flow. Only the lead time stays random.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import scipy

from perishsim.validation.solvers.clearance.clearance_chain import Levels
from perishsim.validation.solvers.clearance.clearance_prices import PricedLevels
from perishsim.validation.solvers.clearance.clearance_shop import ClearanceShop, Prices
from perishsim.validation.solvers.clearance.level_search import first_guess
from perishsim.validation.solvers.lattice_search import Lattice, Point
from perishsim.validation.solvers.solution import require

_LARGEST_ORDER = 1_000_000


def steady_flow(drain: float, lead_time: float, reorder_point: float, quantity: float) -> tuple[float, float]:
    """The share of time with stock, and the mean stock, for r <= Q (equations 2.63 and 2.65)."""
    if not lead_time:
        return 1.0, reorder_point + quantity / 2
    during_lead_time = drain * lead_time
    missed = during_lead_time * math.exp(-reorder_point / during_lead_time)
    in_stock = quantity / (quantity + missed)
    return in_stock, in_stock * (quantity / 2 + reorder_point - during_lead_time + missed)


def eoq_plan(shop: ClearanceShop) -> PricedLevels:
    """Maximise equation 2.61. The plan has the approximation's own profit, and no room for old units."""
    assert shop.customers.valuation is not None
    exceeded_by: Callable[[float], float] = shop.customers.valuation.frozen().isf
    plans: dict[Point, PricedLevels] = {}

    def profit(point: Point, _: float) -> float:
        reorder_point, quantity = point
        require(quantity <= _LARGEST_ORDER, "costs", "no order size is best when stock costs nothing to keep")
        old_share = shop.ageing_rate * quantity / 2 / shop.customers.rate
        if reorder_point > quantity or old_share >= 1:
            return -math.inf

        def plan(fresh_share: float) -> PricedLevels:
            prices = _prices(shop, exceeded_by(fresh_share), exceeded_by(fresh_share + old_share))
            levels = Levels(reorder_point, quantity, 0, 0.0)
            return PricedLevels(_profit(shop, levels, prices, fresh_share, old_share), levels, prices)

        plans[point] = plan(
            float(scipy.optimize.minimize_scalar(lambda x: -plan(x).profit, bounds=(0, 1 - old_share)).x)
        )
        return plans[point].profit

    lattice, guess = Lattice(profit, lowest=(0, 1)), first_guess(shop, "by grade").levels
    lattice.visit([(0, 1), (0, guess.quantity), (guess.reorder_point, max(guess[:2]))])
    lattice.climb([(1, 0), (0, 1), (1, 1), (1, -1)])
    require(plans, "grades.0.life", "the EOQ heuristic needs units that age more slowly than customers come")
    return plans[lattice.best]


def _prices(shop: ClearanceShop, trades_up: float, buys: float) -> Prices:
    """Equations 2.5 and 2.6, from the valuations at which a customer buys at all, and buys fresh."""
    fresh, old = shop.customers.quality
    old_price = old * max(float(buys), 0.0)
    return old_price + (fresh - old) * max(float(trades_up), 0.0), old_price


def _profit(
    shop: ClearanceShop, levels: Levels, prices: Prices, fresh_share: float, old_share: float
) -> float:
    reorder_point, quantity, *_ = levels
    costs, market = shop.costs, shop.customers.rate
    drain = market * (fresh_share + old_share)
    in_stock, stock = steady_flow(drain, shop.lead_time, reorder_point, quantity)
    takings = market * (prices[0] * fresh_share + prices[1] * old_share)
    return (
        in_stock * (takings - drain * (costs.unit + costs.order / quantity))
        - (1 - in_stock) * drain * costs.shortage
        - shop.holding_cost[0] * stock
        - costs.capacity * (reorder_point + quantity)
    )
