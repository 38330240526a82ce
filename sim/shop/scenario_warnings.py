"""Parts of a valid scenario that may not do what its author expects."""

from __future__ import annotations

from collections.abc import Iterator

from perishsim.policies import RQ, SS
from perishsim.sim.model.scenario import Scenario


def reading_notes(scenario: Scenario) -> Iterator[str]:
    demand, policy, mode = scenario.demand, scenario.policy, scenario.supply.mode
    for key, laws in (("per_period", demand.per_period or ()), ("size", (demand.size,))):
        chance = max((1 - float(law.at_least(-0.5)) for law in laws if law.low < -0.5), default=0)
        if chance > 1e-9:
            yield f"demand.{key} can be negative (in up to {chance:.2g} of draws); those draws count as 0."
        if any(law.is_constant and not law.is_whole for law in laws):
            yield f"demand.{key} is not a whole number, and is rounded to the nearest one."
    if scenario.donations and policy.donation is None:
        yield "There is a charity but no policy.donation, so nothing is donated."
    if policy.donation is not None and not scenario.donations:
        yield "There is a policy.donation but no [[donations]] charity, so nothing is donated."
    if scenario.costs.order and mode != "orders":
        yield f'costs.order is never charged with supply.mode = "{mode}".'
    if mode == "production" and isinstance(policy.ordering, RQ | SS):
        yield "Production works only while stock is at or below the reorder point; Q or S has no effect."
    if scenario.cutoffs and scenario.grades[-1].life is None:
        yield "The goods keep for ever, so no markdown is ever reached."
    if scenario.costs.capacity and policy.ordering is not None and not hasattr(policy.ordering, "storage"):
        yield (
            f"costs.capacity is charged only on the grades' capacities ({scenario.storage:g} units), "
            "since the ordering policy has no storage() method to say what room it needs."
        )
