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
    for remainder in sorted(remainders)[:spare]:
        index = remainders.index(remainder)
        shares[index] += 1
        remainders[index] = 1.0  # Of equal remainders, the next one is found next.
    return shares
