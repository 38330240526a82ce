"""A scenario as the kernel's records, just before time 0."""

from __future__ import annotations

from bisect import bisect_right
from typing import Any, NamedTuple

from perishsim.policies import Fifo, FixedPrices, Lifo, Markdown
from perishsim.policies.base import built_in_trait, packed, trait
from perishsim.policies.views import Numbers
from perishsim.sim.clock import LAST_TICK, NEVER, after
from perishsim.sim.inputs.streams import Source
from perishsim.sim.shop.compiled import state
from perishsim.sim.shop.compiled.compiled_rules import CompiledRule, compiled_rule
from perishsim.sim.shop.compiled.records import FieldOf
from perishsim.sim.shop.compiled.state import (
    DAYS_KEPT,
    Aisle,
    CharityState,
    ClassState,
    Draws,
    Facing,
    GradeState,
    LotQueue,
    Rule,
    ShelfState,
    ShopState,
)
from perishsim.sim.shop.compiled.tournament import empty_tournament
from perishsim.sim.shop.conditioning import SURPRISES
from perishsim.sim.shop.control_variates import buyers
from perishsim.sim.shop.setup import ClassSetup, Setup, ShelfSetup
from perishsim.sim.shop.totals import CLASS_TOTALS, GRADE_TOTALS, SHELF_TOTALS, SHOP_TOTALS

_MODES = {"orders": state.ORDERS, "production": state.PRODUCTION, "stream": state.STREAM}
_ENDS: dict[type, int] = {Fifo: state.OLDEST, Lifo: state.YOUNGEST}
_PRICE_LISTS = (FixedPrices, Markdown)
_AS_IN_SETUP = ("continuous", "calendar", "in_order", "whole_lots", "capacity", "max_outstanding", "period")
_EVENTS = ("next_move", "next_count", "next_delivery", "next_review", "next_demand", "next_pickup")


class RuleInUse(NamedTuple):
    path: str
    policy: Any
    compiled: CompiledRule
    numbers: Numbers


class OpeningState:
    def __init__(self, setup: Setup) -> None:
        self._setup, self.rules = setup, list[RuleInUse]()
        scenario = setup.scenario
        self.shop = shop = ShopState(
            ticks=setup.ticks,
            first_weekday=scenario.first_weekday,
            joint_orders=setup.joint_orders,
            last_order=-1,
            stockout_days=[-1] * DAYS_KEPT,
            by_next_event=empty_tournament(),
            equals=LotQueue(),
            has_controls=any(source.controls for source in setup.sources),
        )
        self.draws = {
            source.name: Draws(
                values=[source.constant],
                end=not source.varies,
                step=source.varies,
                delay=after(0, max(source.constant, 0), setup.ticks),
                number=n,
                shop=shop,
            )
            for n, source in enumerate(setup.sources)
        }
        self._issuing = [
            self._rule(f"{each.path}policy.issuing", each.policies["issuing"]) for each in setup.shelves
        ]
        self.shelves = [self._shelf(each) for each in setup.shelves]
        shop.door = self._bare_shelf(len(self.shelves))
        shop.shelves = [*self.shelves, shop.door]
        classes = [self._class(each) for each in setup.classes]

        shop.keeps_diaries = any(rule.compiled.looks_back for rule in self.rules)
        for shelf in self.shelves if shop.keeps_diaries else ():
            shelf.diary = [0] * 3 * DAYS_KEPT
        interact = len(self.shelves) > 1 and any(rule.compiled.sees_other_products for rule in self.rules)
        interact = interact or setup.joint_orders or any(each.substitutes for each in setup.shelves)
        shop.head_start = (
            0 if interact or shop.door.classes else min((DAYS_KEPT - 2) * setup.ticks, NEVER // 2)
        )

        for customers, each in zip(classes, setup.classes, strict=True):
            customers.has_no_choice = not shop.keeps_diaries and _has_no_choice(customers, each)

        totals = [FieldOf(shop, name) for name in SHOP_TOTALS]
        for shelf in self.shelves:
            totals += [FieldOf(shelf, name) for name in SHELF_TOTALS]
            totals += [FieldOf(grade, name) for grade in shelf.grades for name in GRADE_TOTALS]
        totals += [FieldOf(customers, name) for customers in classes for name in CLASS_TOTALS]
        if known := setup.conditioning:
            shop.conditioning, shop.supply_rate, shop.strata_per_unit = (
                True,
                known.supply_rate,
                known.strata_per_unit,
            )
            shop.strata = [state.Stratum() for _ in known.controls]
            for customers, expected in zip(classes, known.classes, strict=True):
                customers.expected = state.ExpectationsState(**expected._asdict())
            totals += [FieldOf(customers, name) for customers in classes for name in SURPRISES]
            totals += [FieldOf(stratum, "flow") for stratum in shop.strata]
        vars(shop)["totals"] = totals

    def _of(self, source: Source) -> Draws:
        return self.draws[source.name]

    def _rule(self, path: str, policy: Any) -> Rule:
        if policy is None or type(policy) in (*_ENDS, *_PRICE_LISTS):
            return Rule(takes=_ENDS.get(type(policy), state.BY_RULE))
        used = RuleInUse(path, policy, compiled_rule(policy), packed(policy))
        self.rules.append(used)
        return Rule(
            takes=state.BY_RULE,
            code=used.compiled.address,
            numbers=used.numbers.ctypes.data,
            count=len(used.numbers),
            number=len(self.rules) - 1,
            sees_expiry=trait(policy, "sees_expiry"),
            uses_chance=trait(policy, "uses_chance"),
        )

    def _bare_shelf(self, number: int, **fields: Any) -> ShelfState:
        lists: dict[str, Any] = {name: [] for name in ("grades", "classes", "charities", "orders_at_start")}
        fields = dict.fromkeys(_EVENTS, NEVER) | lists | fields
        return ShelfState(shop=self.shop, number=number, ticks=self._setup.ticks, **fields)

    def _shelf(self, setup: ShelfSetup) -> ShelfState:
        scenario, policies, ticks = setup.scenario, setup.policies, self._setup.ticks
        supply, pricing = scenario.supply, policies["pricing"]
        tracks_expiry = not setup.whole_lots and any(trait(each, "sees_expiry") for each in setup.issuings)
        shelf = self._bare_shelf(
            setup.number,
            **{name: getattr(setup, name) for name in _AS_IN_SETUP},
            **setup.order_limits._asdict(),
            **{
                kind: self._rule(f"{setup.path}policy.{kind}", policies[kind])
                for kind in policies
                if kind != "issuing"
            },
            **{name: self._of(getattr(setup, name)) for name in ("reviews", "supply", "shares", "switches")},
            lead_times=[self._of(source) for source in setup.lead_times],
            next_review=after(0, setup.first_review, ticks) if setup.periodic else NEVER,
            next_count=ticks if setup.counted or setup.calendar else NEVER,
            reviews_by_day=list(setup.reviews_by_day),
            mode=_MODES[supply.mode],
            in_full=supply.delivered_share.low == 1,
            repeats=setup.continuous or trait(policies["ordering"], "repeats"),
            listed_prices=type(pricing) in _PRICE_LISTS,
            same_price_for_a_lot=built_in_trait(pricing, "same_for_a_lot"),
            tracks_expiry=tracks_expiry,
            ranked=tracks_expiry,
            cutoffs=[_most_ticks_within(cutoff, ticks) for cutoff in scenario.cutoffs],
            charities=[
                CharityState(gaps=self._of(source), rewards=rewards)
                for source, rewards in zip(setup.charities, scenario.rewards.tolist(), strict=True)
            ],
            fresh_at_start=supply.opening_stock[0],
            orders_at_start=[
                n for each in supply.initial_orders for n in (each.quantity, after(0, each.due, ticks))
            ],
            notes=[0.0] * setup.notes_size,
            by_move=empty_tournament(),
            pipeline=LotQueue(),
            last_stockout=-1,
        )
        vars(shelf)["levels"] = [*(0 for _ in scenario.grades), shelf]
        shelf.grades = [
            GradeState(
                shelf=shelf,
                number=number,
                queue=LotQueue(),
                by_expiry=empty_tournament(),
                capacity=setup.grade_capacities[number],
                quality=grade.qualities[0],
                qualities=[float(quality) for quality in grade.qualities],
                prices=[float(price) for price in _listed_prices(pricing, number)],
                lives=self._of(setup.lives[number]),
                chances=self._of(setup.picks[number]),
            )
            for number, grade in enumerate(scenario.grades)
        ]
        return shelf

    def _class(self, setup: ClassSetup) -> ClassState:
        demand, home = setup.demand, self.shelves[setup.home.number] if setup.home else self.shop.door
        own = demand.issuing and self._rule(f"{setup.path}.issuing", demand.issuing)
        substitutes = setup.home.substitutes if setup.home else []

        def aisle(shelves: list[ShelfSetup], below: float = 0.0) -> Aisle:
            facings, by_the_lot = [], True
            for shelf in shelves:
                issuing, record = demand.issuing or shelf.policies["issuing"], self.shelves[shelf.number]
                rule = own or self._issuing[shelf.number]
                facings += [
                    Facing(grade=record.grades[grade], issuing=rule) for grade in shelf.tie_order(issuing)
                ]
                by_the_lot &= record.same_price_for_a_lot and built_in_trait(issuing, "same_for_a_lot")
            return Aisle(facings=facings, by_the_lot=by_the_lot, below=below)

        customers = ClassState(
            home=home,
            counted=demand.is_counted,
            as_one=setup.together and not substitutes,
            sees_all=demand.sees == "all",
            backorders=demand.unmet == "backorder",
            emergency=demand.unmet == "emergency",
            buying_level=buyers(setup.valuations)[0],
            buyers_at=demand.buyers_at or 0,
            **{name: self._of(getattr(setup, name)) for name in ("arrivals", "valuations", "sizes")},
            aisle=aisle(setup.reach),
            substitutes=[aisle([self._setup.shelves[number]], below) for number, below in substitutes],
            reach=[self.shelves[each.number] for each in setup.reach],
        )
        home.classes.append(customers)
        return customers


def _listed_prices(pricing: object, grade: int) -> tuple[float, ...]:
    if type(pricing) is FixedPrices:
        return (pricing.prices[grade],)
    return pricing.prices if type(pricing) is Markdown else ()


def _most_ticks_within(time: float, ticks: int) -> int:
    """Found by search, so that it rounds just as a comparison in time units does."""
    return bisect_right(range(LAST_TICK), time, key=lambda steps: steps / ticks) - 1


def _has_no_choice(customers: ClassState, setup: ClassSetup) -> bool:
    """Whether they meet one grade of one product, at listed prices and one quality, and take from one end."""
    facing, *others = customers.aisle.facings
    if setup.home is None or others or customers.substitutes:
        return False
    alike = customers.home.listed_prices and len(facing.grade.qualities) == 1
    return alike and facing.issuing.takes != state.BY_RULE
