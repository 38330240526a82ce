"""A finished figure as the bytes of a file."""

from __future__ import annotations

import io
import warnings
from typing import Any, NamedTuple

import matplotlib


class Picture(NamedTuple):
    content: bytes
    lacks_letters: bool
    """Whether Matplotlib's font drew a box in place of some letter."""


def picture(figure: Any, kind: str) -> Picture:
    """`kind` is a file extension. An SVG keeps its text as text, for the viewer's own fonts to draw."""
    file = io.BytesIO()
    # With a fixed salt and no date, the same result gives the same file.
    settings: Any = {"svg.fonttype": "none", "svg.hashsalt": "perishsim"}
    undated = {"metadata": {"Date": None}} if kind == "svg" else {}
    with matplotlib.rc_context(settings), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        figure.savefig(file, format=kind, dpi=150, bbox_inches="tight", **undated)
    others = [each for each in caught if not str(each.message).startswith(("Glyph ", "Matplotlib currently"))]
    for each in others:
        warnings.warn(each.message, stacklevel=2)
    return Picture(file.getvalue(), kind != "svg" and len(others) < len(caught))
