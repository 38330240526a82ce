"""Optimal and heuristic policies for shops that are Markov chains (Moshtagh 2023, Chapter 3)."""

from collections.abc import Callable
from functools import partial

from perishsim.sim.model.support import TEXTBOOK_KEYS
from perishsim.validation.solvers.dynamic.heuristics import coordinated, independent, pooled, with_gap
from perishsim.validation.solvers.dynamic.optimal_policy import optimal_policy
from perishsim.validation.solvers.dynamic.policy_tuning import tune
from perishsim.validation.solvers.plain_shop import PlainShop
from perishsim.validation.solvers.solution import Family, Optimum, Request, Solver

__all__ = ["FAMILIES", "SOLVER", "tune"]


def _heuristic(summary: str, search: Callable[[PlainShop, Request], Optimum]) -> Family:
    return Family(summary, lambda scenario, request: with_gap(scenario, search(scenario, request), request))


FAMILIES: dict[str, Family] = {
    "optimal": Family("the best supply, prices and donations for every state of the stock", optimal_policy),
    "single_price": Family(
        "as optimal, with one price for all grades in each state", partial(optimal_policy, single_price=True)
    ),
    "h1": _heuristic("the optimum with the grades pooled into new and old", pooled),
    "h2": _heuristic("a stock threshold and a fixed price for each grade", independent),
    "h3": _heuristic("one threshold on weighted stock, and prices that fall with total stock", coordinated),
}

SOLVER = Solver(
    name="the Markov decision process", rank=90, understands=TEXTBOOK_KEYS, tune=tune, families=FAMILIES
)
