"""The optimal policy of a Markov shop, as a scenario with state tables."""

from __future__ import annotations

import math
import time
from typing import Any

from perishsim.sim.model import Tunable
from perishsim.sim.scenario import Scenario
from perishsim.validation.dynamic.iteration import Plan
from perishsim.validation.dynamic.planner import Planner, overlapping_orders
from perishsim.validation.dynamic.search import deadline_of
from perishsim.validation.dynamic.structure import check_structure
from perishsim.validation.dynamic.tables import MOST_ROWS_LISTED_WHOLE, Follower, with_tables
from perishsim.validation.markov import solve
from perishsim.validation.markov.assumptions import check_charities, check_policy, check_shop
from perishsim.validation.solution import Guarantee, Optimum, Request, require

OUT_OF_TIME = "The time limit ended the search early."


def optimal(scenario: Scenario, request: Request, *, single_price: bool = False) -> Optimum:
    """The best decisions for every state, by policy iteration."""
    notes = []
    if (phased := split_phases(scenario)) is not scenario:
        notes.append(
            "Each phase of an Erlang life became a grade of the same quality: "
            "the answer assumes that the shop can tell which phase a unit is in."
        )
    planner = planner_for(phased, request, single_price=single_price)
    plan = planner.run(outside_knobs(phased))
    shop, follower = plan.process.scenario, Follower.of(plan)
    whole = len(follower.rows) <= MOST_ROWS_LISTED_WHOLE
    keys = sorted(follower.rows) if whole else follower.reachable(shop)
    prices = None if planner.market is None else plan.prices[[follower.row(key) for key in keys]]
    best = with_tables(shop, follower, keys, prices)
    solution = solve(best)

    details: dict[str, Any] = {
        "states": len(follower.rows),
        "iterations": plan.steps,
        "upper_bound": (planner.profit + plan.bound - plan.profit) / (planner.discount or 1),
    }
    if planner.discount:
        details["discounted_profit"] = planner.profit / planner.discount
        notes.append(
            f"Discounted at {planner.discount:g} a {shop.time_unit}, all profit from the start is worth "
            f"{details['discounted_profit']:.6g}. The metrics are this policy's long-run averages."
        )
    if not whole:
        notes.append(f"The tables list the {len(keys):,} states that this policy can reach.")
    if plan.proved and prices is not None and not single_price:
        claims = check_structure(plan)
        details["structure"] = [claim._asdict() for claim in claims]
        failed = sum(not claim.holds for claim in claims)
        notes.append(
            f"{failed} of {len(claims)} structural claims have a counter-example here; see the details."
        )
    notes += [*cautions(planner, plan), *solution.notes]
    guarantee, scope = _guarantee(planner, plan)
    method = f"policy iteration on {len(follower.rows):,} states"
    return Optimum(best, solution.metrics, method, guarantee, scope, tuple(notes), details)


def planner_for(scenario: Scenario, request: Request, *, single_price: bool = False) -> Planner:
    """Raises AssumptionError unless the shop is one that the decision process describes."""
    check_shop(scenario)
    check_charities(scenario)
    demand, supply, costs = scenario.demand, scenario.supply, scenario.costs
    needs = "the optimal policy needs"
    require(demand.size.low == demand.size.high == 1, "demand.size", f"{needs} one unit for each customer")
    require(demand.unmet == "lost", "demand.unmet", f"{needs} lost sales")
    if demand.willingness_to_pay is None:
        require(not single_price, "demand.willingness_to_pay", "when everyone buys, there is no best price")
        check_policy(scenario, "pricing")
    capped = supply.capacity is not None or all(grade.capacity is not None for grade in scenario.grades)
    require(capped or supply.mode != "stream", "supply.capacity", f"{needs} a limit on a stream's stock")
    for key, cost in (("waste", costs.waste), ("overflow", costs.per_overflow)):
        require(
            costs.unit + cost >= 0 or supply.mode == "production",
            f"costs.{key}",
            "a unit thrown away earns more than it cost, so more supply is always better",
        )
    discount = request.discount_rate or 0.0
    require(0 <= discount < math.inf, "", "the discount rate must be a number that is not negative")
    require(
        not discount or costs.holding_basis == "time_average",
        "costs.holding_basis",
        "discounting needs holding costs that accrue over time",
    )
    return Planner(scenario, single_price, discount, deadline_of(request))


def outside_knobs(scenario: Scenario) -> list[Tunable]:
    """A stream's rate and priced capacities: chosen once, not state by state."""
    return [knob for knob in scenario.tunables() if not knob.path.startswith("policy")]


def split_phases(scenario: Scenario) -> Scenario:
    """Each grade with an Erlang life as so many grades with exponential lives (Moshtagh's Section 3.5.3)."""
    grades: list[dict[str, Any]] = []
    parents: list[int] = []
    for index, (name, grade) in enumerate(zip(scenario.grade_names, scenario.grades, strict=True)):
        life = grade.life
        phases = life.mean**2 / life.variance if life and life.name in ("erlang", "gamma") else 1.0
        if life is None or round(phases) < 2 or not math.isclose(phases, round(phases)):
            grades.append({**grade.written(), "name": name})
        else:
            require(
                grade.capacity is None, f"grades.{index}.capacity", "cannot be shared among Erlang phases"
            )
            stage = {"dist": "exponential", "mean": life.mean / round(phases)}
            grades += [
                {**grade.written(), "name": f"{name}_{phase + 1}", "life": stage}
                for phase in range(round(phases))
            ]
        parents += [index] * (len(grades) - len(parents))
    if len(grades) == len(scenario.grades):
        return scenario
    changes: dict[str, Any] = {"grades": grades, "policy.donation": None, "policy.pricing": None}
    if scenario.supply.mode != "stream":
        changes["policy.ordering"] = {"type": "base_stock", "S": 0}
    if scenario.demand.willingness_to_pay is None:
        fixed = getattr(scenario.pricing, "type", None) == "fixed"
        require(fixed, "policy.pricing", "Erlang lives need fixed prices or a willingness to pay")
        changes["policy.pricing"] = {
            "type": "fixed",
            "prices": [scenario.pricing.prices[at] for at in parents],
        }
    for index, rewards in enumerate(scenario.rewards):
        paid = zip(grades, rewards[parents].tolist(), strict=True)
        changes[f"donations.{index}.rewards"] = {g["name"]: pay for g, pay in paid if not math.isnan(pay)}
    return scenario.update(changes)


def cautions(planner: Planner, plan: Plan) -> list[str]:
    """What a reader of the plan must know."""
    shop, notes = plan.process.scenario, []
    if planner.market is None:
        notes.append("Everyone buys at any price, so the prices were left as they are.")
    elif shop.costs.shortage:
        notes.append(
            f"Shortage is counted at a regular price of {plan.prices[0, 0]:.4g}, "
            "the usual price of fresh stock. It is not optimised: "
            "an absurd price on an empty shelf would erase every shortage."
        )
    if shop.supply.mode != "stream" and not plan.quantities.any():
        notes.append("Do not trade: no unit is worth its cost.")
    if planner.skipped:
        notes.append(f"{planner.skipped} settings were passed over for having too many states.")
    if time.monotonic() > planner.deadline:
        notes.append(OUT_OF_TIME)
    return notes


def _guarantee(planner: Planner, plan: Plan) -> tuple[Guarantee, str]:
    shop, limits = plan.process.scenario, plan.process.limits
    if not plan.proved or time.monotonic() > planner.deadline:
        return "heuristic", f"within {plan.bound - plan.profit:.3g} of the best policy on the states tried"
    ranges = [planner.swept] if planner.swept else []
    if limits.total < math.inf:
        ranges.append(f"up to {limits.total} units in stock or on order")
    if overlapping_orders(shop):
        ranges.append("either one order at a time or orders all of one size")
    scope = "over all policies"
    scope += " with one price for all grades" if planner.single_price else ""
    scope += " at the given prices" if planner.market is None else ""
    scope += " at this regular price" if planner.market is not None and shop.costs.shortage else ""
    scope += f", for {'; '.join(ranges)}" if ranges else ""
    if shop.supply.mode == "stream":
        return "local", f"in the supply rate, and at that rate {scope}"
    return "best in range" if ranges else "optimal", scope
