"""Policy families exactly as the dissertation prints them, where the other solvers search wider ones."""

from perishsim.sim.model.support import TEXTBOOK_KEYS
from perishsim.validation.solvers.dynamic.heuristics import with_gap
from perishsim.validation.solvers.printed_families.cubic_curve import cubic
from perishsim.validation.solvers.printed_families.falling_prices import falling_prices
from perishsim.validation.solvers.solution import Family, Solver

SOLVER = Solver(
    name="the dissertation's own families",
    rank=95,
    understands=TEXTBOOK_KEYS,
    families={
        "cubic": Family("a share of buyers that is a cubic in remaining life", cubic),
        "h3_printed": Family(
            "as h3, with prices that start at half the quality (equation 3.52)",
            lambda scenario, request: with_gap(scenario, falling_prices(scenario, request), request),
        ),
    },
)
