"""Numbers as people write them: decimal commas, grouped thousands, currency signs and units."""

import math
import re
import unicodedata
from collections.abc import Iterable
from typing import NamedTuple

_SIGNS = "$¢£¤¥€₩₪₫₱₴₹₺₽฿"
_CURRENCY = (
    rf"[a-z]{{0,2}}[{_SIGNS}]|eur|euros?|usd|gbp|chf|cad|aud|nzd|jpy|cny|rmb|inr|sek|nok|dkk|pln|czk|brl|mxn|zar"
    r"|kr\.?|fr\.?|rs\.?|zł|kč|ft|lei|\u0440\u0443\u0431\.?|元|円|원"
)
_MEASURE = (
    r"kgs?|g|lbs?|oz|l|ml|pcs?\.?|pieces?|units?|items?|ea|each|x|stk\.?|шт\.?|кг|千克|公斤|个|份"
    r"|d|days?|h|hrs?|hours?|min|minutes?|weeks?"
)
_NUMBER = re.compile(
    rf"(?P<sign>[-+]?) ?(?P<before>{_CURRENCY})? ?(?P<inner_sign>-?)"
    r"(?P<digits>\d[\d.,' ]*?|[.,]\d+)(?P<power>e[-+]?\d{1,3})?(?P<late_sign>-?)"
    rf" ?(?:(?P<after>{_CURRENCY})(?: ?/ ?\w+)?|(?P<measure>{_MEASURE}))?"
)
# Western and Indian grouping: 1,234,567 and 12,34,567.
_GROUPED = re.compile(r"[1-9]\d{0,2}([.,' ])(?:\d{2,3}\1)*\d{3}")


class Number(NamedTuple):
    """A cell's value if the decimal mark is a point, and if it is a comma. Few cells leave that open."""

    with_point: float
    with_comma: float
    decimal: str = ""  # the mark that this cell proves, if any
    currency: str = ""
    measure: str = ""

    @property
    def ambiguous(self) -> bool:
        """True for the likes of 1,234."""
        return self.with_point != self.with_comma


def parse_number(text: str) -> Number | None:
    """The number in a cell, or None if the cell holds anything else."""
    text = unicodedata.normalize("NFKC", text).lower().translate({0x2212: "-", 0x2013: "-", 0x2019: "'"})
    bracketed = text.startswith("(") and text.endswith(")")  # an accountant's minus
    match = _NUMBER.fullmatch(text[1:-1] if bracketed else text) if len(text) < 60 else None
    if match is None:
        return None
    digits = match["digits"].strip()
    point, comma = (_value(digits, mark, match["power"] or "") for mark in ".,")
    if point is not None and comma is not None:
        decimal = ""
    elif point is not None:
        decimal, comma = ".", point
    elif comma is not None:
        decimal, point = ",", comma
    else:
        return None
    sign = -1 if bracketed or "-" in match.group("sign", "inner_sign", "late_sign") else 1
    currency = match["before"] or match["after"] or ""
    return Number(sign * point, sign * comma, decimal, currency, (match["measure"] or "").rstrip("s."))


def _value(digits: str, decimal: str, power: str) -> float | None:
    whole, _, fraction = digits.partition(decimal)
    if _GROUPED.fullmatch(whole) and not power:
        whole = re.sub(r"\D", "", whole)
    if not (whole + fraction).isdecimal():
        return None
    value = float(f"{whole}.{fraction}{power}")
    return value if math.isfinite(value) else None


def proven_decimal(numbers: Iterable[Number | None]) -> str | None:
    """The decimal mark of these cells, if some show it and none disagrees."""
    marks = {number.decimal for number in numbers if number and number.decimal}
    return marks.pop() if len(marks) == 1 else None
