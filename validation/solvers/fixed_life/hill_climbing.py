"""Local search on a smooth profit that is cheap to evaluate for many policies at once."""

from collections.abc import Callable, Sequence

import numpy as np
import scipy

from perishsim.policies.views import Numbers

_STEP = 1e-4


def climb(
    profit: Callable[[Numbers], Numbers], start: Numbers, bounds: Sequence[tuple[float, float]]
) -> Numbers:
    """The local maximum nearest `start`.

    `profit` maps a row of numbers per policy to a value per policy. Both should be scaled so that
    a change of 1 matters.
    """
    size = len(start)
    stencil = _STEP * np.vstack([np.zeros(size), np.eye(size), -np.eye(size)])
    low, high = np.transpose(bounds)
    start = start.clip(low, high)
    base = profit(start[None])[0]

    def loss(point: Numbers) -> tuple[float, Numbers]:
        # Profit often has a kink at a bound, so a difference never reaches across one.
        points = (point + stencil).clip(low, high)
        values = base - profit(points)
        spans = np.diagonal(points[1 : size + 1] - points[size + 1 :])
        return values[0], (values[1 : size + 1] - values[size + 1 :]) / np.where(spans, spans, 1)

    options = {"ftol": 1e-13, "gtol": 1e-8, "maxcor": 50, "maxiter": 500}
    best: Numbers = scipy.optimize.minimize(
        loss, start, jac=True, bounds=bounds, method="L-BFGS-B", options=options
    ).x
    return best
