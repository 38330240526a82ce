"""A report's pictures, each packed into an image address so that the page needs no other file."""

from __future__ import annotations

import textwrap
import warnings
from collections.abc import Callable
from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from perishsim.display.plots.image_files import picture
from perishsim.display.plots.style import SIZE
from perishsim.display.report.rerun_recipe import data_address
from perishsim.errors import InputError

# Beyond this a drawing has so many marks that pixels are smaller, and quicker to show.
MAX_SVG_BYTES = 500_000
PHONE_INCHES, PHONE_LETTERS = 4.4, 40


class Chart(NamedTuple):
    address: str | None
    caption: str
    """The picture's title or, if there is no picture, the reason."""
    narrow: str | None = None
    """The same picture laid out for a phone, if it fits one."""


def chart(draw: Callable[[Axes], object]) -> Chart:
    # Not through pyplot, which would keep the figure and show it in a notebook.
    figure = Figure(figsize=SIZE, layout="constrained")
    ax = figure.add_subplot()
    try:
        draw(ax)
    except InputError as reason:
        return Chart(None, str(reason))
    title = ax.get_title("left") or ax.get_title() or "Chart"
    return Chart(_packed(figure), " ".join(title.replace(r"\$", "$").split()), _narrowed(figure, ax))


def _packed(figure: Figure) -> str:
    content = picture(figure, "svg").content
    if len(content) > MAX_SVG_BYTES:
        return data_address(picture(figure, "png").content, "image/png")
    return data_address(content, "image/svg+xml")


def _narrowed(figure: Figure, ax: Axes) -> str | None:
    """Shrinking the wide picture would leave its words unreadable, so the legend goes below instead."""
    if len(figure.axes) > 2:
        return None
    title = textwrap.fill(" ".join(ax.get_title("left").split()), PHONE_LETTERS)
    ax.set_title("", loc="left")
    figure.suptitle(title, x=0.01, ha="left", fontsize=11, fontweight="bold")
    ax.set_xlabel(textwrap.fill(ax.get_xlabel(), PHONE_LETTERS))
    if (legend := ax.get_legend()) is not None:
        labels = [text.get_text() for text in legend.get_texts()]
        columns = 2 if max(map(len, labels), default=0) <= PHONE_LETTERS / 2 else 1
        handles, _ = ax.get_legend_handles_labels()
        if len(handles) != len(labels):
            return None
        legend.remove()
        figure.legend(handles, labels, loc="upper left", bbox_to_anchor=(0, 0), ncols=columns, frameon=False)
    figure.set_figwidth(PHONE_INCHES)
    with warnings.catch_warnings(record=True) as squeezed:
        warnings.simplefilter("always")
        address = _packed(figure)
    return None if squeezed or ax.get_position().width < 0.4 else address
