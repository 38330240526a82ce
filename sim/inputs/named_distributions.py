"""The named distributions: each function takes a table's keys and gives the law behind them."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from perishsim.errors import InputError
from perishsim.parameters import Count, NonNegative, Number, Positive
from perishsim.policies.views import Numbers

Sampler = Callable[[np.random.Generator, int], Any]
Spread = Annotated[Number, Field(ge=1e-3, le=100)]
Values = Annotated[tuple[Number, ...], Field(min_length=1)]


@dataclass(frozen=True)
class Law:
    sample: Sampler
    mean: float
    variance: float
    twin: Callable[[Any], Any]
    """Builds the same law from the `scipy.stats` module, which is slow to import."""
    low: float = 0.0
    high: float = math.inf
    atoms: tuple[Numbers, Numbers] | None = None
    """Sorted values and their probabilities, for a law on finitely many points."""
    whole: bool = False
    tail: Callable[[Numbers], Numbers] | None = None
    """P(X >= x), where that is quick without `scipy.stats`."""
    busier: Callable[[np.random.Generator, Numbers], Any] | None = None
    """For a law of counts: a draw for each factor, as if the day were that many times as long."""
    divisible: bool = True
    """Whether two samples in a row are the same numbers as one sample of both sizes together."""


def _special() -> Any:
    from scipy import special

    return special


def discrete(values: Values, weights: tuple[NonNegative, ...] | None = None) -> Law:
    """Each of `values`, with chances in proportion to `weights` (default: equal)."""
    weights = (1.0,) * len(values) if weights is None else weights
    if len(weights) != len(values) or sum(weights) == 0:
        raise InputError(f"needs one entry for each of the {len(values)} values, not all 0", "weights")
    points, index = np.unique(values, return_inverse=True)
    chances = np.bincount(index, weights) / sum(weights)
    points, chances = points[chances > 0], chances[chances > 0]
    edges, above = np.cumsum(chances)[:-1], np.append(np.cumsum(chances[::-1])[::-1], 0.0)
    mean = float(points @ chances)
    return Law(
        (lambda rng, n: points.take(_edges_passed(edges, rng.random(n))))
        if len(edges)
        else (lambda rng, n: np.full(n, points[0])),
        mean,
        float((points - mean) ** 2 @ chances),
        lambda stats: stats.rv_discrete(values=(points, chances)),
        float(points[0]),
        float(points[-1]),
        (points, chances),
        bool(np.all(points == np.rint(points))),
        lambda x: above[np.searchsorted(points, x)],
    )


def _edges_passed(edges: Numbers, draws: Numbers) -> Any:
    if len(edges) > 32:
        return np.searchsorted(edges, draws, side="right")
    # A search of random numbers keeps misleading the processor. Counting is several times quicker.
    return (draws >= edges[:, None]).sum(axis=0, dtype=np.uint8)


def constant(value: Number) -> Law:
    """Always `value`. A plain number means the same."""
    return discrete((value,))


def empirical(values: Values) -> Law:
    """One of the observed `values`, each as likely as any other."""
    return discrete(values)


def _scaled(draws: Numbers, scale: float, shift: float = 0.0) -> Numbers:
    # NumPy's standard fills are much quicker than its samplers that take parameters.
    draws *= scale
    if shift:
        draws += shift
    return draws


def exponential(mean: Positive | None = None, rate: Positive | None = None) -> Law:
    """Memoryless, with the given `mean` or `rate`."""
    if (mean is None) == (rate is None):
        raise InputError("an exponential distribution takes either mean or rate")
    scale = mean or 1 / (rate or 1)
    return Law(
        lambda rng, n: _scaled(rng.standard_exponential(n), scale),
        scale,
        scale * scale,
        lambda stats: stats.expon(scale=scale),
        tail=lambda x: np.exp(-np.maximum(x, 0) / scale),
    )


def gamma(mean: Positive, cv: Spread) -> Law:
    """Gamma; `cv` is the standard deviation over the mean."""
    shape, scale = cv**-2, mean * cv**2
    return Law(
        lambda rng, n: _scaled(rng.standard_gamma(shape, n), scale),
        mean,
        (mean * cv) ** 2,
        lambda stats: stats.gamma(shape, scale=scale),
        tail=lambda x: _special().gammaincc(shape, np.maximum(x, 0) / scale),
    )


def erlang(mean: Positive, k: Annotated[Count, Field(ge=1)]) -> Law:
    """The sum of `k` equal exponential phases."""
    return gamma(mean, k**-0.5)


def lognormal(mean: Positive, cv: Spread) -> Law:
    """Lognormal, by its own mean and `cv`, not those of its logarithm."""
    sigma = math.sqrt(math.log1p(cv**2))
    mu = math.log(mean) - sigma**2 / 2
    return Law(
        lambda rng, n: np.exp(_scaled(rng.standard_normal(n), sigma, mu)),
        mean,
        (mean * cv) ** 2,
        lambda stats: stats.lognorm(sigma, scale=math.exp(mu)),
    )


def weibull(mean: Positive, cv: Spread) -> Law:
    """Weibull, with the shape that gives this `cv`."""
    from scipy.optimize import brentq

    power = brentq(lambda a: math.lgamma(1 + 2 * a) - 2 * math.lgamma(1 + a) - math.log1p(cv**2), 1e-5, 50)
    scale = mean / math.gamma(1 + power)
    return Law(
        lambda rng, n: _scaled(rng.standard_exponential(n) ** power, scale),
        mean,
        (mean * cv) ** 2,
        lambda stats: stats.weibull_min(1 / power, scale=scale),
    )


def hyperexponential(mean: Positive, cv: Annotated[Spread, Field(ge=1)]) -> Law:
    """Bursty: one of two exponentials that contribute equally to the mean. `cv` is at least 1."""
    often = (1 + math.sqrt((cv**2 - 1) / (cv**2 + 1))) / 2
    short, long = mean / (2 * often), mean / (2 * (1 - often))

    def tail(x: Numbers) -> Numbers:
        x = np.maximum(x, 0)
        return often * np.exp(-x / short) + (1 - often) * np.exp(-x / long)

    def twin(stats: Any) -> Any:
        methods = {
            "_cdf": lambda _, x: 1 - tail(x),
            "_sf": lambda _, x: tail(x),
            "_pdf": lambda _, x: often / short * np.exp(-x / short) + (1 - often) / long * np.exp(-x / long),
        }
        return type("hyperexponential", (stats.rv_continuous,), methods)(a=0)()

    return Law(
        lambda rng, n: rng.standard_exponential(n) * np.where(rng.random(n) < often, short, long),
        mean,
        (mean * cv) ** 2,
        twin,
        tail=tail,
        divisible=False,
    )


def uniform(low: Number, high: Number) -> Law:
    """Anywhere between `low` and `high`."""
    if high < low:
        raise InputError("must not be below low", "high")
    if high == low:
        return constant(low)
    return Law(
        lambda rng, n: _scaled(rng.random(n), high - low, low),
        (low + high) / 2,
        (high - low) ** 2 / 12,
        lambda stats: stats.uniform(low, high - low),
        low,
        high,
        tail=lambda x: np.clip((high - x) / (high - low), 0, 1),
    )


def triangular(low: Number, mode: Number, high: Number) -> Law:
    """Between `low` and `high`, most likely at `mode`."""
    if not low <= mode <= high:
        raise InputError("must lie between low and high", "mode")
    if high == low:
        return constant(low)
    return Law(
        lambda rng, n: rng.triangular(low, mode, high, n),
        (low + mode + high) / 3,
        ((high - low) ** 2 - (mode - low) * (high - mode)) / 18,
        lambda stats: stats.triang((mode - low) / (high - low), low, high - low),
        low,
        high,
    )


def normal(mean: Number, sd: NonNegative) -> Law:
    """Normal. It can go negative, so it cannot be a time."""
    if sd == 0:
        return constant(mean)
    return Law(
        lambda rng, n: _scaled(rng.standard_normal(n), sd, mean),
        mean,
        sd**2,
        lambda stats: stats.norm(mean, sd),
        -math.inf,
        tail=lambda x: _special().ndtr((mean - x) / sd),
    )


def poisson(mean: NonNegative) -> Law:
    """Poisson counts."""
    if mean == 0:
        return constant(0)
    return Law(
        lambda rng, n: rng.poisson(mean, n),
        mean,
        mean,
        lambda stats: stats.poisson(mean),
        whole=True,
        busier=lambda rng, factors: rng.poisson(mean * factors),
    )


def negative_binomial(mean: Positive, variance: Positive) -> Law:
    """Counts more variable than Poisson: `variance` exceeds `mean`."""
    if variance <= mean:
        raise InputError("must exceed the mean; for equal ones use poisson", "variance")
    size, chance = mean**2 / (variance - mean), mean / variance
    return Law(
        lambda rng, n: rng.negative_binomial(size, chance, n),
        mean,
        variance,
        lambda stats: stats.nbinom(size, chance),
        whole=True,
        busier=lambda rng, factors: rng.poisson(rng.gamma(size * factors, 1 / chance - 1)),
    )


def from_scipy(frozen: Any) -> Law:
    from scipy import stats

    low, high = (float(end) for end in frozen.support())
    if math.isnan(low) or math.isnan(high):
        raise InputError("SciPy does not accept these parameters for this distribution")
    family = getattr(frozen, "dist", frozen)
    if hasattr(family, "xk"):
        return discrete(tuple(family.xk + (low - family.xk[0])), tuple(family.pk))
    lattice, shift = isinstance(family, stats.rv_discrete), 0.0
    drawn = frozen
    if lattice and family is not frozen:
        # SciPy casts a discrete draw to a whole number after adding `loc`, so add it here.
        given = dict(
            zip([*(family.shapes or "").replace(",", " ").split(), "loc"], frozen.args, strict=False)
        )
        given |= frozen.kwds
        shift = float(given.pop("loc", 0))
        drawn = family(**given)

    def tail(x: Numbers) -> Numbers:
        return np.asarray(drawn.sf(np.ceil(x - shift) - 1))

    return Law(
        lambda rng, n: drawn.rvs(size=n, random_state=rng) + shift,
        float(frozen.mean()),
        float(frozen.var()),
        lambda _: frozen,
        low,
        high,
        whole=lattice and shift.is_integer(),
        tail=tail if lattice else None,
        divisible=False,
    )


LAWS: dict[str, Callable[..., Law]] = {
    law.__name__: law
    for law in (
        constant,
        exponential,
        gamma,
        lognormal,
        weibull,
        hyperexponential,
        erlang,
        uniform,
        triangular,
        normal,
        poisson,
        negative_binomial,
        discrete,
        empirical,
    )
}
