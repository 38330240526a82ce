"""Demand from sales that stopped at the stock: maximum likelihood, where a sell-out says "at least this"."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import optimize, stats

from perishsim.data.reading.sales_table import Floats, Ints, Mask

_LOG_SPREADS = (-12.0, 4.0)
_MOST_UPLIFT = 50


class CensoredFit(NamedTuple):
    """A mean for each group of days, and the `spread` a that they share: variance = mean + a mean²."""

    means: Floats
    spread: float
    log_likelihood: float


def fit_censored(groups: Sequence[Ints], sold_out: Sequence[Mask], overdispersed: bool) -> CensoredFit:
    """Fit Poisson demand, or negative binomial if `overdispersed`. Each group needs a day with stock left."""

    def with_spread(spread: float) -> CensoredFit:
        best = [_best_mean(units, short, spread) for units, short in zip(groups, sold_out, strict=True)]
        return CensoredFit(np.array([mean for mean, _ in best]), spread, sum(value for _, value in best))

    poisson = with_spread(0.0)
    if not overdispersed:
        return poisson
    found = optimize.minimize_scalar(
        lambda log_spread: -with_spread(np.exp(log_spread)).log_likelihood,
        bounds=_LOG_SPREADS,
        options={"xatol": 1e-3},
    )
    return max(poisson, with_spread(float(np.exp(found.x))), key=lambda fit: fit.log_likelihood)


def _best_mean(units: Ints, sold_out: Mask, spread: float) -> tuple[float, float]:
    """The likeliest mean, and its log-likelihood. Sell-outs can only raise it above the mean of the sales."""
    sales = float(units.mean())
    if not sales:
        return 0.0, 0.0
    if not sold_out.any():
        return sales, _log_likelihood(units, sold_out, sales, spread)
    found = optimize.minimize_scalar(
        lambda log_mean: -_log_likelihood(units, sold_out, np.exp(log_mean), spread),
        bounds=(np.log(sales), np.log(_MOST_UPLIFT * units.max())),
        options={"xatol": 1e-7},
    )
    return float(np.exp(found.x)), -float(found.fun)


def _log_likelihood(units: Ints, sold_out: Mask, mean: float, spread: float) -> float:
    law, shape = (stats.nbinom, (1 / spread, 1 / (1 + spread * mean))) if spread else (stats.poisson, (mean,))
    exact = law.logpmf(units[~sold_out], *shape).sum()
    # Far in the tail the survival function underflows, and the first of its terms stands for it.
    at_least = np.maximum(law.logsf(units[sold_out] - 1, *shape), law.logpmf(units[sold_out], *shape))
    return float(exact + at_least.sum())


def likelihood_ratio_p(wider: CensoredFit, narrower: CensoredFit, freedom: int) -> float:
    """The p-value of the narrower model, which has `freedom` fewer parameters."""
    return float(stats.chi2.sf(2 * (wider.log_likelihood - narrower.log_likelihood), freedom))
