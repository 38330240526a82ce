"""The tables of a shop's scenario file, each checked on its own."""

from __future__ import annotations

from typing import Annotated, Any, Literal, Self

from pydantic import Field, PlainValidator, model_validator

from perishsim.errors import InputError, blame, suggestion
from perishsim.parameters import Count, NonNegative, Number, Parameters, Positive, is_list
from perishsim.policies import Fifo
from perishsim.policies.registry import policy_field
from perishsim.sim.inputs.distributions import (
    AnyDistribution,
    Distribution,
    Duration,
    Gap,
    Quantity,
    gap,
    quantity,
)


class Arrivals(Parameters):
    """Something that happens again and again, given by `rate` or by `gap`."""

    rate: NonNegative | None = Field(default=None, description="Events per time unit, with exponential gaps.")
    gap: Gap | None = Field(default=None, description="The time between events; instead of `rate`.")

    @property
    def gaps(self) -> Distribution | None:
        """The gap however it was given; None if nothing ever arrives this way."""
        return self.gap or (Distribution({"dist": "exponential", "rate": self.rate}) if self.rate else None)

    @property
    def mean_rate(self) -> float:
        return 1 / self.gap.mean if self.gap else self.rate or 0.0

    def _exactly_one(self, *keys: str) -> None:
        given = [key for key in keys if getattr(self, key) is not None]
        if not given:
            raise InputError(f"needs one of {', '.join(keys)}")
        if len(given) > 1:
            raise InputError(f"cannot be given together with {given[0]}", given[1])


def _pattern(value: Any) -> tuple[Distribution, ...]:
    if not is_list(value):
        return (quantity(value),)
    if len(value) == 0:
        raise InputError("must not be empty")
    pattern = []
    for index, entry in enumerate(value):
        with blame(str(index)):
            pattern.append(quantity(entry))
    return tuple(pattern)


Pattern = Annotated[tuple[Distribution, ...], PlainValidator(_pattern)]
"""A quantity for each whole time, or a list of them that repeats."""


class Demand(Arrivals):
    """Potential customers."""

    profile: tuple[NonNegative, ...] | None = Field(
        default=None, min_length=1, description="Multiplies the rate over successive time units, repeating."
    )
    per_period: Pattern | None = Field(
        default=None, description="Instead of a rate: customers at each whole time from 0. A list repeats."
    )
    replay: tuple[Count, ...] | None = Field(
        default=None,
        min_length=1,
        description="Instead of a rate: recorded customers per time unit, played once.",
    )
    size: Quantity = Field(default=Distribution(1), description="Units a customer wants, bought one by one.")
    willingness_to_pay: AnyDistribution | None = Field(
        default=None, description="A customer's valuation of a unit of quality 1. Absent: everyone buys."
    )
    buyers_at: NonNegative | None = Field(
        default=None,
        description="Says that `per_period` or `replay` counts only those who would pay this price for the "
        "freshest grade, as sales records do. Customers who would not come on top.",
    )
    unmet: Literal["lost", "backorder"] = Field(default="lost", description="What becomes of a shortage.")

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        self._exactly_one("rate", "gap", "per_period", "replay")
        if self.profile and (self.per_period or self.replay):
            raise InputError("goes with rate or gap; for weekdays give per_period a list", "profile")
        if self.buyers_at is not None and not (self.per_period or self.replay):
            raise InputError("goes with per_period or replay; a rate counts potential customers", "buyers_at")
        return self

    def written(self) -> dict[str, Any]:
        keys = super().written()
        if self.per_period and len(self.per_period) == 1:
            keys["per_period"] = self.per_period[0]
        return keys

    @property
    def mean_rate(self) -> float:
        """Customers per time unit, before any rounding of `per_period` draws."""
        counts = self.replay or [entry.mean for entry in self.per_period or ()]
        rate = super().mean_rate
        pattern = counts or [rate * factor for factor in self.profile or (1,)]
        return sum(pattern) / len(pattern)


class Grade(Parameters):
    """One stage of freshness."""

    name: str | None = Field(default=None, min_length=1, description="Default: grade1, grade2 and so on.")
    quality: Positive = Field(default=1.0, description="Multiplies the customer's valuation.")
    life: Gap | None = Field(default=None, description="Time a unit spends in this grade. Absent: for ever.")
    holding_cost: NonNegative = Field(default=0.0, description="Per unit and time unit.")
    capacity: Count | None = Field(
        default=None, description="Most units in this grade; the oldest overflows."
    )


def _review(value: Any) -> Distribution | None:
    if isinstance(value, str) and value != "continuous":
        raise InputError(f"must be a period, a distribution or a name; {suggestion(value, ['continuous'])}")
    return None if value is None or isinstance(value, str) else gap(value)


class Supply(Arrivals):
    """Where fresh units come from."""

    mode: Literal["orders", "production", "stream"] = Field(
        default="orders", description="Ordered in lots, made one at a time, or arriving unasked."
    )
    lead_time: Duration = Field(
        default=Distribution(0), description="From order to delivery. Orders may cross."
    )
    max_outstanding: Annotated[Count, Field(ge=1)] | None = Field(
        default=None, description="Most orders under way at once. Absent: no limit."
    )
    review: Annotated[Distribution | None, PlainValidator(_review)] = Field(
        default=None,
        description='"continuous" (the default), a period, or a distribution of gaps. First at time 0.',
    )
    capacity: Count | None = Field(
        default=None, description="Limit on all stock. Production pauses at it; other supply overflows."
    )
    initial_stock: Count = Field(default=0, description="Fresh units at time 0, free of charge.")

    @model_validator(mode="after")
    def _fits_mode(self) -> Self:
        if self.mode == "orders":
            unused = {"rate": self.rate is not None, "gap": self.gap is not None}
        else:
            self._exactly_one("rate", "gap")
            unused = {
                "lead_time": self.lead_time.high > 0,
                "max_outstanding": self.max_outstanding is not None,
                "review": self.review is not None,
            }
        for key, given in unused.items():
            if given:
                raise InputError(f'has no meaning with mode = "{self.mode}"', key)
        if self.capacity is not None and self.initial_stock > self.capacity:
            raise InputError(f"exceeds the capacity of {self.capacity}", "initial_stock")
        return self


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
