"""Goods with a fixed life and Poisson supply and demand: Chapter 4 of Moshtagh's dissertation."""

from perishsim.validation.fixed_life import families
from perishsim.validation.fixed_life.families import tune
from perishsim.validation.fixed_life.freshness import measured
from perishsim.validation.fixed_life.steady import solve
from perishsim.validation.solution import Family

__all__ = ["FAMILIES", "solve", "tune"]

FAMILIES = {
    "fixed": Family("one price, no markdown", families.fixed),
    "single_markdown": Family("a regular price and one markdown", families.single_markdown),
    "markdown": Family("as many markdowns as pay for their labels", families.markdown),
    "curve": Family("a price for each remaining life", families.curve),
    "lifo": Family("one price, newest unit sold first", families.lifo),
    "freshness": Family("a price for each of two grades with fixed lives (approximate)", measured),
    "optimal": Family("the best pricing by remaining life", families.optimal),
}
