"""Each search as a policy family: from a scenario to the best scenario, with what was proved."""

import time
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import scipy

from perishsim.policies import FixedPrices, Markdown, PriceCurve
from perishsim.validation.solvers.fixed_life.fixed_life_assumptions import (
    require_policies,
    sells_newest,
    sells_oldest,
    shelf_of,
)
from perishsim.validation.solvers.fixed_life.fixed_life_scenario import (
    no_trade,
    optimum,
    priced_shelf,
    require_best_rate,
)
from perishsim.validation.solvers.fixed_life.fixed_life_shelf import FixedLifeShelf, PriceSchedule
from perishsim.validation.solvers.fixed_life.fixed_life_steady_state import flows_at, solve
from perishsim.validation.solvers.fixed_life.markdowns import SMALLEST_GAIN, Markdowns
from perishsim.validation.solvers.fixed_life.one_price import LOG_RATE_RANGE, OnePrice
from perishsim.validation.solvers.fixed_life.price_curve import Curve, best_at_knots, best_curve
from perishsim.validation.solvers.plain_shop import PlainShop
from perishsim.validation.solvers.solution import Optimum, Request, require

MOST_MARKDOWNS = 12
MOST_POINTS = 100

_HIDING = (
    "Shortage counts only customers who would pay the regular price, so a higher or briefer one than the "
    "search allows can show more profit by hiding shortages."
)


def tune(scenario: PlainShop, request: Request) -> Optimum:
    """The best supply rate and numbers for the pricing and issuing that the scenario names."""
    shelf_of(scenario)
    require_policies(scenario)
    pricing = scenario.policy.pricing
    if pricing is None or scenario.demand.willingness_to_pay is None:
        return _rate_only(scenario, request)
    if len(pricing.prices) == 1:
        return fixed(scenario, request)
    if isinstance(pricing, PriceCurve):
        best = _own_curve(scenario, request)
    else:
        best = markdown(scenario, request, most=len(scenario.cutoffs))
    if (solve(scenario).metrics["profit"] or 0) <= (best.metrics["profit"] or 0) * (1 + SMALLEST_GAIN):
        return best
    return replace(best, notes=(*best.notes, f"The given policy shows more profit than this. {_HIDING}"))


def fixed(scenario: PlainShop, request: Request) -> Optimum:
    """Policy N, or policy L if the scenario sells its newest unit first."""
    shelf = priced_shelf(scenario, request)
    scenario, notes = (scenario, []) if sells_newest(scenario) else _oldest_first(scenario)
    best = OnePrice(shelf, lifo=sells_newest(scenario)).best()
    if best.profit <= 0:
        return no_trade(scenario, shelf, "at any single price")
    menu = shelf.market.menu
    return optimum(
        scenario,
        best.rate,
        FixedPrices(prices=best.prices),
        "a scan of prices and supply rates, then a local search",
        "best in range",
        f"for any supply rate and one price from {menu[0]:.4g} to {menu[-1]:.4g}",
        notes,
    )


def lifo(scenario: PlainShop, request: Request) -> Optimum:
    """Policy L."""
    return fixed(scenario.set("policy.issuing", {"type": "lifo"}), request)


def single_markdown(scenario: PlainShop, request: Request) -> Optimum:
    """Policy S."""
    return markdown(scenario, request, most=1)


def markdown(scenario: PlainShop, request: Request, most: int | None = None) -> Optimum:
    """Policy M: as many markdowns as pay, up to `most`."""
    shelf = priced_shelf(scenario, request)
    scenario, notes = _oldest_first(scenario)
    search, schedules = _schedules(shelf, request, most or MOST_MARKDOWNS, notes)
    best = schedules[-1]
    if best.profit <= 0:
        return no_trade(scenario, shelf, "with any markdowns tried")
    count = len(best.remaining_life)
    if most is None and count == MOST_MARKDOWNS:
        notes.append(f"The search stops at {count} markdowns. More would add a little: try --family curve.")
    if most is not None and count < most:
        notes.append(f"The schedule has {count} of the {most} markdown(s) allowed: no more was found to pay.")
    if count and (
        (best.prices[0] >= search.ceiling * (1 - 1e-9) and search.ceiling < shelf.market.menu[-1])
        or shelf.life - best.remaining_life[0] <= search.shortest * (1 + 1e-6)
    ):
        notes.append(f"The regular price is at a limit of the search. {_HIDING}")
    return optimum(
        scenario,
        best.rate,
        Markdown(prices=best.prices, remaining_life=best.remaining_life),
        "markdowns added one at a time, each by local search from several starts",
        "local",
        f"for up to {most or MOST_MARKDOWNS} markdown(s) from a regular price of at most "
        f"{search.ceiling:.4g}, held for at least {search.shortest:.3g} {scenario.time_unit}s",
        notes,
        {"markdowns": count, "profit_by_markdowns": [each.profit for each in schedules]},
    )


def curve(scenario: PlainShop, request: Request) -> Optimum:
    """Policy D, with no shape assumed."""
    shelf = replace(priced_shelf(scenario, request), label_cost=0.0)
    scenario, notes = _oldest_first(scenario)
    if shelf.market.stepped:
        search, schedules = _schedules(shelf, request, MOST_MARKDOWNS, notes)
        best, method = _staircase(shelf, schedules[-1]), "steps added one at a time, each by local search"
    else:
        single = _single_price(shelf)
        search = Markdowns.around(shelf, single)
        best, method = best_curve(shelf, single, search.ceiling), "policy iteration on remaining life"
    scope = f"for prices of at most {search.ceiling:.4g} that follow the oldest unit's remaining life"
    return _curve_optimum(scenario, shelf, best, method, scope, notes)


def optimal(scenario: PlainShop, request: Request) -> Optimum:
    """The better of the curve and the markdowns, which can win only where limits hold the curve back."""
    found = (curve(scenario, request), markdown(scenario, request))
    best = max(found, key=lambda each: each.metrics["profit"] or 0.0)
    note = "Prices that also watch the number of units in stock are outside this model."
    return replace(best, notes=(*best.notes, note))


def _own_curve(scenario: PlainShop, request: Request) -> Optimum:
    shelf = replace(priced_shelf(scenario, request), label_cost=0.0)
    require(
        not shelf.market.stepped,
        "demand.willingness_to_pay",
        "tuning a curve's points needs continuous valuations; try --family curve",
    )
    points = scenario.pricing.remaining_life
    require(
        len(points) <= MOST_POINTS,
        "policy.pricing",
        f"a curve of up to {MOST_POINTS} points can be tuned; try --family curve",
    )
    single = _single_price(shelf)
    ceiling = Markdowns.around(shelf, single).ceiling
    best = best_at_knots(shelf, best_curve(shelf, single, ceiling), shelf.life - np.array(points), ceiling)
    scope = f"for prices of at most {ceiling:.4g} at the curve's {len(points)} points"
    return _curve_optimum(scenario, shelf, best, "local search", scope, [], points)


def _curve_optimum(
    scenario: PlainShop,
    shelf: FixedLifeShelf,
    best: Curve,
    method: str,
    scope: str,
    notes: list[str],
    points: Iterable[float] = (),
) -> Optimum:
    if scenario.costs.label:
        notes.append("A curve pays no label cost: it assumes prices that change at no expense.")
    remaining_life = tuple(points) or tuple((shelf.life - best.ages).tolist())
    pricing = PriceCurve(prices=tuple(best.prices.tolist()), remaining_life=remaining_life)
    found = optimum(scenario, best.rate, pricing, method, "local", scope, notes)
    return found if (found.metrics["profit"] or 0) > 0 else no_trade(scenario, shelf, "with any curve tried")


def _rate_only(scenario: PlainShop, request: Request) -> Optimum:
    """With no prices, or customers who pay anything, only the supply rate is left to choose."""
    shelf = shelf_of(scenario)
    require_best_rate(shelf, request)
    customers = float(shelf.market.buyers(min(scenario.pricing.prices)))
    size = 1 + customers * shelf.life

    def rate_at(x: float) -> float:
        return float(customers * np.exp(np.sinh(x) / size))

    def loss(x: float) -> float:
        return -float(shelf.profit(flows_at(scenario, shelf, rate_at(x))))

    rate = 0.0
    if customers:
        grid = np.linspace(-1, 1, 41) * np.arcsinh(LOG_RATE_RANGE * size)
        lowest = int(np.argmin([loss(x) for x in grid[:-1]]))
        if lowest:
            around = (grid[lowest - 1], grid[lowest + 1])
            rate = rate_at(scipy.optimize.minimize_scalar(loss, bounds=around, options={"xatol": 1e-8}).x)
    notes = ["Only the supply rate was tuned: a best price needs a pricing policy and a willingness to pay."]
    notes += [] if rate else ["Do not trade: no supply rate does better than none."]
    method = "a scan of supply rates, then a local search"
    return optimum(
        scenario, rate, scenario.policy.pricing, method, "best in range", "for any supply rate", notes
    )


def _oldest_first(scenario: PlainShop) -> tuple[PlainShop, list[str]]:
    if sells_oldest(scenario):
        return scenario, []
    note = "This family sells the oldest unit first, so policy.issuing was changed to fifo."
    return scenario.set("policy.issuing", {"type": "fifo"}), [note]


def _single_price(shelf: FixedLifeShelf) -> PriceSchedule:
    """Where markdown searches start. They may pay where one price does not, so it always trades."""
    single = OnePrice(shelf).best()
    if single.profit > 0:
        return single
    price = float(shelf.market.best_price(shelf.unit_cost))
    return OnePrice(shelf).at_balance(price)


def _schedules(
    shelf: FixedLifeShelf, request: Request, most: int, notes: list[str]
) -> tuple[Markdowns, list[PriceSchedule]]:
    """The best schedules with 0, 1, 2 ... markdowns, while they pay and time remains."""
    started = time.monotonic()
    single = _single_price(shelf)
    search = Markdowns.around(shelf, single)
    schedules = []
    for schedule in search.improvements(single):
        schedules.append(schedule)
        if len(schedules) > most:
            break
        if request.time_limit is not None and time.monotonic() - started > request.time_limit:
            notes.append("The time limit ended the search before another markdown was tried.")
            break
    return search, schedules


def _staircase(shelf: FixedLifeShelf, schedule: PriceSchedule) -> Curve:
    """Markdowns as a curve, each a near-vertical drop that ends at its cut-off."""
    cuts = shelf.life - np.array(schedule.remaining_life)
    drops = 1e-9 * np.diff(cuts, prepend=0.0) + 4 * np.spacing(shelf.life)
    ages = np.append(0.0, np.column_stack([cuts - drops, cuts]))
    return Curve(schedule.rate, ages, np.repeat(schedule.prices, 2)[:-1])
