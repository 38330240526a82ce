"""The exact steady state of graded stock under any policy that looks at stock alone.

With Poisson customers and exponential times, the stock by grade, the orders under way and the
backorders form a continuous-time Markov chain (Moshtagh 2023, Chapters 2 and 3).
"""

from perishsim.sim.model.support import TEXTBOOK_KEYS
from perishsim.validation.solvers.markov.markov_steady_state import solve
from perishsim.validation.solvers.solution import Solver

SOLVER = Solver(name="the Markov chain", rank=80, understands=TEXTBOOK_KEYS, solve=solve)

__all__ = ["SOLVER", "solve"]
