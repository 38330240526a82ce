"""Text as people save it: finding its encoding, and making it safe to show and fair to compare."""

import codecs
import re
import unicodedata
from collections.abc import Iterable
from difflib import get_close_matches

from perishsim.errors import InputError
from perishsim.scenarios.scenario_files import BYTE_ORDER_MARKS

_CODE_PAGES = [
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp874"),
    *("gb18030", "cp932", "cp949", "cp950"),
]
_SAMPLE_BYTES = 200_000
_COLOUR_CODE = re.compile(r"\x1b\[[0-9;]*m")
# Control characters, and the invisible marks that reorder or pad a line.
_INVISIBLE = re.compile("[\x00-\x1f\x7f-\x9f\u200b\u200e\u200f\u202a-\u202e\u2066-\u2069\ufeff]")


def tidy(text: str) -> str:
    """The text on one line, with nothing in it that a terminal would act on."""
    if not text.isprintable():
        # Under an ASCII locale, Python hands over the other letters of a command line as lone surrogates.
        text = text.encode(errors="surrogateescape").decode(errors="replace")
        text = _INVISIBLE.sub(" ", _COLOUR_CODE.sub("", text))
    return unicodedata.normalize("NFC", " ".join(text.split()))


def fold(text: str) -> str:
    """One spelling for names that differ only in letter case, spacing or character width."""
    return unicodedata.normalize("NFKC", tidy(text)).casefold()


def plain(text: str) -> str:
    """`fold`, without accents."""
    letters = unicodedata.normalize("NFD", fold(text))
    return unicodedata.normalize("NFC", re.sub("[\u0300-\u036f]", "", letters))


def nearest(wanted: str, names: Iterable[str]) -> list[str]:
    """Up to three names that the user may have meant."""
    spelt = {plain(name): name for name in names}
    close = get_close_matches(plain(wanted), spelt, n=3)
    close += [name for name in spelt if plain(wanted) in name and name not in close]
    return [spelt[name] for name in close[:3]]


def quoted(names: Iterable[str], most: int = 8) -> str:
    """Names for a message, the first few of them."""
    shown = [f'"{name}"' for name in names]
    return ", ".join(shown[:most]) + (f" and {len(shown) - most:,} more" if len(shown) > most else "")


def count(number: int, noun: str) -> str:
    """Such as "1 day" and "1,200 days"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def find_encoding(data: bytes, expected: str | None = None) -> tuple[str, bool]:
    """The encoding of `data`, and whether that is a guess. `expected` is a name it should contain."""
    for mark, encoding in BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding, False
    head = data[:2000]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if abs(even - odd) > len(head) / 8:
        return ("utf-16-be" if even > odd else "utf-16-le"), False
    try:
        for _ in codecs.iterdecode(_pieces(data), "utf-8"):
            pass
    except UnicodeDecodeError:
        return _guess_code_page(data, expected), True
    return "utf-8-sig", False


def _pieces(data: bytes, size: int = 1 << 20) -> Iterable[bytes]:
    return (data[start : start + size] for start in range(0, len(data), size))


def _guess_code_page(data: bytes, expected: str | None) -> str:
    # Only the fields with a byte above 127 tell code pages apart.
    fields = dict.fromkeys(re.findall(rb"[\x40-\x7e ]{0,40}[\x80-\xff][\x40-\xff ]*", data[:5_000_000]))
    sample = b"\n".join(list(fields)[:5000])
    _refuse_mixed_encodings(data, fields)
    pages = [page for page in _CODE_PAGES if _decodes(sample, page)]
    if expected and not expected.isascii():
        pages = [page for page in pages if fold(expected) in fold(sample.decode(page))] or pages
    # Western text has an accent here and there, where other scripts have runs of high bytes.
    if len(pages) == 1 or ("cp1252" in pages and not re.search(rb"[\x80-\x9f\xa1-\xff]{3}", sample)):
        return pages[0]

    from charset_normalizer import from_bytes

    best = from_bytes(sample[:_SAMPLE_BYTES], cp_isolation=pages).best() if pages else None
    if best is None:
        raise InputError(
            "The file is not text in UTF-8, UTF-16 or a code page that can be recognised. "
            "Name its encoding with --encoding, or save it as CSV UTF-8."
        )
    return best.encoding


def _refuse_mixed_encodings(data: bytes, fields: Iterable[bytes]) -> None:
    """No code page reads a UTF-8 file with a stray byte: it would split one item into two."""
    broken = [field for field in fields if not _decodes(field, "utf-8")]
    sound = [field for field in fields if _decodes(field, "utf-8")]
    if broken and len(sound) >= len(broken):
        line = data.count(b"\n", 0, data.find(broken[0])) + 1
        raise InputError(
            f'Line {line}: "{tidy(broken[0].decode(errors="replace"))}" is not UTF-8, though other lines '
            "are. Retype it and save the file as CSV UTF-8, or name one encoding with --encoding."
        )


def _decodes(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True
