"""An earlier home of `dispatch.solve`."""

from perishsim.validation.solvers.dispatch import solve

__all__ = ["solve"]
