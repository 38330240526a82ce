"""The sums that `conditioning` needs. They watch the run and never change it."""

from __future__ import annotations

from typing import TYPE_CHECKING

from perishsim.sim.shop.conditioning import STRATA, SURPRISES, Conditioning, stratum_of, surprises

if TYPE_CHECKING:
    from perishsim.sim.shop.reference.product_shelf import ProductShelf


class SurpriseLog:
    def __init__(self, conditioning: Conditioning) -> None:
        self._known = conditioning
        self._by_class = [[0.0] * len(SURPRISES) for _ in conditioning.classes]
        self._by_stratum = [0.0] * STRATA

    def count(self, shelf: ProductShelf, customers: int, wanted: int) -> None:
        if (expected := self._known.classes[customers]).levels:
            today, sums = shelf.shop.today, self._by_class[customers]
            shortage, stockout, expiry = surprises(
                expected, today, wanted, shelf.stock.total, shelf.view().expiring(1)
            )
            sums[0] += shortage
            sums[1] += stockout * (shelf.last_stockout < today)
            sums[2] += expiry

    def valuation(self, shelf: ProductShelf, customers: int, buys: bool) -> None:
        expected = self._known.classes[customers]
        self._flow(shelf, expected.basket * (expected.buying_share - buys))

    def customer_gap(self, shelf: ProductShelf, customers: int, gap: float) -> None:
        if (expected := self._known.classes[customers]).units_per_time:
            self._flow(shelf, expected.units_per_time * gap - expected.basket * expected.buying_share)

    def supply_gap(self, shelf: ProductShelf, gap: float) -> None:
        if self._known.supply_rate:
            self._flow(shelf, 1 - self._known.supply_rate * gap)

    def _flow(self, shelf: ProductShelf, units: float) -> None:
        self._by_stratum[stratum_of(shelf.stock.total, self._known.strata_per_unit)] += units

    def read_totals(self) -> list[float]:
        return [*(total for sums in self._by_class for total in sums), *self._by_stratum]
