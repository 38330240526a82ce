"""Films a shop's lots as its events are told, for the animated shelf."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from itertools import accumulate

from perishsim.display.animation import Frame, LotChange, Reel, ShelfRow
from perishsim.policies import FixedPrices, Markdown
from perishsim.sim.model.scenario import Scenario
from perishsim.sim.shop.reference.shop import LotOnShelf
from perishsim.studies.tracing.story import Event

# A page stays small enough to open at once, and a long trace is hardly slowed.
MAX_FRAMES, MAX_LOTS_SEEN, MAX_CHANGES = 3_000, 300_000, 20_000

# By kind of event, the facts that count its units for each of the animation's tallies.
_FLOWS = {
    "sale": {"sold": "quantity"},
    "delivery": {"sold": "backorders_filled", "binned": "overflow"},
    "ageing": {"binned": "overflow"},
    "expiry": {"binned": "quantity"},
    "discard": {"binned": "quantity"},
    "donation": {"given": "quantity"},
    "shortage": {"short": "quantity"},
    "backorder": {"short": "quantity"},
    "emergency": {"short": "quantity", "sold": "quantity"},
}


def row_names(scenario: Scenario) -> list[str]:
    """A name for each grade of each product, in order."""
    if not scenario.products:
        return scenario.grade_names
    return [
        f"{shelf.name}.{grade}" if len(shelf.grades) > 1 else shelf.name
        for shelf in scenario.shelves
        for grade in shelf.grade_names
    ]


class ShelfCamera:
    def __init__(self, scenario: Scenario) -> None:
        shelves, names = scenario.shelves, row_names(scenario)
        stickers = [_stickers(shelf, grade) for shelf in shelves for grade in range(len(shelf.grades))]
        self._rows = list(map(ShelfRow, names if len(names) > 1 else ["On the shelf"], stickers))
        self._first_rows = [0, *accumulate(len(shelf.grades) for shelf in shelves)]
        self._lots: list[Counter[tuple[int, int]]] = [Counter() for _ in shelves]
        """For each product, the units last seen of each lot, by its serial number and row."""
        self._frames: list[Frame] = []
        self._lots_seen = self._changes = 0
        self._stopped_at: float | None = None

    @property
    def is_rolling(self) -> bool:
        return self._stopped_at is None

    def shoot(self, event: Event, lots: Mapping[int, Iterable[LotOnShelf]]) -> None:
        """`lots` has those of each product that the event may have changed."""
        changes = [change for each in lots.items() for change in self._changed(event.time, *each)]
        self._changes += len(changes)
        if len(self._frames) > MAX_FRAMES or self._lots_seen > MAX_LOTS_SEEN or self._changes > MAX_CHANGES:
            self._stopped_at = self._frames[-1].time if self._frames else event.time
            return
        counts = {tally: event.facts.get(fact) for tally, fact in _FLOWS.get(event.kind, {}).items()}
        flows = {tally: count for tally, count in counts.items() if count and isinstance(count, int)}
        self._frames.append(Frame(event.time, event.text, changes, flows))

    def reel(self, end: float) -> Reel | None:
        """None if even the opening stock has too many lots."""
        end = end if self._stopped_at is None else self._stopped_at
        return Reel("", self._rows, self._frames, end) if self._frames else None

    def _changed(self, time: float, product: int, lots: Iterable[LotOnShelf]) -> list[LotChange]:
        before, now, found = self._lots[product], Counter[tuple[int, int]](), {}
        for lot in lots:
            # A lot that ages unit by unit reaches its next grade in pieces.
            key = lot.serial, self._first_rows[product] + lot.grade
            now[key] += lot.units
            found[key] = lot
        self._lots[product] = now
        self._lots_seen += len(now)
        changes = [LotChange(*key, 0, 0, None) for key in before if key not in now]
        for key, lot in found.items():
            if now[key] != before[key]:
                expires = round(time + lot.remaining_life, 10) if math.isfinite(lot.remaining_life) else None
                changes.append(LotChange(*key, now[key], round(time - lot.age, 10), expires))
        return changes


def _stickers(shelf: Scenario, grade: int) -> list[tuple[float | None, str]]:
    """Each markdown has one, and so has a later grade at a lower fixed price."""
    pricing = shelf.policy.pricing
    if isinstance(pricing, Markdown):
        cuts = zip(pricing.remaining_life, pricing.prices[1:], strict=True)
        return [(life, _share_off(price, pricing.prices[0])) for life, price in cuts]
    if isinstance(pricing, FixedPrices) and pricing.prices[grade] < pricing.prices[0]:
        return [(None, _share_off(pricing.prices[grade], pricing.prices[0]))]
    return [(life, "%") for life in shelf.cutoffs]


def _share_off(price: float, regular: float) -> str:
    return f"{price / regular - 1:+.0%}" if regular else "%"
