"""What every kind of scenario can do, so that commands and experiments need not know the kind."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, Self

from pydantic import Field, field_validator

from perishsim.errors import InputError, blame
from perishsim.parameters import Parameters
from perishsim.policies.registry import table_of
from perishsim.policies.weekdays import ByWeekday
from perishsim.sim.inputs.distributions import Distribution
from perishsim.sim.model import key_paths

if TYPE_CHECKING:
    from perishsim.sim.runs.simulator import Simulator

FORMAT = 1

Engine = Literal["auto", "simpy", "fast"]


class Tunable(NamedTuple):
    """A number that a search may change. A value the scenario refuses is out of bounds."""

    path: str
    value: float
    whole: bool


class RandomInput(NamedTuple):
    """An input whose shape can be changed by setting `path` to another distribution."""

    path: str
    label: str
    distribution: Distribution
    kind: Literal["gap", "duration", "count", "valuation"]


class Model(Parameters):
    """An immutable scenario. `set` gives a changed copy."""

    format: int = Field(default=FORMAT, strict=True, description="The version of the file format: 1.")
    name: str = Field(default="Unnamed scenario", description="Shown at the top of results.")
    description: str = Field(default="", description="A line about the scenario, shown by `list`.")
    time_unit: str = Field(default="day", min_length=1, description="What rates, times and costs are per.")

    @field_validator("format")
    @classmethod
    def _readable(cls, version: int) -> int:
        if version != FORMAT:
            raise InputError(f"this perishsim reads format {FORMAT}, not {version}; a newer release may")
        return version

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Self:
        """A scenario from the tables of a file.

        Parameters
        ----------
        data
            The tables as dicts and lists, as `to_dict` gives them.
        """
        with blame():
            return cls.model_validate(data)

    def to_dict(self) -> dict[str, Any]:
        """The tables a file would hold."""
        return {"format": self.format, **key_paths.plain(self)}

    def get(self, path: str) -> Any:
        """The value at a dotted path, as a file would hold it.

        Parameters
        ----------
        path
            Such as `policy.ordering.Q`. An entry of a list is reached by its number or its name.
        """
        return key_paths.read(self, path)

    def set(self, path: str, value: Any) -> Self:
        """A copy with the value at a dotted path changed.

        Parameters
        ----------
        path
            Such as `policy.ordering.Q`. An entry of a list is reached by its number or its name.
        value
            What a file would hold, a policy object or a frozen SciPy distribution. None removes the key.
        """
        return self.update({path: value})

    def update(self, changes: Mapping[str, Any]) -> Self:
        """A copy with several paths changed, checked only once all are in place.

        Parameters
        ----------
        changes
            The new value for each path, as `set` takes them.
        """
        return self.from_dict(key_paths.edited(self, changes))

    def simulator(self, engine: Engine = "auto") -> Simulator:
        raise NotImplementedError

    def tunables(self) -> list[Tunable]:
        raise NotImplementedError

    def random_inputs(self) -> list[RandomInput]:
        raise NotImplementedError


def policy_tunables(path: str, policy: Any) -> Iterator[Tunable]:
    """The numbers among a policy's parameters."""
    if policy is None:
        return
    for key, value in table_of(policy).items():
        if key not in getattr(policy, "untuned", ()):
            for place, number in entries(f"{path}.{key}", value):
                if isinstance(number, int | float) and not isinstance(number, bool):
                    yield Tunable(place, number, isinstance(number, int))


def entries(path: str, value: Any) -> list[tuple[str, Any]]:
    """The entries of a list or a weekday table, each with its path; or else the value itself."""
    if isinstance(value, ByWeekday):
        return [(f"{path}.{day}", entry) for day, entry in value.by_name().items()]
    if isinstance(value, list | tuple):
        return [(f"{path}.{index}", entry) for index, entry in enumerate(value)]
    return [(path, value)]
