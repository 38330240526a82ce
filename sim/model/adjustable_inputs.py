"""What a study may change in a shop: the numbers to tune, and the inputs that have a shape."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from perishsim.sim.model.base_scenario import RandomInput, Tunable, entries, policy_tunables

if TYPE_CHECKING:
    from perishsim.sim.model.scenario import Scenario


def tunables(scenario: Scenario) -> Iterator[Tunable]:
    for prefix, shelf in scenario.shelves_by_path().items():
        visitors = [*shelf.classes, *scenario.classes]
        priced = any(demand.willingness_to_pay is not None for demand in visitors)
        for each in _shelf_tunables(shelf):
            # When everyone buys at any price, there is no best price.
            if priced or not each.path.startswith("policy.pricing"):
                yield each._replace(path=prefix + each.path)


def _shelf_tunables(shelf: Scenario) -> Iterator[Tunable]:
    for kind, policy in shelf.policy:
        yield from policy_tunables(f"policy.{kind}", policy)
    if shelf.supply.mode == "stream":
        gap = shelf.supply.gap
        if gap is None:
            yield Tunable("supply.rate", shelf.supply.mean_rate, False)
        elif isinstance(gap.spec, dict):
            scales = (key for key in ("mean", "rate", "scale") if key in gap.spec)
            yield from (Tunable(f"supply.gap.{key}", gap.spec[key], False) for key in scales)
        elif gap.is_constant:
            yield Tunable("supply.gap", gap.mean, False)
    for index, grade in enumerate(shelf.grades):
        if index and shelf.costs.capacity and grade.capacity is not None:
            yield Tunable(f"grades.{index}.capacity", grade.capacity, True)


def random_inputs(scenario: Scenario) -> Iterator[RandomInput]:
    if scenario.products:
        yield from _demand_inputs(scenario)
    for prefix, shelf in scenario.shelves_by_path().items():
        for each in (*_demand_inputs(shelf), *_supply_inputs(shelf)):
            yield each._replace(path=prefix + each.path, label=f"{shelf.name}: " * bool(prefix) + each.label)


def _demand_inputs(scenario: Scenario) -> Iterator[RandomInput]:
    for path, demand in scenario.classes_by_path().items():
        whose = f"{demand.name}: " if demand.name else ""
        if gaps := demand.gaps:
            yield RandomInput(f"{path}.gap", f"{whose}time between customers", gaps, "gap")
        pattern = demand.per_period or ()
        if len(pattern) == 1:
            yield RandomInput(f"{path}.per_period", f"{whose}demand per period", pattern[0], "count")
        for place, count in entries(f"{path}.per_period", pattern) if len(pattern) > 1 else ():
            day = place.rpartition(".")[2]
            yield RandomInput(
                place, f"{whose}demand {'in period' if day.isdigit() else 'on'} {day}", count, "count"
            )
        if not demand.size.is_constant:
            yield RandomInput(f"{path}.size", f"{whose}basket size", demand.size, "count")
        if valuation := demand.willingness_to_pay:
            yield RandomInput(
                f"{path}.willingness_to_pay", f"{whose}willingness to pay", valuation, "valuation"
            )


def _supply_inputs(shelf: Scenario) -> Iterator[RandomInput]:
    supply = shelf.supply
    for index, name in enumerate(shelf.grade_names):
        if life := shelf.grades[index].life:
            label = f"life as {name}" if len(shelf.grades) > 1 else "life"
            yield RandomInput(f"grades.{index}.life", label, life, "duration")
    for path, time in entries("supply.lead_time", supply.lead_time):
        if time.high:
            yield RandomInput(
                path, path.replace("supply.lead_time", "lead time").replace(".", " on "), time, "duration"
            )
    if gaps := supply.gaps:
        yield RandomInput(
            "supply.gap", "production time" if supply.mode == "production" else "supply gap", gaps, "gap"
        )
    for index, charity in enumerate(shelf.donations):
        if gaps := charity.gaps:
            yield RandomInput(f"donations.{index}.gap", f"time between pick-ups {index + 1}", gaps, "gap")
    if supply.review and not supply.review.is_constant:
        yield RandomInput("supply.review", "time between reviews", supply.review, "gap")
