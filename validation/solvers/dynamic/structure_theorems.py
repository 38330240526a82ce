"""Tests, on a solved plan, the structure that Moshtagh's Theorems 3.1 to 3.9 claim."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import combinations, permutations, product
from typing import NamedTuple

import numpy as np

from perishsim.validation.solvers.dynamic.policy_iteration import SolvedProcess
from perishsim.validation.solvers.markov.balance_equations import Floats, Ints
from perishsim.validation.solvers.purchase_chances import purchase_chances

_TOLERANCE = 1e-6


class Claim(NamedTuple):
    name: str
    statement: str
    theorem: str
    holds: bool
    comparisons: int
    violations: int
    counter_example: str | None
    """The worst violation."""


class _Comparison(NamedTuple):
    """Claims that `low <= high` in each state; NaN where a state that it needs does not exist."""

    low: Floats
    high: Floats
    low_is: str
    high_is: str


class _Grid:
    """Differences between a state and those with one more unit."""

    def __init__(self, plan: SolvedProcess) -> None:
        process = plan.process
        self.names, self.stock, self.on_order = process.scenario.grade_names, process.stock, process.on_order
        self.grades = range(len(self.names))
        self._up: Ints = np.full(self.stock.shape, -1)
        state, grade = np.nonzero(self.stock)
        self._up[process.after_sale[state, grade], grade] = state

    def above(self, figures: Floats, grade: int) -> Floats:
        return np.append(figures, np.nan)[self._up[:, grade]]

    def step(self, figures: Floats, grade: int) -> Floats:
        return self.above(figures, grade) - figures

    def judge(self, name: str, statement: str, theorem: str, comparisons: Iterable[_Comparison]) -> Claim:
        count, violations, worst, example = 0, 0, 0.0, None
        for low, high, low_is, high_is in comparisons:
            excess = low - high
            count += int(np.count_nonzero(~np.isnan(excess)))
            broken = excess > _TOLERANCE * np.nanmax(np.abs([low, high]), initial=1.0)
            violations += int(np.count_nonzero(broken))
            if broken.any() and excess[at := np.nanargmax(excess)] > worst:
                worst = excess[at]
                ordered = f" and {self.on_order[at]} on order" if self.on_order[at] else ""
                example = (
                    f"With stock {tuple(self.stock[at].tolist())}{ordered}, "
                    f"{low_is} is {low[at]:.6g}, but {high_is} is {high[at]:.6g}."
                )
        return Claim(name, statement, theorem, not violations, count, violations, example)


def check_structure(plan: SolvedProcess) -> list[Claim]:
    """Each claim that applies to this shop, checked in every state of the process."""
    grid = _Grid(plan)
    claims = [*_value_claims(grid, plan), *_price_claims(grid, plan)]
    if plan.process.scenario.supply.mode != "stream":
        claims += _supply_claims(grid, plan)
    if plan.gifts.size:
        claims.append(_donation_claim(grid, plan))
    return [claim for claim in claims if claim.comparisons]


def summary(claims: list[Claim]) -> str:
    failed = [claim for claim in claims if not claim.holds]
    if not failed:
        return f"All {len(claims)} claims of the dissertation about the optimal policy's structure hold here."
    return (
        f"Of the dissertation's {len(claims)} claims about the optimal policy's structure, these fail here: "
        f"{', '.join(claim.name for claim in failed)}. The JSON details give a counter-example to each."
    )


def _value_claims(grid: _Grid, plan: SolvedProcess) -> list[Claim]:
    worth, names = [grid.step(plan.values, grade) for grade in grid.grades], grid.names

    def after(unit: int, added: int) -> str:
        return f"the worth of another {names[unit]} unit after adding one {names[added]}"

    def falls(unit: int, added: int) -> _Comparison:
        return _Comparison(grid.above(worth[unit], added), worth[unit], after(unit, added), "its worth now")

    own_first = (
        _Comparison(grid.above(worth[i], i), grid.above(worth[i], j), after(i, i), after(i, j))
        for i, j in permutations(grid.grades, 2)
    )
    return [
        grid.judge(
            "concave",
            "A unit is worth less the more its own grade holds.",
            "3.1",
            (falls(grade, grade) for grade in grid.grades),
        ),
        grid.judge(
            "submodular",
            "A unit is worth less the more another grade holds.",
            "3.1",
            (falls(*pair) for pair in combinations(grid.grades, 2)),
        ),
        grid.judge("subconcave", "Its own grade lowers a unit's worth most.", "3.1", own_first),
    ]


def _price_claims(grid: _Grid, plan: SolvedProcess) -> list[Claim]:
    offered = np.where(grid.stock > 0, plan.prices, np.nan)
    # The price of a grade that nobody buys is arbitrary, so it proves nothing.
    prices = np.where(purchase_chances(plan.process.scenario, offered) > _TOLERANCE, offered, np.nan).T

    def after(priced: int, added: int) -> tuple[Floats, str]:
        label = f"the price of {grid.names[priced]} after adding one {grid.names[added]}"
        return grid.above(prices[priced], added) + 0 * prices[priced], label

    def compare(low: tuple[Floats, str], high: tuple[Floats, str]) -> _Comparison:
        return _Comparison(low[0], high[0], low[1], high[1])

    falling = (compare(after(k, j), (prices[k], "its price now")) for k, j in product(grid.grades, repeat=2))
    nearer = (
        compare(after(k, near), after(k, far))
        for k, near, far in product(grid.grades, repeat=3)
        if abs(far - near) == 1 and abs(far - k) > abs(near - k)
    )
    return [
        grid.judge("prices_fall", "Every price falls as any grade's stock rises.", "3.3", falling),
        grid.judge("nearer_grades", "A price reacts most to the grades nearest its own.", "3.3", nearer),
    ]


def _supply_claims(grid: _Grid, plan: SolvedProcess) -> list[Claim]:
    wanted = plan.quantities.astype(float)
    theorem = "3.2" if plan.process.scenario.supply.mode == "production" else "3.8"
    after = [grid.above(wanted, grade) for grade in grid.grades]
    labels = [f"the quantity asked for after adding one {name}" for name in grid.names]
    falls = [_Comparison(after[k], wanted, labels[k], "the quantity now") for k in grid.grades]
    fresher = (_Comparison(after[i], after[j], labels[i], labels[j]) for i, j in combinations(grid.grades, 2))
    return [
        grid.judge("threshold", "Supply stops at a threshold in fresh stock.", theorem, falls[:1]),
        grid.judge("threshold_falls", "The threshold falls as older stock rises.", theorem, falls[1:]),
        grid.judge("fresher_counts_more", "Fresher stock holds supply back more.", theorem, fresher),
    ]


def _donation_claim(grid: _Grid, plan: SolvedProcess) -> Claim:
    keeps_giving = (
        _Comparison(
            gives,
            grid.above(gives, grade),
            f"the number of units given to charity {charity + 1}",
            f"the number after adding one {grid.names[grade]}",
        )
        for charity, gives in enumerate((plan.gifts >= 0).T.astype(float))
        for grade in grid.grades
    )
    return grid.judge("donation_threshold", "More stock never stops a donation.", "3.6", keeps_giving)
