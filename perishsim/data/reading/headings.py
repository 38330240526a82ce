"""What a heading says about a column's job, and what a cell's word means. See till_words.toml."""

import re
import tomllib
from functools import cache, lru_cache
from importlib.resources import files
from typing import Literal, NamedTuple

from perishsim.data.reading.text import plain

Role = Literal[
    "date", "weekday", "period", "time", "item", "name", "code", "ticket", "quantity", "unit", "price",
    "takings", "sales", "supply", "shop", "status", "movement", "type", "void", "refund", "closed", "open",
    "sold_out", "in_stock", "other",
]  # fmt: skip
Meaning = Literal[
    "sale", "sale_line", "refund", "reversal", "refunded", "void", "unsettled", "not_sale", "stock_move",
    "sold_out", "closed", "done", "yes", "no", "total", "part",
]  # fmt: skip

_ASIDE = re.compile(
    r"\b(incl?|inkl|excl?|ex|with|without|sin|con) (tax|vat|tva|mwst|ust|iva)\b|[不未]?含税|税[込抜]"
    r"|\b(of|after|less|before) (returns|refunds|discounts?)\b|^(sum of|summe von|somme de|suma de) "
    r"|^discounted (?=price)"
)
_TICKS = {**dict.fromkeys("✓✔✅○◯●", "yes"), **dict.fromkeys("\u00d7✗✘❌", "no")}


class _Vocabulary(NamedTuple):
    roles: list[tuple[Role, re.Pattern[str]]]
    headings: dict[str, re.Pattern[str]]
    cells: dict[Meaning, re.Pattern[str]]


def _pattern(words: str) -> re.Pattern[str]:
    """Matches whole words and phrases; in a script without spaces, any part of the text."""
    spelt = (word.replace("_", " ").replace("*", r"\w*") for word in plain(words).split())
    return re.compile("|".join(word if max(word) >= "\u2e80" else rf"\b{word}\b" for word in spelt))


@cache
def _vocabulary() -> _Vocabulary:
    tables = tomllib.loads(files("perishsim.data.reading").joinpath("till_words.toml").read_text("utf-8"))
    return _Vocabulary(
        [(each["role"], _pattern(each["words"])) for each in tables["roles"]],
        {topic: _pattern(words) for topic, words in tables["headings"].items()},
        {meaning: _pattern(words) for meaning, words in tables["cells"].items()},
    )


@lru_cache(maxsize=65_536)
def words_of(heading: str) -> str:
    """A heading as lower-case words: "unitPrice_EUR" is "unit price eur"."""
    return " ".join(re.findall(r"[^\W_]+", plain(re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z]|ID)", " ", heading))))


@lru_cache(maxsize=65_536)
def role_of(heading: str) -> Role | None:
    """The job that a heading names. "sales" may be a quantity or money; "other" is of no use to a fit."""
    words = _ASIDE.sub("", words_of(heading)).strip()
    if re.fullmatch(r"day (no|nr|num|number|index)", words):
        return "date"
    if re.fullmatch(r"(number|no|num|nb|nombre) (of |d )?(items|units|articles)", words):
        return "quantity"
    return next((role for role, pattern in _vocabulary().roles if pattern.search(words)), None)


def says(heading: str, topic: str) -> bool:
    """Whether a heading has a word on one of the topics under [headings], such as "net"."""
    return bool(_vocabulary().headings[topic].search(words_of(heading)))


@lru_cache(maxsize=65_536)
def meaning_of(cell: str) -> Meaning | None:
    """What a whole cell says, if it is a word that tills use to mark a row."""
    words = words_of(cell) or _TICKS.get(cell.strip(), "")
    return next((name for name, pattern in _vocabulary().cells.items() if pattern.fullmatch(words)), None)


def begins_with(note: str, meaning: Meaning) -> bool:
    """Whether a note starts with such a word, as "Sold out by 11" and "Closed for Easter" do."""
    return bool(_vocabulary().cells[meaning].match(words_of(note)))


def is_bare_quantity(heading: str) -> bool:
    """Whether a heading names a quantity and no item: "Units sold", but not "Milk sold"."""
    filler = (
        *("daily", "net", "per", "day", "of", "number", "no", "in", "items", "unit", "kilo", "lb", "g"),
        *("sum", "de"),
    )
    named = role_of(heading) in ("quantity", "sales")
    words = [word for word in words_of(heading).split() if word not in filler]
    return not heading or (named and all(role_of(word) in ("quantity", "sales") for word in words))
