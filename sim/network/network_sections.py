"""The tables of a blood network's scenario file, each checked on its own."""

from __future__ import annotations

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, PlainValidator, TypeAdapter, model_validator

from perishsim.errors import InputError, blame, check_keys
from perishsim.parameters import Count, NonNegative, Parameters
from perishsim.policies import Fifo
from perishsim.policies.blood.collection import CollectAll
from perishsim.policies.blood.rationing import Proportional
from perishsim.policies.registry import policy_field
from perishsim.policies.weekdays import ByWeekday
from perishsim.sim.model.field_types import Arrivals, Pattern
from perishsim.sim.network.blood_groups import GROUPS, SUBSTITUTES, Matching, blood_type


def _mix(weights: dict[str, float]) -> dict[str, float]:
    check_keys(weights, GROUPS)
    if not any(weights.values()):
        raise InputError("needs a blood group with a weight above 0")
    return weights


def _by_sender(value: Any) -> Any:
    with blame():
        return TypeAdapter(
            dict[str, NonNegative] if isinstance(value, dict) else NonNegative
        ).validate_python(value)


Mix = Annotated[dict[str, NonNegative], AfterValidator(_mix)]
"""Weights by blood group. They need not add up to anything."""
AtLeastOne = Annotated[Count, Field(ge=1)]


class DailyArrivals(Arrivals):
    """Donors who come, or units that patients want, each day."""

    profile: tuple[NonNegative, ...] | None = Field(
        default=None, min_length=1, description="Multiplies the rate over successive days, repeating."
    )
    per_period: Pattern | None = Field(
        default=None,
        description="Instead of a rate: the number each day, as a list that repeats or by weekday.",
    )
    blood_groups: Mix | None = Field(default=None, description="Weights by group (default: the network's).")

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        self._exactly_one("rate", "gap", "per_period")
        if self.profile and self.per_period:
            raise InputError("goes with rate or gap; for weekdays give per_period a list", "profile")
        if isinstance(self.per_period, ByWeekday):
            with blame("per_period"):
                self.per_period.require(range(7))
        return self

    @property
    def cycle(self) -> int:
        """The days after which the pattern repeats."""
        return len(self.per_period or self.profile or (1,))

    def mean(self, day: int) -> float:
        """The mean on this day, before any rounding of `per_period` draws."""
        if self.per_period:
            return self.per_period[day % self.cycle].mean
        return self.mean_rate * (self.profile[day % self.cycle] if self.profile else 1.0)

    @property
    def daily_mean(self) -> float:
        return sum(map(self.mean, range(self.cycle))) / self.cycle


class Donors(DailyArrivals):
    """One kind of donor, such as those who give whole blood."""

    cost: NonNegative = Field(default=0.0, description="Per donation collected, accepted or not.")
    rejected: Annotated[NonNegative, Field(lt=1)] = Field(
        default=0.0, description="The chance that a donation fails its tests and yields nothing."
    )
    lead_time: Count = Field(default=0, description="Whole days from donation to the centre's stock.")


class Process(Parameters):
    """One way to turn a donation into units."""

    donors: str = Field(description="The kind of donor it takes.")
    yields: dict[str, AtLeastOne] = Field(min_length=1, description="Units per donation, by component.")
    cost: NonNegative = Field(default=0.0, description="Per donation accepted.")
    machine: str | None = Field(default=None, description="The machine it needs. Absent: none.")
    minutes: NonNegative = Field(
        default=0.0, description="Machine time per donation, on the day it is given."
    )

    @model_validator(mode="after")
    def _on_a_machine(self) -> Self:
        if self.minutes and self.machine is None:
            raise InputError("this key is required with minutes", "machine")
        return self


class UnitCosts(Parameters):
    """Costs per unit of one component. An absent cost is 0."""

    holding: NonNegative = Field(default=0.0, description="Per unit kept overnight.")
    waste: NonNegative = Field(default=0.0, description="Per unit expired or thrown out for lack of room.")
    shortage: NonNegative = Field(default=0.0, description="Per unit that a patient wants and does not get.")
    mismatch: NonNegative = Field(default=0.0, description="Per substitute given, times its rank.")
    purchase: NonNegative = Field(default=0.0, description="Paid by a hospital for each unit sent to it.")


class Component(Parameters):
    """A blood component, such as red cells."""

    shelf_life: AtLeastOne = Field(
        description="Days on which a unit can be used, the day of donation included."
    )
    matching: Matching = Field(
        default="abo_rh",
        description="What must be compatible: ABO and Rh (red-cell rules), Rh only, or nothing.",
    )
    preferences: dict[str, tuple[str, ...]] = Field(
        default={},
        description="By patient's type, the substitutes allowed, best first (default: all safe ones).",
    )
    transship_age: Count | None = Field(
        default=None, description="Hospitals pass on units at least this many days old. Absent: never."
    )
    stock_mix: Mix | None = Field(
        default=None,
        description="Weights by group that orders and collection aim at (default: the patients').",
    )
    issuing: Annotated[Any, policy_field("pick")] = Field(
        default=None, description="Replaces `policy.issuing` for this component."
    )
    costs: UnitCosts = Field(default=UnitCosts(), description="Costs per unit, at every site.")

    @model_validator(mode="after")
    def _safe(self) -> Self:
        with blame("preferences"):
            check_keys(self.preferences, dict.fromkeys(blood_type(g, self.matching) for g in GROUPS))
            for patient, others in self.preferences.items():
                if len(set(others)) < len(others):
                    raise InputError("names a substitute twice", patient)
                if unsafe := [other for other in others if other not in SUBSTITUTES[patient]]:
                    safe = ", ".join(SUBSTITUTES[patient]) or "none"
                    raise InputError(f"'{unsafe[0]}' is not a safe substitute; safe ones: {safe}", patient)
        return self


class OpeningLot(Parameters):
    """Units on a shelf on the first morning."""

    component: str = Field(description="The component's name.")
    units: Count = Field(description="How many, free of charge.")
    age: Count = Field(default=0, description="Days since donation.")
    group: str | None = Field(default=None, description="Absent: spread over the network's blood groups.")


class Site(Parameters):
    """A place that keeps blood."""

    capacity: dict[str, Count] = Field(
        default={}, description="Most units kept overnight, by component. Absent: no limit."
    )
    initial_stock: tuple[OpeningLot, ...] = Field(default=(), description="Units on the first morning.")
    costs: dict[str, UnitCosts] = Field(
        default={}, description="By component, costs that differ here from the component's own."
    )


class Hospital(Site):
    """A hospital's blood bank."""

    demand: dict[str, DailyArrivals] = Field(
        min_length=1, description="Units its patients want, by component."
    )
    ordering: dict[str, Annotated[Any, policy_field("order")]] = Field(
        default={}, description="By component, a policy on its units of all groups. Absent: no orders."
    )
    review: AtLeastOne = Field(default=1, description="Days between orders, the first on day 0.")
    lead_time: Count = Field(default=0, description="Whole days on the road; 0 arrives before the patients.")
    delivery_cost: NonNegative = Field(default=0.0, description="Paid by the centre per unit sent here.")
    transship_cost: Annotated[float | dict[str, float], PlainValidator(_by_sender)] = Field(
        default=0.0,
        description="Paid per unit taken from another hospital; or a table of those it may take from.",
    )


class NetworkPolicies(Parameters):
    """The decisions that are not a single hospital's."""

    issuing: Annotated[Any, policy_field("pick")] = Field(
        default=Fifo(), description="Which unit a hospital transfuses. Default: `fifo`."
    )
    shipping: Annotated[Any, policy_field("pick")] = Field(
        default=Fifo(), description="Which unit the centre sends: an issuing policy. Default: `fifo`."
    )
    collection: Annotated[Any, policy_field("collect")] = Field(
        default=CollectAll(), description="Which donors the centre takes. Default: `all`."
    )
    rationing: Annotated[Any, policy_field("ration")] = Field(
        default=Proportional(), description="Who gets what when the centre is short. Default: `proportional`."
    )


class Planning(Parameters):
    """What `plan` solves. Simulations do not read this table."""

    days: Annotated[AtLeastOne, Field(le=366)] = Field(default=7, description="The days to plan, from day 0.")
    issuing: Literal["optimal", "fifo", "lifo", "threshold"] = Field(
        default="optimal", description="A rule that the hospitals' transfusions must follow."
    )
    replenishment: Literal["optimal", "sS", "RT"] = Field(
        default="optimal", description="A rule that their orders must follow; the plan chooses its levels."
    )
    review_period: AtLeastOne = Field(default=2, description="Days between orders under `RT`.")
    uncertainty: Literal["mean", "stochastic", "robust"] = Field(
        default="mean", description="Plan for mean demand, for least expected cost, or for cost and regret."
    )
    demand_factors: tuple[NonNegative, ...] = Field(
        default=(0.25, 0.5, 1.0, 1.25, 1.75),
        min_length=1,
        max_length=200,
        description="Demand scenarios, as multiples of mean demand.",
    )
    weights: tuple[NonNegative, ...] | None = Field(
        default=None, description="The chances of those scenarios (default: equal)."
    )
    samples: Annotated[Count, Field(le=200)] = Field(
        default=0, description="If not 0, draw this many scenarios from the demand itself instead."
    )
    regret_weight: NonNegative = Field(
        default=1.0, description="In a robust plan, what the worst regret counts for beside expected cost."
    )
    robust_shortage: NonNegative | None = Field(
        default=None,
        description="What a robust plan counts for a unit short. Absent: the components' shortage costs.",
    )
    decentralized_donors: Literal["needed", "all"] = Field(
        default="needed", description="The donors that the centre takes in a decentralized plan."
    )

    @model_validator(mode="after")
    def _one_weight_each(self) -> Self:
        if self.weights is not None and (
            len(self.weights) != len(self.demand_factors) or not all(self.weights)
        ):
            raise InputError(
                f"needs a weight above 0 for each of the {len(self.demand_factors)} factors", "weights"
            )
        return self
