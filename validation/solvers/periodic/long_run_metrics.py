"""The metrics of a policy, from the long-run chances of its states."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

from perishsim.policies import Fefo, Fifo, RandomUnit
from perishsim.policies.views import Numbers
from perishsim.sim.model.scenario import Scenario
from perishsim.sim.shop.shop_metrics import steady_metrics
from perishsim.sim.shop.totals import shelf_prefix
from perishsim.validation.solvers.classic import demand_chances
from perishsim.validation.solvers.periodic.day_model import DayModel
from perishsim.validation.solvers.periodic.policy_chain import NO_ONE_STEADY_STATE, Pattern, Visits
from perishsim.validation.solvers.solution import Solution, require


def long_run_solution(
    scenario: Scenario,
    days: Sequence[DayModel],
    patterns: Sequence[Pattern],
    *,
    profit_suffices: bool = False,
) -> Solution:
    """The same metrics as a simulation gives. Refuses unless they are the same in every pattern.

    An optimum can have several patterns that tie on profit. With `profit_suffices`, a metric on which they
    differ is None.
    """
    first, *others = (_solution(scenario, days, pattern) for pattern in patterns)
    differing = [
        name
        for name, value in first.metrics.items()
        if any(_differ(value, each.metrics[name]) for each in others)
    ]
    if not differing:
        return first
    require(profit_suffices and "profit" not in differing, "policy.ordering", NO_ONE_STEADY_STATE)
    note = (
        f"This policy has {len(patterns)} patterns that it could settle into, with the same profit. "
        f"They differ in {', '.join(differing)}, which are left out."
    )
    return Solution({**first.metrics, **dict.fromkeys(differing)}, first.method, (*first.notes, note))


def _differ(first: float | None, second: float | None) -> bool:
    if first is None or second is None:
        return first is not second
    return not math.isclose(first, second, rel_tol=1e-6, abs_tol=1e-9)


def _solution(scenario: Scenario, days: Sequence[DayModel], pattern: Pattern) -> Solution:
    rates: dict[str, float] = defaultdict(float)
    for day, (visits, chances) in zip(days, pattern, strict=True):
        for name, total in _totals(scenario, day, visits, chances):
            rates[name] += total / len(days)
    notes = []
    for number, shelf in enumerate(scenario.shelves):
        if shelf.grades[0].life is None:
            # Little's law holds if every unit is sold in the end.
            own, issuing = (
                shelf_prefix(scenario, number),
                [each.issuing or shelf.policy.issuing for each in shelf.classes],
            )
            all_sold = rates[f"{own}shortage"] > 0 or all(
                type(each) in (Fifo, Fefo, RandomUnit) for each in issuing
            )
            rates[f"{own}age_sold"] = rates[f"{own}stock_time.0"] if all_sold else math.nan
            notes += [] if all_sold else ["No age at sale: some units may stay on the shelf for ever."]
    method = f"Markov chain of stock by age, with {sum(len(chances) for _, chances in pattern):,} states"
    return Solution(steady_metrics(scenario, rates), method, tuple(dict.fromkeys(notes)))


def _totals(
    scenario: Scenario, day: DayModel, visits: Visits, chances: Numbers
) -> Iterator[tuple[str, float]]:
    """One day's expected totals, under the names of `sim/shop/totals.py`. A name may come more than once."""

    def mean(by_shelf: Numbers) -> float:
        return float(chances @ by_shelf[visits.shelves])

    placed, class_number = day.states.orders[visits.orders], 0
    yield "order_instants", float(chances @ placed.any(axis=1))
    yield "any_stockouts", mean(day.totals[0].any_short)
    for number, (shelf, item, totals) in enumerate(
        zip(scenario.shelves, day.states.shop.items, day.totals, strict=True)
    ):
        own, emergency = shelf_prefix(scenario, number), 0.0
        for demand, customers, short in zip(
            shelf.classes, item.classes, map(mean, totals.short), strict=True
        ):
            today = customers.days[day.states.day]
            emergency += short * (demand.unmet == "emergency")
            for prefix in (own, f"class {class_number} "):
                yield f"{prefix}customers", today.customers
                yield f"{prefix}shortage", short
            yield f"class {class_number} served", max(demand_chances.mean(today.total) - short, 0)
            class_number += 1
        sales = mean(totals.sold) + emergency
        by_name = {
            "orders": float(chances @ (placed[:, number] > 0)),
            "supplied": float(chances @ placed[:, number]),
            "sales.0": sales,
            "takings": sales * item.price,
            "emergency": emergency,
            "substituted": mean(totals.substituted),
            "stockouts": mean(totals.any_short),
            "expired": mean(totals.expired),
            "stock_counted.0": mean(totals.counted),
            "stock_time.0": mean(totals.stock_time),
            "age_sold": mean(totals.age_sold),
        }
        yield from ((own + name, total) for name, total in by_name.items())
