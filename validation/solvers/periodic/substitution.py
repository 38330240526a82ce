"""The day's sales of two products whose customers may switch, as in Hendrix et al. (2019)."""

from __future__ import annotations

import numpy as np
from scipy.special import gammaln, xlog1py, xlogy

from perishsim.policies.count_vectors import Places
from perishsim.policies.views import Numbers
from perishsim.validation.solvers.periodic.daily_shop import DailyShop


def switchers(demand: Numbers, on_hand: int, chance: float) -> Numbers:
    """The chances that the product sells out and that 0, 1, 2... of its customers then ask for the other."""
    unserved = demand[on_hand:] if on_hand < len(demand) else np.zeros(1)
    tried, switch = np.arange(len(unserved))[:, None], np.arange(len(unserved))
    stay = np.maximum(tried - switch, 0)
    ways = gammaln(tried + 1) - gammaln(switch + 1) - gammaln(stay + 1)
    return np.asarray(unserved @ np.tril(np.exp(ways + xlogy(switch, chance) + xlog1py(stay, -chance))))


def units_taken(shop: DailyShop, day: int, most: Places) -> Numbers:
    """`[h, k, i, j]` is the chance of selling i and j units of the two products, with h and k on hand."""
    own = [item.demand(day) for item in shop.items]
    first, second = (np.pad(demand / demand.sum(), (0, top)) for demand, top in zip(own, most, strict=True))
    leaving = [
        [switchers(demand / demand.sum(), on_hand, item.switching) for on_hand in range(top + 1)]
        for demand, item, top in zip(own, shop.items, most, strict=True)
    ]
    taken = np.zeros((*(most + 1), *(most + 1)))
    for h, k in np.ndindex(*(most + 1)):
        chances = taken[h, k]
        chances[:h, :k] = np.outer(first[:h], second[:k])
        chances[h, k] = first[h:].sum() * second[k:].sum()
        # One sells out, and its switchers join the other's customers, who alone would leave some over.
        for edge, demand, joining in (
            (chances[: h + 1, k], first[:h], leaving[1][k]),
            (chances[h, : k + 1], second[:k], leaving[0][h]),
        ):
            asked = np.convolve(np.append(demand, 0), joining)
            edge[:-1] = asked[: len(demand)]
            edge[-1] += asked[len(demand) :].sum()
    return taken
