"""What a reader needs to get a result again: its scenarios as files, and the call."""

from __future__ import annotations

import base64
from collections.abc import Mapping, Sequence
from itertools import groupby
from pprint import pformat
from typing import NamedTuple

from perishsim.errors import InputError
from perishsim.scenarios.scenario_files import dumps
from perishsim.sim.model.base_scenario import Model

# A solved policy can hold a row for each of a million states, and a recorded history a number for each day.
MAX_LIST_LINES, LINES_KEPT, MAX_LINE = 12, 3, 300
MAX_ATTACHED_BYTES = 100_000
MAX_CALL = 20_000


class ScenarioFile(NamedTuple):
    file: str
    name: str
    text: str
    """For reading: long lists are cut short."""
    is_whole: bool
    address: str | None
    """The whole file as a link, unless it is too large for a page."""


class Recipe(NamedTuple):
    scenarios: Sequence[ScenarioFile]
    call: str | None
    """Code that runs as it stands once the scenarios are saved. None if its data is too long to print."""
    versions: Mapping[str, str]


def recipe(
    function: str, scenarios: Sequence[Model], options: Mapping[str, object], versions: Mapping[str, str]
) -> Recipe:
    """The recipe for `perishsim.<function>(*scenarios, **options)`."""
    files = [
        _scenario_file("scenario.toml" if len(scenarios) == 1 else f"scenario-{number}.toml", scenario)
        for number, scenario in enumerate(scenarios, 1)
    ]
    arguments = [repr(each.file) for each in files]
    arguments += [f"{key}={_source(key, value)}" for key, value in options.items() if value is not None]
    inside = ", ".join(arguments)
    if len(inside) > 60:
        inside = "\n" + "".join(f"    {argument},\n" for argument in arguments)
    call = f"import perishsim\n\nperishsim.{function}({inside})"
    return Recipe(files, call if len(call) <= MAX_CALL else None, versions)


def data_address(content: bytes, media: str) -> str:
    """A file packed into a link, so that a page needs no other file."""
    return f"data:{media};base64,{base64.b64encode(content).decode()}"


def _source(key: str, value: object) -> str:
    # A call holds only the names of a user's own functions.
    return f"[{', '.join(value)}]" if key == "processes" and isinstance(value, list) else repr(value)


def _scenario_file(file: str, scenario: Model) -> ScenarioFile:
    try:
        text = dumps(scenario)
    except InputError as reason:
        text = f"# Built in Python, and not valid TOML: {reason}\n"
        text += pformat(scenario.to_dict(), sort_dicts=False)
    shown, content = _abridged(text), text.encode(errors="replace")
    address = data_address(content, "application/toml") if len(content) <= MAX_ATTACHED_BYTES else None
    return ScenarioFile(file, scenario.name, shown, shown == text, address)


def _abridged(text: str) -> str:
    """The entries of a list are the indented lines. Of a long list only the first few are kept."""
    lines: list[str] = []
    for indented, group in groupby(text.split("\n"), key=lambda line: line.startswith(" ")):
        run = list(group)
        if indented and len(run) > MAX_LIST_LINES:
            # No comment mark: a file saved from this text must fail to load, not load as another scenario.
            run[LINES_KEPT:] = [f"  ... {len(run) - LINES_KEPT:,} more lines"]
        lines += [line if len(line) <= MAX_LINE else f"{line[:MAX_LINE]} ..." for line in run]
    return "\n".join(lines)
