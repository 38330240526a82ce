"""Dividing whole units fairly."""

from __future__ import annotations

from collections.abc import Sequence


def share_out(units: int, weights: Sequence[float]) -> list[int]:
    """Whole shares in proportion to the weights. Spare units go to the largest remainders."""
    whole = sum(weights)
    quotas = [units * weight / whole for weight in weights]
    shares = [int(quota) for quota in quotas]
    if spare := units - sum(shares):
        remainders = [quota - share for quota, share in zip(quotas, shares, strict=True)]
        for index in sorted(range(len(shares)), key=remainders.__getitem__, reverse=True)[:spare]:
            shares[index] += 1
    return shares


def scale_down(units: int, wanted: Sequence[int]) -> list[int]:
    """What is wanted if there are enough units, or else shares in proportion to it."""
    return list(wanted) if sum(wanted) <= units else share_out(units, wanted)
