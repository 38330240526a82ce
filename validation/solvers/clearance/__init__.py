"""Chapter 2 of the dissertation: (r,Q) ordering, with a clearance price for units that have aged."""

from perishsim.sim.model.support import TEXTBOOK_KEYS
from perishsim.validation.solvers.clearance.clearance_families import best_by_eoq, best_by_miblp
from perishsim.validation.solvers.clearance.joint_optimum import (
    best_with_clearance,
    best_without_clearance,
    tune,
)
from perishsim.validation.solvers.solution import Family, Solver

FAMILIES = {
    "clearance": Family("(r,Q) ordering with a price for each of two grades", best_with_clearance),
    "no_clearance": Family("(r,Q) ordering with one price for both grades", best_without_clearance),
    "eoq": Family("the EOQ-type heuristic for clearance, with its gap", best_by_eoq),
    "miblp": Family(
        "the clearance problem as a bilinear programme on SCIP, with a proven gap", best_by_miblp
    ),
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
