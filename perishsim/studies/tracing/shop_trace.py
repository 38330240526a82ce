"""Watching one replication of a shop on SimPy, which follows the same path as the fast engine."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from itertools import takewhile
from typing import Any

from perishsim.policies import Markdown, Offer
from perishsim.sim.clock import COUNT, MARK, NEVER, after
from perishsim.sim.environment import Environment, Process
from perishsim.sim.runs.simulator import Heartbeat
from perishsim.sim.shop.reference.inventory import Unit
from perishsim.sim.shop.reference.shop import Shop
from perishsim.sim.shop.reference.shop import ShopEvent as EngineEvent
from perishsim.sim.shop.reference.simpy_engine import UserProcess, replicate
from perishsim.sim.shop.shop_simulator import ShopSimulator
from perishsim.studies.tracing.event_sentences import Words, own_event
from perishsim.studies.tracing.story import Event, Observer, Story, Stretch

_VISITS = ("sale", "refusal", "shortage", "backorder")
_SINGLE_UNITS = ("sale", "ageing", "expiry", "donation")


class _Enough(Exception):
    """Stops the engine at the limit on events."""


def tell_shop(
    simulator: ShopSimulator,
    stretch: Stretch,
    beat: Heartbeat,
    observer: Observer | None,
    processes: Sequence[UserProcess],
) -> Story:
    setup, teller = simulator.setup, _Narrator(stretch, observer)
    # At least one tick long, so that the teller starts before the engine stops.
    end = max(after(0, stretch.end, setup.ticks), after(0, stretch.start, setup.ticks) + 1)
    try:
        replicate(setup, stretch.seed, stretch.replication, [end], beat, [teller.watch, *processes])
        last = stretch.end
    except _Enough:
        last = teller.events[-1].time
    return Story(teller.events, last, dict(zip(simulator.columns[:-1], teller.totals(), strict=True)))


class _Narrator:
    def __init__(self, stretch: Stretch, observer: Observer | None) -> None:
        self._stretch, self._observer = stretch, observer
        self.events: list[Event] = []

    def watch(self, env: Environment, shop: Shop) -> Process:
        """Nothing listens until the start, so the time before it passes at the engine's full speed."""
        self._shop, self._scenario = shop, shop.setup.scenario
        self._words, self._grades = Words(self._scenario), self._scenario.grade_names
        self._markdowns = _Markdowns(env, shop)
        if start := after(0, self._stretch.start, env.ticks):
            yield env.at(start, MARK)
        self._before = shop.read_totals() if start else [0.0] * len(shop.read_totals())
        self._markdowns.expect(shop.stock, since=start + 1 if start else 0)
        shop.observer = self._hear
        shop.tell("start", on_hand=shop.view().on_hand)

    def totals(self) -> list[float]:
        return [now - before for now, before in zip(self._shop.read_totals(), self._before, strict=True)]

    def _hear(self, heard: EngineEvent) -> None:
        shelf, facts = self._shop.view(), heard.facts
        if heard.kind == "delivery":
            self._markdowns.expect_new()
        try:
            named = self._named(heard.kind, facts)
            text, facts = getattr(self._words, heard.kind)(**named), named
        except (AttributeError, LookupError, TypeError):
            # A user's process may tell of any kind, with any facts.
            text = own_event(heard.kind, facts)
        facts = {**facts, "on_order": shelf.on_order, "backorders": shelf.backorders}
        event = Event(heard.time, heard.kind, text, dict(zip(self._grades, heard.stock, strict=True)), facts)
        self.events.append(event)
        if self._observer:
            self._observer(event)
        if len(self.events) > self._stretch.max_events:
            raise _Enough

    def _named(self, kind: str, told: dict[str, Any]) -> dict[str, Any]:
        """The engine's facts, with names in place of its numbers for grades and charities."""
        facts = {"quantity": 1, **told} if kind in _SINGLE_UNITS else dict(told)
        if kind in _VISITS:
            facts["customer"] = int(self._shop.totals["customers"])
            facts["offers"] = [
                self._offer(offer, price, told["valuation"]) for offer, price in told["offers"]
            ]
            if told["valuation"] == math.inf:
                del facts["valuation"]
        if kind == "sale":
            facts["age"] = next(offer.age for offer, _ in told["offers"] if offer.grade == told["grade"])
        if kind == "ageing":
            facts["to_grade"] = self._grades[told["grade"] + 1]
        if facts.pop("grade", -1) >= 0:
            facts["grade"] = self._grades[told["grade"]]
        if "charity" in told:
            number = told["charity"]
            facts["charity"] = self._scenario.donations[number].name or f"charity {number + 1}"
        return facts

    def _offer(self, offer: Offer, price: float, valuation: float) -> dict[str, Any]:
        known = {"grade": self._grades[offer.grade], "age": offer.age, "price": price}
        if valuation < math.inf:
            known["worth"] = valuation * self._scenario.grades[offer.grade].quality
        return known


class _Markdowns:
    """Tells of each markdown as it is reached. The engines have no such event: they count labels later."""

    def __init__(self, env: Environment, shop: Shop) -> None:
        self._env, self._shop = env, shop
        self._cutoffs, self._newest = shop.setup.scenario.cutoffs, 0
        self._due: dict[tuple[int, int], list[Unit]] = {}

    def expect_new(self) -> None:
        if self._cutoffs:
            newest_first = reversed(self._shop.stock.grades[0])
            self.expect(takewhile(lambda unit: unit.serial > self._newest, newest_first), self._env.tick)

    def expect(self, units: Iterable[Unit], since: int) -> None:
        """Book these units' markdowns, apart from those reached before the tick `since`."""
        for unit in list(units):
            self._newest = max(self._newest, unit.serial)
            for stage, cutoff in enumerate(self._cutoffs):
                tick = max(unit.leaves[-1] - self._ticks_within(cutoff), unit.delivered)
                if since <= tick < unit.leaves[-1] < NEVER:
                    if (tick, stage) not in self._due:
                        self._env.process(self._announce(tick, stage))
                    self._due.setdefault((tick, stage), []).append(unit)

    def _ticks_within(self, cutoff: float) -> int:
        ticks = after(0, cutoff, self._env.ticks)
        return ticks - (ticks / self._env.ticks > cutoff)

    def _announce(self, tick: int, stage: int) -> Process:
        yield self._env.at(tick, COUNT)
        if units := [unit for unit in self._due.pop((tick, stage)) if unit.grade >= 0]:
            pricing = self._shop.setup.scenario.pricing
            self._shop.tell(
                "markdown",
                quantity=len(units),
                remaining_life=max(map(self._shop.remaining_life, units)),
                price=pricing.prices[stage + 1] if isinstance(pricing, Markdown) else None,
            )
