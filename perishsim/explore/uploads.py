"""Files that a visitor sends. They come as their content, so the page can never name a path to read."""

from __future__ import annotations

import base64
import binascii
import re
import tempfile
from collections.abc import Iterator
from contextlib import chdir, contextmanager
from pathlib import Path
from typing import NamedTuple

from shiny import ui

from perishsim.errors import InputError

MAX_UPLOAD_BYTES = 20_000_000


class Upload(NamedTuple):
    name: str
    """Safe as the name of a file, and as an argument of a command."""
    content: bytes


def upload_field(name: str, label: str, optional: bool = False) -> ui.Tag:
    """A file chooser, which also takes a dropped file. `page.js` sends what it gets as the input `name`."""
    chooser = ui.tags.input({"data-upload": name, "data-limit": MAX_UPLOAD_BYTES}, type="file")
    remove = ui.tags.button("Remove this file", type="button", class_="btn btn-default btn-sm", hidden=True)
    return ui.div(ui.tags.label(label, chooser), remove if optional else None, class_="upload")


def received(message: object) -> Upload:
    """The file in a message of `page.js`, which sends no content if there is too much."""
    fields = message if isinstance(message, dict) else {}
    name = re.sub(r"[^\w .()+-]", "_", str(fields.get("name", "")))[-60:].lstrip(". -") or "upload"
    text = fields.get("content")
    if not isinstance(text, str) or len(text) > MAX_UPLOAD_BYTES * 4 / 3 + 4:
        limit = f"{MAX_UPLOAD_BYTES // 10**6} MB"
        raise InputError(f"larger than this page's limit of {limit}; use the command line", source=name)
    try:
        return Upload(name, base64.b64decode(text, validate=True))
    except (binascii.Error, ValueError):
        raise InputError("did not arrive whole; choose it again", source=name) from None


@contextmanager
def in_a_folder(folder: str, *files: Upload) -> Iterator[None]:
    """Work among these files alone, so that messages name them as they would on the command line."""
    with tempfile.TemporaryDirectory(dir=folder) as own, chdir(own):
        for file in files:
            Path(file.name).write_bytes(file.content)
        yield
