"""Goods with a fixed life and Poisson supply and demand: Chapter 4 of Moshtagh's dissertation."""

from perishsim.sim.model.scenario import Scenario
from perishsim.sim.model.support import TEXTBOOK_KEYS
from perishsim.validation.solvers.fixed_life import fixed_life_families
from perishsim.validation.solvers.fixed_life.fixed_life_families import tune
from perishsim.validation.solvers.fixed_life.fixed_life_steady_state import solve
from perishsim.validation.solvers.fixed_life.freshness import measured
from perishsim.validation.solvers.solution import Family, Solver

__all__ = ["FAMILIES", "SOLVER", "solve", "tune"]

FAMILIES = {
    "fixed": Family("one price, no markdown", fixed_life_families.fixed),
    "single_markdown": Family("a regular price and one markdown", fixed_life_families.single_markdown),
    "markdown": Family("as many markdowns as pay for their labels", fixed_life_families.markdown),
    "curve": Family("a price for each remaining life", fixed_life_families.curve),
    "lifo": Family("one price, newest unit sold first", fixed_life_families.lifo),
    "freshness": Family("a price for each of two grades with fixed lives (approximate)", measured),
    "optimal": Family("the best pricing by remaining life", fixed_life_families.optimal),
}


def _streams_goods_that_age(scenario: Scenario) -> bool:
    life = scenario.grades[0].life
    return scenario.supply.mode == "stream" and life is not None and not life.is_exponential


SOLVER = Solver(
    name="level crossing",
    rank=10,
    understands=TEXTBOOK_KEYS,
    solve=solve,
    tune=tune,
    families=FAMILIES,
    is_meant_for=_streams_goods_that_age,
)
