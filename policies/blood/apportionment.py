"""Dividing whole units fairly."""

from __future__ import annotations

from collections.abc import Sequence
from math import floor


def share_out(units: int, weights: Sequence[float]) -> list[int]:
    """Whole shares in proportion to the weights. Spare units go to the largest remainders."""
    whole = sum(weights)
    shares, remainders, spare = [], [], units
    for weight in weights:
        quota = units * weight / whole
        shares.append(share := floor(quota))
        remainders.append(share - quota)
        spare -= share
    if spare:
        for index in sorted(range(len(shares)), key=remainders.__getitem__)[:spare]:
            shares[index] += 1
    return shares
