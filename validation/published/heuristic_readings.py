"""Other ways to read H1, H2 and H3 (Section 3.6), and the profit of each.

The gaps of Table 3.1 do not come out under the plain reading, so every row reports these too.
"""

import numpy as np

from perishsim.policies.views import Numbers
from perishsim.validation.published.authors_grid import prices_by_chance
from perishsim.validation.published.static_rules import StaticRules
from perishsim.validation.solvers import markov
from perishsim.validation.solvers.dynamic.heuristics import follow_pooled, pooled_shop
from perishsim.validation.solvers.dynamic.planner import Planner
from perishsim.validation.solvers.plain_shop import PlainShop
from perishsim.validation.solvers.solution import Request


def h1_readings(shop: PlainShop) -> dict[str, float]:
    """By reading, the profit of H1 in a shop of three grades."""
    lives = [grade.life.mean for grade in shop.grades if grade.life]
    as_printed = pooled_shop(shop, 1).set("grades.0.life", {"dist": "exponential", "mean": sum(lives)})

    def followed(small: PlainShop, cut: int) -> float:
        return markov.solve(follow_pooled(shop, Planner(small, Request()).run(), cut)).metrics["profit"] or 0

    return {
        "the pooled shop's own profit": Planner(pooled_shop(shop, 1), Request()).run().profit,
        "the two best grades pooled": followed(pooled_shop(shop, 2), 2),
        "new stock ageing over all three lives": followed(as_printed, 1),
    }


def h2_readings(shop: PlainShop) -> dict[str, float]:
    """By reading, the profit of H2."""
    rules = StaticRules(shop)
    levels = rules.grade_thresholds()

    def fixed_chances(chances: Numbers) -> Numbers:
        lowest_valuations = 1 - np.cumsum(chances * (rules.stock > 0), axis=1)
        steps = lowest_valuations * -np.diff(rules.quality, append=0)
        return np.cumsum(steps[:, ::-1], axis=1)[:, ::-1]

    return {
        "prices on the author's grid": rules.best_of(levels, prices_by_chance(rules.quality)),
        "prices of half the quality": rules.best_of(levels, rules.quality[None] / 2),
        "fixed purchase probabilities": rules.climb(levels, fixed_chances, [0.45, 0.02, 0.02], least=0),
    }


def h3_readings(shop: PlainShop) -> dict[str, float]:
    """By reading, the profit of H3."""
    rules = StaticRules(shop)
    falling, rising = rules.weighted_thresholds(1, 0), rules.weighted_thresholds(1, 3)
    return {
        "slopes of either sign": rules.climb(falling, rules.lines, [0, 0, 0]),
        "one slope for all grades": rules.climb(falling, rules.lines, [0], least=0),
        "older stock weighing more": rules.climb(rising, rules.lines, [0, 0, 0], least=0),
    }
