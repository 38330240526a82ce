"""One test of fit for counts and durations alike."""

import numpy as np
from scipy import special

from perishsim.data.reading.sales_table import Floats

LEVEL = 0.01
"""A model is rejected when its p-value is below this."""

FEWEST_TO_TEST = 20


def fit_p_value(below: Floats, up_to: Floats, parameters: int) -> float | None:
    """Pearson's test that observations spread evenly over the model's quantiles. None if there are too few.

    `below` and `up_to` are P(X < x) and P(X <= x) for each observation x, under its own distribution. A whole
    number covers that range of quantiles, and is shared among the bins it overlaps, which errs towards
    keeping the model.
    """
    if len(below) < FEWEST_TO_TEST:
        return None
    bins = min(10, len(below) // 5)
    inner_edges = np.arange(1, bins)[:, None] / bins
    passed = np.clip((inner_edges - below) / np.maximum(up_to - below, 1e-12), 0, 1).sum(axis=1)
    observed, expected = np.diff([0, *passed, len(below)]), len(below) / bins
    return float(special.chdtrc(bins - 1 - parameters, ((observed - expected) ** 2).sum() / expected))


def p_text(p: float) -> str:
    """A p-value for a sentence."""
    return "p < 0.001" if p < 0.001 else f"p = {p:.2g}"
