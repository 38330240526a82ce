"""What a reader needs to get a result again: its scenarios as files, and the call."""

from __future__ import annotations

from pprint import pformat
from typing import Any, NamedTuple

from perishsim.errors import InputError
from perishsim.scenarios.scenario_files import dumps
from perishsim.studies.result import Call, strict


class ScenarioFile(NamedTuple):
    file: str
    name: str
    text: str


def scenario_files(call: Call) -> list[ScenarioFile]:
    files = []
    for file, scenario in zip(_file_names(call), call.scenarios, strict=True):
        try:
            text = dumps(scenario)
        except InputError as reason:
            tables = pformat(scenario.to_dict(), sort_dicts=False)
            text = f"# Built in Python, and not valid TOML: {reason}\n{tables}"
        files.append(ScenarioFile(file, scenario.name, text))
    return files


def python_call(call: Call) -> str:
    """Code that runs as it stands, once the scenarios are saved under their names."""
    arguments = [repr(file) for file in _file_names(call)]
    arguments += [f"{key}={_source(key, value)}" for key, value in call.options.items() if value is not None]
    inside = ", ".join(arguments)
    if len(inside) > 60:
        inside = "\n" + "".join(f"    {argument},\n" for argument in arguments)
    return f"import perishsim\n\nperishsim.{call.function}({inside})"


def _source(key: str, value: Any) -> str:
    # A call holds only the names of a user's own functions.
    return f"[{', '.join(value)}]" if key == "processes" else repr(strict(value))


def _file_names(call: Call) -> list[str]:
    count = len(call.scenarios)
    return ["scenario.toml"] if count == 1 else [f"scenario-{number + 1}.toml" for number in range(count)]
