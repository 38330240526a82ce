"""Values given day by day, as in `{ Mon = 24, Wed = 42 }`."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import Any, Self, TypeVar

from pydantic import ValidationError, WrapValidator

from perishsim.errors import InputError, blame, first_problem, suggestion

WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")

_Value = TypeVar("_Value")


class ByWeekday(tuple[_Value, ...]):
    """The values of a weekday table, earliest day first. `days` numbers their days, from 0 for Monday."""

    days: tuple[int, ...]

    def __new__(cls, by_day: Mapping[int, _Value]) -> Self:
        table = super().__new__(cls, (by_day[day] for day in sorted(by_day)))
        table.days = tuple(sorted(by_day))
        return table

    def by_day(self) -> dict[int, _Value]:
        return dict(zip(self.days, self, strict=True))

    def by_name(self) -> dict[str, _Value]:
        return {WEEKDAYS[day]: value for day, value in self.by_day().items()}

    def require(self, days: Iterable[int]) -> None:
        """Raise InputError unless the table has each of these days."""
        if missing := [WEEKDAYS[day] for day in days if day not in self.days]:
            raise InputError(f"has no value for {', '.join(missing)}; it needs every day on which it is read")

    def __eq__(self, other: object) -> bool:
        return isinstance(other, ByWeekday) and self.by_day() == other.by_day()

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:
        return hash((self.days, *self))

    def __reduce__(self) -> tuple[Any, ...]:
        return ByWeekday, (self.by_day(),)

    def __repr__(self) -> str:
        return repr(self.by_name())


def weekday_number(name: object) -> int:
    if name not in WEEKDAYS:
        hint = suggestion(str(name)[:3], WEEKDAYS)
        raise InputError(f"'{name}' is not a weekday; {hint}")
    return WEEKDAYS.index(name)


def is_weekday_table(value: object) -> bool:
    """Whether it is a table of days, as opposed to one that names a distribution."""
    if not isinstance(value, Mapping):
        return isinstance(value, ByWeekday)
    return "dist" not in value and any(str(key)[:3].title() in WEEKDAYS for key in value)


def weekday_table(value: Any, check: Callable[[Any], _Value]) -> ByWeekday[_Value]:
    """A weekday table whose every value has passed `check`."""
    by_day = {}
    for name, entry in (value.by_name() if isinstance(value, ByWeekday) else value).items():
        day = weekday_number(name)
        with blame(name):
            by_day[day] = check(entry)
    return ByWeekday(by_day)


def _list_or_table(value: Any, validate: Callable[[Any], Any]) -> Any:
    def check(entry: Any) -> Any:
        try:
            return validate((entry,))[0]
        except ValidationError as error:
            raise InputError(first_problem(error).problem) from None

    return weekday_table(value, check) if is_weekday_table(value) else validate(value)


OrByWeekday = WrapValidator(_list_or_table)
"""Marks a repeating list for which a weekday table may stand."""
