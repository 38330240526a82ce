"""The tables of a shop's scenario file, each checked on its own."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, PlainValidator, TypeAdapter, field_validator, model_validator

from perishsim.errors import InputError, blame, suggestion
from perishsim.parameters import MAX_STOCK, Count, NonNegative, Number, Parameters, Positive, is_list
from perishsim.policies import Fifo
from perishsim.policies.registry import policy_field
from perishsim.policies.weekdays import (
    ByWeekday,
    OrByWeekday,
    is_weekday_table,
    weekday_number,
    weekday_table,
)
from perishsim.sim.inputs.distributions import (
    AnyDistribution,
    Distribution,
    Gap,
    Quantity,
    any_distribution,
    duration,
    gap,
    quantity,
)


def one_or_list(kind: Any) -> PlainValidator:
    """Validates a key that holds one value or a list of them, and keeps the form it was given in."""

    @cache
    def check(listed: bool) -> Callable[[Any], Any]:
        return TypeAdapter(
            Annotated[tuple[kind, ...], Field(min_length=1)] if listed else kind
        ).validate_python

    def validate(value: Any) -> Any:
        with blame():
            return None if value is None and kind is Demand else check(is_list(value))(value)

    return PlainValidator(validate)


def _usable_in_a_path(name: str) -> str:
    if set(name) & set(".[]"):
        raise InputError(f"cannot hold a dot or a bracket, since paths and metrics use it (got '{name}')")
    return name


Name = Annotated[str, Field(min_length=1), AfterValidator(_usable_in_a_path)]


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
    if is_weekday_table(value):
        return weekday_table(value, quantity)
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


def _review(value: Any) -> Distribution | None:
    if isinstance(value, str) and value != "continuous":
        raise InputError(f"must be a period, a distribution or a name; {suggestion(value, ['continuous'])}")
    return None if value is None or isinstance(value, str) else gap(value)


def _lead_time(value: Any) -> Distribution | ByWeekday[Distribution]:
    return weekday_table(value, duration) if is_weekday_table(value) else duration(value)


def _share(value: Any) -> Distribution:
    share = any_distribution(value)
    if share.low < 0 or share.high > 1:
        raise InputError(
            f"must lie between 0 and 1, but can be {share.low if share.low < 0 else share.high:g}"
        )
    return share


PositiveCount = Annotated[Count, Field(ge=1)]


class OpenOrder(Parameters):
    """An order that is under way at time 0."""

    quantity: PositiveCount = Field(description="Units ordered. They are paid for on delivery.")
    due: NonNegative = Field(description="When it arrives.")


class Supply(Arrivals):
    """Where fresh units come from."""

    mode: Literal["orders", "production", "stream"] = Field(
        default="orders", description="Ordered in lots, made one at a time, or arriving unasked."
    )
    lead_time: Annotated[Distribution | ByWeekday[Distribution], PlainValidator(_lead_time)] = Field(
        default=Distribution(0),
        description="From order to delivery; orders may cross. A weekday table goes by the day of ordering.",
    )
    max_outstanding: PositiveCount | None = Field(
        default=None, description="Most orders under way at once. Absent: no limit."
    )
    review: Annotated[Distribution | None, PlainValidator(_review)] = Field(
        default=None,
        description='"continuous" (the default), a period, or a distribution of gaps. First at time 0.',
    )
    order_days: tuple[str, ...] | None = Field(
        default=None, min_length=1, description="Instead of `review`: review at the start of these weekdays."
    )
    closed: tuple[Count, ...] = Field(
        default=(),
        description="Whole times, counted from 0, for which nothing is ordered. A review is skipped if its "
        "order would, at the mean lead time rounded up, go on sale at one of them.",
    )
    case_size: PositiveCount = Field(default=1, description="Orders are rounded to whole cases of this size.")
    rounding: Literal["up", "nearest", "down"] = Field(
        default="up", description="How the policy's answer becomes whole cases. Halves go up."
    )
    min_order: Count = Field(default=0, description="An order is raised to the fewest cases that reach this.")
    max_order: PositiveCount | None = Field(
        default=None, description="Last, an order is cut to the most cases within this."
    )
    delivered_share: Annotated[Distribution, PlainValidator(_share)] = Field(
        default=Distribution(1),
        description="The share of each order that arrives and is paid for, to the nearest unit. The whole "
        "order counts as on order until then.",
    )
    shared_life: bool = Field(
        default=False, strict=True, description="Whether the units of a delivery share one draw of each life."
    )
    capacity: Count | None = Field(
        default=None, description="Limit on all stock. Production pauses at it; other supply overflows."
    )
    initial_stock: Annotated[int | tuple[int, ...], one_or_list(Count)] = Field(
        default=0,
        description="Units at time 0, free of charge: fresh ones, or a list of those aged 0, 1, ...",
    )
    initial_orders: tuple[OpenOrder, ...] = Field(
        default=(), description="Orders under way at time 0, each as `{ quantity, due }`."
    )

    @field_validator("order_days")
    @classmethod
    def _weekdays(cls, names: tuple[str, ...] | None) -> tuple[str, ...] | None:
        if names and len(set(map(weekday_number, names))) < len(names):
            raise InputError("lists a day twice")
        return names

    @model_validator(mode="after")
    def _fits_mode(self) -> Self:
        if self.mode == "orders":
            unused = {"rate": self.rate is not None, "gap": self.gap is not None}
        else:
            self._exactly_one("rate", "gap")
            unused = {"lead_time": any(time.high > 0 for time in self.lead_times)}
            unused |= {key: getattr(self, key) != Supply.model_fields[key].default for key in _ORDER_KEYS}
        for key, given in unused.items():
            if given:
                raise InputError(f'has no meaning with mode = "{self.mode}"', key)
        if self.capacity is not None and sum(self.opening_stock) > self.capacity:
            raise InputError(f"exceeds the capacity of {self.capacity}", "initial_stock")
        return self

    @model_validator(mode="after")
    def _orders_are_possible(self) -> Self:
        if self.order_days and self.review:
            raise InputError("cannot be given together with review; keep one of the two", "order_days")
        whole = self.review and self.review.is_constant and self.review.mean % 1 == 0
        if self.closed and not (whole or self.order_days):
            raise InputError("needs a whole review period, or order_days", "closed")
        for key in ("case_size", "min_order"):
            if self.max_order is not None and self.max_order < getattr(self, key):
                raise InputError(f"must not be below {key}, which is {getattr(self, key)}", "max_order")
        if len(self.initial_orders) > (self.max_outstanding or len(self.initial_orders)):
            raise InputError(f"has more than the {self.max_outstanding} of max_outstanding", "initial_orders")
        for key, units in (
            ("initial_stock", sum(self.opening_stock)),
            ("initial_orders", sum(order.quantity for order in self.initial_orders)),
        ):
            if units > MAX_STOCK:
                raise InputError(f"adds up to more than the limit of {MAX_STOCK:,} units", key)
        return self

    @property
    def lead_times(self) -> tuple[Distribution, ...]:
        """The one lead time, or those of a weekday table."""
        return self.lead_time if isinstance(self.lead_time, ByWeekday) else (self.lead_time,)

    @property
    def opening_stock(self) -> tuple[int, ...]:
        """Units at time 0, by age."""
        return self.initial_stock if isinstance(self.initial_stock, tuple) else (self.initial_stock,)

    @property
    def is_periodic(self) -> bool:
        """Whether stock is reviewed now and then, and not after every change."""
        return bool(self.review or self.order_days)


_ORDER_KEYS = (
    *("max_outstanding", "review", "order_days", "case_size", "rounding", "min_order", "max_order"),
    *("delivered_share", "initial_orders", "closed"),
)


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
CustomerClasses = Annotated[Demand | tuple[Demand, ...] | None, one_or_list(Demand)]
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
