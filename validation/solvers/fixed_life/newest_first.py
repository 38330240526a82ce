"""A shelf that sells its newest unit first, at one price (Section 4.6.1 of the dissertation).

A unit is sold once everything that arrived after it has been, so its wait is the busy period of
an M/M/1 queue, and it is wasted if that outlasts its life. The busy period is a mixture of
exponentials with rates

    decay(y) = (sqrt(lambda) - sqrt(mu))^2 + 4 sqrt(lambda mu) sin^2(y / 2),   0 < y < pi,

and density (2 lambda / pi) * integral of sin^2(y) exp(-decay(y) t) dy. That equals the Bessel form
in the dissertation, but every quantity becomes a sum of positive terms that cannot overflow.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammainc

from perishsim.policies.views import Numbers
from perishsim.validation.solvers.fixed_life.fixed_life_shelf import Flows


def _quadrature(panels: int = 44, points: int = 12) -> tuple[Numbers, Numbers]:
    """Gauss points on panels that halve towards y = 0, where a large shop has all its weight."""
    edges = np.append(0.0, np.pi * 2.0 ** np.arange(-panels + 1, 1))
    nodes, weights = np.polynomial.legendre.leggauss(points)
    half = np.diff(edges)[:, None] / 2
    angles = (edges[:-1, None] + half * (nodes + 1)).ravel()
    return np.sin(angles / 2) ** 2, 2 / np.pi * np.sin(angles) ** 2 * (half * weights).ravel()


_SPREAD, _WEIGHTS = _quadrature()


def _decays(rate: Numbers, buyers: Numbers) -> Numbers:
    supply, demand = np.sqrt(rate)[..., None], np.sqrt(buyers)[..., None]
    decays: Numbers = (demand - supply) ** 2 + 4 * demand * supply * _SPREAD
    return decays


def _too_late(rate: Numbers, buyers: Numbers, age: ArrayLike) -> Numbers:
    """Units per time that would sell in the end, but only after `age`."""
    decays = _decays(rate, buyers)
    late: Numbers = rate * buyers * ((np.exp(-decays * np.asarray(age)[..., None]) / decays) @ _WEIGHTS)
    return late


def flows(life: float, rate: ArrayLike, buyers: ArrayLike, price: ArrayLike) -> Flows:
    """The flows when units arrive at `rate` (mu) and `buyers` (lambda) pay `price`."""
    supply, demand = np.asarray(rate, dtype=float), np.asarray(buyers, dtype=float)
    decays = _decays(supply, demand)
    late = _too_late(supply, demand, life)
    sales = supply * demand * ((-np.expm1(-decays * life) / decays) @ _WEIGHTS)
    age_sold = supply * demand * ((gammainc(2, decays * life) / decays**2) @ _WEIGHTS)
    waste = np.maximum(supply - demand, 0) + late
    return Flows(
        supplied=supply,
        sales=sales,
        revenue=np.asarray(price) * sales,
        waste=waste,
        shortage=np.maximum(demand - supply, 0) + late,
        labels=np.zeros_like(sales),
        stock=age_sold + life * waste,  # Little's law
        age_sold=age_sold,
    )


def oldest_density(life: float, rate: float, buyers: float, ages: Numbers) -> Numbers:
    """The density of the oldest unit's age.

    A unit that arrived `age` ago is still there, and, independently, it found a shelf with nothing
    young enough to be there now: an empty one, were the life shorter by `age`.
    """
    supply, demand = np.asarray(rate, dtype=float), np.asarray(buyers, dtype=float)
    unsold = max(rate - buyers, 0) + _too_late(supply, demand, ages)
    if buyers == 0:
        return unsold * np.exp(-rate * (life - ages))
    return unsold * (max(buyers - rate, 0) + _too_late(supply, demand, life - ages)) / buyers
