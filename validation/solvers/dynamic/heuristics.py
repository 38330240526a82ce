"""Three simple policies (Section 3.6 of the dissertation), each with its gap to the optimum."""

from __future__ import annotations

import math
from dataclasses import replace
from statistics import fmean

import numpy as np

from perishsim.errors import AssumptionError
from perishsim.policies import FixedPrices, GradeThresholds, LinearPrices, WeightedThreshold
from perishsim.sim.model.shop_facts import regular_price
from perishsim.validation.solvers.dynamic.decision_process import SupplyChoices, count_states, largest_order
from perishsim.validation.solvers.dynamic.dynamic_assumptions import require_average_profit
from perishsim.validation.solvers.dynamic.optimal_policy import cautions
from perishsim.validation.solvers.dynamic.planner import Planner
from perishsim.validation.solvers.dynamic.policy_iteration import SolvedProcess
from perishsim.validation.solvers.dynamic.policy_tuning import tune
from perishsim.validation.solvers.dynamic.state_prices import qualities
from perishsim.validation.solvers.dynamic.table_policies import Follower, Key, with_tables
from perishsim.validation.solvers.markov import solve
from perishsim.validation.solvers.markov.markov_assumptions import check_policy, check_shop
from perishsim.validation.solvers.markov.stockroom import Stockroom
from perishsim.validation.solvers.plain_shop import PlainShop
from perishsim.validation.solvers.price_grid import price_grid
from perishsim.validation.solvers.solution import Optimum, Request, require

# The optimum is worked out beside a heuristic only while that takes a second or two.
_MOST_STATES_FOR_A_GAP = 20_000


def pooled(scenario: PlainShop, request: Request) -> Optimum:
    """H1: pool the grades into new and old, solve that shop, and price each grade by its quality."""
    check_shop(scenario)
    check_policy(scenario, "donation")
    require(len(scenario.grades) > 1, "grades", "pooling needs at least two grades")
    require_average_profit(request)
    require_valuation(scenario)
    quality = qualities(scenario)
    cut = min(
        range(1, len(quality)),
        key=lambda at: at * quality[:at].var() + len(quality[at:]) * quality[at:].var(),
    )
    planner = Planner(pooled_shop(scenario, cut), request, heuristic=True)
    plan = planner.run()
    best = follow_pooled(scenario, plan, cut)
    solution, names = solve(best), scenario.grade_names
    notes = [*cautions(planner, plan), *solution.notes]
    if scenario.donations:
        notes.append("The donation policy was left as it is.")
    scope = f"optimal for the pooled grades {' + '.join(names[:cut])} and {' + '.join(names[cut:])}"
    method = f"H1: policy iteration on {len(plan.process.numbers):,} pooled states"
    return Optimum(best, solution.metrics, method, "heuristic", scope, tuple(notes))


def follow_pooled(scenario: PlainShop, plan: SolvedProcess, cut: int) -> PlainShop:
    """The scenario with the decisions of its pooled shop, and each pool's price shared out by quality."""

    def pool(key: Key) -> Key:
        return sum(key[:cut]), sum(key[cut:-1]), key[-1]

    follower, quality = Follower.of(plan, pool), qualities(scenario)
    keys = follower.reachable(scenario)
    group = (np.arange(len(quality)) >= cut).astype(int)
    per_quality = plan.prices[[follower.row(key) for key in keys]] / qualities(plan.process.scenario)
    return with_tables(scenario, follower, keys, per_quality[:, group] * quality)


def pooled_shop(scenario: PlainShop, cut: int) -> PlainShop:
    """A shop of two grades: the first `cut` grades as one, and the rest as another."""
    grades = []
    for group in (scenario.grades[:cut], scenario.grades[cut:]):
        life = sum(grade.life.mean if grade.life else math.inf for grade in group)
        room = [grade.capacity for grade in group if grade.capacity is not None]
        grades.append(
            {
                "quality": fmean(grade.quality for grade in group),
                "life": {"dist": "exponential", "mean": life} if life < math.inf else None,
                "holding_cost": fmean(grade.holding_cost for grade in group),
                "capacity": sum(room) if len(room) == len(group) else None,
            }
        )
    policy = {} if scenario.supply.mode == "stream" else {"ordering": {"type": "base_stock", "S": 0}}
    return scenario.update({"grades": grades, "donations": [], "policy": policy})


def independent(scenario: PlainShop, request: Request) -> Optimum:
    """H2: a threshold and a fixed price for each grade."""
    level = _first_level(scenario)
    changes: dict[str, object] = {"policy.ordering": GradeThresholds(levels=(level,) * len(scenario.grades))}
    if scenario.demand.willingness_to_pay is not None:
        changes["policy.pricing"] = FixedPrices(prices=_prices_for(scenario, scenario.costs.unit))
    found = tune(scenario.update(changes), request)
    return replace(found, method=f"H2: {found.method}")


def coordinated(scenario: PlainShop, request: Request) -> Optimum:
    """H3, widened: one threshold on weighted stock, and prices that fall in a line with total stock.

    Equation 3.52 fixes where each line starts. Here that is tuned too.
    """
    found = tune(coordinated_start(scenario, scenario.costs.unit), request)
    return replace(found, method=f"H3: {found.method}")


def coordinated_start(scenario: PlainShop, worth: float) -> PlainShop:
    """Where a search for H3 starts: falling weights, and level prices that suit a unit of this worth."""
    grades = len(scenario.grades)
    weights = np.ceil(4 * np.linspace(1, 0, grades, endpoint=False)) / 4
    ordering = WeightedThreshold(level=_first_level(scenario), weights=tuple(weights))
    changes: dict[str, object] = {"policy.ordering": ordering}
    if scenario.demand.willingness_to_pay is not None:
        changes["policy.pricing"] = LinearPrices(prices=_prices_for(scenario, worth), slopes=(0,) * grades)
    return scenario.update(changes)


def require_valuation(scenario: PlainShop) -> None:
    """Refuse a shop in which everyone buys."""
    require(
        scenario.demand.willingness_to_pay,
        "demand.willingness_to_pay",
        "this heuristic sets prices, and when everyone buys there is no best price",
    )


def _first_level(scenario: PlainShop) -> int:
    require(scenario.supply.mode != "stream", "supply.mode", "this heuristic controls production or orders")
    under_way = scenario.demand.mean_rate * scenario.supply.lead_time.mean / 2
    return int(min(2 + under_way, largest_order(Stockroom(scenario)) / 2))


def _prices_for(scenario: PlainShop, worth: float) -> tuple[float, ...]:
    """Best for a fresh unit of this worth, and in proportion to quality for the rest."""
    assert scenario.demand.willingness_to_pay is not None
    quality = qualities(scenario)
    return tuple(
        quality * price_grid(scenario.demand.willingness_to_pay).cutoff(np.array(worth / quality[0]))
    )


def with_gap(scenario: PlainShop, found: Optimum, request: Request) -> Optimum:
    """Add the share of the optimal profit that the heuristic gives up, where the optimum is quick to find."""
    try:
        planner = Planner(scenario, request)
        reach = scenario.supply.capacity or 2 * planner.usual_sizes()[1]
        states = count_states(scenario, SupplyChoices(total=reach))
        require(states <= _MOST_STATES_FOR_A_GAP, "", "the optimum is slow to find; --family optimal tries")
        require(planner.run(regular_price(found.scenario)).proved, "", "the optimum was not found in time")
    except AssumptionError as error:
        return replace(found, notes=(*found.notes, f"No gap to the optimum: {error.problem}."))
    lost = planner.profit - (found.metrics["profit"] or 0.0)
    gap = lost / abs(planner.profit) if planner.profit else None
    share = "" if gap is None else f" ({gap:.2%})"
    note = f"The optimal policy makes {planner.profit:.6g}, which is {lost:.4g} more{share}."
    details = {**found.details, "optimal_profit": planner.profit, "gap": gap}
    return replace(found, notes=(*found.notes, note), details=details)
