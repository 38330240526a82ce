"""What every fixed-life search checks first, and how its answer becomes a scenario."""

from collections.abc import Iterable, Mapping
from typing import Any

from perishsim.errors import InputError
from perishsim.policies import FixedPrices
from perishsim.validation.solvers.fixed_life.fixed_life_assumptions import shelf_of
from perishsim.validation.solvers.fixed_life.fixed_life_shelf import FixedLifeShelf
from perishsim.validation.solvers.fixed_life.fixed_life_steady_state import solve
from perishsim.validation.solvers.fixed_life.market import Market
from perishsim.validation.solvers.plain_shop import PlainShop
from perishsim.validation.solvers.solution import Guarantee, Optimum, Request, require

_VALUATION = "demand.willingness_to_pay"


def priced_shelf(scenario: PlainShop, request: Request) -> FixedLifeShelf:
    """The scenario's shelf, once it is known to have a best price and a best supply rate."""
    shelf = shelf_of(scenario)
    require_best_price(shelf.market)
    require_best_rate(shelf, request)
    return shelf


def require_best_price(market: Market) -> None:
    require(market.valuation, _VALUATION, "is needed to choose prices; without it everyone buys at any price")
    if not len(market.menu) or not market.customers:
        raise InputError("no customer would pay anything, so there is no best price", "demand")
    if not market.grid.has_peak:
        raise InputError("has so long a tail that a higher price always earns more", _VALUATION)


def require_best_rate(shelf: FixedLifeShelf, request: Request) -> None:
    require(request.discount_rate is None, "discount_rate", "level crossing maximises average profit only")
    if shelf.unit_cost + shelf.waste_cost + shelf.holding_cost * shelf.life <= 0:
        raise InputError(
            "a wasted unit loses nothing, so more supply is never worse and there is no best rate; "
            "give a unit cost or a waste cost",
            "costs",
        )


def with_policy(scenario: PlainShop, rate: float, pricing: object) -> PlainShop:
    return scenario.update({"supply.gap": None, "supply.rate": rate, "policy.pricing": pricing})


def optimum(
    scenario: PlainShop,
    rate: float,
    pricing: object,
    search: str,
    guarantee: Guarantee,
    scope: str,
    notes: Iterable[str] = (),
    details: Mapping[str, Any] | None = None,
) -> Optimum:
    """The answer, with its metrics solved afresh from the scenario that the user receives."""
    best = with_policy(scenario, rate, pricing)
    solution = solve(best)
    method = f"{solution.method}; {search}"
    return Optimum(best, solution.metrics, method, guarantee, scope, tuple(notes), details or {})


def no_trade(scenario: PlainShop, shelf: FixedLifeShelf, tried: str) -> Optimum:
    """No supply, and a price so high that no customer counts as a shortage."""
    pricing = FixedPrices(prices=(shelf.market.prohibitive,))
    note = (
        f"Do not trade: the shop makes no profit {tried}. "
        "The scenario has no supply, and a price that nobody would pay."
    )
    return optimum(
        scenario,
        0.0,
        pricing,
        "a search of prices and supply rates",
        "local",
        f"no trade beats trade {tried}",
        [note],
    )
