"""Any result as HTML: a self-contained page, or a fragment for Jupyter."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import accumulate
from typing import TYPE_CHECKING, Protocol

import jinja2

from perishsim.display import animation
from perishsim.display.report.rerun_recipe import Recipe
from perishsim.display.summary import Summary, gravest_first, rounded_for_reading

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The most rows of tables that come between a page's main chart and its other charts.
LEADING_ROWS = 30

_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader(__name__, "templates"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


class Reportable(Protocol):
    """What a page needs from a result."""

    @property
    def warnings(self) -> Sequence[str]: ...
    def _summary(self) -> Summary: ...
    def _charts(self) -> Sequence[Callable[[Axes], object]]: ...
    def _film(self) -> animation.Film | None: ...
    def _recipe(self) -> Recipe: ...


def page(result: Reportable, command: str | None = None) -> str:
    """The whole report. `command` is the command line that gave the result, if one did."""
    from perishsim.display.report.embedded_charts import chart  # Matplotlib is slow to import.

    with rounded_for_reading():
        charts = [chart(draw) for draw in result._charts()]
        return _render("page", result, charts=charts, recipe=result._recipe(), command=command)


def fragment(result: Reportable) -> str:
    """No charts: they can take seconds, and a notebook has `plot()`."""
    return _render("fragment", result)


def digest(result: Reportable) -> str:
    """For part of a page: the finding, its first table and its main chart. Other tables fold away."""
    from perishsim.display.report.embedded_charts import chart

    with rounded_for_reading():
        return _render("fragment", result, chart=chart(result._charts()[0]))


def _render(name: str, result: Reportable, **more: object) -> str:
    template = _TEMPLATES.get_template(f"{name}.html.jinja")
    more |= {"film": result._film(), "animation": animation}
    summary = result._summary()
    rows = accumulate(len(table.rows) for table in summary.tables)
    more["leading"] = sum(count <= LEADING_ROWS for count in rows)
    html = template.render(summary=summary, warnings=gravest_first(result.warnings), **more)
    # A file name that is not valid Unicode must not stop the page from being written.
    return html.encode(errors="replace").decode()
