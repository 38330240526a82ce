"""An earlier home of `dispatch.best` and `dispatch.family_names`."""

from perishsim.validation.solvers.dispatch import best, family_names

__all__ = ["best", "family_names"]
