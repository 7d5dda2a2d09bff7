"""The reports of OMIE, the Iberian market, and others that have a row for each series and the hours across.

The day is in the title. Periods are numbered through the day of Madrid's clock, from 1 or from H1Q1.
"""

import re
from dataclasses import replace
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow as pa

from morrow.data.errors import InputError
from morrow.data.reading.documents import check_document_size
from morrow.data.reading.formats import delimited
from morrow.data.reading.formats.content import Content
from morrow.data.reading.layouts.head import name_columns
from morrow.data.reading.layouts.undated import day_in
from morrow.data.reading.problems import NoData
from morrow.data.reading.table import Column, RawTable, check_extent

_TITLE = re.compile(r'"?(OMIE|OMEL) - ')
_PRICE_FILE = re.compile(r"(?i)MARGINALP[DI]BC(PT)?;.*")
_HOURS_ACROSS = re.compile(r"(?m)^ *;(?: *(?:\d{1,3}|H\d\d?Q[1-4]) *;){8}[\dHQ; ]*+$")
_PRICE_HEADER = b"year;month;day;period;Portugal (PT) (EUR/MWh);Spain (ES) (EUR/MWh);"


def recognises(content: Content) -> bool:
    if _TITLE.match(content.head) or _PRICE_FILE.match(content.head):
        return True
    across = _HOURS_ACROSS.search(content.head)
    return bool(across and re.match(r"\s*[^\W\d]", content.head[across.end() :])) and bool(
        across and day_in([line.split(";") for line in content.head[: across.start()].splitlines()])
    )


def tables(content: Content) -> list[RawTable]:
    check_document_size(content.text, "a market report")
    text = re.sub(rb"\bH(\d\d?)Q([1-4])\b", lambda q: b"%d" % (int(q[1]) * 4 + int(q[2]) - 4), content.text)
    if _PRICE_FILE.match(content.head):
        text = re.sub(_PRICE_FILE.pattern.encode(), _PRICE_HEADER, text)
        found, implied = delimited.tables(content.rewritten(text)), {"decimal": "."}
    else:
        is_across = _HOURS_ACROSS.search(content.head)
        found = (
            [_across(text.decode(errors="replace"))]
            if is_across
            else delimited.tables(content.rewritten(text))
        )
        if not _TITLE.match(content.head):
            return found
        implied = {"decimal": ",", "date_order": "dmy"}
    return [replace(each, format="OMIE", zone=ZoneInfo("Europe/Madrid"), implied=implied) for each in found]


def _across(text: str) -> RawTable:
    lines = [line for line in text.split("\n") if line.strip("; ")]
    if len(heads := [at for at, line in enumerate(lines) if _HOURS_ACROSS.fullmatch(line)]) != 1:
        raise InputError(
            "has more or fewer than one row of hours: keep each day's report in a file of its own"
        )
    rows = [[cell.strip() for cell in line.split(";")] for line in lines]
    details, (hours, *series) = rows[: heads[0]], rows[heads[0] :]
    periods = [int(cell) for cell in hours if cell.isdecimal()]
    check_extent(len(periods), len(series))
    if (day := day_in(details)) is None or not series:
        raise NoData("has no day in its title, or no values: download it again")
    # An intraday session starts with the last hours of the day before, and those are left out.
    first = int(np.argmin(periods))
    places = range(first + 1, len(periods) + 1)
    cells = [pa.array([row[at] if at < len(row) else "" for at in places]) for row in series]
    columns = (
        Column.named("date", pa.repeat(day, len(places))),
        Column.named("period", pa.array(map(str, periods[first:]))),
        *name_columns([[row[0] for row in series]], cells),
    )
    return RawTable(columns, np.arange(1, len(places) + 1), "a row for each series", details, ";")
