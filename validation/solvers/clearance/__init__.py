"""Chapter 2 of the dissertation: (r,Q) ordering, with a clearance price for units that have aged."""

from functools import partial

from perishsim.sim.model.support import TEXTBOOK_KEYS
from perishsim.validation.solvers.clearance.eoq_family import best_by_eoq
from perishsim.validation.solvers.clearance.joint_optimum import (
    best_with_clearance,
    best_without_clearance,
    tune,
)
from perishsim.validation.solvers.clearance.proven_optimum import best_by_miblp
from perishsim.validation.solvers.clearance.simpler_policies import as_if_non_perishable, best_with_beta_zero
from perishsim.validation.solvers.solution import Family, Solver

FAMILIES = {
    "clearance": Family("(r,Q) ordering with a price for each of two grades", best_with_clearance),
    "no_clearance": Family("(r,Q) ordering with one price for both grades", best_without_clearance),
    "beta_zero": Family("as clearance, with only fresh units counted in the position", best_with_beta_zero),
    "non_perishable": Family(
        "the (r,Q) policy and price for goods that keep, with its gap", as_if_non_perishable
    ),
    "eoq": Family("the EOQ-type heuristic for clearance, with its gap", best_by_eoq),
    "miblp_one_price": Family(
        "as no_clearance, with a proven gap", partial(best_by_miblp, pricing="one price")
    ),
    "miblp": Family("the clearance problem as a bilinear programme, with a proven gap", best_by_miblp),
}

# The general search covers all that this one does, so its refusal is the one to show.
SOLVER = Solver(
    name="the clearance model",
    rank=20,
    understands=TEXTBOOK_KEYS,
    tune=tune,
    families=FAMILIES,
    is_meant_for=lambda scenario: False,
)

__all__ = ["FAMILIES", "SOLVER", "tune"]
