"""Dividing whole units fairly."""

from __future__ import annotations

from collections.abc import Sequence
from operator import sub


def share_out(units: int, weights: Sequence[float]) -> list[int]:
    """Whole shares in proportion to the weights. Spare units go to the largest remainders."""
    whole = sum(weights)
    quotas = [units * weight / whole for weight in weights]
    shares = list(map(int, quotas))
    if spare := units - sum(shares):
        remainders = list(map(sub, quotas, shares))
        for index in sorted(range(len(shares)), key=remainders.__getitem__, reverse=True)[:spare]:
            shares[index] += 1
    return shares
