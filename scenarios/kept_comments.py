"""Changing the values in a TOML document while its comments and layout stay."""

from __future__ import annotations

import secrets
from typing import Any, cast

import tomlkit
from tomlkit.items import AoT, Array, InlineTable, Item, Table

from perishsim.scenarios.toml_text import wrapped_value

_MARK = "changed"


def rewritten(document: str, old: dict[str, Any], new: dict[str, Any]) -> str:
    """The document, whose tables are `old`, edited to hold `new`.

    A changed line is marked, since the comments around it may describe the old value.
    """
    tree, editor = tomlkit.parse(document), _Editor()
    editor.edit_section(tree, old, new)
    text = tomlkit.dumps(tree)
    for placeholder, value in editor.values.items():
        text = text.replace(f'"{placeholder}"', wrapped_value(value))
    return text if text.endswith("\n") else text + "\n"


class _Editor:
    def __init__(self) -> None:
        # tomlkit is slow on a large policy table and lays values out in its own way, so they go in last.
        self.values: dict[str, object] = {}

    def edit_section(self, section: Any, old: dict[str, Any], new: dict[str, Any]) -> None:
        """A section is a table whose keys have a line each."""
        for key in [key for key in section if key in old and key not in new]:
            del section[key]
        for key, value in new.items():
            before, written = old.get(key), section.get(key)
            if value == before:
                continue
            if _is_section(written) and isinstance(before, dict) and isinstance(value, dict):
                self.edit_section(written, before, value)
            elif isinstance(written, AoT) and _same_shape(written, before, value):
                for each in zip(written, old[key], value, strict=True):
                    self.edit_section(*each)
            else:
                if isinstance(written, AoT) or _is_section(written):
                    del section[key]
                    written = None
                section[key] = _marked(self._edited(written, before, value), written)

    def _edited(self, written: Any, old: Any, new: Any) -> Item:
        """Entries are replaced one by one where there may be comments between them."""
        commented = isinstance(written, Array | InlineTable) and "#" in written.as_string()
        if not (commented and _same_shape(written, old, new)):
            self.values[placeholder := secrets.token_hex(16)] = new
            return tomlkit.string(placeholder)
        for step in new if isinstance(new, dict) else range(len(new)):
            if new[step] != old[step]:
                written[step] = self._edited(written[step], old[step], new[step])
        return cast(Item, written)


def _is_section(written: object) -> bool:
    return isinstance(written, Table | dict) and not isinstance(written, InlineTable)


def _same_shape(written: object, old: object, new: object) -> bool:
    if isinstance(written, dict) and isinstance(old, dict) and isinstance(new, dict):
        return set(written) == set(old) == set(new)
    if isinstance(written, list) and isinstance(old, list) and isinstance(new, list):
        return len(written) == len(old) == len(new)
    return False


def _marked(value: Item, written: object) -> Item:
    said = written.trivia.comment.lstrip("# ") if isinstance(written, Item) else ""
    if not said.startswith(_MARK):
        said = f"{_MARK}; the old value's note: {said}" if said else _MARK
    value.trivia.comment_ws, value.trivia.comment = "  ", f"# {said}"
    return value
