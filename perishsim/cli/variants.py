"""Reading `--vary PATH=VALUES` and `--variant PATH=VALUE,...`."""

from __future__ import annotations

import re
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

from perishsim.cli.options import parse_changes, parse_value

_NUMBER = r"\s*([-+]?(?:\d+(?:\.\d+)?|\.\d+)(?:[eE][-+]?\d{1,3})?)\s*"
_RANGE = re.compile(rf"{_NUMBER}(?:\.\.|:){_NUMBER}(?::{_NUMBER})?")
_LONGEST_RANGE = 100_000


def split(text: str) -> list[str]:
    """At the commas that are outside brackets and quotes."""
    parts, depth = [""], 0
    for piece in re.findall(r""""[^"]*"|'[^']*'|.""", text, re.DOTALL):
        depth += (piece in ("[", "{")) - (piece in ("]", "}"))
        if piece == "," and depth == 0:
            parts.append("")
        else:
            parts[-1] += piece
    return [part.strip() for part in parts if part.strip()]


def parse_values(text: str) -> list[Any]:
    """Values and ranges between commas: `8,10,12`, `8..12`, `2:3:0.25`, `fifo,lifo`, `[3,2],[4,3]`."""
    parts = split(text)
    values = [value for part in parts for value in _range(part) or [parse_value(part)]]
    # One value varies nothing, so a lone list must be the values themselves.
    return values[0] if len(values) == 1 and isinstance(values[0], list) else values


def _range(text: str) -> list[float]:
    """From the first number to the second, both included. Empty if the text is no range."""
    from perishsim.errors import InputError

    if not (match := _RANGE.fullmatch(text)):
        if re.match(rf"{_NUMBER}(\.\.|:|-\d)", text):
            raise InputError(f"cannot read '{text}'; write a range as 8..12, or with a step as 2..3:0.25")
        return []
    # Decimals, so that steps of 0.1 land on the end.
    start, stop, step = (Decimal(each or 1) for each in match.groups())
    if step == 0 or abs((stop - start) / step) > _LONGEST_RANGE:
        raise InputError(f"the step of '{text}' is too small")
    if match[3] is None and (stop - start) % 1:
        raise InputError(f"'{text}' needs a step, as in 2..3:0.25")
    step = abs(step) if stop >= start else -abs(step)
    if abs(step) > abs(stop - start) > 0:
        raise InputError(f"the step of '{text}' passes its end; the order is start:end:step")
    kind = int if start % 1 == step % 1 == 0 and "." not in f"{start}{step}" else float
    return [kind(start + count * step) for count in range(int((stop - start) / step) + 1)]


def parse_vary(texts: Sequence[str]) -> dict[str, list[Any]]:
    from perishsim.errors import InputError, blame

    vary: dict[str, list[Any]] = {}
    for text in texts:
        path, equals, values = (part.strip() for part in text.partition("="))
        if not equals:
            raise InputError(f"--vary takes path=values, such as policy.ordering.Q=8,10,12 (got '{text}')")
        with blame(path):
            vary.setdefault(path, []).extend(parse_values(values))
    return vary


def parse_variant(text: str) -> dict[str, Any]:
    from perishsim.errors import InputError

    parts = split(text)
    if not parts or not all("=" in part for part in parts):
        raise InputError(
            f"--variant takes changes such as policy.ordering.r=4,policy.ordering.Q=12 (got '{text}'); "
            "for several values of one path use --vary"
        )
    return parse_changes(parts)
