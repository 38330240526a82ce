"""Watching one replication of a shop on SimPy, which follows the same path as the fast engine."""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Sequence
from itertools import takewhile
from operator import attrgetter
from typing import Any

from perishsim.policies import Markdown
from perishsim.sim.clock import COUNT, MARK, NEVER, after
from perishsim.sim.environment import Environment, Process
from perishsim.sim.model.scenario import Scenario
from perishsim.sim.runs.simulator import Heartbeat
from perishsim.sim.shop.reference.customers import Choice, Visit
from perishsim.sim.shop.reference.inventory import Lot
from perishsim.sim.shop.reference.product_shelf import ProductShelf
from perishsim.sim.shop.reference.shop import Shop, ShopEvent
from perishsim.sim.shop.reference.simpy_engine import UserProcess, replicate
from perishsim.sim.shop.shop_simulator import ShopSimulator
from perishsim.sim.shop.totals import PERIODS
from perishsim.studies.tracing.event_sentences import Words, own_event
from perishsim.studies.tracing.shelf_camera import ShelfCamera, row_names
from perishsim.studies.tracing.story import Event, Observer, Story, Stretch

_VISITS = ("sale", "refusal", "shortage", "backorder", "emergency")
_SINGLE_UNITS = ("sale", "ageing", "expiry", "donation")

_serial = attrgetter("serial")


class _Enough(Exception):
    """Stops the engine at the limit on events."""


def tell_shop(
    simulator: ShopSimulator,
    stretch: Stretch,
    beat: Heartbeat,
    observer: Observer | None,
    processes: Sequence[UserProcess],
) -> Story:
    setup = simulator.setup
    narrator = _Narrator(setup.scenario, stretch, observer)
    # At least one tick long, so that the narrator starts before the engine stops.
    end = max(after(0, stretch.end, setup.ticks), after(0, stretch.start, setup.ticks) + 1)
    try:
        replicate(setup, stretch.seed, stretch.replication, [end], beat, [narrator.watch, *processes])
        last = stretch.end
    except _Enough:
        last = narrator.events[-1].time
    totals = dict(zip(simulator.columns[:-1], narrator.totals(), strict=True))
    first, final = (-(-after(0, time, setup.ticks) // setup.ticks) for time in (stretch.start, last))
    totals[PERIODS] = final - first  # The whole time units that begin in the stretch.
    return Story(narrator.events, last, totals, narrator.camera.reel(last))


class _Narrator:
    """Turns the engine's events into a trace's: names in place of numbers, and a sentence for each."""

    def __init__(self, scenario: Scenario, stretch: Stretch, observer: Observer | None) -> None:
        self._stretch, self._observer, self._several = stretch, observer, bool(scenario.products)
        self._products, self._rows = scenario.shelves, row_names(scenario)
        self._words = [Words(product, scenario) for product in self._products]
        self.events: list[Event] = []
        self.camera = ShelfCamera(scenario)

    def watch(self, env: Environment, shop: Shop) -> Process:
        """Nothing listens until the start, so the time before it passes at the engine's full speed."""
        self._shop, self._markdowns = shop, [_Markdowns(env, shelf) for shelf in shop.shelves]
        if start := after(0, self._stretch.start, env.ticks):
            yield env.at(start, MARK)
        self._before = shop.read_totals() if start else [0.0] * len(shop.read_totals())
        opening: list[ShopEvent] = []
        shop.observer = opening.append
        for shelf, markdowns in zip(shop.shelves, self._markdowns, strict=True):
            markdowns.expect(shelf.stock, since=start + 1 if start else 0)
            shelf.tell("start")
        shop.observer = self._hear
        on_hand = sum(shelf.stock.total for shelf in shop.shelves)
        self._record(opening, self._words[0].start(on_hand), {"on_hand": on_hand})

    def totals(self) -> list[float]:
        return [now - before for now, before in zip(self._shop.read_totals(), self._before, strict=True)]

    def _hear(self, heard: ShopEvent) -> None:
        if heard.kind == "delivery":
            self._markdowns[heard.product].expect_new()
        try:
            facts = self._named(heard)
            text = getattr(self._words[heard.product], heard.kind)(**facts)
            if self._several and heard.kind not in _VISITS:
                text = f"{facts['product']}: {text}"
        except (AttributeError, LookupError, TypeError, ValueError):
            # A user's process may tell of any kind, with any facts.
            text, facts = own_event(heard.kind, heard.facts), heard.facts
        self._record([heard], text, facts)

    def _record(self, heard: Sequence[ShopEvent], text: str, facts: dict[str, Any]) -> None:
        """One event of the trace. Only the opening one is heard from more than one product."""
        shelves = self._shop.shelves
        stock = dict(zip(self._rows, (units for each in shelves for units in each.stock.units), strict=True))
        owed = {key: sum(getattr(each, key) for each in shelves) for key in ("on_order", "backorders")}
        event = Event(heard[0].time, heard[0].kind, text, stock, facts | owed)
        self.events.append(event)
        if self.camera.is_rolling:
            self.camera.shoot(event, {each.product: each.lots() for each in heard})
        if self._observer:
            self._observer(event)
        if len(self.events) > self._stretch.max_events:
            raise _Enough

    def _named(self, heard: ShopEvent) -> dict[str, Any]:
        kind, told, product = heard.kind, heard.facts, self._products[heard.product]
        facts = {"quantity": 1, **told} if kind in _SINGLE_UNITS else dict(told)
        if kind in _VISITS and (visit := self._shop.visit):
            facts |= self._visitor(visit, heard)
            if told["valuation"] == math.inf:
                del facts["valuation"]
        if kind == "ageing":
            facts["to_grade"] = product.grade_names[told["grade"] + 1]
        if facts.pop("grade", -1) >= 0:
            facts["grade"] = product.grade_names[told["grade"]]
        if "charity" in told:
            number = told["charity"]
            facts["charity"] = product.donations[number].name or f"charity {number + 1}"
        return facts | {"product": product.name} if self._several else facts

    def _visitor(self, visit: Visit, heard: ShopEvent) -> dict[str, Any]:
        offers = [self._offer(choice, heard.facts["valuation"]) for choice in visit.choices]
        facts: dict[str, Any] = {"customer": visit.number, "offers": offers}
        if heard.kind == "sale":
            taken = heard.product, heard.facts["grade"]
            (facts["age"],) = (
                c.shelf.age_of(c.lot) for c in visit.choices if (c.shelf.number, c.lot.grade) == taken
            )
        if name := visit.customers.demand.name:
            facts["class"] = name
        if (home := visit.customers.home) and home.number != heard.product:
            facts["first_choice"] = self._products[home.number].name
        return facts

    def _offer(self, choice: Choice, valuation: float) -> dict[str, Any]:
        product, offer = self._products[choice.shelf.number], choice.shelf.offer_of(choice.lot)
        known = {"grade": product.grade_names[offer.grade], "age": offer.age, "price": choice.price}
        if valuation < math.inf:
            known["worth"] = valuation * choice.quality
        return known | {"product": product.name} if self._several else known


class _Markdowns:
    """Tells of each markdown as it is reached. The engines have no such event: they count labels later."""

    def __init__(self, env: Environment, shelf: ProductShelf) -> None:
        self._env, self._shelf = env, shelf
        self._cutoffs, self._newest = shelf.setup.scenario.cutoffs, 0
        self._due: dict[tuple[int, int], set[int]] = {}
        """The serial numbers of the lots that reach each stage, by tick and stage."""

    def expect_new(self) -> None:
        if self._cutoffs:
            newest_first = reversed(self._shelf.stock.grades[0])
            self.expect(takewhile(lambda lot: lot.serial > self._newest, newest_first), self._env.tick)

    def expect(self, lots: Iterable[Lot], since: int) -> None:
        """Book these lots' markdowns, apart from those reached before the tick `since`."""
        for lot in list(lots):
            self._newest = max(self._newest, lot.serial)
            for stage, cutoff in enumerate(self._cutoffs):
                tick = max(lot.leaves[-1] - self._ticks_within(cutoff), lot.delivered, 0)
                if since <= tick < lot.leaves[-1] < NEVER:
                    if (tick, stage) not in self._due:
                        self._env.process(self._announce(tick, stage))
                    self._due.setdefault((tick, stage), set()).add(lot.serial)

    def _ticks_within(self, cutoff: float) -> int:
        ticks = after(0, cutoff, self._env.ticks)
        return ticks - (ticks / self._env.ticks > cutoff)

    def _announce(self, tick: int, stage: int) -> Process:
        yield self._env.at(tick, COUNT)
        if lots := list(self._still_there(self._due.pop((tick, stage)))):
            pricing = self._shelf.setup.scenario.pricing
            self._shelf.tell(
                "markdown",
                quantity=sum(lot.units for lot in lots),
                remaining_life=max(map(self._shelf.remaining_life, lots)),
                price=pricing.prices[stage + 1] if isinstance(pricing, Markdown) else None,
            )

    def _still_there(self, serials: Iterable[int]) -> Iterator[Lot]:
        """A lot keeps its serial number as it moves from grade to grade."""
        for serial in serials:
            for lots in self._shelf.stock.grades:
                yield from lots[
                    bisect_left(lots, serial, key=_serial) : bisect_right(lots, serial, key=_serial)
                ]
