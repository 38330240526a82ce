"""Parts of a valid scenario that may not do what its author expects."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from perishsim.policies import RQ, SS
from perishsim.policies.base import Policy
from perishsim.policies.weekdays import WEEKDAYS, ByWeekday
from perishsim.sim.inputs.distributions import Distribution
from perishsim.sim.model.consistency import tables_read_at_reviews
from perishsim.sim.model.demand_section import Demand
from perishsim.sim.model.scenario import Scenario


def reading_notes(scenario: Scenario) -> Iterator[str]:
    for path, demand in scenario.classes_by_path().items() if scenario.products else ():
        yield from _demand_notes(path, demand)
    for prefix, shelf in scenario.shelves_by_path().items():
        notes = [
            note for path, demand in shelf.classes_by_path().items() for note in _demand_notes(path, demand)
        ]
        notes += [*_unused_keys(shelf, [*shelf.classes, *scenario.classes]), *_calendar_notes(shelf)]
        yield from (f"{shelf.name}: " * bool(prefix) + note for note in notes)


def _demand_notes(path: str, demand: Demand) -> Iterator[str]:
    for key, laws in (("per_period", demand.per_period or ()), ("size", (demand.size,))):
        chance = max((1 - float(law.at_least(-0.5)) for law in laws if law.low < -0.5), default=0)
        if chance > 1e-9:
            yield f"{path}.{key} can be negative (in up to {chance:.2g} of draws); those draws count as 0."
        if any(law.is_constant and not law.is_whole for law in laws):
            yield f"{path}.{key} is not a whole number, and is rounded to the nearest one."
        for law in (law for law in laws if not law.is_constant):
            if abs((rounded := _mean_when_rounded(law)) - law.mean) > 0.02 * abs(law.mean):
                yield (
                    f"{path}.{key} is rounded to whole numbers, which moves its mean from {law.mean:.3g} to "
                    f"{rounded:.3g}. A count distribution, such as poisson or negative_binomial, keeps it."
                )
                break


def _mean_when_rounded(law: Distribution) -> float:
    # Rounding moves a mean by a half at most, and hardly at all where a density is spread over several units.
    spread_out = law.atoms is None and law.mean >= 2 and 0.36 <= law.variance <= law.mean**2
    if law.is_whole or law.mean > 25 or spread_out:
        return law.mean
    chances = law.at_least(np.arange(10_000) + 0.5)
    return float(chances.sum()) if chances[-1] < 1e-8 else law.mean


def _unused_keys(shelf: Scenario, visitors: list[Demand]) -> Iterator[str]:
    policy, supply, mode = shelf.policy, shelf.supply, shelf.supply.mode
    if shelf.donations and policy.donation is None:
        yield "There is a charity but no policy.donation, so nothing is donated."
    if policy.donation is not None and not shelf.donations:
        yield "There is a policy.donation but no [[donations]] charity, so nothing is donated."
    if shelf.costs.order and mode != "orders":
        yield f'costs.order is never charged with supply.mode = "{mode}".'
    if mode == "production" and isinstance(policy.ordering, RQ | SS):
        yield "Production works only while stock is at or below the reorder point; Q or S has no effect."
    if shelf.cutoffs and shelf.grades[-1].life is None:
        yield "The goods keep for ever, so no markdown is ever reached."
    if shelf.costs.capacity and policy.ordering is not None and not hasattr(policy.ordering, "storage"):
        yield (
            f"costs.capacity is charged only on the grades' capacities ({shelf.storage:g} units), "
            "since the ordering policy has no storage() method to say what room it needs."
        )
    if supply.rounding != "up" and supply.case_size == 1:
        yield "supply.rounding has no effect without a supply.case_size."
    if shelf.costs.emergency and all(demand.unmet != "emergency" for demand in visitors):
        yield 'costs.emergency is never charged, since no demand has unmet = "emergency".'


def _calendar_notes(shelf: Scenario) -> Iterator[str]:
    for path, table in tables_read_at_reviews(shelf).items():
        if unread := [WEEKDAYS[day] for day in table.by_day() if day not in shelf.review_weekdays]:
            yield f"{path} is not read on {', '.join(unread)}, when no order is placed."
    ordering, reviews = shelf.policy.ordering, len(shelf.supply.order_days or ())
    for key, levels in ordering if isinstance(ordering, Policy) and 0 < reviews < 7 else ():
        if isinstance(levels, tuple) and len(levels) == 7 and not isinstance(levels, ByWeekday):
            yield (
                f"policy.ordering.{key} is a list, so it moves on at each of the week's {reviews} reviews "
                "and not each day. For a value by weekday, write a table such as { Mon = ... }."
            )
