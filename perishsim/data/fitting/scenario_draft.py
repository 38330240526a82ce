"""The scenario file for a fit, with each value marked as fitted, given or assumed."""

import math
import re
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined
from pydantic import Field

from perishsim.data.fitting.day_models import DailySalesFit
from perishsim.data.fitting.weekday_demand import WeekdayDemand
from perishsim.data.reading.dates import WEEKDAYS
from perishsim.data.reading.sales_history import History
from perishsim.errors import InputError
from perishsim.parameters import NonNegative, Parameters, Positive
from perishsim.scenarios.scenario_files import toml_value
from perishsim.sim.inputs.distributions import AnyDistribution, Distribution, Duration, Gap
from perishsim.sim.model.scenario import FEWEST_BUYING

_WIDTH = 108
_SHELF_LIFE, _LEAD_TIME, _PRICE, _COST_SHARE = 2, 0, 1.0, 0.4
_LONGEST_LEAD_TIME = 365


class Facts(Parameters):
    """What the user adds to the sales. Times are in days, and money is per unit of the scenario."""

    shelf_life: Gap | None = None
    lead_time: Duration | None = None
    unit_cost: NonNegative | None = None
    price: Positive | None = None
    willingness_to_pay: AnyDistribution | None = None
    unit_size: Annotated[Positive, Field(ge=1e-9)] | None = None


@dataclass(frozen=True)
class Draft:
    """Writes the scenario. Fit and replay share their day 0, so that a policy suits both."""

    history: History
    demand: WeekdayDemand
    facts: Facts
    replay: bool

    @property
    def price(self) -> float:
        """Per unit: as given, or else as recorded, or else assumed."""
        return self.facts.price or self._recorded_price or _PRICE

    @property
    def _recorded_price(self) -> float | None:
        price = self.history.price
        return rounded(price * (self.facts.unit_size or 1)) if price else None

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
        if not share >= FEWEST_BUYING:
            raise InputError(
                f"With this willingness to pay, hardly anyone ({share:.2%}) would buy at {self.price:g}, "
                "yet the file shows sales. Raise it, or check --price."
            )
        return share

    @property
    def recorded(self) -> list[int]:
        """Units on every date from first to last. Stock ages on a closed day too, so it is there as 0."""
        days = self.history.days - self.history.start
        return [int(units) for units in np.bincount(days, self.demand.units)]

    @property
    def closed(self) -> list[int]:
        """The days of a replay that have no record of sales, and so must get no order."""
        days = self.history.days - self.history.start
        return [int(day) for day in np.flatnonzero(np.bincount(days) == 0)] if self.replay else []

    @property
    def week(self) -> list[tuple[str, DailySalesFit | None]]:
        """Each weekday's name and model from day 0 on, or just the one model of all days."""
        weekdays = self.history.calendar.weekdays(self.history.start + np.arange(7))
        if weekdays is None or len(self.demand.week) == 1:
            return [("", self.demand.week[0])]
        return [(WEEKDAYS[day], self.demand.week[day]) for day in weekdays]

    @property
    def warnings(self) -> list[str]:
        """About the fitted model and the values that were given."""
        warnings = [] if self.replay else list(self.demand.warnings)
        life, lead_time = Distribution(self.value("shelf_life")), Distribution(self.value("lead_time"))
        if life.high <= 1 and lead_time.mean > 0:
            warnings.append(
                "Nothing keeps until the next day, so ordering up to a level ahead of time can lock into "
                "large and small orders by turns. With no stock to watch, --lead-time 0 is the same decision."
            )
        if self._recorded_price not in (None, self.price):
            warnings.append(
                f"The sales were made at {self._recorded_price:g} a unit. The scenario assumes the same "
                f"sales at {self.price:g}."
            )
        return warnings

    @property
    def initial_stock(self) -> int:
        """Average sales until the first delivery."""
        return self._usual_sales(0, self._lead_days)

    @property
    def levels(self) -> list[int]:
        """For each day of `week`, average sales until that day's order has had its first day on the shelf."""
        return [self._usual_sales(day, self._lead_days + 1) for day in range(len(self.week))]

    def customers(self, model: DailySalesFit) -> Any:
        """The distribution to write for a day with these sales."""
        return rounded(model.table())

    def value(self, fact: str) -> Any:
        """A fact as the file holds it, given or assumed."""
        given = getattr(self.facts, fact)
        return given.spec if isinstance(given, Distribution) else self.assumed.get(fact, given)

    def text(self, warnings: Sequence[str]) -> str:
        """The TOML file."""
        templates = Environment(
            loader=PackageLoader("perishsim.data", "fitting"),
            trim_blocks=True,
            keep_trailing_newline=True,
            undefined=StrictUndefined,
        )
        templates.filters.update(toml=toml_value, comment=_comment, wrapped=_wrapped, figures=_figures)
        return templates.get_template("scenario.toml.jinja").render(
            draft=self, history=self.history, warnings=warnings
        )

    @property
    def _lead_days(self) -> int:
        days = math.ceil(Distribution(self.value("lead_time")).mean)
        if days > _LONGEST_LEAD_TIME:
            raise InputError(f"is in days, and must not be over {_LONGEST_LEAD_TIME}", "lead_time")
        return days

    def _usual_sales(self, start: int, days: int) -> int:
        means = [model.mean if model else 0.0 for _, model in self.week]
        return math.ceil(sum(means[day % len(means)] for day in range(start, start + days)))


def rounded(value: Any) -> Any:
    """A number, or those in a distribution's table, to the six figures worth writing."""
    if isinstance(value, dict):
        return {key: rounded(entry) for key, entry in value.items()}
    return float(f"{value:.6g}") if isinstance(value, float) else value


def _figures(value: float, figures: int = 6) -> str:
    return f"{float(f'{value:.{figures}g}'):.12g}"


def _comment(text: str) -> str:
    return textwrap.fill(text, _WIDTH, initial_indent="# ", subsequent_indent="# ", break_on_hyphens=False)


def _wrapped(value: str) -> str:
    """A value with its lists of numbers broken over lines, which is the one break that TOML allows."""
    return re.sub(r"\[([^][]{80,})\]", lambda long: f"[\n{_indented(long[1])}\n  ]", value)


def _indented(text: str) -> str:
    return textwrap.fill(
        text, _WIDTH, initial_indent="    ", subsequent_indent="    ", break_on_hyphens=False
    )
