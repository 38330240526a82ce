"""Chapter 2 of the dissertation: (r,Q) ordering, with a clearance price for units that have aged."""

from perishsim.validation.solvers.clearance.clearance_families import best_by_eoq, best_by_miblp
from perishsim.validation.solvers.clearance.joint_optimum import (
    best_with_clearance,
    best_without_clearance,
    tune,
)
from perishsim.validation.solvers.solution import Family

FAMILIES = {
    "clearance": Family("(r,Q) ordering with a price for each of two grades", best_with_clearance),
    "no_clearance": Family("(r,Q) ordering with one price for both grades", best_without_clearance),
    "eoq": Family("the EOQ-type heuristic for clearance, with its gap", best_by_eoq),
    "miblp": Family(
        "the clearance problem as a bilinear programme on SCIP, with a proven gap", best_by_miblp
    ),
}

__all__ = ["FAMILIES", "tune"]
