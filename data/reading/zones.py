"""Wall-clock times to UTC, through the repeated and the skipped hour."""

import re
from datetime import timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
import pandas as pd

from morrow.data.errors import InputError
from morrow.data.reading.problems import quoted
from morrow.data.samples import DAY, Micros, to_index, to_micros

SKIPPED = np.iinfo(np.int64).min
"""In place of a moment, for a time that the clock jumps over."""

# CST, IST and the like stand for several offsets, so they are left to the `timezone` key.
OFFSET_HOURS = {
    **dict.fromkeys(("Z", "UTC", "GMT", "WET"), 0.0),
    **dict.fromkeys(("CET", "MEZ", "BST", "WEST"), 1),
    **dict.fromkeys(("CEST", "MESZ", "EET"), 2),
    **{"EEST": 3, "JST": 9, "KST": 9, "AWST": 8, "ACST": 9.5, "ACDT": 10.5, "AEST": 10, "AEDT": 11},
    **{"NZST": 12, "NZDT": 13, "EDT": -4, "EST": -5, "CDT": -5, "MDT": -6, "MST": -7, "PDT": -7, "PST": -8},
}
_NAMED_ZONES = {
    "CET|CEST|MEZ|MESZ": "Europe/Brussels",
    "EET|EEST": "Europe/Athens",
    "WET/WEST": "Europe/Lisbon",
    "GMT/BST": "Europe/London",
    "UTC|GMT": "UTC",
}
# One zone for each of the usual rules of summer time.
_SUMMER_TIME_ZONES = (
    *(f"Europe/{city}" for city in ("Brussels", "London", "Athens")),
    *(f"America/{city}" for city in ("New_York", "Chicago", "Denver", "Los_Angeles", "Halifax", "Santiago")),
    *("Australia/Sydney", "Australia/Adelaide", "Pacific/Auckland"),
)
_OFFSET = r"(?P<sign>[-+])\s?(?P<hours>[01]?\d)(?::?(?P<minutes>[0-5]\d))?"
_REGION = r"(?:Africa|America|Asia|Atlantic|Australia|Europe|Indian|Pacific|Etc|US)/[\w/+-]+"


def parse_zone(name: str) -> tzinfo:
    """A zone such as "Europe/Berlin", or a fixed offset such as "UTC+01:00"."""
    if fixed := re.fullmatch(rf"(?:UTC|GMT)?\s?{_OFFSET}", name.strip(), re.IGNORECASE):
        ahead = timedelta(hours=int(fixed["hours"]), minutes=int(fixed["minutes"] or 0))
        return timezone(ahead if fixed["sign"] == "+" else -ahead)
    try:
        return ZoneInfo("UTC" if name.lower() == "utc" else name.strip())
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(
            f"the time zone {quoted(name)} is unknown: set `timezone` to a name such as Europe/Berlin, "
            "or to a fixed offset such as UTC+01:00"
        ) from None


def zone_in(text: str) -> tzinfo | None:
    """The zone that a header names. "CET" there means the clock of central Europe, with its summer time."""
    if named := re.search(_REGION, text):
        if re.search(r"\bUTC\b(?!\s?[-+])", text.replace(named[0], "")):
            return None  # two zones, for two columns
        try:
            return parse_zone(named[0])
        except InputError:
            return None
    if fixed := re.search(rf"(?:UTC|GMT)\s?{_OFFSET}", text, re.IGNORECASE):
        return parse_zone(fixed[0])
    words = re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", text).upper()
    return next(
        (ZoneInfo(zone) for names, zone in _NAMED_ZONES.items() if re.search(rf"\b({names})\b", words)), None
    )


def zone_with(moments: Micros, offsets: Micros) -> tzinfo | None:
    """A zone that has the offsets which the stamps state; None for UTC, or if there is none."""
    if (offsets == offsets[0]).all():
        return timezone(timedelta(microseconds=int(offsets[0]))) if 0 < abs(offsets[0]) < DAY else None
    some = slice(None, None, len(moments) // 1000 + 1)
    for name in _SUMMER_TIME_ZONES:
        wall = to_index(moments[some].copy()).tz_convert(name).tz_localize(None)
        if np.array_equal(to_micros(wall), (moments + offsets)[some]):
            return ZoneInfo(name)
    return None


def localize(wall: Micros, zone: tzinfo, marks_end: bool = False) -> Micros:
    """The moments of wall-clock times that are listed oldest first."""
    moments = _localize(wall, zone)
    if marks_end:
        # The last step before a change may end at 02:00 or at 03:00: on the old clock, or on the new.
        before = _localize(wall - 1, zone)
        before[before != SKIPPED] += 1
        if _faults(before) < _faults(moments):
            return before
    return moments


def _faults(moments: Micros) -> int:
    return int((moments == SKIPPED).sum() + (np.diff(moments[moments != SKIPPED]) <= 0).sum())


def _localize(wall: Micros, zone: tzinfo) -> Micros:
    naive = pd.DatetimeIndex(wall.view("M8[us]"))
    moments = to_micros(naive.tz_localize(zone, ambiguous="NaT", nonexistent="NaT")).copy()
    unclear = np.flatnonzero(moments == SKIPPED)
    one, other = (
        to_micros(
            naive[unclear].tz_localize(zone, ambiguous=np.full(len(unclear), summer), nonexistent="NaT")
        )
        for summer in (True, False)
    )
    moments[unclear] = np.minimum(one, other)
    nights = wall[unclear] // DAY
    for night in np.unique(nights[one != other]):
        rows = np.flatnonzero((nights == night) & (one != other))
        second = rows[_is_second_pass(wall[unclear[rows]])]
        moments[unclear[second]] = np.maximum(one[second], other[second])
    return moments


def _is_second_pass(wall: Micros) -> Micros:
    """The clock steps back once between the passes. In a file sorted by its stamps, they alternate."""
    steps_back = np.flatnonzero(np.diff(wall) < 0)
    if len(steps_back) == 1:
        return np.asarray(np.arange(len(wall)) > steps_back[0])
    alike = pd.Series(wall).groupby(wall)
    return np.asarray(alike.cumcount() >= alike.transform("size") / 2)
