"""The views that the SimPy engine passes to policies."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from perishsim.policies.views import DAYS_REMEMBERED, Numbers, Shelf
from perishsim.sim.shop.reference.inventory import Lot

if TYPE_CHECKING:
    from perishsim.sim.shop.reference.product_shelf import ProductShelf


class LiveShelf(Shelf):
    """The seven fields of a `Shelf`, with the running shelf behind them to answer its methods."""

    source: ProductShelf

    def __reduce__(self) -> tuple[Any, ...]:
        return Shelf, tuple(self)

    @property
    def weekday(self) -> int:
        return self.source.shop.weekday

    @property
    def notes(self) -> Numbers:
        return self.source.notes

    def aged(self, days: int) -> int:
        env = self.source.env
        return sum(lot.units for lot in self.source.stock if (env.tick - lot.delivered) // env.ticks == days)

    def expiring(self, time: float) -> int:
        return sum(lot.units for lot in self.source.stock if self.source.remaining_life(lot) <= time)

    def due(self, days: int) -> int:
        day, ticks = self.source.shop.today + days, self.source.env.ticks
        return sum(units for tick, units in self.source.pipeline.items() if tick // ticks == day)

    def sold(self, days: int) -> int:
        return self._day(days).sold

    def sold_out(self, days: int) -> bool:
        return self._day(days).sold_out

    def _day(self, ago: int) -> DaysTrade:
        if not 0 <= ago <= DAYS_REMEMBERED:
            raise IndexError("sales are known for the last 400 days only")
        return self.source.diary.get(self.source.shop.today - ago, DaysTrade())

    def of_product(self, number: int) -> Shelf:
        if not 0 <= number < len(self.source.shop.shelves):
            raise IndexError("no product has that number")
        return self.source.shop.shelves[number].view()


@dataclass(slots=True)
class DaysTrade:
    sold: int = 0
    sold_out: bool = False


@dataclass(slots=True)
class LiveUnits:
    """The `Units` that an issuing policy picks among: some lots of one grade, unit by unit."""

    _shelf: ProductShelf
    _lots: list[Lot]
    _sees_expiry: bool
    grade: int
    size: int
    chance: float

    @property
    def first_to_expire(self) -> int:
        if not self._sees_expiry:
            return -1
        lots = self._lots
        first = 0 if self._shelf.setup.in_order else min(range(len(lots)), key=lambda n: lots[n].leaves[-1])
        return sum(lot.units for lot in lots[:first])

    def age_of(self, number: int) -> float:
        return self._shelf.age_of(self.lot_of(number))

    def lot_of(self, number: int) -> Lot:
        if not 0 <= number < self.size:
            raise IndexError("no unit has that number")
        if self.size == len(self._lots):
            return self._lots[number]
        for lot in self._lots if number < self.size - 1 else ():
            if (number := number - lot.units) < 0:
                return lot
        return self._lots[-1]
