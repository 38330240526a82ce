"""What exact solvers and optimisers take and give."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from perishsim.errors import AssumptionError
from perishsim.policies.views import Numbers
from perishsim.sim.model.scenario import Scenario
from perishsim.sim.runs.metrics import TIME
from perishsim.sim.shop.shop_metrics import shop_measures, steady_metrics
from perishsim.validation.solvers.plain_shop import PlainShop

_TEXTBOOK_TOTALS = frozenset(
    f"""{TIME} customers sales backfilled shortage expired overflow donated supplied orders labels takings
    rewards emergency age_sold stock_time stock_counted backorder_time backorder_counted""".split()
)


def require(holds: object, key: str, problem: str) -> None:
    if not holds:
        raise AssumptionError(problem, key)


def exact_metrics(scenario: Scenario, rates: Mapping[str, float]) -> dict[str, float | None]:
    """The metrics from totals per time unit. Give NaN for a total that is not known.

    A textbook total that is left out is 0. A metric that rests on other totals alone is left out, since
    programs that read every metric of a textbook shelf as a number must keep working.
    """
    metrics, known = steady_metrics(scenario, rates), _TEXTBOOK_TOTALS.union(rates)
    for name, measure in shop_measures(scenario).items():
        needed = [total.partition(".")[0] for total, weight in measure.top.items() if weight]
        if needed and known.isdisjoint(needed):
            del metrics[name]
    return metrics


class StockStates(NamedTuple):
    stock: NDArray[np.int64]
    """A row for each distinct stock by grade."""
    probability: Numbers


class LifeDensity(NamedTuple):
    """The remaining life of the oldest unit. It integrates to the chance that the shelf is not empty."""

    remaining_life: Numbers
    density: Numbers


@dataclass(frozen=True)
class Solution:
    """An exact steady state."""

    metrics: Mapping[str, float | None]
    """From `exact_metrics`, so the names are those of a simulation."""
    method: str
    notes: tuple[str, ...] = ()
    states: StockStates | None = None
    oldest: LifeDensity | None = None


@dataclass(frozen=True)
class Request:
    """The options of `optimize` that reach a solver. One that cannot honour an option refuses."""

    time_limit: float | None = None
    """Seconds."""
    discount_rate: float | None = None
    """Per time unit; None maximises average profit."""


Guarantee = Literal["optimal", "best in range", "local", "heuristic"]


@dataclass(frozen=True)
class Optimum:
    """The best policy found, as a scenario, and how far it can be trusted."""

    scenario: Scenario
    metrics: Mapping[str, float | None]
    method: str
    guarantee: Guarantee
    scope: str
    """What the guarantee covers, as a phrase: "over all stationary policies", "for r 0-12 and Q 1-30"."""
    notes: tuple[str, ...] = ()
    details: Mapping[str, Any] = field(default_factory=dict)
    """Further JSON-ready findings: bounds, gaps, iterations."""


class Family(NamedTuple):
    """A policy family that `optimize --family` can name. `search` may raise AssumptionError."""

    summary: str
    search: Callable[[PlainShop, Request], Optimum]


@dataclass(frozen=True, kw_only=True)
class Solver:
    """What a solver package declares as `SOLVER` in its `__init__.py`, for the dispatcher to find.

    Each of its functions raises AssumptionError for a scenario outside its model, and the next solver
    is then tried.
    """

    name: str
    """As a refusal speaks of it: "the Markov chain"."""
    rank: int
    """Lower ranks are tried first. A specialised solver is quicker, and proves more."""
    understands: frozenset[str]
    """The keys that it models or checks, as `sim/model/support.py` writes them. It sees no other."""
    solve: Callable[[PlainShop], Solution] | None = None
    """The steady state under the scenario's own policies."""
    tune: Callable[[PlainShop, Request], Optimum] | None = None
    """The best numbers for the scenario's own policies."""
    families: Mapping[str, Family] = field(default_factory=dict)
    is_meant_for: Callable[[Scenario], bool] = lambda scenario: True
    """Whether this is its kind of shop. If all solvers refuse, the first to say yes gives the reason."""
