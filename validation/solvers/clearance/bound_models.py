"""The bound models of Section 2.4 and Appendix A.3: the same shop with no old grade."""

from __future__ import annotations

from dataclasses import replace

from perishsim.validation.solvers.clearance.clearance_shop import ClearanceShop


def lower_bound_shop(shop: ClearanceShop) -> ClearanceShop:
    """Model L: a unit is thrown out as soon as it is no longer fresh."""
    return replace(shop, old_capacity=0, tune_capacity=False, weights=(1.0,), expiry_rate=1.0)


def upper_bound_shop(shop: ClearanceShop) -> ClearanceShop:
    """Model U: units stay fresh for ever.

    The dissertation's Proposition 2.2 holds it to bound the optimum. It usually does, but two prices
    also let a shop ration its stock, and old units may be the cheaper to hold, so it can be beaten.
    """
    return replace(lower_bound_shop(shop), ageing_rate=0.0)
