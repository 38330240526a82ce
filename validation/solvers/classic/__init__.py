"""The textbook models: one grade at one price, with backorders or with a fixed life."""

from functools import partial

from perishsim.validation.solvers.classic.best_levels import best_of_all, best_of_type, tune
from perishsim.validation.solvers.classic.classic_steady_state import solve
from perishsim.validation.solvers.solution import Family

FAMILIES = {
    "base_stock": Family("order up to S at every review", partial(best_of_type, "base_stock")),
    "sS": Family("at or below s, order up to S", partial(best_of_type, "sS")),
    "rQ": Family("at or below r, order Q", partial(best_of_type, "rQ")),
    "optimal": Family("the best of all ordering policies, with backorders", best_of_all),
}

__all__ = ["FAMILIES", "solve", "tune"]
