"""Chapter 3's problem as the author solved it: prices from a grid, chosen with a slight discount.

The text states neither. Its tables come out with purchase probabilities in steps of 0.05, a single
price in steps of 0.05, and the policy that is best at a discount rate of 0.01, reported by its
long-run averages.
"""

import math
from itertools import combinations_with_replacement

import numpy as np

from perishsim.policies.views import Numbers
from perishsim.validation.solvers.dynamic.decision_process import SupplyChoices, build_process
from perishsim.validation.solvers.dynamic.policy_iteration import iterate
from perishsim.validation.solvers.dynamic.table_policies import Follower, with_tables
from perishsim.validation.solvers.plain_shop import PlainShop
from perishsim.validation.solvers.purchase_chances import purchase_chances

STEP = 0.05
DISCOUNT_RATE = 0.01


def best_on_grid(shop: PlainShop, *, single_price: bool = False) -> PlainShop:
    """The shop with the best grid decisions for each state. Valuations must be uniform on (0, 1)."""
    process = build_process(shop, SupplyChoices())
    quality, stocked = np.array([grade.quality for grade in shop.grades]), process.stock > 0
    menu = _single_prices(quality) if single_price else prices_by_chance(quality)
    chances = purchase_chances(shop, np.where(stocked[:, None], menu, np.nan))
    takings = (chances * menu).sum(axis=-1)
    if not single_price:
        # With a grade out of stock, some of these prices put the other grades' chances between steps.
        takings[~np.isclose(chances / STEP, np.round(chances / STEP)).all(axis=-1)] = -np.inf

    def pricer(worth: Numbers) -> Numbers:
        given_up = np.einsum("smg,sg->sm", chances, np.where(stocked, worth, 0.0))
        prices: Numbers = menu[(takings - given_up).argmax(axis=1)]
        return prices

    plan = iterate(process, pricer, np.zeros(len(stocked)), DISCOUNT_RATE, math.inf)
    follower = Follower.of(plan)
    keys = sorted(follower.rows)
    return with_tables(shop, follower, keys, plan.prices[[follower.row(key) for key in keys]])


def prices_by_chance(quality: Numbers) -> Numbers:
    """A row of prices for each way to share out the customers in whole steps, with every grade on sale."""
    steps = np.linspace(0, 1, round(1 / STEP) + 1)
    lowest_valuations = np.array(list(combinations_with_replacement(steps, len(quality))))
    return np.cumsum(lowest_valuations * np.diff(quality[::-1], prepend=0), axis=1)[:, ::-1]


def _single_prices(quality: Numbers) -> Numbers:
    return np.arange(0, quality[0] + STEP, STEP)[:, None] * np.ones(len(quality))
