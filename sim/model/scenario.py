"""One shop: its customers, goods, supply, costs and policies."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from pydantic import Field, model_validator

from perishsim.errors import InputError, blame, suggestion
from perishsim.policies import DonationTable, FixedPrices
from perishsim.policies.base import Policy
from perishsim.policies.views import Numbers
from perishsim.sim.model.base_scenario import Engine, Model, RandomInput, Tunable, policy_tunables
from perishsim.sim.model.shop_sections import Charity, Costs, Demand, Grade, Policies, Supply

if TYPE_CHECKING:
    from perishsim.sim.runs.simulator import Simulator

MAX_GRADES = 64
MAX_CHARITIES = 64
FEWEST_BUYING = 0.001


class Scenario(Model):
    """An immutable description of one shelf, with the same keys as a scenario file."""

    demand: Demand
    grades: tuple[Grade, ...] = Field(default=(Grade(),), min_length=1, max_length=MAX_GRADES)
    supply: Supply = Supply()
    donations: tuple[Charity, ...] = Field(default=(), max_length=MAX_CHARITIES)
    costs: Costs = Costs()
    policy: Policies = Policies()

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self._check_grades()
        self._check_policies()
        if not self.counted_share >= FEWEST_BUYING:
            raise InputError(
                f"hardly anyone ({self.counted_share:.2%}) would pay the {self.demand.buyers_at:g} that "
                "demand.buyers_at says these buyers paid",
                "demand.willingness_to_pay",
            )
        return self

    def _check_grades(self) -> None:
        names = self.grade_names
        for index, name in enumerate(names):
            if name in names[:index]:
                raise InputError(f"two grades are named '{name}'", f"grades.{index}.name")
            if self.grades[index].life is None and index + 1 < len(names):
                raise InputError("is needed, or no unit reaches the next grade", f"grades.{index}.life")
        room = self.grades[0].capacity
        if room is not None and self.supply.initial_stock > room:
            raise InputError(f"exceeds the freshest grade's capacity of {room}", "supply.initial_stock")
        for index, charity in enumerate(self.donations):
            for name in charity.rewards:
                if name not in names:
                    key = f"donations.{index}.rewards.{name}"
                    raise InputError(f"no grade has this name; {suggestion(name, names)}", key)

    def _check_policies(self) -> None:
        mode, ordering = self.supply.mode, self.policy.ordering
        if mode == "stream" and ordering is not None:
            raise InputError('has no meaning with supply.mode = "stream"', "policy.ordering")
        sell_down = mode == "orders" and self.supply.initial_stock > 0
        if mode != "stream" and ordering is None and not sell_down:
            raise InputError(f'this key is required with supply.mode = "{mode}"', "policy.ordering")
        if self.policy.issuing is None:
            raise InputError("needs a policy; leave the key out for fifo", "policy.issuing")
        for kind, policy in self.policy:
            if isinstance(policy, Policy):
                with blame(f"policy.{kind}"):
                    policy.check(len(self.grades))
        table = self.policy.donation
        if isinstance(table, DonationTable) and len(table.grades[0]) != len(self.donations):
            raise InputError("every row needs one entry for each charity", "policy.donation.grades")

    @property
    def grade_names(self) -> list[str]:
        return [grade.name or f"grade{index + 1}" for index, grade in enumerate(self.grades)]

    @property
    def counted_share(self) -> float:
        """The share of customers that the demand's figures count: all, or those who pay `buyers_at`."""
        valuation, price = self.demand.willingness_to_pay, self.demand.buyers_at
        if valuation is None or price is None:
            return 1.0
        return float(valuation.at_least(price / self.grades[0].quality))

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
        found = [each for kind, policy in self.policy for each in policy_tunables(f"policy.{kind}", policy)]
        if self.demand.willingness_to_pay is None:
            # When everyone buys at any price, there is no best price.
            found = [each for each in found if not each.path.startswith("policy.pricing")]
        if self.supply.mode == "stream":
            gap = self.supply.gap
            if gap is None:
                found.append(Tunable("supply.rate", self.supply.mean_rate, False))
            elif isinstance(gap.spec, dict):
                scales = (key for key in ("mean", "rate", "scale") if key in gap.spec)
                found += [Tunable(f"supply.gap.{key}", gap.spec[key], False) for key in scales]
            elif gap.is_constant:
                found.append(Tunable("supply.gap", gap.mean, False))
        for index, grade in enumerate(self.grades):
            if index and self.costs.capacity and grade.capacity is not None:
                found.append(Tunable(f"grades.{index}.capacity", grade.capacity, True))
        return found

    def random_inputs(self) -> list[RandomInput]:
        """Every input that has a shape, constant times included."""
        demand, supply = self.demand, self.supply
        pattern = demand.per_period or ()
        candidates: list[tuple[str, str, Any, Any]] = [
            ("demand.gap", "time between customers", demand.gaps, "gap"),
            *(
                (f"demand.per_period.{day}", f"demand in period {day}", count, "count")
                if len(pattern) > 1
                else ("demand.per_period", "demand per period", count, "count")
                for day, count in enumerate(pattern)
            ),
            ("demand.size", "basket size", None if demand.size.is_constant else demand.size, "count"),
            ("demand.willingness_to_pay", "willingness to pay", demand.willingness_to_pay, "valuation"),
            *(
                (f"grades.{i}.life", f"life as {name}" if len(self.grades) > 1 else "life", life, "duration")
                for i, name in enumerate(self.grade_names)
                if (life := self.grades[i].life)
            ),
            (
                "supply.lead_time",
                "lead time",
                supply.lead_time if supply.lead_time.high else None,
                "duration",
            ),
            (
                "supply.gap",
                "production time" if supply.mode == "production" else "supply gap",
                supply.gaps,
                "gap",
            ),
            *(
                (f"donations.{index}.gap", f"time between pick-ups {index + 1}", charity.gaps, "gap")
                for index, charity in enumerate(self.donations)
            ),
        ]
        if supply.review and not supply.review.is_constant:
            candidates.append(("supply.review", "time between reviews", supply.review, "gap"))
        return [RandomInput(*candidate) for candidate in candidates if candidate[2] is not None]
