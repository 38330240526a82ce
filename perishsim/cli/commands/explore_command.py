"""`explore`."""

from __future__ import annotations

import threading
import webbrowser
from importlib.util import find_spec
from typing import Annotated

from typer import Argument, Option

from perishsim.cli.options import Edits
from perishsim.cli.wiring import tell


def explore_command(
    edits: Edits,
    scenario: Annotated[
        str, Argument(metavar="[SCENARIO]", help="A TOML file or a bundled name, to start from.")
    ] = "strawberries",
    host: Annotated[
        str, Option(help="Where to listen. By default only this computer can connect.")
    ] = "127.0.0.1",
    port: Annotated[int, Option(min=0, max=65535, help="The port. Default: any that is free.")] = 0,
    browser: Annotated[bool, Option(help="Whether to open the page in a browser.")] = True,
) -> None:
    """Open a local page on which to change a shop and watch it, or to order from a sales file."""
    from perishsim.errors import InputError
    from perishsim.scenarios.scenario_files import dumps, scenario_text

    if find_spec("shiny") is None:
        raise InputError("the page needs Shiny: install the 'explore' extra (pip install '.[explore]')")
    from perishsim.explore.local_server import serve
    from perishsim.explore.shop_jobs import open_text

    text = dumps(edits.load(scenario)) if edits.changes else scenario_text(scenario)
    arguments = [scenario, *(word for change in edits.changes or () for word in ("--set", change))]

    def ready(address: str, private: bool) -> None:
        print(f"The page is at {address} (Ctrl-C stops it).", flush=True)
        if not private:
            tell(f"Warning: the page has no password, so anyone who can reach {host} can use it.")
        if browser:
            # A text browser would otherwise wait for the page before the server had started.
            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()

    serve(open_text(text, arguments), edits.plugins or (), host, port, ready)
