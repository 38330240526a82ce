"""The `[demand]` table: one class of customer."""

from __future__ import annotations

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from perishsim.errors import InputError, blame
from perishsim.parameters import Count, NonNegative, Parameters, Positive
from perishsim.policies.registry import policy_field
from perishsim.policies.weekdays import (
    ByWeekday,
    OrByWeekday,
)
from perishsim.sim.inputs.distributions import (
    AnyDistribution,
    Distribution,
    Quantity,
)
from perishsim.sim.model.field_types import Arrivals, Name, Pattern

Factors = Annotated[tuple[NonNegative, ...], Field(min_length=1), OrByWeekday]


class Drift(Parameters):
    """A level of demand that wanders around 1. Its logarithm is a stationary first-order autoregression."""

    sd: Annotated[Positive, Field(le=3)] = Field(
        description="The level's standard deviation in the long run."
    )
    memory: Positive = Field(description="The time in which a departure from 1 fades to 37% of its size.")


class Demand(Arrivals):
    """One class of potential customers."""

    name: Name | None = Field(default=None, description="Needed when there are several classes of customer.")
    profile: Factors | None = Field(
        default=None,
        description="Multiplies the rate over successive time units: a repeating list, or a weekday table.",
    )
    per_period: Pattern | None = Field(
        default=None,
        description="Instead of a rate: customers at each whole time from 0. One distribution, a repeating "
        "list of them, or a weekday table.",
    )
    season: Factors | None = Field(
        default=None, description="Multiplies `per_period` over successive time units, repeating."
    )
    drift: Drift | None = Field(
        default=None, description="Multiplies `per_period` by a level that wanders: `{ sd, memory }`."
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
    unmet: Literal["lost", "backorder", "emergency"] = Field(
        default="lost", description="What becomes of a shortage: it is lost, waits, or is met from outside."
    )
    sees: Literal["one", "all"] = Field(
        default="one", description="Whether a customer weighs one unit of each grade, or every unit."
    )
    issuing: Annotated[Any, policy_field("pick")] = Field(
        default=None, description="Which unit these customers are offered. Default: `policy.issuing`."
    )

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        self._exactly_one("rate", "gap", "per_period", "replay")
        if self.profile and (self.per_period or self.replay):
            raise InputError("goes with rate or gap; for weekdays give per_period a list", "profile")
        if self.buyers_at is not None and not (self.per_period or self.replay):
            raise InputError("goes with per_period or replay; a rate counts potential customers", "buyers_at")
        for key in ("season", "drift"):
            if getattr(self, key) and not self.per_period:
                raise InputError("goes with per_period; to vary a rate, use profile", key)
        for key in ("profile", "per_period", "season"):
            if isinstance(table := getattr(self, key), ByWeekday):
                with blame(key):
                    table.require(range(7))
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
        season = self.season or (1,)
        return sum(pattern) / len(pattern) * (sum(season) / len(season))

    @property
    def is_counted(self) -> bool:
        """Whether customers come together at whole times, and not one by one."""
        return bool(self.per_period or self.replay)
