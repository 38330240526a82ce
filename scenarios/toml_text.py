"""Tables written as TOML, laid out like the bundled scenarios."""

from __future__ import annotations

import re
import tomllib
from collections.abc import Mapping

import tomli_w

from perishsim.errors import InputError

_WIDTH = 107
_STRING_OR_COMMENT = re.compile(
    r'''"""(?:\\.|[^\\])*?"{3,5}|"(?:\\.|[^"\\])*+"|''' + r"""'''.*?'{3,5}|'[^']*'|#[^\n]*""", re.DOTALL
)


def toml_document(data: Mapping[str, object]) -> str:
    lines: list[str] = []
    sections: list[str] = []
    for key, value in data.items():
        if isinstance(value, dict):
            sections += ["", f"[{key}]", *_assignments(value)]
        elif isinstance(value, list) and value and all(isinstance(entry, dict) for entry in value):
            sections += [line for entry in value for line in ("", f"[[{key}]]", *_assignments(entry))]
        else:
            lines += _assignments({key: value})
    return "\n".join([*lines, *sections, ""])


def _assignments(table: Mapping[str, object], prefix: str = "") -> list[str]:
    lines = []
    for key, value in table.items():
        name, text = prefix + _key(key), toml_value(value)
        if len(name) + len(text) < _WIDTH:
            lines.append(f"{name} = {text}")
        elif isinstance(value, dict):
            lines += _assignments(value, f"{name}.")
        else:
            lines.append(f"{name} = {_in_rows(value) if isinstance(value, list) else text}")
    return lines


def _in_rows(entries: list[object]) -> str:
    per_line = 1 if entries and isinstance(entries[0], list | dict) else 14
    rows = (entries[start : start + per_line] for start in range(0, len(entries), per_line))
    return "\n".join(["[", *(f"  {', '.join(map(toml_value, row))}," for row in rows), "]"])


def _key(key: str) -> str:
    return tomli_w.dumps({key: 0}).removesuffix(" = 0\n")


def toml_value(value: object) -> str:
    """A value on one line. The TOML library would give every distribution a section of its own."""
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_key(key)} = {toml_value(entry)}" for key, entry in value.items()) + " }"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(toml_value, value))}]"
    if type(value) in (int, float):
        return repr(value)
    try:
        return tomli_w.dumps({"x": value}).removeprefix("x = ").rstrip("\n")
    except TypeError:
        raise InputError(f"a scenario file cannot hold {value!r}") from None


def wrapped_value(value: object) -> str:
    """A value with its long lists broken into rows."""
    if isinstance(value, dict):
        pairs = (f"{_key(key)} = {wrapped_value(entry)}" for key, entry in value.items())
        return "{ " + ", ".join(pairs) + " }"
    text = toml_value(value)
    return _in_rows(value) if isinstance(value, list) and len(text) >= _WIDTH else text


def as_comment(text: str) -> str:
    """Any text as whole lines of comment."""
    lines = (
        "".join(letter if letter.isprintable() else " " for letter in line) for line in text.splitlines()
    )
    return "".join(f"# {line}".rstrip() + "\n" for line in lines)


def comments_in(document: str) -> list[str]:
    return [piece for piece in _STRING_OR_COMMENT.findall(document) if piece.startswith("#")]


def in_ascii(document: str) -> str:
    """The same document with every other letter as a TOML escape, so that no encoding can harm it."""

    def escaped(match: re.Match[str]) -> str:
        piece = match[0]
        if piece.startswith("'") and not piece.isascii():  # Single quotes allow no escapes.
            piece = toml_value(tomllib.loads(f"x = {piece}")["x"])
        return "".join(letter if letter.isascii() else _escape(ord(letter)) for letter in piece)

    return _STRING_OR_COMMENT.sub(escaped, document)


def _escape(code: int) -> str:
    return f"\\u{code:04x}" if code <= 0xFFFF else f"\\U{code:08x}"
