"""Whether a customer pays a price, and which of two offers they prefer. Engines and solvers all ask here."""

from __future__ import annotations

from typing import TypeVar

from perishsim.policies.base import shared
from perishsim.policies.views import Numbers

# 3 x 0.7 falls short of 2.1 in binary. Amounts that differ by less than this share of the price are equal.
TIE = 1e-12

_Price = TypeVar("_Price", float, Numbers)


@shared
def pays(valuation: float, quality: float, price: float) -> bool:
    return valuation * quality >= price * (1 - TIE)


def lowest_valuation(price: _Price, quality: float) -> _Price:
    """The valuation from which a customer pays this price."""
    return price * (1 - TIE) / quality


@shared
def preference(
    valuation: float, quality: float, price: float, rival_quality: float, rival_price: float
) -> int:
    """1 if the offer beats its rival, -1 if it loses, and 0 if the customer cannot tell them apart.

    The higher surplus, valuation x quality - price, wins, and then the better quality. A customer who buys
    at any price has an infinite valuation, and so takes the best quality and then the lowest price.
    """
    gain = rival_price - price
    if quality != rival_quality:
        gain += valuation * (quality - rival_quality)
    if abs(gain) <= TIE * (price + rival_price):
        gain = quality - rival_quality
    return int(gain > 0) - int(gain < 0)
