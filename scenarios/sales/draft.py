"""The scenario file for a fit, with each value marked as fitted, given or assumed."""

import math
import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from perishsim.policies.spec import InputError, NonNegative, Positive, Spec
from perishsim.scenarios.files import toml_value
from perishsim.scenarios.sales.dates import WEEKDAYS
from perishsim.scenarios.sales.demand import DayModel, Demand
from perishsim.scenarios.sales.history import History
from perishsim.scenarios.sales.table import Ints
from perishsim.sim.distributions import AnyDistribution, Distribution, Duration, Gap

_WIDTH = 108
_SHELF_LIFE, _LEAD_TIME, _PRICE, _COST_SHARE = 2, 0, 1.0, 0.4
_FEWEST_BUYING = 0.001
_LONGEST_LEAD_TIME = 365


class Facts(Spec):
    """What the user adds to the sales. Times are in days, and money is per unit of the scenario."""

    shelf_life: Gap | None = None
    lead_time: Duration | None = None
    unit_cost: NonNegative | None = None
    price: Positive | None = None
    willingness_to_pay: AnyDistribution | None = None
    unit_size: Annotated[Positive, Field(ge=1e-9)] | None = None


@dataclass(frozen=True)
class Draft:
    """Writes the scenario. Its day 0 is the first recorded day, so a policy suits the fit and the replay."""

    history: History
    demand: Demand
    facts: Facts
    replay: bool

    @property
    def price(self) -> float:
        """Per unit: as given, or else as recorded, or else assumed."""
        recorded = self.history.price
        return self.facts.price or (rounded(recorded * (self.facts.unit_size or 1)) if recorded else _PRICE)

    @property
    def assumed(self) -> dict[str, float]:
        """The values that neither the data nor the user supplied."""
        defaults = {
            "shelf_life": _SHELF_LIFE,
            "lead_time": _LEAD_TIME,
            "unit_cost": rounded(_COST_SHARE * self.price),
            **({} if self.history.price else {"price": _PRICE}),
        }
        return {name: value for name, value in defaults.items() if getattr(self.facts, name) is None}

    @property
    def share_buying(self) -> float:
        """Of the potential customers, at the regular price."""
        valuation = self.facts.willingness_to_pay
        if valuation is None:
            return 1.0
        if "price" in self.assumed:
            raise InputError(
                "--willingness-to-pay needs the price that the sales were made at. Give --price."
            )
        share = float(valuation.at_least(self.price))
        if not share >= _FEWEST_BUYING:
            raise InputError(
                f"With this willingness to pay, hardly anyone ({share:.2%}) would buy at {self.price:g}, "
                "yet the file shows sales. Raise it, or check --price."
            )
        return share

    @property
    def recorded(self) -> Ints:
        """Units on every date from first to last. Stock ages on a closed day too, so it is there as 0."""
        days = self.history.days - self.history.days[0]
        return np.bincount(days, self.demand.units).astype(np.int64)

    @property
    def week(self) -> list[tuple[str, DayModel | None]]:
        """Each weekday's name and model from day 0 on, or just the one model of all days."""
        weekdays = self.history.calendar.weekdays(self.history.days[0] + np.arange(7))
        if weekdays is None or len(self.demand.week) == 1:
            return [("", self.demand.week[0])]
        return [(WEEKDAYS[day], self.demand.week[day]) for day in weekdays]

    @property
    def warnings(self) -> list[str]:
        """About the fitted model and the values that were given."""
        warnings = [] if self.replay else list(self.demand.warnings)
        life, lead_time = Distribution(self._value("shelf_life")), Distribution(self._value("lead_time"))
        if life.high <= 1 and lead_time.mean > 0:
            warnings.append(
                "Nothing keeps until the next day, so ordering up to a level ahead of time can lock into "
                "large and small orders by turns. With no stock to watch, --lead-time 0 is the same decision."
            )
        return warnings

    def text(self, warnings: Sequence[str]) -> str:
        """The TOML file."""
        parts = (self._heading(warnings), self._demand(), self._shop(), self._policy())
        return "\n".join(line for part in parts for line in part) + "\n"

    def _heading(self, warnings: Sequence[str]) -> Iterator[str]:
        history, quantities = self.history, self.history.quantities
        yield from _comment(
            f"Fitted to {history.file}: {len(quantities):,} open days, {history.span}, with daily sales of "
            f"mean {quantities.mean():.6g} and variance {quantities.var(ddof=1):.6g}."
        )
        yield "# FITTED and RECORDED values come from that file. An ASSUMPTION does not: check each one."
        for warning in warnings:
            yield "#"
            yield from _comment(f"Warning: {warning}")
        yield from ("", "format = 1", f"name = {toml_value(history.item)}")

    def _demand(self) -> Iterator[str]:
        yield from ("", "[demand]")
        if self.facts.unit_size:
            yield f"# One unit is {self.facts.unit_size:g} of the file's quantity."
        if self.replay:
            yield from _comment(
                f"RECORDED: units sold on each date from {self.history.span}; 0 if closed or unknown."
            )
            yield from ("replay = [", *_wrapped(toml_value(self.recorded.tolist())[1:-1]), "]")
            yield (
                "# ASSUMPTION: these customers buy at any price. The file does not show those who walked "
                "away."
            )
            return
        yield from _comment(
            f"FITTED: customers a day, who take one unit each. {' '.join(self.demand.reasons)}"
        )
        yield from self._per_period()
        if valuation := self.facts.willingness_to_pay:
            yield from _comment(
                f"ASSUMPTION, given with --willingness-to-pay: {self.share_buying:.1%} of customers buy at "
                f"{self.price:g}. The customers above are scaled up to match, so sales at that price are "
                "the fitted ones. To change it, run fit again."
            )
            yield f"willingness_to_pay = {toml_value(_spec(valuation))}"
        else:
            yield from _comment(
                "ASSUMPTION: everyone buys at any price. The counts above are buyers, so a "
                "willingness_to_pay added here would turn some of them away. Run fit with "
                "--willingness-to-pay, which keeps the fitted sales."
            )

    def _per_period(self) -> Iterator[str]:
        week = self.week
        entries = [
            toml_value(rounded(model.customers(self.share_buying)) if model else 0) for _, model in week
        ]
        if len(week) == 1:
            first, *rest = _wrapped(entries[0])
            yield from (f"per_period = {first.strip()}", *rest)
            return
        yield "per_period = ["
        for (name, model), entry in zip(week, entries, strict=True):
            yield f"  # {name}: " + (
                f"sales of mean {model.mean:.4g}, variance {model.variance:.4g}" if model else "closed"
            )
            yield from _wrapped(f"{entry},")
        yield "]"

    def _shop(self) -> Iterator[str]:
        yield from ("", "[[grades]]", *self._assumption("life", "shelf_life"))
        yield from (
            "",
            "[supply]",
            'mode = "orders"',
            "review = 1  # ASSUMPTION: an order can be placed every day",
        )
        yield from self._assumption("lead_time", "lead_time")
        if self._lead_days:
            yield (
                f"initial_stock = {self._usual_sales(0, self._lead_days)}  # ASSUMPTION: lasts until the "
                "first delivery"
            )
        yield from (
            "",
            "[costs]",
            "# ASSUMPTION: waste and shortage cost no more than the unit and the lost sale.",
        )
        yield from self._assumption("unit", "unit_cost")

    def _policy(self) -> Iterator[str]:
        levels = [self._usual_sales(day, self._lead_days + 1) for day in range(len(self.week))]
        first_day = f", {self.week[0][0]} first" if len(levels) > 1 else ""
        yield from (
            "",
            "[policy]",
            f"# ASSUMPTION: stock for average sales{first_day}. `perishsim optimize` improves on it.",
        )
        yield f"ordering = {toml_value({'type': 'base_stock', 'S': levels if first_day else levels[0]})}"
        recorded = self.facts.price is None and self.history.price
        yield "# RECORDED: the latest regular price." if recorded else f"# {self._origin('price')}"
        yield f"pricing = {toml_value({'type': 'fixed', 'prices': [self.price]})}"
        yield 'issuing = { type = "fifo" }  # ASSUMPTION: the oldest unit sells first'

    @property
    def _lead_days(self) -> int:
        days = math.ceil(Distribution(self._value("lead_time")).mean)
        if days > _LONGEST_LEAD_TIME:
            raise InputError(f"is in days, and must not be over {_LONGEST_LEAD_TIME}", "lead_time")
        return days

    def _usual_sales(self, start: int, days: int) -> int:
        means = [model.mean if model else 0.0 for _, model in self.week]
        return math.ceil(sum(means[day % len(means)] for day in range(start, start + days)))

    def _value(self, fact: str) -> Any:
        return self.assumed[fact] if fact in self.assumed else _spec(getattr(self.facts, fact))

    def _origin(self, fact: str) -> str:
        flag = "--" + fact.replace("_", "-")
        return (
            f"ASSUMPTION, a placeholder: set it here or with {flag}"
            if fact in self.assumed
            else f"ASSUMPTION, given with {flag}"
        )

    def _assumption(self, key: str, fact: str) -> Iterator[str]:
        yield f"{key} = {toml_value(self._value(fact))}  # {self._origin(fact)}"


def rounded(value: Any) -> Any:
    """A number, or those in a distribution's table, to the six figures worth writing."""
    if isinstance(value, dict):
        return {key: rounded(entry) for key, entry in value.items()}
    return float(f"{value:.6g}") if isinstance(value, float) else value


def _spec(value: Distribution | float) -> Any:
    return value.spec if isinstance(value, Distribution) else value


def _comment(text: str) -> list[str]:
    return textwrap.wrap(text, _WIDTH, initial_indent="# ", subsequent_indent="# ", break_on_hyphens=False)


def _wrapped(value: str) -> list[str]:
    """Only the lists of recorded days are long enough to break, and TOML allows a break inside a list."""
    return textwrap.wrap(value, _WIDTH, initial_indent="  ", subsequent_indent="  ")
