"""Dates as people write them. A day is its `date.toordinal()`, or its number in a file without dates."""

import re
from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

from perishsim.data.reading.text import plain
from perishsim.errors import InputError

WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")

# How months begin in the languages of western and northern Europe, Polish, Turkish and Russian.
_MONTH_STARTS = (
    "jan|ene|gen|tammi|sty|oca|янв", "feb|fev|helmi|lut|sub|фев", "mar(?!ras)|mrz|maa|mrt|мар",
    "apr|avr|abr|huhti|kwi|nis|апр", "may|mai|mag|mei|maj|touko|ма[ия]", "jun|juin|giu|kesa|cze|haz|июн",
    "jul|juil|lug|heina|lip|tem|июл", "aug|aou|ago|elo|sie|agu|авг", "sep|set|syys|wrz|eyl|сен",
    "oct|okt|ott|out|loka|paz|eki|окт", "nov|marras|lis(?:$|topada)|kas|ноя",
    "dec|dez|dic|des|joulu|gru|ara|дек",
)  # fmt: skip
_WEEKDAY_NAMES = (
    "mon|mo|monday|lun|lundi|montag|lunes|lunedi|maandag|segunda(-feira)?|(星期|周)一|月曜日?",
    "tue|tu|tues|tuesday|mar|mardi|di|dienstag|martes|martedi|dinsdag|terca(-feira)?|(星期|周)二|火曜日?",
    "wed|we|wednesday|mer|mercredi|mi|mittwoch|mie|miercoles|mercoledi|woensdag|quarta(-feira)?|(星期|周)三|水曜日?",
    "thu|th|thur|thurs|thursday|jeu|jeudi|do|donnerstag|jue|jueves|giovedi|donderdag|quinta(-feira)?|(星期|周)四"
    "|木曜日?",
    "fri|fr|friday|ven|vendredi|freitag|vie|viernes|venerdi|vrijdag|sexta(-feira)?|(星期|周)五|金曜日?",
    "sat|sa|saturday|sam|samedi|samstag|sab|sabado|sabato|zaterdag|(星期|周)六|土曜日?",
    "sun|su|sunday|dim|dimanche|so|sonntag|dom|domingo|domenica|zondag|(星期|周)[日天]|日曜日?",
)
# Beside a date the weekday is not read, so short forms that mean other days in other languages will do.
_WEEKDAY = "|".join(
    [
        *_WEEKDAY_NAMES,
        "(?:man|tis|tir|tirs|ons|tor|tors|fre|lor|son)(?:dag)?|ma|wo|vr|za|zo|seg|ter|qua|qui|sex|gio",
    ]
)
# A weekday before or after the date, and the label of a banner.
_AROUND = re.compile(
    r"^(?:sales (?:for|on) |(?:business |sales )?(?:date|day|datum|tag|jour|fecha|dia|data|日期|日付) ?: ?)?"
    rf"(?:(?:{_WEEKDAY})\.?[ ,-]+(?:le |den )?)?"
    rf"|[ ,-]*(?:{_WEEKDAY}|\u0433|r)\.?$"
)
_TIME = re.compile(
    r"(?:t|,? (?:(?:at|um|a|à|às|alle|om|kl\.?|klo|-) )?|^)"
    r"(?:[上下]午 ?|午[前後] ?|오[전후] )?\d{1,2}[:h]\d{2}.*$"
    r"|(?<=\d{4}) (?:klo? )?\d{1,2}\.\d{2}(?:\.\d{2})?$"
)
_TIME_BEFORE = re.compile(
    r"\d{1,2}:\d{2}(?::\d{2})?(?: ?[ap]m)?,? (?:[a-z]{3,4} )?(?=\d{4}$|\d+[-/.]\d+[-/.]\d+$)"
)
_FIGURES = re.compile(r"(\d{4}|\d{1,2}) ?([-/.年년]) ?(\d{1,2}) ?(?:\2|[月월]) ?(\d{4}|\d{1,2})[日일.]?")
_DAY = r"(?P<day>\d{1,2})(?:st|nd|rd|th|er)?"
_MONTH = r"(?P<month>[^\W\d_]{3,12})"
_GAP = r"(?: de |[-/., ]*)"
_WORDED = [
    re.compile(rf"{_DAY}{_GAP}{_MONTH}{_GAP}(?P<year>\d{{4}}|\d{{2}})"),
    re.compile(rf"{_MONTH}{_GAP}{_DAY}[-/., ]+(?P<year>\d{{4}}|\d{{2}})"),
    re.compile(rf"(?P<year>\d{{4}}){_GAP}{_MONTH}{_GAP}{_DAY}"),
]
_SERIAL_ZERO = date(1899, 12, 30).toordinal()
_SERIALS = range(25_569, 73_051)  # a spreadsheet's numbers for the years 1970 to 2099


class Figures(NamedTuple):
    """A date such as 03/04/24, whose order only the rest of its column can tell."""

    first: int
    second: int
    third: int

    def day(self, order: str) -> int | None:
        """The day that the figures mean in an order such as "dmy", if there is one."""
        return _ordinal(*(self[order.index(part)] for part in "ymd"))


def without_time(text: str) -> str:
    """A cell less its time of day. The date counts as written, whatever time zone follows it."""
    return _TIME.sub("", _TIME_BEFORE.sub("", text.lower()))


def time_of_day(text: str) -> str:
    """The hour and minute in a cell, as written, or nothing."""
    clock = _TIME_BEFORE.search(text.lower()) or _TIME.search(text.lower())
    return "".join(re.findall(r"\d+", clock[0])[:2]) if clock else ""


def parse_date(text: str) -> int | Figures | None:
    """The date in a cell, or None if the cell holds anything else."""
    text = re.sub(r" ?\(\D+\)$", "", without_time(plain(text)))  # a weekday in brackets
    return _bare_date(text) or _bare_date(_AROUND.sub("", text))


def _bare_date(text: str) -> int | Figures | None:
    if match := _FIGURES.fullmatch(text):
        figures = Figures(int(match[1]), int(match[3]), int(match[4]))
        return figures.day("ymd") if len(match[1]) == 4 else figures
    for pattern in _WORDED:
        if match := pattern.fullmatch(text):
            for month, starts in enumerate(_MONTH_STARTS, 1):
                if re.match(starts, match["month"]):
                    return _ordinal(int(match["year"]), month, int(match["day"]))
    return None


def parse_weekday(text: str) -> int | None:
    """0 for Monday to 6 for Sunday, or None."""
    name = plain(text).rstrip(".")
    return next((day for day, names in enumerate(_WEEKDAY_NAMES) if re.fullmatch(names, name)), None)


def numeric_date(number: float) -> int | None:
    """The date meant by a spreadsheet's serial number, or by 20240131 with or without a time."""
    whole = int(number)
    if whole in _SERIALS:
        return _SERIAL_ZERO + whole
    if whole == number and 1970_01_01 <= whole <= 2099_12_31:
        return _ordinal(whole // 10_000, whole // 100 % 100, whole % 100)
    if 1970e10 <= whole < 2100e10:
        return numeric_date(whole // 1_000_000)
    return None


def parse_dates(texts: Sequence[str], order: str | None) -> list[int | None]:
    """The days in a column's cells. The order of day and month is one for the whole column."""
    dates = [without_time(text) for text in texts]
    parsed = {text: parse_date(text) for text in dict.fromkeys(dates)}
    unordered = {text: value for text, value in parsed.items() if isinstance(value, Figures)}
    if unordered:
        _refuse_half_converted(unordered, [day for day in parsed.values() if isinstance(day, int)])
        order = order or _find_order(unordered)
    days = {
        text: value.day(order or "") if isinstance(value, Figures) else value
        for text, value in parsed.items()
    }
    return [days[text] for text in dates]


def _find_order(dates: dict[str, Figures]) -> str:
    firsts, _, thirds = (set(part) for part in zip(*dates.values(), strict=True))
    # Two-digit years: the year is the end that changes less.
    if max(thirds) <= 31 and len(firsts) < len(thirds) and min(firsts) > 12:
        return "ymd"
    only_dmy = [text for text, each in dates.items() if each.day("dmy") and not each.day("mdy")]
    only_mdy = [text for text, each in dates.items() if each.day("mdy") and not each.day("dmy")]
    if only_dmy and only_mdy:
        raise InputError(
            f"The dates disagree: {only_dmy[0]} has the day first and {only_mdy[0]} the month. Correct the "
            "file, or give --date-order dmy or mdy to set aside the dates that cannot be read that way."
        )
    undecided = [text for text, each in dates.items() if each.day("dmy") != each.day("mdy")]
    if undecided and not only_dmy and not only_mdy:
        raise InputError(
            f"Dates such as {undecided[0]} may have the day or the month first, and none in the file "
            "settles it. Give --date-order dmy or --date-order mdy."
        )
    return "mdy" if only_mdy else "dmy"


def _refuse_half_converted(left: dict[str, Figures], converted: list[int]) -> None:
    """A spreadsheet set to the other order swaps the dates it can, and leaves the rest as text."""
    if (
        len(converted) >= 3
        and all(max(each.first, each.second) > 12 for each in left.values())
        and all(date.fromordinal(day).day <= 12 for day in converted)
        and len({date.fromordinal(day).month for day in converted})
        > len({min(each[:2]) for each in left.values()}) + 1
    ):
        raise InputError(
            f"Some dates are written like {next(iter(left))} and others like "
            f"{date.fromordinal(converted[0])}: a spreadsheet seems to have swapped day and month wherever "
            "it could. Export the file again."
        )


def _ordinal(year: int, month: int, day: int) -> int | None:
    if year < 100:
        year += 2000 if year < 70 else 1900
    try:
        return date(year, month, day).toordinal() if 1900 < year < 2200 else None
    except ValueError:
        return None
