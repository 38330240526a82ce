"""Options that several commands share. A command takes a group as one argument (see `wiring`)."""

from __future__ import annotations

import tomllib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from perishsim.cli.file_guard import protecting_reads

if TYPE_CHECKING:
    from perishsim.sim.model.base_scenario import Model

ScenarioName = Annotated[str, Argument(metavar="SCENARIO", help="A TOML file or a bundled name.")]


def parse_value(text: str) -> Any:
    """A TOML value, or else the text itself, so that `fifo` needs no quotes. `none` removes a key."""
    from perishsim.errors import TOO_DEEP, InputError

    text = text.strip()
    try:
        with suppress(ValueError):
            return tomllib.loads(f"value = {text}")["value"]
    except RecursionError:
        raise InputError(TOO_DEEP) from None
    with suppress(ValueError):
        return float(text)
    if text[:1] in ("[", "{", ""):
        raise InputError(f"cannot read '{text}' as a TOML value; text inside a table or list needs quotes")
    return None if text == "none" else text


def parse_change(text: str) -> tuple[str, Any]:
    from perishsim.errors import InputError, blame

    path, equals, value = text.partition("=")
    if not equals:
        raise InputError(f"'{text}' is not of the form path=value, such as policy.ordering.Q=12", "--set")
    with blame(path.strip()):
        return path.strip(), parse_value(value)


def parse_changes(texts: Iterable[str]) -> dict[str, Any]:
    from perishsim.errors import InputError

    changes: dict[str, Any] = {}
    for path, value in map(parse_change, texts):
        if path in changes:
            raise InputError("is set more than once; give it one value", path)
        changes[path] = value
    return changes


def parse_share(name: str, text: str | None) -> float | None:
    """0.01 from "0.01" or "1%"."""
    from perishsim.sim.runs import precision

    return precision.parse_share(name, text)


@dataclass
class Edits:
    """How a scenario is read."""

    changes: Annotated[
        list[str] | None,
        Option(
            "--set", metavar="PATH=VALUE", help="Change a value, such as policy.ordering.Q=12. Repeatable."
        ),
    ] = None
    plugins: Annotated[
        list[str] | None,
        Option(
            "--plugin", metavar="FILE.py", help="Run this file and make its policies nameable. Repeatable."
        ),
    ] = None

    def __post_init__(self) -> None:
        load_plugins(self.plugins)

    def load(self, name: str) -> Any:
        from perishsim.errors import blame
        from perishsim.scenarios.scenario_files import load

        with blame(source=name):
            return self.apply(load(name))

    def apply(self, scenario: Model) -> Model:
        return scenario.update(parse_changes(self.changes)) if self.changes else scenario


def load_plugins(files: Iterable[str] | None) -> None:
    from perishsim.policies.registry import load_plugin

    for file in files or ():
        with protecting_reads():
            load_plugin(file)


def _effort(help: str, metavar: str | None = None) -> object:
    return Option(help=help, metavar=metavar, rich_help_panel="Simulation")


@dataclass
class Effort:
    """How long to simulate, and where."""

    seed: Annotated[int, _effort("The same seed gives the same result.")] = 1
    replications: Annotated[int | None, _effort("Independent runs.")] = None
    horizon: Annotated[float | None, _effort("Measured time in each run, after the warm-up.")] = None
    warmup: Annotated[float | None, _effort("Time left out at the start. Default: found by MSER.")] = None
    engine: Annotated[str, _effort("auto picks fast whenever it can.", "auto|simpy|fast")] = "auto"
    jobs: Annotated[int | None, _effort("Cores to use. Default: all.")] = None
    scheduler: Annotated[str | None, _effort("Run on this Dask cluster.", "ADDRESS")] = None
    executor: Any = field(default=None, init=False)

    @contextmanager
    def opened(self) -> Iterator[None]:
        if self.scheduler is None:
            yield
            return
        from perishsim.sim.runs.cluster import cluster_executor

        with cluster_executor(self.scheduler) as self.executor:
            yield

    def keywords(self) -> dict[str, Any]:
        """The arguments that every simulating function takes."""
        return {name: value for name, value in vars(self).items() if name != "scheduler"}
