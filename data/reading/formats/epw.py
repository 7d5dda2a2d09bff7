"""EnergyPlus weather files, as PVGIS and others offer them: a typical year of hours, numbered from 1."""

import re
from dataclasses import replace
from datetime import timedelta, timezone

from morrow.data.errors import InputError
from morrow.data.reading.formats import delimited
from morrow.data.reading.formats.content import Content
from morrow.data.reading.table import RawTable

# The fields that a site can use, by their place in a row, each with what stands for a missing value.
_FIELDS = {
    0: ("year", None),
    1: ("month", None),
    2: ("day", None),
    3: ("hour", None),
    6: ("temperature (degC)", 99.9),
    8: ("humidity (%)", 999),
    13: ("GHI (W/m2)", 9999),
    14: ("DNI (W/m2)", 9999),
    15: ("DHI (W/m2)", 9999),
    21: ("wind speed (m/s)", 999),
}


def recognises(content: Content) -> bool:
    return content.head.startswith("LOCATION,") and "\nDATA PERIODS," in content.head


def tables(content: Content) -> list[RawTable]:
    stated = re.match(r"LOCATION(?:,[^,\n]*){7}, *([-+]?1?\d(?:\.\d+)?) *,", content.head)
    if stated is None:
        raise InputError("is an EPW file without a time zone in its first line: download it again")
    # PVGIS, which leaves this comment, states the local zone but writes its hours in UTC.
    hours_ahead = 0 if "Irradiance Time Offset" in content.head else float(stated[1])
    head, _, body = content.text.partition(b"\nDATA PERIODS,")
    rows = (line.split(b",") for line in body.split(b"\n")[1:])
    lines = [
        b"\n" * head.count(b"\n"),  # so that messages name the file's own lines
        ",".join(name for name, _ in _FIELDS.values()).encode(),
        *(b",".join(_cell(row, place) for place in _FIELDS) for row in rows),
    ]
    zone = timezone(timedelta(hours=hours_ahead))
    found = delimited.tables(content.rewritten(b"\n".join(lines)))
    return [replace(table, format="EPW", zone=zone, open_line=None) for table in found]


def _cell(row: list[bytes], place: int) -> bytes:
    cell, missing = b"".join(row[place : place + 1]), _FIELDS[place][1]
    return b"" if missing and re.fullmatch(rb"%b(\.0*)?" % str(missing).encode(), cell.strip()) else cell
