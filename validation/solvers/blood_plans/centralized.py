"""The centralized plan: one decision maker minimizes everybody's cost (equation 5.34)."""

from __future__ import annotations

from dataclasses import replace

from perishsim.validation.solvers.blood_plans.linear_program import Deadline, NoPlanError
from perishsim.validation.solvers.blood_plans.supply_chain_model import ChainModel, Solved


def centralized(model: ChainModel, deadline: Deadline) -> Solved:
    """The cheapest plan, and among equally cheap ones the best for the hospitals.

    A unit often costs the same to hold at either end, so without the second rule the split between
    centre and hospitals, and with it the subsidy, would be the solver's whim.
    """
    program, method = model.program, f"{model.kind} (HiGHS)"
    best = model.minimize(model.cost, deadline)
    try:
        kindest = program.break_tie(
            best, model.cost, model.hospitals_cost, deadline, program.choices_in(best)
        )
    except NoPlanError:
        return model.read(best, method, ["A plan of the same cost may be cheaper for the hospitals."])
    return model.read(replace(best, values=kindest.values, objective=kindest[model.cost]), method)
