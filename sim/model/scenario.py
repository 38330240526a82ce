"""One shop: its customers, goods, supply, costs and policies."""

from __future__ import annotations

import math
from datetime import date
from typing import TYPE_CHECKING, Annotated, Any, Self, TypeVar

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from perishsim.errors import InputError
from perishsim.policies import FixedPrices
from perishsim.policies.views import Numbers
from perishsim.policies.weekdays import ByWeekday, weekday_number
from perishsim.sim.model.adjustable_inputs import random_inputs, tunables
from perishsim.sim.model.base_scenario import Engine, Model, RandomInput, Tunable
from perishsim.sim.model.consistency import FEWEST_BUYING as FEWEST_BUYING
from perishsim.sim.model.consistency import check_scenario
from perishsim.sim.model.demand_section import Demand
from perishsim.sim.model.rule_of_sale import lowest_valuation
from perishsim.sim.model.shop_sections import (
    Charities,
    Costs,
    CustomerClasses,
    Grade,
    Grades,
    Policies,
    ShopProduct,
)
from perishsim.sim.model.supply_section import Supply

if TYPE_CHECKING:
    from perishsim.sim.runs.simulator import Simulator

MAX_PRODUCTS = 500

_NOBODY = Demand(rate=0)

_Value = TypeVar("_Value")


def _date(value: Any) -> Any:
    # Pydantic would read a number as seconds since 1970.
    if not isinstance(value, date | str | None) or (isinstance(value, str) and "-" not in value):
        raise InputError(f"must be a date such as 2026-01-05 (got {value!r})")
    return value


class Scenario(Model):
    """An immutable description of a shop, with the same keys as a scenario file.

    Parameters
    ----------
    **tables
        The file's keys and tables, as dicts and lists: `demand`, `grades`, `supply`, `donations`, `costs`
        and `policy` for one product, or `products` for several.

    Examples
    --------
    >>> import perishsim as ps
    >>> shop = ps.Scenario(demand={"rate": 4}, policy={"ordering": {"type": "base_stock", "S": 6}})
    >>> shop.set("policy.ordering.S", 8).get("policy.ordering.S")
    8
    """

    start: Annotated[date | None, BeforeValidator(_date)] = Field(
        default=None, description="The date of time 0. Absent: time 0 is a Monday."
    )
    demand: CustomerClasses = None
    grades: Grades = (Grade(),)
    supply: Supply = Supply()
    donations: Charities = ()
    costs: Costs = Costs()
    policy: Policies = Policies()
    products: tuple[ShopProduct, ...] = ()

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if len(self.products) > MAX_PRODUCTS:
            raise InputError(
                f"has {len(self.products):,} entries, over the limit of {MAX_PRODUCTS}", "products"
            )
        check_scenario(self)
        return self

    @property
    def classes(self) -> tuple[Demand, ...]:
        """The classes of customer. With several products, those who choose among all of them."""
        return self.demand if isinstance(self.demand, tuple) else (self.demand,) if self.demand else ()

    @property
    def shelves(self) -> tuple[Scenario, ...]:
        """Each product as a scenario of its own, with its own customers alone."""
        return tuple(map(self._alone, self.products)) or (self,)

    def classes_by_path(self) -> dict[str, Demand]:
        if not isinstance(self.demand, tuple):
            return {"demand": self.demand} if self.demand else {}
        return {f"demand.{demand.name or index}": demand for index, demand in enumerate(self.demand)}

    def shelves_by_path(self) -> dict[str, Scenario]:
        """Each shelf, by what its paths start with: nothing, or `products.NAME.`"""
        return {f"products.{shelf.name}." * bool(self.products): shelf for shelf in self.shelves}

    def _alone(self, product: ShopProduct) -> Scenario:
        tables = {key: value for key, value in product.written().items() if key != "substitutes"}
        tables.setdefault("demand", _NOBODY)
        return Scenario.model_construct(time_unit=self.time_unit, start=self.start, **tables)

    @property
    def first_weekday(self) -> int:
        """The weekday of time 0, from 0 for Monday."""
        return self.start.weekday() if self.start else 0

    @property
    def review_weekdays(self) -> list[int]:
        """The weekdays on which an order can be placed."""
        review = self.supply.review
        if self.supply.order_days:
            return sorted(map(weekday_number, self.supply.order_days))
        weekly = review is not None and review.is_constant and review.mean % 7 == 0
        return [self.first_weekday] if weekly else list(range(7))

    def from_time_0(self, pattern: tuple[_Value, ...]) -> tuple[_Value, ...]:
        """A repeating list, or a table of all seven weekdays, as a list that starts at time 0."""
        first = self.first_weekday if isinstance(pattern, ByWeekday) else 0
        return (*pattern[first:], *pattern[:first])

    @property
    def grade_names(self) -> list[str]:
        return [grade.name or f"grade{index + 1}" for index, grade in enumerate(self.grades)]

    @property
    def counted_share(self) -> float:
        """The least share of any class that its figures count."""
        return min(map(self.share_counted, self.classes), default=1.0)

    def share_counted(self, demand: Demand) -> float:
        """The share of a class that its figures count: all, or those who pay `buyers_at`."""
        valuation, price = demand.willingness_to_pay, demand.buyers_at
        if valuation is None or price is None:
            return 1.0
        return float(valuation.at_least(lowest_valuation(price, self.grades[0].qualities[0])))

    @property
    def pricing(self) -> Any:
        """The pricing policy in force: prices of 0 if none is given."""
        pricing = self.policy.pricing
        return FixedPrices(prices=(0.0,) * len(self.grades)) if pricing is None else pricing

    @property
    def cutoffs(self) -> tuple[float, ...]:
        """The remaining lives at which a unit is labelled."""
        return tuple(getattr(self.policy.pricing, "cutoffs", tuple)())

    @property
    def rewards(self) -> Numbers:
        """By charity and grade; NaN where the charity does not take the grade."""
        rows = [[each.rewards.get(name, math.nan) for name in self.grade_names] for each in self.donations]
        rewards = np.array(rows, dtype=np.float64).reshape(len(self.donations), len(self.grades))
        rewards.flags.writeable = False
        return rewards

    @property
    def storage(self) -> float:
        """The room that `costs.capacity` is charged on."""
        ordering = self.policy.ordering
        fresh = ordering.storage() if hasattr(ordering, "storage") else self.grades[0].capacity or 0
        return float(fresh + sum(grade.capacity or 0 for grade in self.grades[1:]))

    def simulator(self, engine: Engine = "auto") -> Simulator:
        from perishsim.sim.shop.shop_simulator import ShopSimulator

        return ShopSimulator(self, engine)

    def tunables(self) -> list[Tunable]:
        """The policies' numbers, a stream's rate, and capacities that cost money."""
        return list(tunables(self))

    def random_inputs(self) -> list[RandomInput]:
        """Every input that has a shape, constant times included."""
        return list(random_inputs(self))
