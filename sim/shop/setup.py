"""A scenario as both engines read it: a clock, and each shelf's and class's sources of chance."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import accumulate, repeat
from typing import Any

import numpy as np

from perishsim.errors import InputError
from perishsim.policies.base import built_in_trait, has_rule, trait
from perishsim.policies.weekdays import WEEKDAYS, ByWeekday
from perishsim.sim.clock import SHORTEST_TIME, after, ticks_per_unit
from perishsim.sim.inputs.distributions import Distribution
from perishsim.sim.inputs.streams import Source
from perishsim.sim.model.demand_section import Demand
from perishsim.sim.model.scenario import Scenario
from perishsim.sim.model.shop_facts import informed, review_gap
from perishsim.sim.shop.arrivals import customer_counts, customer_gaps
from perishsim.sim.shop.cases import order_limits
from perishsim.sim.shop.closures import reviews_around_closures
from perishsim.sim.shop.conditioning import Conditioning
from perishsim.sim.shop.control_variates import buying_controls, by_mean

UNLIMITED = 2**40
LONGEST_TIME = 1e100
_UNIFORM = Distribution({"dist": "uniform", "low": 0, "high": 1})


class Setup:
    def __init__(self, scenario: Scenario, conditioning: bool = False) -> None:
        self.scenario = scenario
        _check_time_scale(scenario)
        shelves = scenario.shelves_by_path()
        times = [demand.gaps for demand in scenario.classes]
        self.ticks = ticks_per_unit(
            filter(None, times + [t for each in shelves.values() for t in _times(each)])
        )
        visitors = [demand for each in (scenario, *shelves.values()) for demand in each.classes]
        self.shelves = [
            ShelfSetup(self, number, path, shelf, visitors)
            for number, (path, shelf) in enumerate(shelves.items())
        ]
        self.classes: list[ClassSetup] = []
        """In the order in which they are served at one instant."""
        for shelf in self.shelves:
            self._add_classes(shelf.scenario, shelf)
        if scenario.products:
            self._add_classes(scenario, None)
        policies = {f"{each.path}.issuing": each.demand.issuing for each in self.classes}
        for shelf in self.shelves:
            policies |= {f"{shelf.path}policy.{kind}": policy for kind, policy in shelf.policies.items()}
        self.policies: dict[str, Any] = {path: each for path, each in policies.items() if each is not None}
        """Every policy in use, by path."""
        self.joint_orders = bool(scenario.products and scenario.costs.order)
        parts: list[ClassSetup | ShelfSetup] = [*self.classes, *self.shelves]
        self.sources = [source for each in parts for source in each.sources()]
        self.conditioning = Conditioning(self) if conditioning else None

    def _add_classes(self, owner: Scenario, home: ShelfSetup | None) -> None:
        for index, (path, demand) in enumerate(owner.classes_by_path().items()):
            # The first class draws as a single shelf's does, so adding others leaves its customers alone.
            tag = (home.tag if home else " of the shop") + f", {demand.name}" * (index > 0)
            demand = demand.model_copy(update=dict(_from_time_0(owner, demand)))
            self.classes.append(ClassSetup(self, len(self.classes), home, path, demand, tag))


class ShelfSetup:
    """One product."""

    def __init__(self, shop: Setup, number: int, path: str, shelf: Scenario, visitors: list[Demand]) -> None:
        self.number, self.path, self.scenario = number, path, shelf
        self.tag = f" of {shelf.name}" * (number > 0)
        supply, grades = shelf.supply, shelf.grades
        self.policies: dict[str, Any] = {
            kind: informed(policy, shelf, f"{path}policy.{kind}")
            for kind, policy in {**dict(shelf.policy), "pricing": shelf.pricing}.items()
        }
        ordering = self.policies["ordering"]
        self.capacity, self.max_outstanding = _limit(supply.capacity), _limit(supply.max_outstanding)
        self.grade_capacities = [_limit(grade.capacity) for grade in grades]
        self.order_limits = order_limits(supply)
        self.notes_size = int(getattr(ordering, "notes_size", 0))
        self.continuous = ordering is not None and not supply.is_periodic
        self.periodic = ordering is not None and supply.is_periodic
        self.counted = shelf.costs.holding_basis == "period_end"
        # A policy that may depend on the date must hear of each new period, even if nothing else changes.
        self.calendar = self.continuous and not trait(ordering, "stock_only")
        self.life = sum(grade.life.mean if grade.life else math.inf for grade in grades)
        self.in_order = all(grade.life is None or grade.life.is_constant for grade in grades)
        """Whether units expire in the order they arrive."""
        self.whole_lots = self.in_order or supply.shared_life
        """Whether a delivery is one lot. Otherwise each unit is."""
        self.issuings = [self.policies["issuing"], *filter(None, (demand.issuing for demand in visitors))]
        """Every issuing policy that may be used on this shelf."""
        names = [product.name for product in shop.scenario.products]
        chances = shop.scenario.products[number].substitutes if names else {}
        self.substitutes = list(zip(map(names.index, chances), accumulate(chances.values()), strict=True))
        """Each substitute's number, and the uniform draw below which a customer asks for it."""
        self._set_reviews(shop.ticks)
        self._set_sources()

    def _set_reviews(self, ticks: int) -> None:
        shelf, name = self.scenario, f"reviews{self.tag}"
        review = shelf.supply.review
        self.period = max(1, after(0, review.mean, ticks)) if review and review.is_constant else ticks
        self.first_review, self.reviews = 0, Source.of(name, review)
        self.reviews_by_day: list[int] = []
        """With order days: how many reviews there have been by each day of the first week."""
        if shelf.supply.order_days:
            days = sorted((day - shelf.first_weekday) % 7 for day in shelf.review_weekdays)
            gaps = np.tile([float(review_gap(shelf, shelf.first_weekday + day)) for day in days], 512)
            self.first_review, self.reviews = days[0], Source(name, fixed=lambda: repeat(gaps))
            self.reviews_by_day = list(accumulate(int(day in days) for day in range(7)))
        if shelf.supply.closed:
            self.first_review, open_gaps = reviews_around_closures(shelf, self.first_review)
            self.reviews = Source(name, fixed=open_gaps)

    def _set_sources(self) -> None:
        shelf, supply, tag = self.scenario, self.scenario.supply, self.tag

        def lead_times(name: str, time: Distribution | None) -> Source:
            return Source.of(f"lead times{name}{tag}", time, by_mean(time))

        if isinstance(table := supply.lead_time, ByWeekday):
            self.lead_times = [lead_times(f" on {day}", table.by_name().get(day)) for day in WEEKDAYS]
        else:
            self.lead_times = [lead_times("", table)]
        self.supply = Source.of(f"supply{tag}", supply.gaps, by_mean(supply.gaps))
        self.shares = Source.of(f"delivered shares{tag}", supply.delivered_share)
        self.lives = [Source.of(f"life {index}{tag}", grade.life) for index, grade in enumerate(shelf.grades)]
        chance = _UNIFORM if any(trait(issuing, "uses_chance") for issuing in self.issuings) else None
        self.picks = [Source.of(f"pick {index}{tag}", chance) for index in range(len(shelf.grades))]
        self.charities = [Source.of(f"charity {n}{tag}", each.gaps) for n, each in enumerate(shelf.donations)]
        self.switches = Source.of(f"switches{tag}", _UNIFORM if self.substitutes else None)

    def sources(self) -> Iterator[Source]:
        yield from (*self.lead_times, self.reviews, self.supply, self.shares, self.switches)
        yield from (*self.lives, *self.picks, *self.charities)

    def tie_order(self, issuing: Any) -> list[int]:
        """Of two grades whose offers a customer cannot tell apart, the one earlier in this list sells."""
        grades, side = self.scenario.grades, 1 if trait(issuing, "fresh_first") else -1
        return sorted(range(len(grades)), key=lambda grade: (-grades[grade].qualities[0], side * grade))


class ClassSetup:
    """One class of customer: a product's own or, with no `home`, one that chooses among all products."""

    def __init__(
        self, shop: Setup, number: int, home: ShelfSetup | None, path: str, demand: Demand, tag: str
    ) -> None:
        self.number, self.home, self.demand = number, home, demand
        self.path = (home.path if home else "") + path
        self.reach = [home] if home else shop.shelves
        """The shelves that these customers look at."""
        valuation, size = demand.willingness_to_pay, demand.size
        if demand.is_counted:
            self.arrivals = customer_counts(demand, f"customers{tag}")
        else:
            self.arrivals = customer_gaps(demand, shop.ticks, by_mean(demand.gaps), f"customers{tag}")
        self.valuations = Source.of(
            f"valuations{tag}", valuation, buying_controls(self.reach[0].scenario, demand)
        )
        counted = by_mean(size) if size.is_whole and size.low >= 0 else ()
        self.sizes = Source.of(f"sizes{tag}", size, counted, counts=True)
        self.together = not (self.valuations.varies or self.sizes.varies) and all(
            map(self._is_calm, self.reach)
        )
        """Whether the customers of one instant can be served as one, since nothing tells them apart."""

    def _is_calm(self, shelf: ShelfSetup) -> bool:
        """Whether nothing that happens between two of these customers can matter."""
        policies = shelf.policies["pricing"], self.demand.issuing or shelf.policies["issuing"]
        if self.demand.willingness_to_pay is None:
            return not shelf.continuous and all(map(has_rule, policies))
        return not shelf.continuous and all(built_in_trait(policy, "same_for_a_lot") for policy in policies)

    def sources(self) -> Iterator[Source]:
        yield from (self.arrivals, self.valuations, self.sizes)


def _from_time_0(owner: Scenario, demand: Demand) -> Iterator[tuple[str, tuple[Any, ...]]]:
    return ((key, owner.from_time_0(value)) for key, value in demand if isinstance(value, ByWeekday))


def _times(shelf: Scenario) -> Iterator[Distribution | None]:
    supply = shelf.supply
    yield from (supply.gaps, *supply.lead_times, supply.review, *(grade.life for grade in shelf.grades))
    yield from (each.gaps for each in (*shelf.classes, *shelf.donations))


def _check_time_scale(scenario: Scenario) -> None:
    for path, _, law, kind in scenario.random_inputs():
        if kind in ("gap", "duration") and not SHORTEST_TIME <= law.mean <= LONGEST_TIME:
            key = path if scenario.get(path) is not None else path.replace(".gap", ".rate")
            if law.mean < SHORTEST_TIME:
                raise InputError(
                    f"mean times below the limit of {SHORTEST_TIME:g} need a smaller time_unit", key
                )
            raise InputError(
                f"gives a mean time past the limit of {LONGEST_TIME:g}; a rate of 0 means never", key
            )


def _limit(limit: int | None) -> int:
    return UNLIMITED if limit is None else limit
