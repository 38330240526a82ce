"""The smaller tables of a shop's scenario file, and the product that holds them all."""

from __future__ import annotations

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from perishsim.parameters import Count, NonNegative, Number, Parameters, Positive
from perishsim.policies import Fifo
from perishsim.policies.registry import policy_field
from perishsim.sim.inputs.distributions import (
    Gap,
)
from perishsim.sim.model.demand_section import Demand
from perishsim.sim.model.field_types import Arrivals, Name, one_or_list
from perishsim.sim.model.supply_section import Supply


class Grade(Parameters):
    """One stage of freshness."""

    name: str | None = Field(default=None, min_length=1, description="Default: grade1, grade2 and so on.")
    quality: Annotated[float | tuple[float, ...], one_or_list(Positive)] = Field(
        default=1.0,
        description="Multiplies the customer's valuation. A list goes by whole time units of age since "
        "delivery, and its last value holds on.",
    )
    life: Gap | None = Field(default=None, description="Time a unit spends in this grade. Absent: for ever.")
    holding_cost: NonNegative = Field(default=0.0, description="Per unit and time unit.")
    capacity: Count | None = Field(
        default=None, description="Most units in this grade; the oldest overflows."
    )

    @property
    def qualities(self) -> tuple[float, ...]:
        """By whole time units of age."""
        return self.quality if isinstance(self.quality, tuple) else (self.quality,)


class Charity(Arrivals):
    """Calls now and then for one unit."""

    name: str | None = Field(default=None, description="Shown in traces.")
    rewards: dict[str, Number] = Field(
        min_length=1, description="What a unit earns, by the name of each grade this charity takes."
    )

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        self._exactly_one("rate", "gap")
        return self

    def __hash__(self) -> int:
        return hash((self.name, self.rate, self.gap))


class Costs(Parameters):
    """An absent cost is 0."""

    order: NonNegative = Field(default=0.0, description="Per order, when placed.")
    unit: NonNegative = Field(default=0.0, description="Per unit supplied, on delivery.")
    waste: Number = Field(default=0.0, description="Per unit expired; negative for a salvage value.")
    overflow: Number | None = Field(
        default=None, description="Per unit thrown out for lack of room (as `waste`)."
    )
    shortage: NonNegative = Field(default=0.0, description="Per unit short, lost or backordered.")
    backorder: NonNegative = Field(default=0.0, description="Per unit backordered and time unit.")
    emergency: NonNegative = Field(default=0.0, description="Per unit of shortage that is met from outside.")
    label: NonNegative = Field(default=0.0, description="Per unit for each `markdown` cut-off it reaches.")
    capacity: NonNegative = Field(
        default=0.0, description="Per time unit on r + Q (or S) plus the later grades' capacities."
    )
    holding_basis: Literal["time_average", "period_end"] = Field(
        default="time_average",
        description="Charge stock and backorders over time, or as counted at each whole time.",
    )

    @property
    def per_overflow(self) -> float:
        return self.waste if self.overflow is None else self.overflow


class Policies(Parameters):
    """The shop's decisions."""

    ordering: Annotated[Any, policy_field("order")] = Field(
        default=None, description="For orders and production."
    )
    pricing: Annotated[Any, policy_field("price")] = Field(
        default=None, description="Absent: every price is 0."
    )
    issuing: Annotated[Any, policy_field("pick")] = Field(default=Fifo(), description="Default: `fifo`.")
    donation: Annotated[Any, policy_field("donate")] = Field(
        default=None, description="Absent: nothing is given."
    )


MAX_GRADES = MAX_CHARITIES = MAX_CLASSES = 64
CustomerClasses = Annotated[Demand | tuple[Demand, ...] | None, one_or_list(Demand, optional=True)]
Grades = Annotated[tuple[Grade, ...], Field(min_length=1, max_length=MAX_GRADES)]
Charities = Annotated[tuple[Charity, ...], Field(max_length=MAX_CHARITIES)]


class ShopProduct(Parameters):
    """One of several products. Its tables are those of a single shelf."""

    name: Name = Field(description="Names its metrics and paths, as in `profit.wheat`.")
    demand: CustomerClasses = None
    grades: Grades = (Grade(),)
    supply: Supply = Supply()
    donations: Charities = ()
    costs: Costs = Costs()
    policy: Policies = Policies()
    substitutes: dict[str, Annotated[NonNegative, Field(le=1)]] = Field(
        default={}, description="By product, the chance that a customer who finds this one empty asks for it."
    )

    def __hash__(self) -> int:
        return hash((self.name, self.demand, self.grades, self.supply))
