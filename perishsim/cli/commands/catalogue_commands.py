"""`list` and `show`."""

from __future__ import annotations

import json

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
    from perishsim.scenarios.scenario_files import dumps, scenario_text
    from perishsim.studies.result import to_json

    loaded = edits.load(scenario)
    if as_json:
        print(to_json(loaded.to_dict()))
    elif edits.changes:
        print(dumps(loaded, f"{scenario}, with {', '.join(edits.changes)}"), end="")
    else:
        print(scenario_text(scenario), end="")
