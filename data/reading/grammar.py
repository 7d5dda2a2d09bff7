"""How dates, times and numbers may be written in a cell."""

import re
import unicodedata
from functools import lru_cache
from typing import Literal

CellKind = Literal["empty", "stamp", "date", "time", "number", "text"]

# The starts of the months' names in English, German, Dutch, French, Spanish, Italian and Portuguese.
_MONTH_STARTS = (
    "jan jän ene gen",
    "feb fév fev",
    "mar mär mrz mrt maa",
    "apr avr abr",
    "may mai mei mag",
    "jun juin giu",
    "jul juil lug",
    "aug aoû aou ago",
    "sep set",
    "oct okt ott out",
    "nov",
    "dec dez déc dic",
)
_MONTHS = {start: number for number, starts in enumerate(_MONTH_STARTS, 1) for start in starts.split()}
MONTH = rf"(?:{'|'.join(_MONTHS)})[^\W\d]{{0,7}}"

# An apostrophe keeps a spreadsheet from converting a date.
_WEEKDAY = r"'?(?:[^\W\d]{2,10}\.?,?\s+)??"
_DATES = (
    r"(?P<first>\d{4}|\d\d?)(?:[-/年]|\.\s?)(?P<second>\d\d?)(?:[-/月]|\.\s?)(?P<third>\d{4}|\d\d?)[.日]?",
    rf"(?P<day>\d\d?)(?:st|nd|rd|th)?[-/.\s]*(?P<month>{MONTH})[-/.,\s]*(?P<year>\d{{4}}|\d\d)",
    rf"(?P<month>{MONTH})[-/.\s]*(?P<day>\d\d?)(?:st|nd|rd|th)?[-/,\s]+(?P<year>\d{{4}}|\d\d)",
    rf"(?P<year>\d{{4}})[-/.\s](?P<month>{MONTH})[-/.\s](?P<day>\d\d?)",
)
_COMPACT_DATE = r"(?P<first>\d{4})(?P<second>\d\d)(?P<third>\d\d)"
_COMPACT_TIME = (
    r"(?P<hour>\d\d)(?P<minute>\d\d)(?P<seconds>\d\d)?(?:\.(?P<fraction>\d{1,6}))?(?P<half>[ap]m)?"
)
# German exports call the two passes of the repeated hour 2A and 2B.
_TIME = (
    r"(?P<hour>\d\d?)(?:[ab]?[:.h](?P<minute>\d\d)(?:[:.](?P<seconds>\d\d)(?:[.,](?P<fraction>\d{1,6})\d*)?)?)?"
    r"(?:\s*(?P<half>[ap])\.?\s?m\b\.?|\s*(?:uhr|h)\b)?"
)
_ZONE = (
    r"(?:\s*\(?(?:(?:utc|gmt)?\s?(?P<sign>[-+−])(?P<zone_hours>\d\d?)(?::?(?P<zone_minutes>\d\d))?"
    r"|(?P<zone>[a-z]{1,5}))\)?)?(?:\s*[\[(][^\])]*[\])]|\s+[a-z]{3,5}|\s*\*)?"
)
_JOINT = r"(?:t|_|,?\s+(?:-\s|at\s|um\s|kl\.?\s)?|[,:-])"

_STAMPS = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        *(rf"{_WEEKDAY}{date}(?:{_JOINT}{_TIME}{_ZONE})?" for date in _DATES),
        rf"{_COMPACT_DATE}(?:[t:_\s]?{_COMPACT_TIME}{_ZONE})?",
        rf"{_COMPACT_DATE}{_JOINT}{_TIME}{_ZONE}",
        rf"{_TIME}{_ZONE},?\s+{_DATES[0]}",
        rf"{_WEEKDAY}(?P<month>{MONTH})\s+(?P<day>\d\d?)\s{_TIME}{_ZONE}\s(?P<year>\d{{4}})",
    )
]
_CLOCK = re.compile(_TIME + _ZONE, re.IGNORECASE)
_STARTS_AS_TIME = re.compile(r"\d\d?(?:[ab]?[:h]\d\d|\s*[-–]\s*\d\d?$|\s*[ap]\.?\s?m|\s*uhr)", re.IGNORECASE)
_RANGE = re.compile(r"\s+(?:-|to|bis|tot|à|a|al|till?)\s+|\s*(?:–|—|->|~)\s*|/(?=\d{4}-)", re.IGNORECASE)
_TIGHT_RANGE = re.compile(r"(?<=\s\d\d)-(?=\d\d$)|(?<=:\d\d)-(?=\d)")

YEARLESS = rf"(?i)(?:\d\d?[-/.]\d\d?\.?|{MONTH} \d\d?,?|\d\d?\.? {MONTH},?)\s+\d\d?:\d\d"
"""The start of a stamp in a typical year, such as "01.01. 00:00" or "Jan 1, 12:00 am"."""

NUMBER = re.compile(
    r"(?P<before>[^\d.,]*?)(?P<digits>\d+(?:[.,'’ ]\d+)*[.,]?|[.,]\d+)"
    r"(?P<exponent>[eE][-+]?\d{1,3})?(?P<after>\D*)"
)


def month_number(name: str) -> int:
    return next(number for start, number in _MONTHS.items() if name.lower().startswith(start))


def match_stamp(text: str, tight_range: bool = False) -> tuple[re.Match[str], re.Match[str] | None] | None:
    """The stamp that is the whole text, and its end if it is a range.

    "10:00-11:00" is a time with its offset, unless `tight_range` says that it is a range.
    """
    dashes = [*_RANGE.finditer(text), *(_TIGHT_RANGE.finditer(text) if tight_range else ())]
    for dash in dashes:
        start = _match_one(text, 0, dash.start())
        end = _match_one(text, dash.end(), len(text)) or _CLOCK.fullmatch(text, dash.end())
        if start and end and (start["hour"] or end.re is not _CLOCK):
            return start, end
    if start := _match_one(text, 0, len(text)):
        return start, None
    return None if tight_range else match_stamp(text, tight_range=True)


def _match_one(text: str, start: int, stop: int) -> re.Match[str] | None:
    return next(filter(None, (pattern.fullmatch(text, start, stop) for pattern in _STAMPS)), None)


@lru_cache(maxsize=4096)
def kind_of(cell: str) -> CellKind:
    """What a cell looks like, by itself."""
    text = unicodedata.normalize("NFKC", cell[:120]).strip().removeprefix('="').removesuffix('"').lstrip("'")
    if not text:
        return "empty"
    if re.fullmatch(r"[-+]?\d+(?:[.,]\d+)?|\d{1,3}(?:\.\d{3})+", text):
        return "number"
    if re.fullmatch(r"(?:\d-\d+:)?\d\d?\.\d\d?\.\d", text):
        return "text"  # a register's OBIS code, such as 1.8.0
    if re.match(YEARLESS, text):
        return "stamp"
    if stamp := match_stamp(text):
        return "stamp" if stamp[0]["hour"] else "date"
    if _STARTS_AS_TIME.match(text) and match_stamp(f"2000-01-01 {text}"):
        return "time"
    number = NUMBER.fullmatch(text)
    return (
        "number" if number and not re.search(r"[A-Za-z]{4}|^[A-Za-z]{1,2}$|/", number["before"]) else "text"
    )
