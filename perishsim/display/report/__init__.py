"""Any result as HTML: a self-contained page, or a fragment for Jupyter."""

from __future__ import annotations

from typing import Any

import jinja2

from perishsim.display.report.rerun_recipe import python_call, scenario_files
from perishsim.studies.result import Result, versions

_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader(__name__, "templates"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


def page(result: Result, command: str | None = None) -> str:
    """The whole report. `command` is the command line that gave the result, if one did."""
    from perishsim.display.report.embedded_charts import chart

    return _render(
        "page",
        result,
        charts=[chart(draw) for draw in result._charts()],
        scenarios=scenario_files(result._call),
        command=command,
        call=python_call(result._call),
        versions=versions(),
    )


def fragment(result: Result) -> str:
    """Words and tables only: charts can take seconds, and a notebook has `plot()`."""
    return _render("fragment", result)


def _render(name: str, result: Result, **more: Any) -> str:
    template = _TEMPLATES.get_template(f"{name}.html.jinja")
    html = template.render(summary=result._summary(), warnings=result.warnings, **more)
    # A file name that is not valid Unicode must not stop the page from being written.
    return html.encode(errors="replace").decode()
