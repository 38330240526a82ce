"""The `[supply]` table: how stock arrives."""

from __future__ import annotations

from typing import Annotated, Any, Literal, Self

from pydantic import Field, PlainValidator, field_validator, model_validator

from perishsim.errors import InputError, suggestion
from perishsim.parameters import MAX_STOCK, Count, NonNegative, Parameters
from perishsim.policies.weekdays import (
    ByWeekday,
    is_weekday_table,
    weekday_number,
    weekday_table,
)
from perishsim.sim.inputs.distributions import (
    Distribution,
    any_distribution,
    duration,
    gap,
)
from perishsim.sim.model.field_types import Arrivals, one_or_list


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
