"""From the solver's choices to `age_table` policies."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from perishsim.policies.age_table import AgeTable, written_quantities
from perishsim.policies.count_vectors import Counts, CountVectors
from perishsim.sim.model.scenario import Scenario
from perishsim.validation.solvers.periodic.age_states import DayStates, as_seen


def with_tables(scenario: Scenario, days: Sequence[DayStates], choices: Sequence[Counts]) -> Scenario:
    """The scenario with each product ordering as these choices say, by day and state."""
    shop = days[0].shop
    ages = [item.life or 1 for item in shop.items]
    most = np.array([as_seen(day.most_carried, day.most_due) for day in days])
    column = np.arange(most.shape[2])
    ahead = int(np.flatnonzero(np.append(True, most[:, :, shop.ages :].any(axis=(0, 1))))[-1])
    counted = np.array(
        [(column < each) | ((shop.ages <= column) & (column < shop.ages + ahead)) for each in ages]
    )
    # Today's delivery is whole cases too, where it is not added to older stock.
    in_cases = (column >= shop.ages) | ((column == 0) & [[item.life is not None] for item in shop.items])
    steps = np.where(in_cases, days[0].steps, 1)[counted]

    limits, quantities = [], []
    for day, chosen, row in zip(days, choices, most, strict=True):
        states = CountVectors(row[counted] * day.order_limits.any(), steps, day.cap)
        orders = np.zeros((int(states.size), len(ages)), dtype=np.int32)
        if day.order_limits.any():
            orders[states.index(day.as_seen(np.arange(len(chosen)))[:, counted])] = day.orders[chosen]
        limits.append(states.limits.tolist())
        quantities.append(orders)
    if len(days) == 7:
        monday = -scenario.first_weekday % 7
        limits, quantities = limits[monday:] + limits[:monday], quantities[monday:] + quantities[:monday]

    layout: dict[str, object] = {"ages": ages, "limits": limits}
    layout |= {"steps": steps.tolist()} if steps.max() > 1 else {}
    layout |= {"cap": days[0].cap} if days[0].cap < max(map(sum, limits)) else {}
    return scenario.update(
        {
            f"{prefix}policy.ordering": AgeTable.model_validate(
                {**layout, "quantities": written_quantities(orders)}
            )
            for prefix, orders in zip(scenario.shelves_by_path(), np.concatenate(quantities).T, strict=True)
        }
    )
