"""A report's pictures, each packed into an image address so that the page needs no other file."""

from __future__ import annotations

import base64
from collections.abc import Callable
from typing import Any, NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from perishsim.display.plots.image_files import picture
from perishsim.display.plots.style import SIZE
from perishsim.errors import InputError

# Beyond this a drawing has so many marks that pixels are smaller, and quicker to show.
MAX_SVG_BYTES = 500_000


class Chart(NamedTuple):
    address: str | None
    caption: str
    """The picture's title or, if there is no picture, the reason."""


def chart(draw: Callable[[Axes], Any]) -> Chart:
    # Not through pyplot, which would keep the figure and show it in a notebook.
    figure = Figure(figsize=SIZE, layout="constrained")
    ax = figure.add_subplot()
    try:
        draw(ax)
    except InputError as reason:
        return Chart(None, str(reason))
    media, content = "svg+xml", picture(figure, "svg").content
    if len(content) > MAX_SVG_BYTES:
        media, content = "png", picture(figure, "png").content
    title = ax.get_title("left") or ax.get_title() or "Chart"
    address = f"data:image/{media};base64,{base64.b64encode(content).decode()}"
    return Chart(address, " ".join(title.replace(r"\$", "$").split()))
