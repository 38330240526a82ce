"""`list` and `show`."""

from __future__ import annotations

import codecs
import json
import sys

from perishsim.cli.options import Edits, ScenarioName
from perishsim.cli.output import AsJson


def list_command(as_json: AsJson = False) -> None:
    """List the bundled scenarios."""
    from perishsim.scenarios.scenario_files import bundled

    about = bundled()
    if as_json:
        print(
            json.dumps(
                {"scenarios": [{"name": name, "description": line} for name, line in about.items()]}, indent=2
            )
        )
    else:
        print("\n".join(f"{name:{max(map(len, about))}}  {line}" for name, line in about.items()))


def show_command(scenario: ScenarioName, edits: Edits, as_json: AsJson = False) -> None:
    """Print a scenario as commented TOML, to save and edit."""
    from perishsim.errors import blame
    from perishsim.scenarios.scenario_files import dumps, loads, scenario_text
    from perishsim.scenarios.toml_text import in_ascii
    from perishsim.studies.result import to_json

    text = scenario_text(scenario)
    with blame(source=scenario):
        loaded = edits.apply(loads(text))
    if as_json:
        print(to_json(loaded.to_dict()))
        return
    if edits.changes:
        text = dumps(loaded, f"{scenario}, with {', '.join(edits.changes)}", text)
    # A scenario file is Unicode, so it must not pass through a narrower encoding as it is.
    print(text if codecs.lookup(sys.stdout.encoding).name.startswith("utf") else in_ascii(text), end="")
