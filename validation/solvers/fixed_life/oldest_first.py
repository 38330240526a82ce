"""Level crossing for a shelf that sells its oldest unit first (Section 4.4 of the dissertation).

Units arrive at rate mu. While the oldest is `a` old, it sells at rate lambda(a). Its age rises
steadily and drops by an exponential gap when it leaves, so equating the crossings of each level
gives a density proportional to exp(integral from 0 to a of mu - lambda). The density at the shelf
life is the rate of waste, and the density at 0 over mu is the chance of an empty shelf.

Everything is scaled by the density's peak, so nothing overflows in a large shop, and nothing is
divided by mu - lambda, which is near 0 in any well-run one.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import exprel

from perishsim.policies.views import Numbers
from perishsim.validation.solvers.fixed_life.fixed_life_shelf import FixedLifeShelf, Flows

_FIRST_CELLS = 2**12
_CELL_SHARE = 2.0**-15
_CELL_BEND = 1e-9
_MOST_HALVINGS = 40


@dataclass(frozen=True)
class Stages:
    """The steady state when the price is constant between given ages.

    The last axis runs over stages, freshest first, or over the ages that bound them. Any axes
    before it run over policies.
    """

    rate: Numbers
    prices: Numbers
    buyers: Numbers
    ages: Numbers
    density: Numbers
    """Of the oldest unit's age, at `ages`."""
    shares: Numbers
    """The share of time that the oldest unit is in each stage."""

    @property
    def empty(self) -> Numbers:
        """The share of time that the shelf is empty."""
        return self.density[..., 0] / self.rate

    def density_at(self, ages: Numbers) -> Numbers:
        """The density at any ages, for one policy. Each stage is followed down from its higher end."""
        stage = np.searchsorted(self.ages[1:-1], ages, side="right")
        slope = self.rate - self.buyers[stage]
        top = stage + (slope > 0)
        density: Numbers = self.density[top] * np.exp(slope * (ages - self.ages[top]))
        return density

    def flows(self) -> Flows:
        """The flows, with one label for each markdown that a unit reaches."""
        widths = np.diff(self.ages)
        mean_age = self.ages[..., :-1] + widths * _centre((self.rate[..., None] - self.buyers) * widths)
        sales = self.buyers * self.shares
        return Flows(
            supplied=self.rate,
            sales=sales.sum(-1),
            revenue=(self.prices * sales).sum(-1),
            waste=self.density[..., -1],
            shortage=self.buyers[..., 0] * self.empty,
            labels=sales @ np.arange(sales.shape[-1], dtype=float)
            + (sales.shape[-1] - 1) * self.density[..., -1],
            # Every unit that arrived after the oldest is still behind it.
            stock=(self.shares * (1 + self.rate[..., None] * mean_age)).sum(-1),
            age_sold=(sales * mean_age).sum(-1),
        )


def stages(shelf: FixedLifeShelf, rate: ArrayLike, prices: Numbers, ages: Numbers) -> Stages:
    """Solve for `prices[j]` charged from `ages[j]` to `ages[j + 1]`, which run from 0 to the life."""
    supply = np.asarray(rate, dtype=float)
    buyers = shelf.market.buyers(prices)
    widths = np.diff(ages)
    rises = (supply[..., None] - buyers) * widths
    density = np.exp(_below_peak(rises))
    shares = np.maximum(density[..., :-1], density[..., 1:]) * widths * exprel(-np.abs(rises))
    total = shares.sum(-1, keepdims=True) + density[..., :1] / supply[..., None]
    return Stages(supply, prices, buyers, ages, density / total, shares / total)


def along_curve(shelf: FixedLifeShelf, rate: float, knots: Numbers, prices: Numbers) -> Stages:
    """Solve for a price that runs in straight lines between `prices` at the ages in `knots`.

    The curve is cut into short steps, and a step is halved while the oldest unit spends much time
    in it or demand bends across it. That leaves an error of about one part in ten million.
    """
    ages = np.union1d(np.linspace(0, shelf.life, _FIRST_CELLS + 1), knots.clip(0, shelf.life))
    for _ in range(_MOST_HALVINGS):
        middles = (ages[:-1] + ages[1:]) / 2
        state = stages(shelf, rate, np.interp(middles, knots, prices), ages)
        ends = shelf.market.buyers(np.interp(ages, knots, prices))
        bend = np.abs(ends[:-1] + ends[1:] - 2 * state.buyers) * np.diff(ages)
        coarse = (state.shares > _CELL_SHARE) | (bend > _CELL_BEND)
        if not coarse.any():
            break
        ages = np.union1d(ages, middles[coarse])
    return state


def _below_peak(rises: Numbers) -> Numbers:
    """Running totals less their maximum, summed outwards from it so that no digits are lost there."""
    zero = np.zeros_like(rises[..., :1])
    peak = np.concatenate([zero, rises], axis=-1).cumsum(-1).argmax(-1)
    after = np.arange(rises.shape[-1]) >= peak[..., None]
    falls = np.concatenate([zero, rises * after], axis=-1).cumsum(-1)
    climbs = np.concatenate([rises * ~after, zero], axis=-1)[..., ::-1].cumsum(-1)[..., ::-1]
    heights: Numbers = falls - climbs
    return heights


def _centre(rise: Numbers) -> Numbers:
    """The mean of a density on (0, 1) that is proportional to exp(rise * x)."""
    size = np.abs(rise)
    steep = np.maximum(size, 1e-3)
    lean = np.where(size < 1e-3, size / 12, -1 / np.expm1(-steep) - 1 / steep - 0.5)
    centre: Numbers = 0.5 + np.sign(rise) * lean
    return centre
