"""The best of all ordering policies for a shop that runs day by day."""

from __future__ import annotations

from decimal import ROUND_CEILING, ROUND_FLOOR, Context

from perishsim.sim.model.scenario import Scenario
from perishsim.validation.solvers.periodic.limit_search import LimitSearch
from perishsim.validation.solvers.periodic.long_run_metrics import long_run_solution
from perishsim.validation.solvers.periodic.periodic_assumptions import daily_shop
from perishsim.validation.solvers.periodic.plan_tables import with_tables
from perishsim.validation.solvers.solution import Optimum, Request


def optimal_orders(scenario: Scenario, request: Request, *, position_cap: int | None = None) -> Optimum:
    """The best ordering policy for a shop that runs day by day.

    Parameters
    ----------
    scenario
        The shop. Its own ordering policy is ignored.
    request
        The time limit, and the discount rate if profit is not to be a long-run average.
    position_cap
        A rule of the problem, as in some published instances: no order may lift the units in stock and
        on order above this. Every state under it is solved.

    Returns
    -------
    Optimum
        The scenario under an `age_table` policy. Its `details` hold the proven `lower_bound` and
        `upper_bound` on profit, and under `limits` each set of limits tried.
    """
    search = LimitSearch(daily_shop(scenario), request, position_cap)
    trial = search.run()
    plan, states = trial.plan, search.history[-1]["states"]
    solution = long_run_solution(scenario, trial.days, trial.patterns, profit_suffices=True)
    details = {"states": states, "iterations": plan.sweeps, "lower_bound": plan.low, "upper_bound": plan.high}
    if request.discount_rate:
        details["discounted_profit"] = (plan.low + plan.high) / 2
        bounds = (
            f"Discounted at {request.discount_rate:g} a {scenario.time_unit}, all profit from the start is "
            f"proved to lie {_between(plan.low, plan.high)}. The metrics are long-run averages."
        )
    else:
        aim, low, high = ("profit", plan.low, plan.high) if plan.high > 0 else ("cost", -plan.high, -plan.low)
        bounds = f"This policy's {aim} and the best of those are both proved to lie {_between(low, high)}."
    guarantee, scope, evidence = search.verdict(trial)
    if any(demand.willingness_to_pay for demand in scenario.classes):
        scope += ", at the given price"
    return Optimum(
        with_tables(scenario, [day.states for day in trial.days], plan.choices),
        solution.metrics,
        f"value iteration on {states:,} states",
        guarantee,
        scope,
        (bounds, *evidence, *solution.notes),
        {**details, "limits": search.history},
    )


def _between(low: float, high: float) -> str:
    """Rounded outwards, so that the words stay true."""
    ends = (Context(8, way).create_decimal(end) for end, way in ((low, ROUND_FLOOR), (high, ROUND_CEILING)))
    return "between {:.8g} and {:.8g}".format(*map(float, ends))
